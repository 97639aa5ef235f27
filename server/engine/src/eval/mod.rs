//! The evaluator. It compiles a plan into a tree of operators, each of which calls its operands.
//!
//! An operator can give its value whole, stream it to a [`Sink`] that may stop it early, or lend it
//! as a [`Peek`](crate::runtime::Peek) where that takes no copy. Its user picks what suits it, so
//! `exists(//l[@n = "1"])` tests attributes in place, and ends at the first line that passes.

mod calls;
mod code;
mod compile;
mod context;
mod extend;
mod fragment;
mod globals;
mod loaded;
mod ops;
mod parallel;
mod probing;
mod scores;
mod search;
mod search_rows;
mod sink;
mod sources;
mod staging;

use std::sync::atomic::{AtomicU64, Ordering};

use code::{Code, Frame, Operator, Truth};
pub use fragment::{Input, Rows};
pub use globals::Inputs;
use sink::{Chunk, Sink, sink_of};
pub use sources::Trail;
use xqlens_store::QueryLimits;
use xqlens_xdm::{
    Comparison, Error, Identity, Interrupt, MAX_ITEMS, Memo, Node, Result, Sequence,
    SequenceBuilder, Span, Timezone, error,
};

use crate::functions::Caches;
use crate::plan::Passes;
use crate::runtime::{self, Budget, Halt, NodeSet};
use crate::{Host, Query};

/// Stands for no restriction on which `try` may catch an error.
const ANY_DEPTH: usize = usize::MAX;

/// One evaluation of a query, or of one of its steps.
pub struct Evaluator<'a> {
    pub query: &'a Query,
    pub host: &'a dyn Host,
    pub inputs: &'a Inputs,
    budget: Budget,
    passes: Passes,
    timezone: Timezone,

    /// The variables of all calls in progress.
    stack: Vec<Sequence>,
    calls: calls::Calls,
    /// How many `try` bodies are being evaluated.
    try_depth: usize,
    /// While an error rises from a lazy variable: the depth at which that was bound. A `try` between
    /// the binding and the use must let the error pass.
    catchable_from: usize,
    /// The tuples that wait for each `order by` or `group by` in progress, innermost last.
    tuples: Vec<ops::Tuples>,
    /// The values of the plan's cached expressions.
    kept: Vec<ops::Kept>,
    spare_sets: Vec<NodeSet>,

    globals: globals::Globals,
    away: Option<loaded::Away<'a>>,
    sources: sources::Sources,
    /// Numbers the trees that this evaluator builds; see [`Identity`].
    epoch: u64,
    trees_built: u64,
    /// Counts the traces written, the procedures called and what probes have recorded.
    observed: u64,
    probing: Option<Box<probing::Probing>>,
    mixed_order: bool,
    /// Whether it computes turns of a loop for another evaluator.
    is_helper: bool,
    searches: search::Searches,
    /// For what must stay the same throughout the evaluation, such as the text of a file.
    memo: Memo,
    caches: Caches,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        query: &'a Query,
        host: &'a dyn Host,
        inputs: &'a Inputs,
        interrupt: Interrupt,
    ) -> Evaluator<'a> {
        static EPOCHS: AtomicU64 = AtomicU64::new(0);
        Evaluator {
            query,
            host,
            inputs,
            budget: Budget::new(interrupt, &query.limits()),
            passes: Passes::ALL,
            timezone: inputs.now.timezone().unwrap_or(Timezone::UTC),
            stack: Vec::new(),
            calls: calls::Calls::default(),
            try_depth: 0,
            catchable_from: ANY_DEPTH,
            tuples: Vec::new(),
            kept: Vec::new(),
            spare_sets: Vec::new(),
            globals: globals::Globals::new(query),
            away: None,
            sources: sources::Sources::default(),
            epoch: EPOCHS.fetch_add(1, Ordering::Relaxed),
            trees_built: 0,
            observed: 0,
            probing: None,
            mixed_order: false,
            is_helper: false,
            searches: search::Searches::default(),
            memo: Memo::default(),
            caches: Caches::default(),
        }
    }

    /// Runs `work` on a stack that is large enough for these limits: the present one, if it is.
    pub fn on_stack_for<T>(limits: &QueryLimits, work: impl FnOnce() -> T) -> T {
        runtime::want_stack_for(limits);
        runtime::on_large_stack(work)
    }

    /// Chooses the passes of the planner, to check some against the others.
    pub fn set_passes(&mut self, passes: Passes) {
        self.passes = passes;
    }

    /// Evaluates the whole query.
    pub fn run(&mut self) -> Result<Sequence> {
        let program = &self.query.program;
        if let Some(error) = program.errors.first() {
            return Err(error.clone());
        }
        let Some(body) = &program.body else {
            let error = error!(XPST0003, "a library module cannot be run: import it into a query");
            return Err(error.at(Span::default()));
        };
        self.initialize_file_variables()?;
        let focus = self.initial_focus()?;
        self.evaluate(&body.expr, &[], focus)
    }

    /// Bounds the units of work. One is about one item, or one turn of a loop.
    pub fn set_fuel(&mut self, fuel: usize) {
        self.budget.set_fuel(fuel);
    }

    /// A wrapping count of the units spent. Only differences mean anything.
    #[inline]
    pub fn work(&self) -> usize {
        self.budget.work()
    }

    pub fn halt(&self) -> Option<Halt> {
        self.budget.halt()
    }

    pub fn budget(&mut self) -> &mut Budget {
        &mut self.budget
    }

    #[inline]
    pub fn tick(&mut self) -> Result<()> {
        self.budget.spend(1)
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.budget.spend(work)
    }

    /// Appends, counting the work.
    #[inline]
    pub fn append(&mut self, items: &mut SequenceBuilder, more: Sequence) -> Result<()> {
        // A long sequence is often taken over without a copy, and too long a range is refused.
        self.spend(if more.len() > MAX_ITEMS { 1 } else { 1 + more.len() / 8 })?;
        items.append(more)
    }

    pub fn concatenate(&mut self, mut values: impl Iterator<Item = Sequence>) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        values.try_for_each(|value| self.append(&mut items, value))?;
        Ok(items.finish())
    }

    /// How values compare by default in the module that holds `span`.
    pub fn comparison(&self, span: Span) -> Comparison<'a> {
        Comparison { timezone: self.timezone, collation: self.query.collation(span) }
    }

    /// Records when the order of trees from different evaluators is looked at. That order is
    /// consistent, but need not be the one that a single evaluation would have given.
    fn note_order<'n>(&mut self, nodes: impl Iterator<Item = &'n Node>) {
        let mut epochs = nodes.filter_map(|node| match node.tree().identity() {
            Identity::Constructed { epoch, .. } => Some(epoch),
            Identity::Stored(_) => None,
        });
        let first = epochs.next();
        self.mixed_order |= epochs.any(|epoch| Some(epoch) != first);
    }

    /// See [`Evaluator::note_order`].
    pub fn saw_mixed_order(&self) -> bool {
        self.mixed_order
    }

    /// Does work that the query may not need. Only a halt is a failure of the evaluation; any other
    /// error comes back with the depth from which it may be caught.
    fn tentatively<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<std::result::Result<T, Deferred>> {
        let height = self.stack.len();
        match work(self) {
            Ok(value) => Ok(Ok(value)),
            Err(error) if self.halt().is_some() => Err(error),
            Err(error) => {
                self.stack.truncate(height);
                let catchable_from = std::mem::replace(&mut self.catchable_from, ANY_DEPTH);
                Ok(Err(Deferred { error, catchable_from }))
            }
        }
    }

    fn raise(&mut self, deferred: &Deferred) -> Error {
        self.catchable_from = deferred.catchable_from;
        deferred.error.clone()
    }
}

/// An error that is raised only if the query turns out to need the value.
struct Deferred {
    error: Error,
    catchable_from: usize,
}
