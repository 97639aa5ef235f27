//! Keeps `let` lazy, although its step computes the value for all tuples.
//!
//! In `let $n := xs:integer($y) return if ($y castable as xs:integer) then $n else 0`, the step of
//! the `let` fails. The clause is then *deferred*: each job that reads `$n` gets a copy of it, and
//! the evaluator raises the error only if it needs the value.

use xqlens_engine::{certainly_read_lets, may_recur};
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, Role, Variable};
use xqlens_xdm::Error;

use super::flwor::Tuples;
use super::{Failure, Later, Lifted, Lifter, Scope, makes_nodes};

/// The expressions after a clause that read a variable. `None` if it is a grouping key.
pub(super) fn readers_after<'f>(
    variable: &Variable,
    flwor: &'f Flwor,
    index: usize,
) -> Option<Vec<&'f Expr>> {
    let mut readers = vec![&flwor.body];
    for clause in &flwor.clauses[index + 1..] {
        if matches!(&clause.kind, ClauseKind::GroupBy { keys, .. } if keys.iter().any(|key| key.variable.slot == variable.slot))
        {
            return None;
        }
        clause.each_operand(&mut |operand| readers.push(operand));
    }
    readers.retain(|reader| reads(reader, variable, true));
    Some(readers)
}

/// Whether an expression reads a variable; in a branch or a function too, or not.
fn reads(expr: &Expr, variable: &Variable, if_guarded: bool) -> bool {
    let mut found = matches!(&expr.kind, ExprKind::Local(read) if read.slot == variable.slot);
    let chooses = matches!(
        expr.kind,
        ExprKind::If { .. }
            | ExprKind::Switch { .. }
            | ExprKind::Typeswitch { .. }
            | ExprKind::And(..)
            | ExprKind::Or(..)
    );
    expr.each_operand(&mut |operand, role| {
        let is_guarded = chooses && role != Role::Strict;
        found = found || ((if_guarded || !is_guarded) && reads(operand, variable, if_guarded));
    });
    found
}

pub(super) fn is_same_error(a: &Error, b: &Error) -> bool {
    a.code() == b.code() && a.span() == b.span()
}

impl<'q> Lifter<'q> {
    /// Whether an expression must run just as often as it is written.
    pub(super) fn is_observable(&self, expr: &Expr) -> bool {
        let uses = self.uses(expr);
        uses.procedures || (uses.effects.traces && !uses.effects.declarations)
    }

    /// Applies a clause, if it is a lazy `let`.
    pub(super) fn lazy_let(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        tuples: &mut Tuples<'q>,
    ) -> Option<Lifted<()>> {
        let clause = &flwor.clauses[index];
        let ClauseKind::Let { variable: Some(variable), score: None, value } = &clause.kind else {
            return None;
        };
        let readers =
            readers_after(variable, flwor, index).filter(|_| !self.is_observable(value))?;
        let uses = self.uses(value);
        // A guard may be all that keeps a recursion from going on for ever.
        let may_not_end = !uses.functions.is_empty() || uses.calls_items;
        let is_doubtful = readers.is_empty()
            || (may_not_end && !readers.iter().any(|reader| reads(reader, variable, false)));
        // A plain run makes these calls only where the value is read.
        if may_recur(&self.query.program, &uses)
            && !certainly_read_lets(flwor).contains(&variable.slot)
        {
            tuples.lazy_clause = Some(index);
        }
        let before = tuples.clone();
        let outcome = match is_doubtful {
            true => self.speculate(|lifter| lifter.clause_step(flwor, index, tuples)),
            false => self.clause_step(flwor, index, tuples),
        };
        match outcome {
            Err(Failure::Error(error)) => {
                self.deferred_errors.push(error);
                self.spoiled.push(value);
            }
            Err(Failure::OutOfFuel) if is_doubtful => {
                self.later.push(Later::Clauses(flwor, index..index + 1, before))
            }
            outcome => return Some(outcome),
        }
        // Each copy would make nodes of its own.
        if !makes_nodes(&uses) {
            tuples.scope.deferred.push(clause);
        }
        Some(Ok(()))
    }

    /// Puts the deferred clauses that an expression reads before it.
    pub(super) fn with_deferred(&self, mut expr: Expr, scope: &Scope) -> Expr {
        for &clause in scope.deferred.iter().rev() {
            if clause.bindings().iter().any(|variable| reads(&expr, variable, true)) {
                let place = expr.place;
                let clauses: Vec<Clause> = vec![clause.clone()];
                expr = Expr::new(
                    ExprKind::Flwor(Box::new(Flwor { clauses, body: expr, return_place: place })),
                    place.0,
                );
            }
        }
        expr
    }

    /// Forgets the deferred clauses that mean something else with another focus.
    pub(super) fn leave_focus(&self, scope: &mut Scope) {
        scope.deferred.retain(|clause| {
            matches!(&clause.kind, ClauseKind::Let { value, .. } if !self.uses(value).effects.focus)
        });
    }

    /// Leaves the errors that the result turned out not to need to the lenses alone.
    pub(super) fn excuse_errors(&self, result: Option<&Error>) {
        let is_excused = |error: &Error| {
            result.is_none_or(|result| {
                !is_same_error(error, result)
                    && self.deferred_errors.iter().any(|deferred| is_same_error(error, deferred))
            })
        };
        self.monitor.update(|snapshot| {
            snapshot
                .steps
                .iter_mut()
                .for_each(|step| step.needed &= !step.error.as_ref().is_some_and(is_excused));
        });
    }
}
