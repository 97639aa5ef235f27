//! The clauses that see all tuples: `order by`, `group by` and `count`.

use std::mem::take;

use xqlens_xdm::{MAX_ITEMS, Result, Sequence, SequenceBuilder, Span, Str, bail};

use super::variables::deferred_in;
use crate::eval::code::{Slot, collect};
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink};
use crate::ir::ExprId;
use crate::runtime::{Keys, SortKey, Sorter, group_numbers};

/// The most tuples that `order by` or `group by` may hold.
const MAX_TUPLES: usize = MAX_ITEMS / 5;
/// For a sink that may stop, only this many tuples are sorted at first.
const FIRST_SORTED: usize = 128;

#[derive(Default)]
pub(in crate::eval) struct Tuples {
    keys: Vec<Keys>,
    /// The values of all tuples, end to end.
    values: Vec<Sequence>,
    /// What an error calls a key.
    role: &'static str,
}

impl Tuples {
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    fn make_room(&self, more: usize) -> Result<()> {
        if self.len() + more > MAX_TUPLES {
            bail!(XPDY0130, "at most {MAX_TUPLES} tuples can be sorted or grouped");
        }
        Ok(())
    }
}

impl Evaluator<'_> {
    /// Adds tuples that another thread has made to the innermost ones.
    pub(in crate::eval) fn add_tuples(&mut self, mut more: Tuples) -> Result<()> {
        let Some(tuples) = self.tuples.last_mut() else { return Ok(()) };
        tuples.make_room(more.len())?;
        tuples.keys.append(&mut more.keys);
        tuples.values.append(&mut more.values);
        self.spend(1)
    }
}

/// What `order by` and `group by` have in common.
struct Clause {
    tuples: Code,
    slots: Vec<Slot>,
    body: Code,
    span: Span,
}

impl Clause {
    fn all_tuples(&self, ev: &mut Evaluator, frame: Frame, role: &'static str) -> Result<Tuples> {
        ev.tuples.push(Tuples { role, ..Tuples::default() });
        let outcome = self.tuples.value(ev, frame);
        let tuples = ev.tuples.pop().unwrap_or_default();
        outcome.map(|_| tuples)
    }
}

struct OrderBy(Clause, Vec<SortKey>);

impl Operator for OrderBy {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let OrderBy(clause, order) = self;
        let Tuples { keys, mut values, .. } = clause.all_tuples(ev, frame, "a sort key")?;
        let mut sorter = Sorter::new(order, keys, &ev.comparison(clause.span), &mut ev.budget)?;
        for count in [if sink.may_stop() { FIRST_SORTED } else { usize::MAX }, usize::MAX] {
            for tuple in sorter.next(count) {
                let own = &mut values[tuple * clause.slots.len()..];
                for (&slot, value) in clause.slots.iter().zip(own) {
                    *ev.slot_mut(frame, slot) = take(value);
                }
                ev.tick()?;
                if !clause.body.stream(ev, frame, sink)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

struct GroupBy(Clause, Vec<Option<Str>>);

/// The values of one variable in one group. One deferred error stands for them all.
#[derive(Default)]
struct Merged {
    items: SequenceBuilder,
    error: Option<Sequence>,
}

impl Operator for GroupBy {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let GroupBy(clause, collations) = self;
        let Tuples { keys, values, .. } = clause.all_tuples(ev, frame, "a grouping key")?;
        let numbers =
            group_numbers(collations, &keys, &ev.comparison(clause.span), &mut ev.budget)?;
        let (key_slots, slots) = clause.slots.split_at(collations.len());
        let mut group_keys = Vec::new();
        let mut merged: Vec<Merged> = Vec::new();
        let mut values = values.into_iter();
        for (own_keys, group) in keys.into_iter().zip(numbers) {
            if group as usize == group_keys.len() {
                group_keys.push(own_keys);
                merged.resize_with(group_keys.len() * slots.len(), Merged::default);
            }
            let columns = &mut merged[group as usize * slots.len()..][..slots.len()];
            for (column, value) in columns.iter_mut().zip(&mut values) {
                match deferred_in(&value) {
                    Some(_) => _ = column.error.get_or_insert(value),
                    None => ev.append(&mut column.items, value)?,
                }
            }
        }
        let mut merged = merged.into_iter();
        for keys in group_keys {
            for (&slot, key) in key_slots.iter().zip(keys) {
                *ev.slot_mut(frame, slot) = key.into();
            }
            for (&slot, Merged { items, error }) in slots.iter().zip(&mut merged) {
                *ev.slot_mut(frame, slot) = error.unwrap_or_else(|| items.finish());
            }
            ev.tick()?;
            if !clause.body.stream(ev, frame, sink)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

struct Counter(Slot, Code);

impl Operator for Counter {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        ev.slot_mut(frame, self.0).set_integer(0);
        self.1.stream(ev, frame, sink)
    }
}

impl Compiler<'_> {
    fn clause(&mut self, id: ExprId) -> Clause {
        let body = self.body;
        let tuples = self.compile(body.operands(id)[0]);
        let slots = body.binds(id)[1..].iter().map(|&variable| self.bind(variable)).collect();
        Clause { tuples, slots, body: self.compile(body.operands(id)[1]), span: body.span(id) }
    }

    pub(in crate::eval) fn order_by(&mut self, id: ExprId, order: &[SortKey]) -> Code {
        Code::new(OrderBy(self.clause(id), order.to_vec())).streaming_if(true)
    }

    pub(in crate::eval) fn group_by(&mut self, id: ExprId, collations: &[Option<Str>]) -> Code {
        Code::new(GroupBy(self.clause(id), collations.to_vec())).streaming_if(true)
    }

    /// The tuples that it adds to are the innermost: any `order by` in between has taken its own.
    pub(in crate::eval) fn tuple(&mut self, id: ExprId, key_count: usize) -> Code {
        let mut keys = self.compile_all(&self.body.operands(id)[1..]);
        let values = keys.split_off(key_count);
        Code::of(move |ev, frame| {
            let Some(innermost) = ev.tuples.len().checked_sub(1) else {
                return Ok(Sequence::empty());
            };
            ev.tuples[innermost].make_room(1)?;
            let role = ev.tuples[innermost].role;
            let mut own = Keys::new();
            for key in &keys {
                own.push(key.atomic(ev, frame, role)?);
            }
            ev.tuples[innermost].keys.push(own);
            for value in &values {
                let value = value.value(ev, frame)?;
                ev.tuples[innermost].values.push(value);
            }
            Ok(Sequence::empty())
        })
    }

    pub(in crate::eval) fn counter(&mut self, id: ExprId) -> Code {
        let slot = self.bind(self.body.binds(id)[0]);
        Code::new(Counter(slot, self.compile(self.body.operands(id)[0]))).streaming_if(true)
    }

    pub(in crate::eval) fn next_count(&mut self, state: ExprId) -> Code {
        let slot = self.body.as_variable(state).map_or(0, |state| self.slot(state));
        Code::of(move |ev, frame| {
            let count = ev.slot_mut(frame, slot);
            count.set_integer(count.as_integer().unwrap_or(0) + 1);
            Ok(count.clone())
        })
    }
}
