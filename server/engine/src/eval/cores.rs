//! Spreads a long loop over all cores, where its turns are costly and cannot affect each other.
//!
//! The other threads only compute values ahead. Whatever goes wrong there, be it an error or the
//! need for a file, ends that, and the loop goes on by itself from the first value that is missing.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

use xqlens_syntax::ast::{Expr, ExprKind, Source};
use xqlens_xdm::{Error, Node, OwnCode, Result, Sequence, Str};

use super::{Evaluator, Formula, Frame, Interrupt};
use crate::flow::Reads;
use crate::{Host, Resource, Uses};

/// A shorter loop is not timed.
const FEW_TURNS: usize = 16;
/// These build indexes and fill caches, and so say nothing of the others.
const FIRST_TURNS: usize = 4;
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

/// Sets up the frame for a turn.
type Enter<'e> = &'e (dyn Fn(&mut Frame, usize) + Sync);

/// One expression, to be evaluated for each of some turns, all of them and in order.
pub struct Turns<'e> {
    expr: &'e Expr,
    count: usize,
    enter: Enter<'e>,
    /// Whether only the truth of each value counts.
    as_test: bool,
    /// The turn at which the loop is next timed, and when and where that measurement began.
    timing: Option<(usize, Instant, usize)>,
    ahead: VecDeque<Sequence>,
    /// Made once the loop has shown that it goes on.
    formula: Option<Formula<'e>>,
    /// In how many of the last turns the formula gave no value.
    misses: usize,
}

impl<'e> Turns<'e> {
    pub fn new(expr: &'e Expr, count: usize, enter: Enter<'e>) -> Turns<'e> {
        let timing = (count >= FEW_TURNS).then(|| (FIRST_TURNS, Instant::now(), 0));
        Turns {
            expr,
            count,
            enter,
            as_test: false,
            timing,
            ahead: VecDeque::new(),
            formula: None,
            misses: 0,
        }
    }

    pub(super) fn for_truth(self) -> Turns<'e> {
        Turns { as_test: true, ..self }
    }

    /// For a loop that may end early.
    pub(super) fn unless(self, may_end: bool) -> Turns<'e> {
        Turns { timing: self.timing.filter(|_| !may_end), ..self }
    }

    #[inline]
    pub fn value(
        &mut self,
        evaluator: &mut Evaluator,
        frame: &mut Frame,
        turn: usize,
    ) -> Result<Sequence> {
        if self.timing.is_some_and(|(due, ..)| due == turn) {
            self.reconsider(evaluator, frame, turn)?;
        }
        if let Some(value) = self.ahead.pop_front() {
            return Ok(value);
        }
        if turn == FIRST_TURNS && self.count >= FEW_TURNS {
            self.formula = Formula::of(evaluator, self.expr, self.as_test);
        }
        (self.enter)(frame, turn);
        if let Some(formula) = &self.formula {
            if let Some((value, work)) = formula.value(frame) {
                self.misses = 0;
                return evaluator.spend(work).map(|()| value.to_atomic().into());
            }
            self.misses += 1;
            self.formula.take_if(|_| self.misses >= FEW_TURNS);
        }
        self.compute(evaluator, frame)
    }

    #[inline]
    fn compute(&self, evaluator: &mut Evaluator, frame: &mut Frame) -> Result<Sequence> {
        if self.as_test {
            evaluator.eval_as_test(self.expr, frame)
        } else {
            evaluator.eval(self.expr, frame)
        }
    }

    #[cold]
    fn reconsider(&mut self, evaluator: &mut Evaluator, frame: &Frame, turn: usize) -> Result<()> {
        let Some((_, since, first)) = self.timing.take() else { return Ok(()) };
        let (spent, left) = (since.elapsed(), self.count - turn);
        let each = spent.div_f64((turn - first) as f64);
        if first == 0 || spent < SHARE || each < CHEAP_TURN || self.formula.is_some() {
            self.timing = Some((turn + turn.min(MAX_WINDOW), Instant::now(), turn));
        } else if each.mul_f64(left as f64) >= SHORT_LOOP && evaluator.can_share(self.expr) {
            let (end, size) = (turn + left.min(MAX_TURNS), SHARE.div_duration_f64(each) as usize);
            self.compute_ahead(evaluator, frame, turn..end, size.max(1))?;
            let is_whole = self.ahead.len() == end - turn;
            self.timing = is_whole.then(|| (end, Instant::now(), 0));
        }
        Ok(())
    }

    fn compute_ahead(
        &mut self,
        evaluator: &mut Evaluator,
        frame: &Frame,
        turns: Range<usize>,
        size: usize,
    ) -> Result<()> {
        let (stop, next, items) =
            (Interrupt::default(), AtomicUsize::new(turns.start), AtomicUsize::new(0));
        let (query, inputs) = (evaluator.query, evaluator.inputs);
        let known = (evaluator.globals.clone(), evaluator.reuse.clone());
        let work = |deliver: &dyn Fn(usize, Vec<Sequence>)| {
            let host = Cut(stop.clone());
            let mut own = Evaluator::new(query, &host, inputs, stop.clone());
            (own.globals, own.reuse) = known.clone();
            own.give_globals([]);
            own.is_helper = true;
            let mut frame = Frame { slots: frame.slots.clone(), focus: frame.focus.clone() };
            loop {
                let start = next.fetch_add(size, Ordering::Relaxed);
                if start >= turns.end {
                    break;
                }
                let value = |turn| {
                    (self.enter)(&mut frame, turn);
                    let value = self.compute(&mut own, &mut frame).ok()?;
                    let held = value.as_slice().map_or(0, |items| items.len() / 16 * 16);
                    let fits = held == 0 || items.fetch_add(held, Ordering::Relaxed) < MAX_ITEMS;
                    fits.then_some(value)
                };
                let values: Option<Vec<_>> =
                    (start..turns.end.min(start + size)).map(value).collect();
                let left_no_trace = !own.mixed_order && own.trail().ids.is_empty();
                match values.filter(|_| left_no_trace && !stop.is_raised()) {
                    Some(values) => deliver(start, values),
                    None => return stop.raise(),
                }
            }
        };
        let mut done = BTreeMap::new();
        thread::scope(|scope| {
            let (sender, receiver) = channel();
            for _ in 0..xqlens_store::cores() {
                let sender = sender.clone();
                let (stop, deliver) =
                    (&stop, move |start, values| _ = sender.send((start, values)));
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
                evaluator.spend(super::limits::POLL_EVERY).inspect_err(|_| stop.raise())?;
            }
        })?;
        while let Some(values) = done.remove(&(turns.start + self.ahead.len())) {
            self.ahead.extend(values);
        }
        Ok(())
    }
}

impl Evaluator<'_> {
    fn can_share(&self, expr: &Expr) -> bool {
        let program = &self.query.program;
        let mut uses = Uses::of(expr);
        uses.follow_calls(program);
        // Another thread has less stack, and `try` would catch what comes of that.
        let catches = uses.reaches(expr, program, |part| matches!(part.kind, ExprKind::Try { .. }));
        xqlens_store::cores() > 1
            && self.plans.are_used
            && !(self.is_helper || self.has_little_fuel() || self.away.is_some())
            && !(catches || uses.makes_functions)
            && Reads::of(expr, program).is_some()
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

    fn environment_variables(&self) -> Vec<(Str, Str)> {
        self.refuse().unwrap_or_default()
    }
}
