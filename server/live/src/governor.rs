//! Holds live evaluation to its limits of time and memory, from a thread of its own.
//!
//! The memory is the whole process's, as the system reports it, so the evaluator counts nothing.

use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use xqlens_store::{QueryLimits, memory};
use xqlens_xdm::{Error, Interrupt, Loads, OwnCode};

use xqlens_store::lock;

const LOOK_EVERY: Duration = Duration::from_millis(10);
/// The thread waits this long for the next keystroke, since starting one stalls all cores.
const LINGER: Duration = Duration::from_secs(2);
/// A step that took less than this part of the allowed memory is not the one to blame.
const INNOCENT_SHARE: usize = 16;
/// Under a cap on the address space steps get this part of it, since a vector grows by copying.
const CAPPED_SHARE: usize = 4;

/// What an evaluation may cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Allowance {
    /// Whatever the result needs. A step that only a lens needs is given up early.
    #[default]
    Result,
    /// The same, within `live-seconds` and `live-memory`.
    Limited,
    /// Whatever any step needs, short of the machine's memory.
    Full,
}

/// The limit that a step has passed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Excess {
    Time(Duration),
    Memory(usize),
    Machine(usize),
}

impl Excess {
    /// The message's first clause is short enough for a lens.
    pub fn error(self) -> Error {
        let advice =
            |key| format!("run it in full, or raise `{key}` under [limits] in xqlens.toml");
        let (cause, advice) = match self {
            Excess::Time(time) => {
                (format!("after {} s", time.as_secs_f64()), advice("live-seconds"))
            }
            Excess::Memory(bytes) => {
                (format!("at {} of memory", memory::size_text(bytes)), advice("live-memory"))
            }
            Excess::Machine(bytes) => (
                format!("at {} of memory", memory::size_text(bytes)),
                "the system lets xqlens have little more".to_owned(),
            ),
        };
        Error::own(OwnCode::Stopped, format!("stopped {cause}; {advice}"))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Governor(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// Alive while an evaluation that is to be watched runs.
    evaluation: Weak<()>,
    /// Whether there is a thread to do that.
    is_watched: bool,
    allowance: Allowance,
    limits: QueryLimits,
    interrupt: Interrupt,
    step: Option<Cost>,
    /// What the process has grown by during this query's steps, less what it has given back since.
    /// It outlasts an evaluation, because an allocator may keep what a stopped step has freed.
    held: usize,
    /// The process's memory at the last look.
    taken: Option<usize>,
}

#[derive(Default)]
struct Cost {
    time: Duration,
    growth: usize,
    excess: Option<Excess>,
}

/// A moment, and how far loading had come then.
#[derive(Clone, Copy)]
struct Look {
    at: Instant,
    own_loads: usize,
    all_loads: usize,
}

/// What lay between two looks.
#[derive(Clone, Copy, Default)]
struct Interval {
    /// Zero if this evaluation was loading.
    time: Duration,
    /// Whether no evaluation was loading. Only then can growth of the process be laid to a step.
    counts_growth: bool,
}

impl Governor {
    /// Watches the steps of one evaluation, until the returned value is dropped.
    pub fn watch(&self, allowance: Allowance, limits: QueryLimits, stop: &Interrupt) -> Arc<()> {
        let mut state = lock(&self.0);
        (state.allowance, state.limits, state.interrupt) = (allowance, limits, stop.clone());
        let (evaluation, governor) = (Arc::new(()), self.clone());
        state.evaluation = Some(&evaluation)
            .filter(|_| allowance != Allowance::Result)
            .map(Arc::downgrade)
            .unwrap_or_default();
        if allowance != Allowance::Result && !state.is_watched {
            let thread = thread::Builder::new().name("limits".to_owned()).stack_size(128 << 10);
            // With no thread to be had, the query still runs and an edit still stops it.
            state.is_watched = thread.spawn(move || governor.look()).is_ok();
        }
        evaluation
    }

    pub fn is_full(&self) -> bool {
        lock(&self.0).allowance == Allowance::Full
    }

    pub fn begin_step(&self) {
        lock(&self.0).step = Some(Cost::default());
    }

    pub fn end_step(&self) -> Option<Excess> {
        let mut state = lock(&self.0);
        state.interrupt.set_overrun(false);
        state.step.take()?.excess
    }

    fn look(&self) {
        let mut last: Option<Look> = None;
        let (mut watched, mut busy_at) = (Weak::new(), Instant::now());
        loop {
            thread::sleep(LOOK_EVERY);
            let mut state = lock(&self.0);
            if !state.evaluation.ptr_eq(&watched) {
                (watched, busy_at, last) = (state.evaluation.clone(), Instant::now(), None);
            }
            if watched.strong_count() == 0 {
                state.is_watched = busy_at.elapsed() < LINGER;
                if state.is_watched { continue } else { return }
            }
            let interrupt = state.interrupt.clone();
            drop(state);
            busy_at = Instant::now();
            let own = interrupt.loads();
            let all = Loads::of_process();
            let now = Look { at: busy_at, own_loads: own.mark(), all_loads: all.mark() };
            let taken = memory::taken().unwrap_or(0);
            let interval = match last.replace(now) {
                Some(then) if !own.any_since(then.own_loads) => Interval {
                    time: now.at - then.at,
                    counts_growth: !all.any_since(then.all_loads),
                },
                _ => Interval::default(),
            };
            lock(&self.0).charge(interval, taken);
        }
    }
}

impl State {
    fn charge(&mut self, interval: Interval, taken: usize) {
        let before = self.taken.replace(taken).unwrap_or(taken);
        let grown = if interval.counts_growth { taken.saturating_sub(before) } else { 0 };
        let shrunk = before.saturating_sub(taken);
        self.held = self.held.saturating_sub(shrunk);
        let Some(step) = &mut self.step else { return };
        if interval.time.is_zero() {
            return;
        }
        step.time += interval.time;
        step.growth = (step.growth + grown).saturating_sub(shrunk);

        let is_limited = self.allowance == Allowance::Limited;
        self.held += if is_limited { grown } else { 0 };
        let QueryLimits { live_time, live_memory, .. } = self.limits;
        let capped = memory::address_space().map_or(usize::MAX, |space| space / CAPPED_SHARE);
        let is_blamed = |allowed| step.growth > allowed / INNOCENT_SHARE;
        let excess = match memory::ceiling() {
            Some(most) if taken > most && is_blamed(most / 8) => Excess::Machine(most),
            _ if !is_limited => return,
            _ if self.held > live_memory && is_blamed(live_memory) => Excess::Memory(live_memory),
            _ if self.held > capped && is_blamed(capped) => Excess::Machine(capped),
            _ if step.time > live_time => Excess::Time(live_time),
            _ => return,
        };
        step.excess.get_or_insert(excess);
        self.interrupt.set_overrun(true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Looks once a second, at these gigabytes. A negative figure was reached while loading.
    fn check(allowance: Allowance, looks: &[f64], expected: &str) {
        let mut state = State { allowance, step: Some(Cost::default()), ..State::default() };
        // In thousandths, to stay far below any machine's memory.
        state.limits.live_memory /= 1000;
        for look in looks {
            let counts_growth = *look >= 0.0;
            let time = Duration::from_secs(counts_growth.into());
            state.charge(Interval { time, counts_growth }, (look.abs() * 1e6) as usize);
        }
        let excess = state.step.unwrap().excess.map(|excess| format!("{excess:?}"));
        assert_eq!(state.interrupt.is_overrun(), excess.is_some());
        assert_eq!(excess.unwrap_or_default(), expected);
    }

    #[test]
    fn another_querys_load_excuses_memory_but_not_time() {
        let allowance = Allowance::Limited;
        let mut state = State { allowance, step: Some(Cost::default()), ..State::default() };
        state.limits.live_memory = 1000;
        for second in 1..=11 {
            assert!(!state.interrupt.is_overrun());
            let interval = Interval { time: Duration::from_secs(1), counts_growth: false };
            state.charge(interval, second * 1_000_000);
        }
        assert!(matches!(state.step.unwrap().excess, Some(Excess::Time(_))));
    }

    #[test]
    fn only_a_steps_own_time_and_memory_count() {
        check(Allowance::Limited, &[5.0, 6.0, 6.9], "");
        check(Allowance::Limited, &[5.0, 6.0, 7.1], "Memory(2000000)");
        check(Allowance::Limited, &[0.0, 1.5, 0.2, 1.5], "");
        check(Allowance::Limited, &[0.0, -4.0, -9.0, 9.5], "");
        check(Allowance::Limited, &[1.0; 11], "Time(10s)");
        check(Allowance::Limited, &[-1.0; 99], "");
        check(Allowance::Full, &[[0.0; 11], [9.0; 11]].concat(), "");
    }
}
