//! Keeps a value for as long as the variables that it reads stay the same.
//!
//! The value is still computed at its own place, when it is first needed. So taking
//! `avg($doc//price)` out of a loop this way adds no error, even if the loop never runs.

use std::cell::Cell;
use std::rc::Rc;

use smallvec::SmallVec;
use xqlens_xdm::{Item, Result, Sequence, SequenceBuilder};

use super::Lazy;
use crate::eval::code::Slot;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink, sink_of};
use crate::ir::{Effects, ExprId, Op, VarId};
use crate::plan::reads_only_root;
use crate::runtime::Peek;

/// After this many values in a row that were never used again, only some are kept.
const PATIENCE: usize = 8;
const KEEP_EVERY: usize = 32;

/// The variables that an expression reads.
pub(super) struct Reads(Vec<Read>);

enum Read {
    Value(Slot),
    /// Only the tree of its node matters.
    Root(Slot),
    Lazy(Rc<Lazy>),
}

/// The values that some [`Reads`] had; `None` for a lazy variable that was not needed.
#[derive(Clone, Default)]
pub(super) struct Seen(SmallVec<[Option<Sequence>; 2]>);

impl Reads {
    pub fn now(&self, ev: &Evaluator, frame: Frame) -> Seen {
        let value = |read: &Read| match read {
            Read::Lazy(lazy) if lazy.is_pending(ev, frame) => None,
            Read::Lazy(lazy) => Some(ev.slot(frame, lazy.slot).clone()),
            Read::Value(slot) | Read::Root(slot) => Some(ev.slot(frame, *slot).clone()),
        };
        Seen(self.0.iter().map(value).collect())
    }

    /// Whether the variables have these values. A lazy one that is still pending counts as `pending`.
    #[inline]
    fn are(&self, seen: &Seen, pending: bool, ev: &Evaluator, frame: Frame) -> bool {
        self.0.iter().zip(&seen.0).all(|(read, seen)| match (read, seen) {
            (_, None) => true,
            (Read::Value(slot), Some(seen)) => is_same(ev.slot(frame, *slot), seen),
            (Read::Lazy(lazy), _) if lazy.is_pending(ev, frame) => pending,
            (Read::Lazy(lazy), Some(seen)) => is_same(ev.slot(frame, lazy.slot), seen),
            (Read::Root(slot), Some(seen)) => {
                let nodes = ev.slot(frame, *slot).as_node().zip(seen.as_node());
                nodes.is_some_and(|(a, b)| std::ptr::eq(a.origin(), b.origin()))
            }
        })
    }

    /// Computes the lazy variables that were needed last time, if the others are unchanged.
    pub fn still_are(&self, seen: &Seen, ev: &mut Evaluator, frame: Frame) -> Result<bool> {
        for (read, value) in self.0.iter().zip(&seen.0) {
            if let (Read::Lazy(lazy), Some(_)) = (read, value)
                && lazy.is_pending(ev, frame)
                && (!self.are(seen, true, ev, frame)
                    || ev.tentatively(|ev| lazy.force(ev, frame))?.is_err())
            {
                return Ok(false);
            }
        }
        Ok(self.are(seen, false, ev, frame))
    }
}

impl Seen {
    /// What it would cost to copy the values. Holding one keeps its owner from updating it in place.
    fn weight(&self) -> usize {
        let weight = |value: &Sequence| match value.as_item() {
            Some(Item::Atomic(value)) => value.as_str().map_or(0, str::len) / 64,
            Some(Item::Map(map)) => map.len().min(64),
            Some(Item::Array(array)) => array.len().min(64),
            _ => value.as_slice().map_or(0, <[Item]>::len),
        };
        self.0.iter().flatten().map(weight).sum()
    }
}

#[inline]
fn is_same(a: &Sequence, b: &Sequence) -> bool {
    match (Peek::of(a), Peek::of(b)) {
        (Peek::Integer(a), Peek::Integer(b)) => a == b,
        (Peek::Double(a), Peek::Double(b)) => a.to_bits() == b.to_bits(),
        // Comparing long strings could take longer than what is kept.
        (Peek::Item(Item::Atomic(a)), Peek::Item(Item::Atomic(b)))
            if let Some(text) = a.as_str()
                && text.len() > 256 =>
        {
            a.type_of() == b.type_of() && b.as_str().is_some_and(|other| std::ptr::eq(text, other))
        }
        _ => a.is_identical(b),
    }
}

#[derive(Default)]
pub(in crate::eval) struct Kept(Option<(Rc<Seen>, Sequence)>);

struct Cached {
    value: Code,
    reads: Reads,
    /// Its place among the evaluator's kept values.
    index: usize,
    /// Whether it may turn out to construct nodes or to trace.
    calls_items: bool,
    /// Whether it is a list that is written out, such as a table of constants. That is computed
    /// whole, even where its first item is enough.
    is_list: bool,
    /// How many evaluations in a row found no value to use.
    misses: Cell<usize>,
    /// Whether the value last took less work than keeping it would.
    is_cheap: Cell<bool>,
    /// Whether it is a call that may turn out to look up a key, which is quicker than keeping it.
    may_look_up: bool,
}

impl Cached {
    fn known(&self, ev: &mut Evaluator, frame: Frame) -> Result<Option<Sequence>> {
        if let Some((seen, value)) = ev.kept[self.index].0.clone() {
            if self.reads.still_are(&seen, ev, frame)? {
                self.misses.set(0);
                return Ok(Some(value));
            }
            ev.kept[self.index].0 = None;
        }
        self.misses.set(self.misses.get() + 1);
        Ok(None)
    }

    fn is_worth_keeping(&self) -> bool {
        self.misses.get() <= PATIENCE || self.misses.get().is_multiple_of(KEEP_EVERY)
    }

    /// Runs `compute`, and keeps the value if it gives one.
    fn keeping(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        compute: impl FnOnce(&mut Evaluator) -> Result<Option<Sequence>>,
    ) -> Result<Option<Sequence>> {
        let traces = |ev: &Evaluator| (ev.trees_built, ev.observed);
        let traces_before = traces(ev);
        let work_before = ev.work();
        let Some(value) = compute(ev)? else { return Ok(None) };
        let seen = self.reads.now(ev, frame);
        let is_costly = 1 + ev.work().wrapping_sub(work_before) >= seen.weight() / 16;
        self.is_cheap.set(!is_costly);
        if is_costly && (!self.calls_items || traces(ev) == traces_before) {
            ev.kept[self.index].0 = Some((Rc::new(seen), value.clone()));
        }
        Ok(Some(value))
    }

    fn compute(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let kept = self.keeping(ev, frame, |ev| self.value.value(ev, frame).map(Some))?;
        Ok(kept.unwrap_or_default())
    }
}

impl Operator for Cached {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        match self.known(ev, frame)? {
            Some(value) => Ok(value),
            None if self.is_worth_keeping() => self.compute(ev, frame),
            None => self.value.value(ev, frame),
        }
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let value = match self.known(ev, frame)? {
            Some(value) => value,
            None if !self.is_worth_keeping() => return self.value.stream(ev, frame, sink),
            None if !sink.may_stop() => self.compute(ev, frame)?,
            None if self.is_list
                && let Ok(value) = ev.tentatively(|ev| self.compute(ev, frame))? =>
            {
                value
            }
            // What was computed only in part is not kept.
            None => {
                let whole = self.keeping(ev, frame, |ev| {
                    let mut items = SequenceBuilder::new();
                    let mut both = sink_of(true, |ev, chunk| {
                        let wants_more = sink.take(ev, chunk.slice(0, usize::MAX))?;
                        Ok(wants_more && items.take(ev, chunk)?)
                    });
                    let is_whole = self.value.stream(ev, frame, &mut both)?;
                    Ok(is_whole.then(|| items.finish()))
                })?;
                return Ok(whole.is_some());
            }
        };
        sink.take_items(ev, value)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        if self.may_look_up
            && let Some(entry) = self.value.try_peek(ev, frame)
        {
            return Some(entry);
        }
        match &ev.kept[self.index].0 {
            Some((seen, value)) if self.reads.are(seen, false, ev, frame) => {
                self.misses.set(0);
                Some(Peek::of(value))
            }
            _ if self.is_cheap.get() && self.value.can_peek => self.value.peek(ev, frame),
            _ => None,
        }
    }
}

impl Compiler<'_> {
    /// The variables that some expressions read, other than `own`.
    pub(super) fn reads(&self, ids: &[ExprId], own: &[VarId]) -> Reads {
        let free = ids.iter().flat_map(|&id| self.body.free(id)).copied();
        let mut variables: Vec<VarId> = free.filter(|variable| !own.contains(variable)).collect();
        variables.sort_unstable();
        variables.dedup();
        let read = |variable: VarId| match self.lazy.get(&variable) {
            Some(lazy) => Read::Lazy(lazy.clone()),
            None if ids.iter().all(|&id| reads_only_root(self.body, id, variable)) => {
                Read::Root(self.slot(variable))
            }
            None => Read::Value(self.slot(variable)),
        };
        Reads(variables.into_iter().map(read).collect())
    }

    pub(in crate::eval) fn cached(&mut self, id: ExprId) -> Code {
        let value = self.compile(id);
        let streams = value.streams;
        self.kept.push(Kept::default());
        let cached = Cached {
            value,
            reads: self.reads(&[id], &[]),
            index: self.kept.len() - 1,
            calls_items: self.body.has(id, Effects::CALLS_ITEMS),
            is_list: !self.body.has(id, Effects::SCANS | Effects::UNMOVABLE)
                && matches!(self.body.op(id), Op::Sequence),
            misses: Cell::new(0),
            is_cheap: Cell::new(false),
            may_look_up: matches!(self.body.op(id), Op::DynamicCall)
                && self.body.operands(id).iter().all(|&it| !self.body.has(it, Effects::WORKS)),
        };
        Code::new(cached).peeking_if(true).streaming_if(streams)
    }
}
