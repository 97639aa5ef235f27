//! Spreads a long loop over all cores, where its turns are costly and cannot affect each other.
//!
//! The other threads only compute values ahead. Whatever goes wrong there, be it an error or the
//! need for a file, ends that, and the loop goes on by itself from the first value that is missing.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

use xqlens_syntax::ast::Source;
use xqlens_xdm::{Error, Interrupt, Node, OwnCode, Result, Sequence, Str};

use super::compile::Routine;
use super::ops::Tuples;
use super::{Evaluator, Frame};
use crate::ir::{Body, Effects, ExprId};
use crate::runtime::POLL_EVERY;
use crate::{Host, Resource};

/// A shorter loop stays on one thread.
const FEW_TURNS: usize = 6;
/// These build indexes and fill caches, and so say nothing of the others.
const FIRST_TURNS: usize = 2;
/// With this much work in one turn, the loop needs no timing. With less, it needs this many turns.
const HEAVY_TURN: usize = 5_000;
const MANY_TURNS: usize = 16;
/// Less work than this is done before the threads have started.
const LITTLE_WORK: usize = 100_000;
/// A turn that could build its nodes in place must take this long to pay for a copy of them.
const TURN_WORTH_A_COPY: Duration = Duration::from_micros(20);
/// The most trees that one turn may build.
const TREES_PER_TURN: u64 = 1 << 22;
/// Threads that share nodes slow each other down by about this much for each turn.
const CHEAP_TURN: Duration = Duration::from_nanos(1500);
/// Less work than this is done before the threads have started.
const SHORT_LOOP: Duration = Duration::from_millis(4);
/// What a thread takes on at a time, and how often the interrupt is looked at meanwhile.
const SHARE: Duration = Duration::from_micros(500);
const LOOK_EVERY: Duration = Duration::from_millis(5);
/// The most turns, and the most items in their values, that are computed ahead.
const MAX_TURNS: usize = 1 << 18;
const MAX_ITEMS: usize = 1 << 22;
/// The most turns that are timed together.
const MAX_WINDOW: usize = 4096;
const STACK: usize = 16 << 20;

/// Computes one turn on another thread, whose frame is a copy at the bottom of its stack.
type Compute<'c> = &'c (dyn Fn(&mut Evaluator, &Routine, usize) -> Result<Sequence> + Sync);

/// Whether the turns of a loop with this body cannot affect each other. What a function item does
/// is seen as it runs.
pub(super) fn may_run_in_parallel(body: &Body, each: ExprId) -> bool {
    body.has(each, Effects::WORKS)
        && !body.has(each, Effects::OBSERVABLE | Effects::REACH | Effects::COUNTS)
}

/// What a turn gave, or added to the tuples of an `order by` or `group by` around it.
enum Ahead {
    Value(Sequence),
    Tuples(Tuples),
}

/// A loop, as other threads find it.
pub(super) struct Shared<'s> {
    pub body: &'s Arc<Body>,
    pub frame: Frame,
    pub compute: Compute<'s>,
    /// Whether the nodes that a turn constructs go straight into another.
    pub builds_in_place: bool,
    /// How many more items the loop has a use for.
    pub room: usize,
}

/// Watches a loop that runs all of its turns in order.
pub(super) struct ParallelLoop {
    count: usize,
    /// The turn at which it is next looked at.
    due: usize,
    /// The evaluator's work when the loop began.
    first_work: usize,
    /// The turn, the work and the time at which the present measurement began.
    since: (usize, usize, Option<Instant>),
    ahead: VecDeque<Ahead>,
}

impl ParallelLoop {
    #[inline]
    pub fn new(ev: &Evaluator, count: usize, may_share: bool) -> ParallelLoop {
        let due = if may_share && count >= FEW_TURNS { FIRST_TURNS } else { usize::MAX };
        ParallelLoop {
            count,
            due,
            first_work: ev.work(),
            since: (0, 0, None),
            ahead: VecDeque::new(),
        }
    }

    #[inline(always)]
    pub fn is_due(&self, turn: usize) -> bool {
        turn == self.due
    }

    /// Has the loop looked at again later.
    pub fn wait(&mut self) {
        self.due *= 2;
    }

    /// The value of the next turn, if it was computed ahead.
    #[inline(always)]
    pub fn next_value(&mut self, ev: &mut Evaluator) -> Result<Option<Sequence>> {
        match self.ahead.pop_front() {
            None => Ok(None),
            Some(Ahead::Value(value)) => Ok(Some(value)),
            Some(Ahead::Tuples(more)) => ev.add_tuples(more).map(|()| Some(Sequence::empty())),
        }
    }

    /// Computes the coming turns ahead, if those so far show that it pays.
    #[inline(never)]
    pub fn reconsider(&mut self, ev: &mut Evaluator, turn: usize, shared: &Shared) -> Result<()> {
        if !ev.may_have_helpers() {
            return Ok(());
        }
        let Some(share) = self.turns_per_share(ev.work(), turn, shared) else { return Ok(()) };
        let end = turn + (self.count - turn).min(MAX_TURNS);
        self.ahead = ev.compute_ahead(turn..end, share, shared)?;
        self.due = if self.ahead.len() == end - turn { end } else { usize::MAX };
        self.since = (0, 0, None);
        Ok(())
    }

    /// How many turns a thread should take on at a time. `None` if threads do not pay, or not yet.
    fn turns_per_share(&mut self, work: usize, turn: usize, shared: &Shared) -> Option<usize> {
        let (first, work_before, started) = std::mem::replace(&mut self.since, (turn, work, None));
        if first == 0 {
            self.due = turn + 1;
            return None;
        }
        let left = self.count - turn;
        let work_per_turn = work.wrapping_sub(work_before) / (turn - first);
        let work_left = work_per_turn.saturating_mul(left);
        // Each thread fills the caches again.
        let setup = work.wrapping_sub(self.first_work).saturating_sub(work_per_turn * turn);
        if work_per_turn >= HEAVY_TURN && work_left >= LITTLE_WORK.max(setup) {
            return Some(1);
        }
        if self.count < MANY_TURNS {
            return None;
        }
        self.due = turn + turn.min(MAX_WINDOW);
        let now = *self.since.2.insert(Instant::now());
        let time = now - started?;
        let each = time.div_f64((turn - first) as f64);
        let least = if shared.builds_in_place { TURN_WORTH_A_COPY } else { CHEAP_TURN };
        let pays = time >= SHARE
            && each >= least
            && each.mul_f64(left as f64) >= SHORT_LOOP
            && work_left >= setup;
        pays.then(|| (SHARE.div_duration_f64(each) as usize).max(1))
    }
}

impl Evaluator<'_> {
    fn may_have_helpers(&self) -> bool {
        let is_busy = self.is_helper || self.budget.has_little_fuel() || self.away.is_some();
        xqlens_store::cores() > 1 && !self.passes.is_empty() && !is_busy && self.probing.is_none()
    }

    /// The values of as many turns from the first on as other threads could compute.
    fn compute_ahead(
        &mut self,
        turns: Range<usize>,
        share: usize,
        shared: &Shared,
    ) -> Result<VecDeque<Ahead>> {
        let _span = tracing::debug_span!("parallel loop", turns = turns.len()).entered();
        let stop = Interrupt::default();
        let next = AtomicUsize::new(turns.start);
        let items = AtomicUsize::new(0);
        let most_items = shared.room.min(MAX_ITEMS);
        let built_trees = AtomicBool::new(false);
        let Evaluator {
            query,
            inputs,
            passes,
            epoch,
            trees_built,
            ref globals,
            ref stack,
            ref sources,
            ref mut budget,
            ..
        } = *self;
        // Each turn numbers its trees in a range of its own, so they keep the order of the turns.
        let first_tree = |turn: usize| trees_built + (turn - turns.start) as u64 * TREES_PER_TURN;
        let work = |deliver: &dyn Fn(usize, Vec<Ahead>)| {
            let host = Cut(stop.clone());
            let mut own = Evaluator::new(query, &host, inputs, stop.clone());
            own.globals = globals.clone();
            own.give_globals([]);
            own.sources = sources.only_opened();
            own.passes = passes;
            own.epoch = epoch;
            own.is_helper = true;
            own.budget.halts_when_deep = true;
            let routine = own.compile(shared.body);
            own.stack = stack[shared.frame.0..][..routine.frame_size].to_vec();
            own.tuples.push(Tuples::default());
            loop {
                let start = next.fetch_add(share, Ordering::Relaxed);
                if start >= turns.end {
                    break;
                }
                let value = |turn| {
                    own.trees_built = first_tree(turn);
                    let value = (shared.compute)(&mut own, &routine, turn).ok()?;
                    if own.trees_built > first_tree(turn) {
                        built_trees.store(true, Ordering::Relaxed);
                    }
                    let held =
                        (value.as_slice().map_or(0, <[_]>::len) + own.tuples[0].len()) / 16 * 16;
                    let fits = held == 0 || items.fetch_add(held, Ordering::Relaxed) < most_items;
                    let ahead = match own.tuples[0].len() {
                        0 => Ahead::Value(value),
                        _ => Ahead::Tuples(std::mem::take(&mut own.tuples[0])),
                    };
                    (fits && own.trees_built < first_tree(turn + 1)).then_some(ahead)
                };
                let values: Option<Vec<_>> =
                    (start..turns.end.min(start + share)).map(value).collect();
                match values {
                    Some(values) if own.left_no_trace() && !stop.is_raised() => {
                        deliver(start, values)
                    }
                    _ => return stop.raise(),
                }
            }
        };
        let mut done = BTreeMap::new();
        thread::scope(|scope| {
            let (sender, receiver) = channel();
            for _ in 0..xqlens_store::cores() {
                let sender = sender.clone();
                let stop = &stop;
                let deliver = move |start, values| _ = sender.send((start, values));
                let run = move || stop.guard(|| work(&deliver));
                let _ = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, run);
            }
            drop(sender);
            loop {
                match receiver.recv_timeout(LOOK_EVERY) {
                    Ok((start, values)) => _ = done.insert(start, values),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                }
                budget.spend(POLL_EVERY).inspect_err(|_| stop.raise())?;
            }
        })?;
        if built_trees.into_inner() {
            self.trees_built = first_tree(turns.end);
        }
        let mut ahead = VecDeque::new();
        while let Some(values) = done.remove(&(turns.start + ahead.len())) {
            ahead.extend(values);
        }
        Ok(ahead)
    }

    fn left_no_trace(&self) -> bool {
        !self.mixed_order && self.observed == 0 && !self.sources.has_ids()
    }
}

/// The host of the other threads. Any request stops them, even if the query lets it fail.
struct Cut(Interrupt);

impl Cut {
    fn refuse<T>(&self) -> Result<T> {
        self.0.raise();
        Err(Error::own(OwnCode::Internal, "this thread has no files"))
    }
}

impl Host for Cut {
    fn document(&self, _: &str, _: Option<&str>) -> Result<Node> {
        self.refuse()
    }

    fn collection(&self, _: Option<&str>, _: Option<&str>) -> Result<Sequence> {
        self.refuse()
    }

    fn collection_uris(&self, _: Option<&str>, _: Option<&str>) -> Result<Vec<Str>> {
        self.refuse()
    }

    fn resource(&self, _: &str, _: Option<&str>) -> Result<Resource> {
        self.refuse()
    }

    fn import(&self, _: &str, _: &[Str], _: Option<&str>) -> Result<Vec<Source>> {
        self.refuse()
    }

    fn library(&self) -> Option<xqlens_store::Library<'_>> {
        self.refuse().ok()
    }

    fn environment_variables(&self) -> Vec<(Str, Str)> {
        self.refuse().unwrap_or_default()
    }
}
