//! Stopping an evaluation: on request, when its fuel is spent, or before the stack overflows.

use std::sync::atomic::{AtomicUsize, Ordering};

use xqlens_store::{QueryLimits, memory};
pub use xqlens_xdm::Interrupt;
use xqlens_xdm::{Error, OwnCode, Result, error};

use super::Evaluator;

/// How many units of work pass between two looks at the interrupt.
pub(super) const POLL_EVERY: usize = 1024;
/// The stack kept free for the work that does not check it, at most.
const STACK_RESERVE: usize = 32 << 20;
/// The most stack that any walk over a query takes for one level of it.
const STACK_PER_LEVEL: usize = 32 << 10;
/// A server has several stacks at a time, so each gets only this part of a capped address space.
const STACK_SHARE: usize = 16;

/// The largest stack that any settings have asked for, since any thread may get to walk a query.
static STACK_WANTED: AtomicUsize = AtomicUsize::new(stack_for(&QueryLimits::DEFAULT));

const fn stack_for(limits: &QueryLimits) -> usize {
    let (nesting, recursion) = (limits.query_depth * STACK_PER_LEVEL, limits.recursion_memory);
    STACK_RESERVE + if nesting > recursion { nesting } else { recursion }
}

/// Only the pages that are touched cost memory.
fn stack_size() -> usize {
    let allowed = memory::address_space().map_or(usize::MAX, |space| space / STACK_SHARE);
    STACK_WANTED.load(Ordering::Relaxed).min(allowed)
}

/// Runs `work` on a stack that is large enough for compiling and evaluating: the present one, if
/// it is.
pub fn on_large_stack<T>(work: impl FnOnce() -> T) -> T {
    let size = stack_size();
    stacker::maybe_grow(size - size / 64, size, work)
}

/// The size of that stack, if a thread can afford to keep it. Mapping one for each task stalls all
/// cores, for milliseconds in a virtual machine.
pub fn lasting_stack() -> Option<usize> {
    memory::address_space().is_none().then(stack_size)
}

/// How deep a query may nest: as the limits say, if the stack can be had.
pub(crate) fn query_depth(limits: &QueryLimits) -> usize {
    limits.query_depth.min(stack_size() / STACK_PER_LEVEL)
}

/// Why an evaluation ended in a way that `try` cannot catch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Interrupted,
    /// Also when the step that it computes has passed a limit of time or memory.
    OutOfFuel,
    /// It reached a prolog variable that it was not given and may not compute.
    NeedsGlobal(usize),
}

pub(super) struct Limits {
    interrupt: Interrupt,
    since_poll: usize,
    fuel: usize,
    halt: Option<Halt>,
    /// Where the stack stood when the evaluation began, and how far down it may go.
    stack_top: usize,
    stack_floor: usize,
}

impl Limits {
    pub(super) fn new(interrupt: Interrupt, allowed: &QueryLimits) -> Limits {
        let room = stacker::remaining_stack().unwrap_or(1 << 20);
        let usable = allowed.recursion_memory.min(room - STACK_RESERVE.min(room / 4));
        let stack_top = stack_position();
        let stack_floor = stack_top.saturating_sub(usable);
        Limits { interrupt, since_poll: 0, fuel: usize::MAX, halt: None, stack_top, stack_floor }
    }
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(&marker).addr()
}

impl Evaluator<'_> {
    /// Runs `work` on a stack that is large enough for these limits: the present one, if it is.
    pub fn on_stack_for<T>(limits: &QueryLimits, work: impl FnOnce() -> T) -> T {
        STACK_WANTED.fetch_max(stack_for(limits), Ordering::Relaxed);
        on_large_stack(work)
    }

    /// Bounds the units of work. One is about one expression or one item.
    pub fn set_fuel(&mut self, fuel: usize) {
        self.limits.fuel = fuel;
    }

    /// A wrapping count of the units spent. Only differences mean anything.
    #[inline]
    pub fn work(&self) -> usize {
        self.limits.since_poll.wrapping_sub(self.limits.fuel)
    }

    pub(super) fn has_little_fuel(&self) -> bool {
        self.limits.fuel < usize::MAX / 2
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
            return Err(self.too_deep());
        }
        self.tick()
    }

    #[cold]
    fn too_deep(&self) -> Error {
        error!(
            XPDY0130,
            "the recursion is too deep; it may never end. It took {}; to allow more, raise \
             `recursion-memory` under [limits] in xqlens.toml",
            memory::size_text(self.limits.stack_top - self.limits.stack_floor)
        )
    }

    #[cold]
    fn poll(&mut self) -> Result<()> {
        let limits = &mut self.limits;
        limits.fuel = limits.fuel.saturating_sub(limits.since_poll);
        let halt = match limits.halt {
            Some(halt) => halt,
            None if limits.interrupt.is_raised() => Halt::Interrupted,
            None if limits.fuel == 0 || limits.interrupt.is_overrun() => Halt::OutOfFuel,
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
        Error::own(OwnCode::Stopped, "the evaluation was stopped")
    }
}
