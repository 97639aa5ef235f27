//! Stopping an evaluation: on request, when its fuel is spent, or before the stack overflows.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use xqlens_xdm::{Error, Result, bail};

use super::Evaluator;

/// How many units of work pass between two looks at the interrupt.
const POLL_EVERY: usize = 1024;
/// Room for ordinary recursion some 100,000 deep. Only the pages that are touched cost memory.
const STACK_SIZE: usize = 512 << 20;
/// The stack kept free for the work that does not check it, at most.
const STACK_RESERVE: usize = 32 << 20;

/// Runs `work` on a stack that is large enough for compiling and evaluating.
pub fn on_large_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(STACK_SIZE, work)
}

/// Lets another thread stop an evaluation.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Why an evaluation ended in a way that `try` cannot catch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Interrupted,
    OutOfFuel,
    /// It reached a prolog variable that it was not given and may not compute.
    NeedsGlobal(usize),
}

pub(super) struct Limits {
    interrupt: Interrupt,
    since_poll: usize,
    fuel: usize,
    halt: Option<Halt>,
    stack_floor: usize,
}

impl Limits {
    pub(super) fn new(interrupt: Interrupt) -> Limits {
        let room = stacker::remaining_stack().unwrap_or(1 << 20);
        let usable = room - STACK_RESERVE.min(room / 4);
        let stack_floor = stack_position().saturating_sub(usable);
        Limits { interrupt, since_poll: 0, fuel: usize::MAX, halt: None, stack_floor }
    }
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(&marker).addr()
}

impl Evaluator<'_> {
    /// Bounds the units of work. One is about one expression or one item.
    pub fn set_fuel(&mut self, fuel: usize) {
        self.limits.fuel = fuel;
    }

    /// A wrapping count of the units spent. Only differences mean anything.
    #[inline]
    pub fn work(&self) -> usize {
        self.limits.since_poll.wrapping_sub(self.limits.fuel)
    }

    pub fn halt(&self) -> Option<Halt> {
        self.limits.halt
    }

    /// Every loop that a query can make long calls this, or [`Evaluator::spend`].
    #[inline]
    pub fn tick(&mut self) -> Result<()> {
        self.spend(1)
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.limits.since_poll = self.limits.since_poll.saturating_add(work);
        if self.limits.since_poll < POLL_EVERY { Ok(()) } else { self.poll() }
    }

    /// Every recursion that a query can make deep calls this.
    #[inline]
    pub fn descend(&mut self) -> Result<()> {
        if stack_position() < self.limits.stack_floor {
            bail!("XPDY0130", "the recursion is too deep; it may never end");
        }
        self.tick()
    }

    #[cold]
    fn poll(&mut self) -> Result<()> {
        let limits = &mut self.limits;
        limits.fuel = limits.fuel.saturating_sub(limits.since_poll);
        let halt = match limits.halt {
            Some(halt) => halt,
            None if limits.interrupt.is_raised() => Halt::Interrupted,
            None if limits.fuel == 0 => Halt::OutOfFuel,
            None => {
                limits.since_poll = 0;
                return Ok(());
            }
        };
        Err(self.stop(halt))
    }

    /// From here on every tick fails, even if the error is swallowed.
    pub(super) fn stop(&mut self, halt: Halt) -> Error {
        self.limits.halt = Some(halt);
        self.limits.since_poll = POLL_EVERY;
        Error::own("stopped", "the evaluation was stopped")
    }
}
