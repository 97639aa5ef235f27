//! The loops: `for`, `!`, the right side of `/`, and predicates.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqlens_xdm::{Item, Node, PREFETCH_BATCH, Pre, Result, Sequence, SequenceBuilder, prefetch};

use super::Lazy;
use crate::eval::code::{Slot, collect};
use crate::eval::compile::{Compiler, Routine};
use crate::eval::parallel::{ParallelLoop, Shared, may_run_in_parallel};
use crate::eval::{Chunk, Code, Evaluator, Frame, Operator, Sink, Truth, sink_of};
use crate::ir::{Body, Effects, ExprId, Loop, Op};
use crate::runtime::Peek;

/// A tree with fewer nodes stays in the processor's cache.
const LARGE_TREE: u32 = 200_000;

/// What a loop does for one item. A variable that nothing reads has no slot.
pub(in crate::eval) struct Turn {
    item: Slot,
    position: Option<Slot>,
    size: Option<Slot>,
    score: Option<Slot>,
    pub each: Code,
    /// Whether only the truth of `each` counts.
    is_test: bool,
    /// Whether `each` compares the item itself with a value that is the same for all items.
    compares_item: bool,
    /// Where another thread finds the same loop, if it may help.
    shared: Option<(Arc<Body>, ExprId)>,
    /// Those from outside that `each` reads.
    lazy_variables: Vec<Rc<Lazy>>,
}

impl Turn {
    /// Binds the variables for an item of a chunk, before which `seen` others came.
    #[inline(always)]
    pub fn enter(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        chunk: &Chunk,
        index: usize,
        seen: usize,
    ) -> Result<()> {
        if index.is_multiple_of(PREFETCH_BATCH) && chunk.len() - index > PREFETCH_BATCH / 4 {
            prefetch_from(chunk, index);
        }
        chunk.bind(index, ev.slot_mut(frame, self.item));
        if let Some(position) = self.position {
            ev.slot_mut(frame, position).set_integer((seen + index + 1) as i64);
        }
        if let Some(score) = self.score {
            *ev.slot_mut(frame, score) = ev.degree(&chunk.slice(index, 1).into_sequence())?.into();
        }
        ev.tick()
    }

    fn set_size(&self, ev: &mut Evaluator, frame: Frame, size: usize) {
        if let Some(slot) = self.size {
            ev.slot_mut(frame, slot).set_integer(size as i64);
        }
    }

    #[inline]
    fn parallel_loop(&self, ev: &Evaluator, chunk: &Chunk, sink: &dyn Sink) -> ParallelLoop {
        let count = chunk.len();
        ParallelLoop::new(ev, count, count > 1 && self.shared.is_some() && !sink.may_stop())
    }

    /// Lets other threads compute the turns from the one at `index` on.
    #[inline(never)]
    fn share(
        &self,
        parallel: &mut ParallelLoop,
        ev: &mut Evaluator,
        frame: Frame,
        chunk: &Chunk,
        (index, seen): (usize, usize),
        builds_in_place: bool,
    ) -> Result<()> {
        let Some((body, id)) = &self.shared else { return Ok(()) };
        // Each thread would compute such a variable for itself.
        if self.lazy_variables.iter().any(|lazy| lazy.is_pending(ev, frame)) {
            parallel.wait();
            return Ok(());
        }
        let id = *id;
        let compute = &|helper: &mut Evaluator, routine: &Routine, index| {
            let turn = &routine.turns[&id];
            turn.enter(helper, Frame(0), chunk, index, seen)?;
            match turn.is_test {
                true => turn.each.test(helper, Frame(0)).map(Truth::into_sequence),
                false => turn.each.value(helper, Frame(0)),
            }
        };
        parallel.reconsider(
            ev,
            index,
            &Shared { body, frame, compute, builds_in_place, room: usize::MAX },
        )
    }

    /// The items that compare true, found without binding each. `None` leaves them, and any error,
    /// to the loop.
    fn compare_all(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        chunk: &Chunk,
    ) -> Result<Option<Sequence>> {
        let Chunk::Items(all) = chunk else { return Ok(None) };
        let Some(items) = all.as_slice().filter(|it| it.len() > 1 && all.scores().is_none()) else {
            return Ok(None);
        };
        // The other operand may read a lazy variable, which the first turn computes.
        if self.lazy_variables.iter().any(|lazy| lazy.is_pending(ev, frame)) {
            self.enter(ev, frame, chunk, 0, 0)?;
            self.each.test(ev, frame)?;
        }
        let Some((comparer, other)) = self.each.peek_comparison(ev, frame) else { return Ok(None) };
        let mut passing = SequenceBuilder::new();
        for item in items {
            match Peek::of_item(item).atom().map(|own| comparer.pair(own, other)) {
                Some(Ok(true)) => passing.push(item.clone())?,
                Some(Ok(false)) => {}
                _ => return Ok(None),
            }
        }
        ev.spend(items.len())?;
        Ok(Some(passing.finish()))
    }

    /// Passes on the items of a chunk for which the test holds.
    #[inline]
    pub fn filter(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        chunk: &Chunk,
        seen: usize,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        // A step that may be stopped gives its nodes one by one.
        if chunk.len() == 1 {
            self.enter(ev, frame, chunk, 0, seen)?;
            return match self.each.test(ev, frame)? {
                Truth::False => Ok(true),
                Truth::True => sink.take(ev, chunk.slice(0, 1)),
                scored => {
                    let mut passed = Passed::default();
                    passed.add(ev, chunk, 0, scored)?;
                    passed.flush(ev, chunk, sink)
                }
            };
        }
        self.filter_many(ev, frame, chunk, seen, sink)
    }

    #[inline(never)]
    fn filter_many(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        chunk: &Chunk,
        seen: usize,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let may_stop = sink.may_stop();
        if self.compares_item
            && !may_stop
            && let Some(passing) = self.compare_all(ev, frame, chunk)?
        {
            return sink.take_items(ev, passing);
        }
        let mut parallel = self.parallel_loop(ev, chunk, sink);
        let mut passed = Passed::default();
        for index in 0..chunk.len() {
            if parallel.is_due(index) {
                self.share(&mut parallel, ev, frame, chunk, (index, seen), false)?;
            }
            let truth = match parallel.next_value(ev)? {
                Some(verdict) => ev.truth_of(&verdict)?,
                None => {
                    self.enter(ev, frame, chunk, index, seen)?;
                    self.each.test(ev, frame)?
                }
            };
            if truth.holds() {
                passed.add(ev, chunk, index, truth)?;
                if may_stop && !passed.flush(ev, chunk, sink)? {
                    return Ok(false);
                }
            }
        }
        passed.flush(ev, chunk, sink)
    }
}

#[inline(never)]
fn prefetch_from(chunk: &Chunk, index: usize) {
    if let Chunk::Nodes(anchor, nodes) = chunk
        && anchor.tree().node_count() > LARGE_TREE
    {
        prefetch(nodes[index..].iter().map(|&pre| (&**anchor.tree(), pre)), true);
    }
}

/// The items that passed a test and wait to be handed on: first the bare nodes, then the others.
#[derive(Default)]
struct Passed {
    nodes: SmallVec<[Pre; 16]>,
    items: SequenceBuilder,
}

impl Passed {
    #[inline]
    fn add(&mut self, ev: &mut Evaluator, chunk: &Chunk, index: usize, truth: Truth) -> Result<()> {
        let item = match chunk {
            Chunk::Nodes(_, nodes) if truth == Truth::True && self.items.is_empty() => {
                self.nodes.push(nodes[index]);
                return Ok(());
            }
            Chunk::Nodes(anchor, nodes) => Some(anchor.at(nodes[index]).into()),
            Chunk::Items(items) => items.get(index),
        };
        let score = ev.t_norm(chunk.score(index), truth.score())?;
        item.map_or(Ok(()), |item| self.items.push_scored(item, score))
    }

    #[inline]
    fn flush(&mut self, ev: &mut Evaluator, chunk: &Chunk, sink: &mut dyn Sink) -> Result<bool> {
        if let Chunk::Nodes(anchor, _) = chunk
            && !sink.take_nodes(ev, anchor, &self.nodes)?
        {
            return Ok(false);
        }
        self.nodes.clear();
        Ok(self.items.is_empty()
            || sink.take_items(ev, std::mem::take(&mut self.items).finish())?)
    }
}

/// Streams a source to `each`, with the number of items before each chunk. Only a loop that reads
/// its size waits for all items.
#[inline(always)]
fn each_chunk(
    source: &Code,
    turn: &Turn,
    ev: &mut Evaluator,
    frame: Frame,
    may_stop: bool,
    mut each: impl FnMut(&mut Evaluator, &Chunk, usize) -> Result<bool>,
) -> Result<bool> {
    if turn.size.is_some() || !source.streams {
        let items = source.value(ev, frame)?;
        turn.set_size(ev, frame, items.len());
        return each(ev, &Chunk::Items(items), 0);
    }
    let mut seen = 0;
    let mut sink = sink_of(may_stop, |ev, chunk| {
        seen += chunk.len();
        each(ev, &chunk, seen - chunk.len())
    });
    source.stream(ev, frame, &mut sink)
}

struct For {
    source: Code,
    turn: Rc<Turn>,
    allowing_empty: bool,
    passes_scores: bool,
}

impl For {
    fn turns(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        chunk: &Chunk,
        seen: usize,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let turn = &*self.turn;
        let mut parallel = turn.parallel_loop(ev, chunk, sink);
        for index in 0..chunk.len() {
            let score = if self.passes_scores { chunk.score(index) } else { None };
            if parallel.is_due(index) {
                turn.share(
                    &mut parallel,
                    ev,
                    frame,
                    chunk,
                    (index, seen),
                    sink.content().is_some(),
                )?;
            }
            let mut value = match parallel.next_value(ev)? {
                Some(value) => value,
                None => {
                    turn.enter(ev, frame, chunk, index, seen)?;
                    if score.is_some() {
                        turn.each.value(ev, frame)?
                    } else if turn.each.stream(ev, frame, sink)? {
                        continue;
                    } else {
                        return Ok(false);
                    }
                }
            };
            if score.is_some() {
                let mut scored = SequenceBuilder::new();
                ev.append_reached(&mut scored, score, value)?;
                value = scored.finish();
            }
            if !sink.take_items(ev, value)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The one turn of `allowing empty`.
    fn turn_without_item(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let turn = &self.turn;
        *ev.slot_mut(frame, turn.item) = Sequence::empty();
        turn.position.inspect(|&position| ev.slot_mut(frame, position).set_integer(0));
        turn.score.inspect(|&score| *ev.slot_mut(frame, score) = 0.0.into());
        turn.each.stream(ev, frame, sink)
    }
}

impl Operator for For {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let mut is_empty = true;
        let wants_more =
            each_chunk(&self.source, &self.turn, ev, frame, sink.may_stop(), |ev, chunk, seen| {
                is_empty &= chunk.len() == 0;
                self.turns(ev, frame, chunk, seen, sink)
            })?;
        if is_empty && self.allowing_empty {
            self.turn_without_item(ev, frame, sink)
        } else {
            Ok(wants_more)
        }
    }
}

struct Filter {
    source: Code,
    turn: Rc<Turn>,
}

impl Operator for Filter {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        each_chunk(&self.source, &self.turn, ev, frame, sink.may_stop(), |ev, chunk, seen| {
            self.turn.filter(ev, frame, chunk, seen, sink)
        })
    }
}

/// The predicate of `//a[2]`, whose positions count among the nodes of one parent.
fn filter_by_parent(
    source: &Code,
    turn: &Turn,
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<Sequence> {
    let items = source.value(ev, frame)?;
    let places = places_among_siblings(&items);
    let chunk = Chunk::Items(items);
    let mut passed = Passed::default();
    for index in 0..chunk.len() {
        let (position, size) = places.as_ref().map_or((index + 1, chunk.len()), |all| all[index]);
        turn.enter(ev, frame, &chunk, index, 0)?;
        turn.position.inspect(|&slot| ev.slot_mut(frame, slot).set_integer(position as i64));
        turn.set_size(ev, frame, size);
        let truth = turn.each.test(ev, frame)?;
        if truth.holds() {
            passed.add(ev, &chunk, index, truth)?;
        }
    }
    Ok(passed.items.finish())
}

/// Each node's position among those with its parent, and their number; `None` if all have one parent.
fn places_among_siblings(nodes: &Sequence) -> Option<Vec<(usize, usize)>> {
    let nodes = nodes.as_slice()?;
    if nodes.is_sorted_by(Item::is_sibling_of) {
        return None;
    }
    let mut group_of: FxHashMap<Option<Node>, usize> = FxHashMap::default();
    let mut sizes = Vec::new();
    let mut places = Vec::with_capacity(nodes.len());
    for siblings in nodes.chunk_by(Item::is_sibling_of) {
        let group =
            *group_of.entry(siblings[0].as_node().and_then(Node::parent)).or_insert(sizes.len());
        sizes.resize(sizes.len().max(group + 1), 0);
        places.extend((1..=siblings.len()).map(|position| (sizes[group] + position, group)));
        sizes[group] += siblings.len();
    }
    places.iter_mut().for_each(|(_, group)| *group = sizes[*group]);
    Some(places)
}

impl Compiler<'_> {
    /// Binds the variables of the loop at `id` for `readers`, of which the first is what it does.
    pub(super) fn turn(&mut self, id: ExprId, readers: &[ExprId], is_test: bool) -> Rc<Turn> {
        let Loop { item, position, size, score } = self.body.loop_of(id);
        let may_share = may_run_in_parallel(self.body, readers[0]);
        let compares_item = matches!(
            self.body.parts(readers[0]),
            (Op::Compare(_), &[left, right]) if self.body.as_variable(left) == Some(item)
                && !self.body.reads_any(right, &[item, position, size, score])
                && !self.body.has(right, Effects::UNREPEATABLE)
        );
        let turn = Rc::new(Turn {
            item: self.bind(item),
            position: self.bind_if_read(position, readers),
            size: self.bind_if_read(size, readers),
            score: self.bind_if_read(score, readers),
            each: self.compile(readers[0]),
            is_test,
            compares_item,
            shared: may_share.then(|| (self.body.clone(), id)),
            lazy_variables: self
                .body
                .free(readers[0])
                .iter()
                .filter_map(|variable| self.lazy.get(variable))
                .cloned()
                .collect(),
        });
        if may_share {
            self.turns.insert(id, turn.clone());
        }
        turn
    }

    pub(in crate::eval) fn for_loop(
        &mut self,
        id: ExprId,
        allowing_empty: bool,
        passes_scores: bool,
    ) -> Code {
        let operands = self.body.operands(id);
        let source = self.compile(operands[0]);
        let turn = self.turn(id, &operands[1..], false);
        Code::new(For { source, turn, allowing_empty, passes_scores }).streaming_if(true)
    }

    pub(in crate::eval) fn filter(&mut self, id: ExprId, by_parent: bool) -> Code {
        let operands = self.body.operands(id);
        let source = self.compile(operands[0]);
        let turn = self.turn(id, &operands[1..], true);
        if by_parent {
            return Code::of(move |ev, frame| filter_by_parent(&source, &turn, ev, frame));
        }
        Code::new(Filter { source, turn }).streaming_if(true)
    }
}
