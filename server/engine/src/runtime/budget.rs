//! Stopping an evaluation: on request, when its fuel is spent, or before the stack overflows.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use xqlens_store::{QueryLimits, memory};
use xqlens_xdm::{Error, Interrupt, OwnCode, Result, error};

/// How many units of work pass between two looks at the interrupt.
pub(crate) const POLL_EVERY: usize = 1024;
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

/// Makes the stacks of [`on_large_stack`] large enough for these limits from now on.
pub(crate) fn want_stack_for(limits: &QueryLimits) {
    STACK_WANTED.fetch_max(stack_for(limits), Ordering::Relaxed);
}

/// Counts the work of one evaluation. A unit is about one item, or one turn of a loop.
pub struct Budget {
    interrupt: Interrupt,
    since_poll: Cell<usize>,
    fuel: usize,
    halt: Option<Halt>,
    /// Where the stack stood when the evaluation began, and how far down it may go.
    stack_top: usize,
    stack_floor: usize,
    /// Set on a thread with a small stack, whose running out no `try` may take for the query's.
    pub(crate) halts_when_deep: bool,
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(&marker).addr()
}

impl Budget {
    pub(crate) fn new(interrupt: Interrupt, allowed: &QueryLimits) -> Budget {
        let left = stacker::remaining_stack().unwrap_or(1 << 20);
        let usable = allowed.recursion_memory.min(left - STACK_RESERVE.min(left / 4));
        let stack_top = stack_position();
        Budget {
            interrupt,
            since_poll: Cell::new(0),
            fuel: usize::MAX,
            halt: None,
            stack_top,
            halts_when_deep: false,
            stack_floor: stack_top.saturating_sub(usable),
        }
    }

    pub(crate) fn set_fuel(&mut self, fuel: usize) {
        self.fuel = fuel;
    }

    /// A wrapping count of the units spent. Only differences mean anything.
    #[inline]
    pub(crate) fn work(&self) -> usize {
        self.since_poll.get().wrapping_sub(self.fuel)
    }

    pub(crate) fn has_little_fuel(&self) -> bool {
        self.fuel < usize::MAX / 2
    }

    pub(crate) fn halt(&self) -> Option<Halt> {
        self.halt
    }

    /// Counts work that the next [`Budget::spend`] answers for.
    #[inline]
    pub(crate) fn note(&self, work: usize) {
        self.since_poll.set(self.since_poll.get().saturating_add(work));
    }

    /// Every loop that a query can make long calls this.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.note(work);
        if self.since_poll.get() < POLL_EVERY { Ok(()) } else { self.poll() }
    }

    /// Every recursion that a query can make deep calls this.
    #[inline]
    pub(crate) fn descend(&mut self) -> Result<()> {
        if stack_position() < self.stack_floor {
            return Err(self.too_deep());
        }
        self.spend(1)
    }

    /// Calls at the ends of sequences take no stack. They count as if they took a little, so that a
    /// recursion without a base case still ends in an error.
    #[inline]
    pub(crate) fn allow_calls_after_items(&mut self, calls: usize) -> Result<()> {
        const BYTES_EACH: usize = 256;
        if calls > (self.stack_top - self.stack_floor) / BYTES_EACH {
            return Err(self.too_deep());
        }
        Ok(())
    }

    #[cold]
    fn too_deep(&mut self) -> Error {
        if self.halts_when_deep {
            return self.stop(Halt::OutOfFuel);
        }
        error!(
            XPDY0130,
            "the recursion is too deep; it may never end. It took {}; to allow more, raise \
             `recursion-memory` under [limits] in xqlens.toml",
            memory::size_text(self.stack_top - self.stack_floor)
        )
    }

    #[cold]
    fn poll(&mut self) -> Result<()> {
        self.fuel = self.fuel.saturating_sub(self.since_poll.get());
        let halt = match self.halt {
            Some(halt) => halt,
            None if self.interrupt.is_raised() => Halt::Interrupted,
            None if self.fuel == 0 || self.interrupt.is_overrun() => Halt::OutOfFuel,
            None => {
                self.since_poll.set(0);
                return Ok(());
            }
        };
        Err(self.stop(halt))
    }

    /// From here on all spending fails, even if the error is swallowed.
    pub(crate) fn stop(&mut self, halt: Halt) -> Error {
        self.halt = Some(halt);
        self.since_poll.set(POLL_EVERY);
        Error::own(OwnCode::Stopped, "the evaluation was stopped")
    }
}
