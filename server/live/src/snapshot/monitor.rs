//! Another thread's handle on a running evaluation: to stop it, and to see what it has so far.

use std::sync::{Arc, Mutex};

use xqlens_engine::{Interrupt, Query};
use xqlens_xdm::serialize::Parameters;
use xqlens_xdm::{Result, Sequence, Span};

use super::{Snapshot, Step, Surroundings};
use crate::graph::lock;
use crate::outline::MAX_STEPS;
use crate::{Progress, StepKind};

#[derive(Clone, Default)]
pub struct Monitor(Arc<Shared>);

#[derive(Default)]
struct Shared {
    progress: Progress,
    draft: Mutex<Option<Snapshot>>,
    surroundings: Mutex<Option<Arc<Surroundings>>>,
    chosen_calls: Mutex<Vec<(String, usize)>>,
    on_result: Option<Box<dyn Fn() + Send + Sync>>,
}

impl Monitor {
    /// `on_result` is called once the result is known, before the steps that only lenses need.
    pub fn new(interrupt: Interrupt, on_result: impl Fn() + Send + Sync + 'static) -> Monitor {
        Monitor(Arc::new(Shared {
            progress: Progress::new(interrupt),
            on_result: Some(Box::new(on_result)),
            ..Shared::default()
        }))
    }

    pub fn interrupt(&self) -> &Interrupt {
        self.0.progress.interrupt()
    }

    pub fn progress(&self) -> &Progress {
        &self.0.progress
    }

    /// What is known so far; `None` until the query is compiled.
    pub fn snapshot(&self) -> Option<Snapshot> {
        let mut snapshot = lock(&self.0.draft).clone()?;
        snapshot.arrange();
        Some(snapshot)
    }

    /// Has the evaluation show one call of some functions, each given by the ID of its step and the
    /// number of the call from 0.
    pub fn choose_calls(&self, calls: Vec<(String, usize)>) {
        *lock(&self.0.chosen_calls) = calls;
    }

    pub(crate) fn chosen_calls(&self) -> Vec<(String, usize)> {
        lock(&self.0.chosen_calls).clone()
    }

    /// The first step that a limit has stopped.
    pub(crate) fn stopped_at(&self) -> Option<Span> {
        let draft = lock(&self.0.draft);
        draft.as_ref()?.steps.iter().find(|step| step.stopped && step.needed).map(|step| step.span)
    }

    /// For the evaluation that starts next.
    pub(crate) fn lend(&self, surroundings: Surroundings) {
        *lock(&self.0.surroundings) = Some(Arc::new(surroundings));
    }

    pub(crate) fn start(&self, query: Arc<Query>) {
        self.0.progress.set_has_result(false);
        *lock(&self.0.draft) = Some(Snapshot {
            query,
            steps: Vec::new(),
            result: None,
            is_whole_run: false,
            is_finished: false,
            warnings: Vec::new(),
            loaded: Vec::new(),
            surroundings: lock(&self.0.surroundings).take(),
            changes: None,
            pending: None,
            serialization: None,
            kept: Arc::default(),
        });
    }

    pub(crate) fn update(&self, change: impl FnOnce(&mut Snapshot)) {
        lock(&self.0.draft).iter_mut().zip([change]).for_each(|(draft, change)| change(draft));
    }

    /// A step may be evaluated again, with more fuel or in another scope. Its first value stays.
    pub(crate) fn record(&self, step: Step) {
        self.update(|draft| {
            let has_room = draft.steps.len() < MAX_STEPS || step.kind == StepKind::Result;
            match draft
                .steps
                .iter_mut()
                .find(|other| (other.kind, other.span) == (step.kind, step.span))
            {
                None => draft.steps.extend(has_room.then_some(step)),
                Some(earlier) => {
                    let (recomputed, time) =
                        (earlier.recomputed || step.recomputed, earlier.time + step.time);
                    let is_final = earlier.needed && (!earlier.stopped || step.stopped);
                    if earlier.listing.is_none() && !is_final {
                        *earlier = step;
                    }
                    (earlier.recomputed, earlier.time) = (recomputed, time);
                }
            }
        });
    }

    pub(crate) fn finish_result(
        &self,
        result: Result<Sequence>,
        serialization: Result<Option<Parameters>>,
    ) {
        self.update(|draft| {
            draft.serialization = serialization.clone().unwrap_or_default();
            draft.kept = Arc::default();
            draft.result = Some(if draft.query.program.errors.is_empty() {
                serialization.and(result)
            } else {
                result
            });
        });
        self.0.progress.set_has_result(true);
        self.0.on_result.iter().for_each(|notify| notify());
    }
}
