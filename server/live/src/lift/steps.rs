//! Records the steps that a user sees. A step accounts for the jobs that no step inside it does.

use std::sync::Arc;
use std::time::Duration;

use xqlens_engine::{Highlighter, about_highlighter, highlighter};
use xqlens_syntax::ast::{Clause, ClauseKind, ContainsText, Expr, ExprKind, VariableDecl};
use xqlens_xdm::{Span, fingerprint};

use super::{Failure, Lifted, Lifter, Need, Scope};
use crate::graph::{Column, Op, Table};
use crate::shape::{clause_shape, shape};
use crate::sites::Sites;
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

/// What is known of a step before it is evaluated.
pub(super) struct Label<'q> {
    kind: StepKind,
    span: Span,
    /// What the step is, whatever is picked in it.
    shape: u128,
    /// The expression that a pick on this step selects from.
    target: Option<&'q Expr>,
    /// Whether the step's value is that of `target`.
    is_target: bool,
    nested: bool,
}

impl<'q> Label<'q> {
    pub fn of_expr(kind: StepKind, span: Span, expr: &'q Expr, scope: &Scope) -> Label<'q> {
        let shape = if kind == StepKind::Result { 0 } else { shape(expr) };
        let is_target = !matches!(kind, StepKind::Clause | StepKind::Result);
        Label { kind, span, shape, target: Some(expr), is_target, nested: scope.nested }
    }

    /// A part of an XFIRM query. Picks go after the whole call.
    pub fn of_part(kind: StepKind, span: Span, shape: u128) -> Label<'q> {
        Label { kind, span, shape, target: None, is_target: false, nested: true }
    }

    pub fn of_clause(clause: &'q Clause, all: &'q [Clause], scope: &Scope<'q>) -> Label<'q> {
        let target = match &clause.kind {
            _ if let Some((_, extend)) = clause.as_extend() => super::xcext::source_of(extend, all),
            ClauseKind::For { source: target, .. } | ClauseKind::Let { value: target, .. } => {
                Some(target)
            }
            ClauseKind::Where(_) | ClauseKind::OrderBy(_) => {
                scope.subject.as_ref().map(|(_, source)| *source)
            }
            _ => None,
        };
        let (kind, span, shape) = (StepKind::Clause, clause.place.0, clause_shape(clause));
        Label { kind, span, shape, target, is_target: false, nested: scope.nested }
    }

    pub fn of_variable(variable: &'q VariableDecl) -> Label<'q> {
        let target = variable.value.as_ref().filter(|_| !variable.external).map(|body| &body.expr);
        let (kind, span, shape) =
            (StepKind::Variable, variable.place.0, fingerprint(&variable.name));
        Label { kind, span, shape, target, is_target: false, nested: false }
    }
}

/// The last `contains text` by which the predicates at the end of an expression chose its nodes.
fn last_test(expr: &Expr) -> Option<&ContainsText> {
    let ExprKind::Filter { base, predicate, .. } = &expr.unbracketed().kind else { return None };
    let mut last = None;
    predicate.test.walk(&mut |inner| {
        if let ExprKind::ContainsText(test) = &inner.kind {
            last = Some(&**test);
        }
    });
    last.or_else(|| last_test(base))
}

impl<'q> Lifter<'q> {
    /// Records a step that shows what `work` gives.
    pub(super) fn step(
        &mut self,
        label: Label<'q>,
        work: impl FnOnce(&mut Self) -> Lifted,
    ) -> Lifted {
        let outside = std::mem::take(&mut self.account);
        let lifted = work(self);
        let account = std::mem::replace(&mut self.account, outside);
        let shown = lifted.as_ref().ok().map(|column| column.table().clone());
        if !self.is_muted
            && label.span.module == 0
            && label.span.start < label.span.end
            && (shown.is_some() || account.failure.is_some())
        {
            self.record(&label, shown, account);
        } else {
            self.account.recomputed |= account.recomputed;
        }
        lifted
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

    pub(super) fn expr_step(
        &mut self,
        kind: StepKind,
        span: Span,
        expr: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted {
        self.step(Label::of_expr(kind, span, expr, scope), |lifter| {
            let value = lifter.value(expr, scope)?;
            if kind != StepKind::Source {
                return Ok(value);
            }
            // A source may be a bare variable, whose column is no table of its own.
            let rows = scope.rows_for(value.is_constant());
            lifter.run(Op::Spread(value, Some(kind)), rows).map(Column::from)
        })
    }

    /// An operand of `and` or `or` shows the items for which it is true.
    pub(super) fn operand_step(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        let target = scope.subject.as_ref().map(|(_, source)| *source);
        let label = Label {
            target,
            is_target: false,
            nested: true,
            ..Label::of_expr(StepKind::Predicate, expr.span(), expr, scope)
        };
        let mut verdicts = Err(Failure::Unsound);
        let _ = self.step(label, |lifter| {
            verdicts = lifter.value(expr, scope);
            let verdicts = verdicts.clone()?;
            let subject = scope.subject.as_ref().map_or(&verdicts, |(subject, _)| subject).clone();
            lifter.run(Op::Passing(subject, verdicts), scope.rows).map(Column::from)
        });
        verdicts
    }

    fn record(&mut self, label: &Label<'q>, shown: Option<Arc<Table>>, account: Account) {
        let test = label.target.and_then(|target| match &target.kind {
            ExprKind::ContainsText(test) if label.is_target => Some(&**test),
            _ => None,
        });
        if let (Some(target), Some(table), true, None) =
            (label.target, &shown, label.is_target, test)
        {
            self.shown.entry(target.id).or_insert_with(|| table.clone());
            // A selection after `about` chooses from the ranking.
            if let Some(path) = Sites::ranked_path(target) {
                self.shown.insert(path.id, table.clone());
            }
        }
        let marks = match (test, label.target.filter(|_| label.is_target)) {
            (Some(test), _) => Some(highlighter(self.query, test)),
            (None, target) => account
                .marks
                .or_else(|| about_highlighter(self.query, target?))
                .or_else(|| Some(highlighter(self.query, last_test(target?)?))),
        };
        let pick = match test {
            Some(_) => label.target.and_then(Sites::judgment),
            None => label.target.map(|target| self.sites.selection(target)),
        };
        // Picks choose from all that there was before the selection.
        let unselected =
            label.target.and_then(Sites::selected_from).and_then(|base| self.shown.get(&base.id));
        let ranked = !matches!(label.kind, StepKind::Clause | StepKind::Result);
        let failure = account.failure.filter(|_| shown.is_none());
        let error = match &failure {
            Some(Failure::Error(error)) => Some(error.clone()),
            Some(Failure::OutOfFuel) if self.need == Need::Certain => self.graph.stoppage(),
            _ => None,
        };
        self.monitor.record(Step {
            id: String::new(),
            kind: label.kind,
            span: label.span,
            recomputed: account.recomputed,
            spared: account.spared,
            time: account.time,
            error: error.map(|error| error.at(label.span)),
            stopped: matches!(failure, Some(Failure::OutOfFuel)),
            shape: label.shape,
            needed: self.need == Need::Certain,
            nested: label.nested,
            listing: shown.map(|table| Listing { table, ranked }),
            candidates: unselected.map(|table| Listing { table: table.clone(), ranked: true }),
            pick,
            highlighter: marks.unwrap_or_default(),
        });
    }
}
