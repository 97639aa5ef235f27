//! Records the steps that a user sees. A step accounts for the jobs that no step inside it does.
//!
//! A step is recorded only if its scope has just the contexts that the text has there. Where the
//! lifter computes more or fewer, it keeps quiet, and [probes](super::probes) find the step later.

use std::time::Duration;

use xqlens_engine::Highlighter;
use xqlens_syntax::ast::Expr;

use super::{Failure, Lifted, Lifter, Need, Scope};
use crate::graph::{Column, Op, Table};
use crate::outline::{Label, Shows};
use crate::snapshot::Listing;
use crate::{Step, StepKind};

/// What the jobs of one step did.
#[derive(Default)]
pub(super) struct Account {
    pub recomputed: bool,
    pub spared: usize,
    pub time: Duration,
    /// The failure of one of its own jobs, as opposed to one of its inputs.
    pub failure: Option<Failure>,
    /// What marks its previews, where that takes values to know.
    pub marks: Option<Highlighter>,
}

impl Account {
    pub fn blame(&mut self, failure: Failure) -> Failure {
        self.failure = Some(failure.clone());
        failure
    }
}

/// What the work of a step has found to show.
pub(super) enum Found {
    Listing(Listing),
    NotEvaluated,
    /// Its value does not tell what the text gives there.
    Nothing,
}

impl Found {
    /// The items of a step, from its value in a scope.
    fn of_items(label: &Label, value: &Column, scope: &Scope) -> Found {
        let table = value.table();
        if scope.rows == 0 {
            return Found::NotEvaluated;
        }
        if !scope.is_reduced && value.as_table(scope.rows).is_some() {
            return Found::Listing(Listing::of_table(table.clone(), label.is_ranked()));
        }
        // One row stands for many. That makes no difference where each node is listed once.
        let is_own = value.as_table(table.rows()).is_some();
        if !is_own || !label.is_ranked() || !table.holds_only_nodes() {
            return Found::Nothing;
        }
        let lists_each_once =
            table.rows() > 1 || label.kind == StepKind::Path || table.is_result_of_path();
        let table =
            if lists_each_once { table.clone() } else { Table::each(table.content().clone()) };
        Found::Listing(Listing::of_table(table, true))
    }
}

impl<'q> Lifter<'q> {
    /// Records a step that shows what `work` finds. Without a label it only does the work.
    pub(super) fn step<T>(
        &mut self,
        label: Option<&Label<'q>>,
        work: impl FnOnce(&mut Self) -> Lifted<(T, Found)>,
    ) -> Lifted<T> {
        let Some(label) = label else { return work(self).map(|(value, _)| value) };
        let outside = std::mem::take(&mut self.account);
        let (value, found) = match work(self) {
            Ok((value, found)) => (Ok(value), Some(found)),
            Err(failure) => (Err(failure), None),
        };
        let mut account = std::mem::replace(&mut self.account, outside);
        let span = label.span;
        let is_shown = !self.is_muted && span.module == self.query.shown && span.start < span.end;
        match found {
            Some(Found::Listing(listing)) if is_shown => self.record(label, Some(listing), account),
            Some(Found::NotEvaluated) if is_shown => {
                account.failure = None;
                self.record(label, None, account);
            }
            // The step around a call or a branch speaks for its failure.
            None if is_shown && account.failure.is_some() && !label.kind.is_incidental() => {
                self.record(label, None, account)
            }
            _ => {
                if label.kind.is_incidental() && account.failure.is_some() {
                    self.account.failure = account.failure;
                }
                self.account.recomputed |= account.recomputed;
                self.account.time += account.time;
            }
        }
        value
    }

    /// Records a step that shows the items that `work` gives in a scope.
    pub(super) fn items_step(
        &mut self,
        label: Option<&Label<'q>>,
        scope: &Scope,
        work: impl FnOnce(&mut Self) -> Lifted,
    ) -> Lifted {
        self.step(label, |lifter| {
            let value = work(lifter)?;
            let found = label.map_or(Found::Nothing, |label| Found::of_items(label, &value, scope));
            Ok((value, found))
        })
    }

    /// Does work that records no steps, if `is_muted`: neither now nor later.
    pub(super) fn muted_if<T>(&mut self, is_muted: bool, work: impl FnOnce(&mut Self) -> T) -> T {
        if !is_muted || self.is_muted {
            return work(self);
        }
        let waiting = self.later.len();
        self.is_muted = true;
        let outcome = work(self);
        self.is_muted = false;
        self.later.truncate(waiting);
        outcome
    }

    pub(super) fn value_step(
        &mut self,
        label: &Label<'q>,
        expr: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted {
        if scope.is_reduced
            && label.kind != StepKind::Match
            && self.sites.is_listed_as_evaluated(expr)
        {
            return self.value(expr, scope);
        }
        self.items_step(Some(label), scope, |lifter| {
            let value = lifter.value(expr, scope)?;
            if label.kind != StepKind::Source {
                return Ok(value);
            }
            // A source may be a bare variable, whose column is no table of its own.
            let rows = scope.rows_for(value.is_constant());
            lifter.run(Op::Spread(value, Some(label.kind)), rows).map(Column::from)
        })
    }

    /// An operand of `and` or `or` shows the items for which it is true.
    pub(super) fn passing_step(
        &mut self,
        label: &Label<'q>,
        expr: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted {
        let subject = match label.shows {
            Shows::Passing(_, Some(variable)) => scope.local(variable),
            _ => scope.focus.as_ref(),
        };
        let Some(subject) = subject else { return self.lift_once_if_invariant(expr, scope) };
        let mut verdicts = Err(Failure::Unsound);
        let _ = self.items_step(Some(label), scope, |lifter| {
            verdicts = lifter.lift_once_if_invariant(expr, scope);
            let passing = Op::Passing(subject.clone(), verdicts.clone()?);
            lifter.run(passing, scope.rows).map(Column::from)
        });
        verdicts
    }

    fn record(&mut self, label: &Label<'q>, listing: Option<Listing>, account: Account) {
        let failure = if listing.is_none() { account.failure } else { None };
        let error = match &failure {
            Some(Failure::Error(error)) => Some(error.clone()),
            Some(Failure::OutOfFuel) if self.need == Need::Certain => self.graph.stoppage(),
            _ => None,
        };
        let step = label.step(self.query, self.sites, listing);
        self.monitor.record(Step {
            recomputed: account.recomputed,
            spared: account.spared,
            time: account.time,
            error: error.map(|error| error.at(label.span)),
            stopped: matches!(failure, Some(Failure::OutOfFuel)),
            needed: self.need == Need::Certain,
            highlighter: account.marks.unwrap_or_else(|| step.highlighter.clone()),
            ..step
        });
    }
}
