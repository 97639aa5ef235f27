//! Stopping an evaluation from another thread, also in loops that know no evaluator.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::Loads;

const RAISED: u8 = 1;
const OVERRUN: u8 = 2;

thread_local! {
    static CURRENT: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// Lets another thread stop an evaluation, or only the step that it is in.
#[derive(Clone, Debug)]
pub struct Interrupt {
    state: Arc<AtomicU8>,
    loads: Arc<Loads>,
}

/// One that is made within a [guard](Interrupt::guard), as for the threads of a parallel loop, is
/// raised by itself but counts its loads for the evaluation around it.
impl Default for Interrupt {
    fn default() -> Interrupt {
        Interrupt { state: Arc::default(), loads: current_loads().unwrap_or_default() }
    }
}

pub(crate) fn current_loads() -> Option<Arc<Loads>> {
    CURRENT.with_borrow(|current| Some(current.as_ref()?.loads.clone()))
}

/// The payload with which [`checkpoint`] unwinds.
struct Abandoned;

impl Interrupt {
    pub fn raise(&self) {
        self.state.fetch_or(RAISED, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_raised(&self) -> bool {
        self.state.load(Ordering::Relaxed) & RAISED != 0
    }

    /// Says whether the running step has passed a limit. Unlike raising, this can be taken back.
    pub fn set_overrun(&self, overrun: bool) {
        match overrun {
            true => self.state.fetch_or(OVERRUN, Ordering::Relaxed),
            false => self.state.fetch_and(!OVERRUN, Ordering::Relaxed),
        };
    }

    #[inline]
    pub fn is_overrun(&self) -> bool {
        self.state.load(Ordering::Relaxed) & OVERRUN != 0
    }

    /// The loads that were begun within a guard of this interrupt.
    pub fn loads(&self) -> &Loads {
        &self.loads
    }

    /// Lets each [`checkpoint`] in `work` look at this interrupt. `None` if one abandoned it.
    pub fn guard<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let outer = CURRENT.replace(Some(self.clone()));
        let outcome = catch_unwind(AssertUnwindSafe(work));
        CURRENT.set(outer);
        match outcome {
            Err(payload) if !payload.is::<Abandoned>() => resume_unwind(payload),
            outcome => outcome.ok(),
        }
    }
}

/// Unwinds to the innermost [`Interrupt::guard`] if that is to stop. No `try` can catch this, and
/// no cache sees a result that was cut short. Loading a document must never call it.
pub fn checkpoint() {
    let is_set = |interrupt: &Interrupt| interrupt.state.load(Ordering::Relaxed) != 0;
    if CURRENT.with_borrow(|current| current.as_ref().is_some_and(is_set)) {
        resume_unwind(Box::new(Abandoned));
    }
}
