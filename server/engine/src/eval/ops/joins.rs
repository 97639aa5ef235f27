//! Answers a condition on the items of a source from a table of their keys.
//!
//! A join scans at first. When a scan was costly and the same source comes again, it builds its
//! tables. If building or reading one meets any error, it scans after all, which raises exactly the
//! errors that are due.

use std::cell::RefCell;
use std::rc::Rc;

use xqlens_xdm::{Comparison, MAX_ITEMS, Result, Sequence, Span};

use super::Turn;
use super::cached::{Reads, Seen};
use crate::eval::code::collect;
use crate::eval::compile::Compiler;
use crate::eval::{Chunk, Code, Evaluator, Frame, Operator, Sink, sink_of};
use crate::ir::{self, Compare, ExprId};
use crate::runtime::{JoinTable, Matches};

/// A scan is costly if it takes this much work, and this much more for each item that it finds.
const COSTLY: usize = 40;
const WORK_PER_MATCH: usize = 12;
/// With this few matches, no other table is asked.
const FEW_MATCHES: usize = 8;
/// A sorted table lists all matches. Where the first is enough, a scan must take this much more.
const WORK_TO_LIST_MATCHES: usize = 400;

struct Condition {
    compare: Compare,
    key: Code,
    probe: Code,
}

enum Tables {
    NotYet,
    /// The source's items, and a table for each condition.
    Built(Sequence, RefCell<Vec<JoinTable>>),
    Failed,
}

struct Join {
    scan: Code,
    source: Code,
    /// Binds an item, and tests what the tables do not.
    turn: Rc<Turn>,
    /// Whether that is nothing.
    is_whole: bool,
    is_exact: bool,
    conditions: Vec<Condition>,
    /// What the source and the keys read.
    reads: Reads,
    state: RefCell<Option<Rc<(Seen, Tables)>>>,
    span: Span,
}

impl Join {
    /// The tables for the present source. `None` until a scan of it has been costly.
    fn tables(&self, ev: &mut Evaluator, frame: Frame) -> Result<Option<Rc<(Seen, Tables)>>> {
        let Some(mut state) = self.state.take() else { return Ok(None) };
        if !self.reads.still_are(&state.0, ev, frame)? {
            return Ok(None);
        }
        if let Tables::NotYet = state.1 {
            let tables = ev.tentatively(|ev| self.build(ev, frame))?.unwrap_or(Tables::Failed);
            state = Rc::new((self.reads.now(ev, frame), tables));
        }
        self.state.replace(Some(state.clone()));
        Ok(Some(state))
    }

    fn build(&self, ev: &mut Evaluator, frame: Frame) -> Result<Tables> {
        let items = self.source.value(ev, frame)?;
        if items.len() > MAX_ITEMS / 10 {
            return Ok(Tables::Failed);
        }
        tracing::debug!(rows = items.len(), "building a join table");
        let new =
            |Condition { compare, .. }: &Condition| JoinTable::new(compare.op, compare.is_general);
        let mut tables: Vec<JoinTable> = self.conditions.iter().map(new).collect();
        let chunk = Chunk::Items(items);
        for row in 0..chunk.len() {
            for (condition, table) in self.conditions.iter().zip(&mut tables) {
                self.turn.enter(ev, frame, &chunk, row, 0)?;
                let keys = condition.key.value(ev, frame)?;
                ev.spend(keys.as_slice().map_or(1, <[_]>::len))?;
                table.insert(row, &keys)?;
            }
        }
        Ok(Tables::Built(chunk.into_sequence(), RefCell::new(tables)))
    }

    /// Reads the table with the fewest matches. `None` if the items must be scanned.
    fn look_up<T>(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        read: impl FnOnce(&Sequence, &JoinTable, &Matches, &Comparison) -> T,
    ) -> Result<Option<T>> {
        let Some(state) = self.tables(ev, frame)? else { return Ok(None) };
        let Tables::Built(items, tables) = &state.1 else { return Ok(None) };
        let rules = ev.comparison(self.span);
        let mut best: Option<(usize, Matches)> = None;
        for (index, condition) in self.conditions.iter().enumerate() {
            if best.as_ref().is_some_and(|(_, matches)| matches.bound() < FEW_MATCHES) {
                break;
            }
            let probe = ev.tentatively(|ev| condition.probe.value(ev, frame))?.ok();
            if let Some(matches) =
                probe.and_then(|probe| tables.borrow_mut()[index].locate(&probe, &rules))
                && best.as_ref().is_none_or(|(_, best)| matches.bound() < best.bound())
            {
                best = Some((index, matches));
            }
        }
        Ok(best.map(|(index, matches)| read(items, &tables.borrow()[index], &matches, &rules)))
    }

    fn hand_over(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        matching: Sequence,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        match self.is_whole {
            true => sink.take_items(ev, matching),
            false => self.turn.filter(ev, frame, &Chunk::Items(matching), 0, sink),
        }
    }

    /// Notes a scan that began at `work_before`. A table would have taken `least` units of work.
    fn note_scan(&self, ev: &Evaluator, frame: Frame, work_before: usize, least: usize) {
        let mut state = self.state.borrow_mut();
        if state.is_none() && ev.work().wrapping_sub(work_before) > COSTLY + least {
            *state = Some(Rc::new((self.reads.now(ev, frame), Tables::NotYet)));
        }
    }
}

impl Operator for Join {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let rows = |items: &Sequence, table: &JoinTable, matches: &Matches, rules: &Comparison| {
            (items.clone(), table.rows(matches, rules))
        };
        if let Some((items, rows)) = self.look_up(ev, frame, rows)? {
            ev.spend(1 + rows.len())?;
            // A sink that may stop gets a few first, which spares copying the others.
            let first = if sink.may_stop() { rows.len().min(FEW_MATCHES) } else { rows.len() };
            let (first, rest) = rows.split_at(first);
            return Ok(self.hand_over(ev, frame, items.select(first), sink)?
                && (rest.is_empty() || self.hand_over(ev, frame, items.select(rest), sink)?));
        }
        // The work that the sink does is no part of the scan.
        let work_before = ev.work();
        let mut least = 0;
        let is_hashed = self.conditions[0].compare.op == xqlens_xdm::CompOp::Eq;
        let per_match = if self.is_exact && is_hashed { 2 } else { WORK_PER_MATCH };
        let mut counting = sink_of(sink.may_stop(), |ev, chunk| {
            let before = ev.work();
            least += per_match * chunk.len();
            let wants_more = sink.take(ev, chunk);
            least += ev.work().wrapping_sub(before);
            wants_more
        });
        let wants_more = self.scan.stream(ev, frame, &mut counting)?;
        if !wants_more && !is_hashed {
            least += WORK_TO_LIST_MATCHES;
        }
        self.note_scan(ev, frame, work_before, least);
        Ok(wants_more)
    }

    fn count(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        if !self.is_whole {
            return Ok(self.value(ev, frame)?.len());
        }
        if let Some(count) =
            self.look_up(ev, frame, |_, table, matches, rules| table.count(matches, rules))?
        {
            return Ok(count);
        }
        let work_before = ev.work();
        let count = self.scan.count(ev, frame)?;
        self.note_scan(ev, frame, work_before, 0);
        Ok(count)
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn join(&mut self, id: ExprId, join: &ir::Join) -> Code {
        let body = self.body;
        let operands = body.operands(id);
        let scan = self.compile(operands[0]);
        let source = self.compile(operands[1]);
        let turn = self.turn(id, &operands[2..], true);
        let pairs = operands[3..].chunks(2).zip(&join.conditions);
        let conditions = pairs.map(|(pair, &compare)| Condition {
            compare,
            key: self.compile(pair[0]),
            probe: self.compile(pair[1]),
        });
        let conditions = conditions.collect();
        let stored: Vec<ExprId> = operands[1..].iter().step_by(2).copied().collect();
        let join = Join {
            scan,
            source,
            turn,
            is_whole: body
                .as_constant(operands[2])
                .is_some_and(|rest| rest.effective_boolean().unwrap_or(false)),
            is_exact: join.is_exact,
            conditions,
            reads: self.reads(&stored, body.binds(id)),
            state: RefCell::new(None),
            span: body.span(id),
        };
        Code::new(join).streaming_if(true)
    }
}
