//! A step, as users see it.

use std::sync::Arc;
use std::time::Duration;

use xqlens_engine::Highlighter;
use xqlens_xdm::{Error, Span};

use super::{Listing, Tuples};
use crate::StepKind;
use crate::outline::Key;
use crate::pick::{Form, Pick};

#[derive(Clone)]
pub struct Step {
    pub id: String,
    pub kind: StepKind,
    /// The step's own text: for a path step or a predicate, without what comes before it.
    pub span: Span,
    /// The function that it is, or lies in, as `local:first#1`.
    pub function: Option<Arc<str>>,
    /// Whether salsa ran any of its jobs for this evaluation.
    pub recomputed: bool,
    /// How many contexts or documents those jobs did not compute, having done so in an earlier run.
    pub spared: usize,
    pub time: Duration,
    pub error: Option<Error>,
    /// Whether it was given up, as too long a task. It may still list what it had found by then.
    pub stopped: bool,
    /// Whether its run ended early, so that there may be more than it counts.
    pub is_partial: bool,
    /// The one call of its function that it shows, if the user has chosen one.
    pub call: Option<ChosenCall>,
    pub(crate) key: Option<Key>,
    /// The whole of the expression that it is a step of.
    pub(crate) extent: Option<Span>,
    pub(crate) shape: u128,
    /// Whether a plain run evaluates it.
    pub(crate) needed: bool,
    /// Whether it lies inside a predicate, a path step or a test.
    pub(crate) nested: bool,
    /// Whether its value is updates, whose targets it lists.
    pub(crate) is_updating: bool,
    pub(crate) listing: Option<Listing>,
    /// What its picks were chosen from, if that is not what it holds, and the step that has those.
    pub(crate) candidates: Option<Listing>,
    pub(crate) candidates_from: Option<Key>,
    pub(crate) pick: Option<Pick>,
    /// False where a pick would not keep what was clicked, or would change the step's own list.
    pub(crate) offers_picks: bool,
    pub(crate) highlighter: Highlighter,
}

#[derive(Clone)]
pub struct ChosenCall {
    /// From 0.
    pub number: usize,
    /// Its arguments and its result, as one tuple.
    pub(crate) tuple: Arc<Tuples>,
}

impl Step {
    /// Its items, tuples or calls.
    pub fn count(&self) -> usize {
        self.listing.as_ref().map_or(0, Listing::count)
    }

    /// How many of those it has kept to list.
    pub fn listed(&self) -> usize {
        self.listing.as_ref().map_or(0, Listing::len)
    }

    pub fn is_evaluated(&self) -> bool {
        self.listing.is_some()
    }

    /// Whether it lists tuples or calls, rather than items.
    pub fn has_tuples(&self) -> bool {
        matches!(self.listing, Some(Listing::Tuples(_)))
    }

    /// Whether its picks are written as `judgeRel`, rather than as `mf:select`.
    pub fn is_judged(&self) -> bool {
        matches!(self.form(), Some(Form::Judge { .. }))
    }

    pub(crate) fn form(&self) -> Option<&Form> {
        self.pick.as_ref().map(|pick| &pick.form)
    }

    /// What its lenses list: after a pick, the other candidates too.
    pub(crate) fn offered(&self) -> Option<&Listing> {
        self.candidates.as_ref().or(self.listing.as_ref())
    }
}
