//! A step, as users see it.

use std::sync::Arc;
use std::time::Duration;

use xqlens_engine::Highlighter;
use xqlens_xdm::{Error, Item, Span};

use crate::StepKind;
use crate::graph::Table;
use crate::sites::{Form, Pick};

#[derive(Clone)]
pub struct Step {
    pub id: String,
    pub kind: StepKind,
    /// The step's own text: for a path step or a predicate, without what comes before it.
    pub span: Span,
    /// Whether salsa ran any of its jobs for this evaluation.
    pub recomputed: bool,
    /// How many contexts or documents those jobs did not compute, having done so in an earlier run.
    pub spared: usize,
    pub time: Duration,
    pub error: Option<Error>,
    /// Whether it was given up, as too long a task for a step that the result does not need.
    pub stopped: bool,
    pub(crate) shape: u128,
    /// Whether a plain run evaluates it.
    pub(crate) needed: bool,
    /// Whether it lies inside a predicate, a path step or a test.
    pub(crate) nested: bool,
    pub(crate) listing: Option<Listing>,
    /// What its picks were chosen from, if that is more than it holds.
    pub(crate) candidates: Option<Listing>,
    pub(crate) pick: Option<Pick>,
    pub(crate) highlighter: Highlighter,
}

impl Step {
    pub fn count(&self) -> usize {
        self.listing.as_ref().map_or(0, Listing::len)
    }

    pub(crate) fn form(&self) -> Option<&Form> {
        self.pick.as_ref().map(|pick| &pick.form)
    }

    /// What its lenses list: after a pick, the other candidates too.
    pub(crate) fn offered(&self) -> Option<&Listing> {
        self.candidates.as_ref().or(self.listing.as_ref())
    }
}

/// A table in the order in which it is shown.
#[derive(Clone)]
pub(crate) struct Listing {
    pub table: Arc<Table>,
    /// Each node once and best first, rather than as evaluated.
    pub ranked: bool,
}

impl Listing {
    pub fn len(&self) -> usize {
        if self.ranked { self.table.ranked_count() } else { self.table.len() }
    }

    pub fn page(&self, offset: usize, limit: usize) -> impl Iterator<Item = (Item, Option<f64>)> {
        let order = self.ranked.then(|| self.table.ranked(offset.saturating_add(limit))).flatten();
        let items = self.table.content();
        let indexes = (offset..self.len())
            .take(limit)
            .map(move |rank| order.map_or(rank, |order| order[rank] as usize));
        indexes.filter_map(|index| Some((items.get(index)?, items.score(index))))
    }
}
