//! The graph's side of the limits: stopping one job, and the budget for old values.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use xqlens_store::{QueryLimits, memory};
use xqlens_xdm::Error;

use super::{Control, Graph, Stopped, lock};
use crate::Allowance;
use crate::governor::{Excess, Governor};

/// Values that the last evaluation did not use may take this part of `live-memory`.
const GARBAGE_SHARE: usize = 4;

impl Control {
    /// Only a job that the result needs has fuel without end.
    pub(super) fn note(&mut self, excess: Option<Excess>, fuel: usize) {
        self.excess = self.excess.or(excess.filter(|_| fuel == usize::MAX));
    }
}

impl Graph {
    pub(crate) fn obey(&self, governor: &Governor, allowance: Allowance) {
        let mut control = lock(&self.control);
        control.governor = governor.clone();
        if allowance == Allowance::Full {
            control.exhausted.clear();
        }
    }

    pub(crate) fn is_over_budget(&self, limits: &QueryLimits) -> bool {
        let allowed = limits.live_memory.min(memory::ceiling().unwrap_or(usize::MAX) / 2);
        let control = lock(&self.control);
        control.bytes_held.saturating_sub(control.bytes_in_use) > allowed / GARBAGE_SHARE
    }

    /// Counts memory that only a new database frees.
    pub(crate) fn count_garbage(&self, bytes: usize) {
        lock(&self.control).bytes_held += bytes;
    }

    /// `mf:stopped`, once a limit has stopped a job that the result needs.
    pub(crate) fn stoppage(&self) -> Option<Error> {
        lock(&self.control).excess.map(Excess::error)
    }

    /// A run in full also finishes the steps that only lenses need, once the result is out.
    pub(crate) fn fuel_allowed(&self, fuel: usize) -> usize {
        let control = lock(&self.control);
        if control.governor.is_full() && control.progress.has_result() { usize::MAX } else { fuel }
    }

    /// Runs one job under the governor's eye. One that it stops ends as if out of fuel.
    pub(super) fn governed<T>(
        &self,
        job: impl FnOnce() -> T,
    ) -> (thread::Result<T>, Option<Excess>) {
        let control = lock(&self.control);
        let (governor, interrupt) =
            (control.governor.clone(), control.progress.interrupt().clone());
        drop(control);
        governor.begin_step();
        let attempt = catch_unwind(AssertUnwindSafe(|| interrupt.guard(job)));
        let stopped = if interrupt.is_raised() { Stopped::Interrupted } else { Stopped::OutOfFuel };
        let attempt = attempt.and_then(|outcome| outcome.ok_or_else(|| Box::new(stopped) as _));
        let excess = governor.end_step();
        if let Some(excess) = excess {
            tracing::warn!("{}", excess.error().message());
        }
        (attempt, excess)
    }
}
