//! Makes jobs, and gets their outcomes from the graph.

use std::sync::Arc;
use std::time::Instant;

use xqlens_engine::Uses;
use xqlens_syntax::ast::{Expr, Variable};
use xqlens_xdm::Span;

use super::lets::is_same_error;
use super::{Failure, Lifted, Lifter, Need, Scope, makes_nodes};
use crate::graph::{Column, Job, Link, Op, Ran, Table, Verdict};

/// The fuel of a job that the result may not need, and of one that only a lens needs.
const POSSIBLE_FUEL: usize = 300_000;
const LENS_FUEL: usize = 10_000_000;
/// Both get this much more for each item and node of their inputs, so that large data is no reason to stop.
const FUEL_PER_ITEM: usize = 30;
/// The most rows in a scope.
const MAX_ROWS: usize = 2_000_000;
/// The most rows in a scope that repeats one sequence for each outer row, as a join does.
pub(super) const MAX_PRODUCT: usize = 250_000;

impl<'q> Lifter<'q> {
    /// Evaluates a piece of the query. `holes` are the values of the operands cut out of it.
    pub(super) fn apply(
        &mut self,
        expr: Expr,
        holes: Vec<(Variable, Column)>,
        scope: &Scope,
    ) -> Lifted {
        let expr = self.with_deferred(expr, scope);
        let uses = self.uses(&expr);
        if uses.missing {
            return Err(Failure::Unsound);
        }
        let value_of = |variable: &Variable| {
            let hole =
                holes.iter().find(|(hole, _)| hole.slot == variable.slot).map(|(_, column)| column);
            hole.or_else(|| scope.local(variable)).cloned().ok_or(Failure::Unsound)
        };
        let locals: Vec<Column> = uses.locals.iter().map(value_of).collect::<Lifted<_>>()?;
        let focus = scope.focus.clone().filter(|_| uses.effects.focus);
        let once = !makes_nodes(&uses) && locals.iter().chain(&focus).all(Column::is_constant);
        let rows = scope.rows_for(once);
        let span = expr.span();
        let worth = self.worth_listing(&expr, locals.iter().chain(&focus), rows);
        let job = self.job(Op::Apply { expr: Arc::new(expr), locals, focus }, rows, uses, span);
        let lead = scope.lead.clone().filter(|_| rows == scope.rows);
        self.run_job(Job { lead, worth, ..job }).map(Column::from)
    }

    pub(super) fn run(&mut self, op: Op, rows: usize) -> Lifted<Arc<Table>> {
        self.run_using(op, rows, Uses::default(), Span::default())
    }

    /// A column's values as a table with the scope's rows.
    pub(super) fn spread(&mut self, column: &Column, scope: &Scope) -> Lifted<Arc<Table>> {
        match column.as_table(scope.rows) {
            Some(table) => Ok(table.clone()),
            None if column.is_constant()
                && column.get(0).len().saturating_mul(scope.rows) > MAX_PRODUCT =>
            {
                Err(Failure::TooLarge)
            }
            None => self.run(Op::Spread(column.clone(), None), scope.rows),
        }
    }

    /// The link to a scope with a row for each item of a table.
    pub(super) fn each(table: &Arc<Table>) -> Lifted<Link> {
        if table.len() > MAX_ROWS { Err(Failure::TooLarge) } else { Ok(Link::Each(table.clone())) }
    }

    /// `span` tells this job from another with the same key, where that matters.
    pub(super) fn run_using(
        &mut self,
        op: Op,
        rows: usize,
        uses: Uses,
        span: Span,
    ) -> Lifted<Arc<Table>> {
        self.run_job(self.job(op, rows, uses, span))
    }

    pub(super) fn job(&self, op: Op, rows: usize, uses: Uses, site: Span) -> Job {
        let reads_context = uses.effects.reach || op.is_whole() || matches!(op, Op::ContextItem);
        let inputs = if reads_context { self.inputs.clone() } else { self.plain_inputs.clone() };
        Job {
            fingerprint: 0,
            op,
            rows,
            uses,
            globals: Vec::new(),
            query: self.query.clone(),
            inputs,
            site,
            lead: None,
            is_split: false,
            worth: None,
        }
    }

    fn run_job(&mut self, mut job: Job) -> Lifted<Arc<Table>> {
        self.inexact |= job.uses.effects.reach && !self.query.literal_sources().1;
        let named_globals = job.uses.globals.clone();
        if job.rows > 0 && !job.op.is_self_contained() {
            for index in named_globals {
                let _ = self.speculate(|lifter| lifter.global(index));
            }
        }
        loop {
            self.complete(&mut job);
            match self.execute(&job)? {
                Ok(table) => return Ok(table),
                Err(needed) => _ = self.global(needed)?,
            }
        }
    }

    /// Adds the declarations that the job may reach without naming them, and the known variables.
    pub(super) fn complete(&self, job: &mut Job) {
        let program = &self.query.program;
        let known = |job: &Job| {
            let wanted = job.uses.globals.iter().filter(|_| !job.op.is_self_contained());
            wanted.filter_map(|index| Some((*index, self.known_global(*index)?))).collect()
        };
        job.globals = known(job);
        if job.exposes_indexes() {
            job.uses.functions = (0..program.functions.len()).collect();
            (0..program.variables.len()).for_each(|index| job.uses.add_global(index));
        } else if job.combines_scores() {
            self.query
                .norm_functions()
                .into_iter()
                .flatten()
                .for_each(|index| job.uses.add_function(index));
        }
        job.uses.follow_calls(program);
        job.globals = known(job);
    }

    /// The job's value, or else the prolog variable that it needs first.
    fn execute(&mut self, job: &Job) -> Lifted<Result<Arc<Table>, usize>> {
        let span = job.site;
        let mut sealed = job.clone().seal(0);
        if makes_nodes(&job.uses) {
            let twins = self.twins.entry(sealed.fingerprint).or_default();
            let twin = twins.iter().position(|twin| *twin == span).unwrap_or(twins.len());
            twins.extend((twin == twins.len()).then_some(span));
            sealed = sealed.seal(twin);
        }
        let started = Instant::now();
        let ran = self.run_on_fuel(sealed);
        self.account.recomputed |= ran.executed;
        self.account.time += started.elapsed();
        let Some(outcome) = ran.outcome else { return Err(self.account.blame(Failure::OutOfFuel)) };
        self.account.spared += if ran.executed { outcome.spared } else { 0 };
        self.inexact |= outcome.mixed_order;
        self.update_places.add(&outcome, || job.places());
        self.outcomes.push(outcome.clone());
        match &outcome.verdict {
            Verdict::Value(table) => Ok(Ok(table.clone())),
            Verdict::Recorded(_) => Err(Failure::Unsound),
            Verdict::TooLarge => {
                self.has_put_off_tables |= job.worth.is_some();
                Err(Failure::TooLarge)
            }
            Verdict::NeedsGlobal(position) => {
                job.uses.globals.get(*position).map(|index| Err(*index)).ok_or(Failure::Unsound)
            }
            Verdict::Error(error, place) => {
                let place = place.and_then(|place| job.places().get(place).copied());
                let place = place.or((span != Span::default()).then_some(span));
                let error = error.clone().with_span(place);
                // The step of a deferred `let` shows its error already.
                let is_shown =
                    self.deferred_errors.iter().any(|shown| is_same_error(shown, &error));
                Err(if is_shown {
                    Failure::Error(error)
                } else {
                    self.account.blame(Failure::Error(error))
                })
            }
        }
    }

    fn run_on_fuel(&self, job: Job) -> Ran {
        let least = match self.need {
            Need::Certain => return self.graph.run(job, usize::MAX),
            Need::Possible => POSSIBLE_FUEL,
            Need::LensOnly => LENS_FUEL,
        };
        let fuel = |size: fn(&Table) -> usize| {
            least
                + FUEL_PER_ITEM * (job.tables().map(|table| size(table)).sum::<usize>() + job.rows)
        };
        // To tell how much lies below its nodes takes a look at each, which most jobs can do without.
        let little = fuel(Table::items_in_memory);
        let first = self.graph.run(job.clone(), little);
        match first.outcome.is_none().then(|| fuel(Table::size)) {
            Some(more) if more > 2 * little => {
                let second = self.graph.run(job, more);
                Ran { executed: first.executed || second.executed, ..second }
            }
            _ => first,
        }
    }
}
