//! Keeps products out of the tables: a large `for` over the same items in every row runs as one
//! job, together with the conditions that the planner gives it.

use std::sync::Arc;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Shortcut, ShortcutKind, is_only_counted, wrap_in_call};
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, Flwor, Variable};

use super::conditions::{Conditions, conjuncts};
use super::flwor::Tuples;
use super::jobs::MAX_PRODUCT;
use super::lets::readers_after;
use super::shortcuts::JOINS;
use super::steps::Found;
use super::{Failure, Later, Lifted, Lifter, Need, Scope};
use crate::graph::{Column, View};
use crate::snapshot::Values;

/// Up to this many pairs, the steps of a join show every pair, as the query is written.
const SMALL_PRODUCT: usize = 4_000;
/// From this many rows on, a sorted join that is only counted does not hold up the result.
const MANY_ROWS: usize = 100;

impl<'q> Lifter<'q> {
    /// Applies the `for` at `index`, whose source has given `items`. `None` leaves it to be lifted
    /// as written, which also finds the step that an error belongs to.
    pub(super) fn join(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        items: &Column,
        tuples: &mut Tuples<'q>,
    ) -> Option<Lifted<Found>> {
        let clause = &flwor.clauses[index];
        let ClauseKind::For { variable, source, .. } = &clause.kind else { return None };
        let pairs = pairs(items, &tuples.scope);
        if pairs <= SMALL_PRODUCT {
            return None;
        }
        let outer = tuples.scope.clone();
        let is_narrowed = tuples.narrowed_until > index;
        let after = flwor.clauses.get(index + 1)?.place.0.to(flwor.clauses.last()?.place.0);
        let joins: Vec<Shortcut> = self.shortcuts(&JOINS, source.span(), after).copied().collect();
        let conditions = match Conditions::up_to(self, flwor, index, &joins, &outer) {
            None if pairs > MAX_PRODUCT => Conditions::all(self, flwor, index, &outer),
            joined => joined,
        }?;
        match self.for_with_conditions(&conditions, vec![(source.id, items.clone())], tuples) {
            Ok(()) => {}
            Err(Failure::Error(_)) => {
                self.account.failure = None;
                return None;
            }
            Err(failure) => return Some(Err(failure)),
        }
        let constants = outer.constants();
        Some(self.spread(items, &constants).and_then(|items| {
            let mut each_item = self.enter(&constants, &Self::each(&items)?);
            self.bind_items(clause, &items, &mut each_item)?;
            let each_row = Scope { is_reduced: true, ..outer.clone() };
            for &(at, condition) in &conditions.answered {
                let is_whole_clause = matches!(&flwor.clauses[at].kind, ClauseKind::Where(test) if conjuncts(test).len() == 1);
                // The sides see every pair only if no other condition comes first.
                let is_first = flwor.clauses[index + 1..at].iter().all(|it| matches!(it.kind, ClauseKind::Let { .. }));
                if is_first && !is_narrowed {
                    self.show_sides(condition, variable, [&each_item, &each_row], is_whole_clause);
                }
                if is_whole_clause {
                    tuples.answered.push(at);
                }
            }
            self.mark_as_step(&items)?;
            if is_narrowed {
                return Ok(Found::Nothing);
            }
            // The step shows every pair, though no table holds them.
            let own = clause.bindings();
            Ok(self.tuples_found(tuples, index, pairs, |variable| {
                if own.iter().any(|own| own.slot == variable.slot) {
                    Values::Inner(items.len(), Arc::new(each_item.values(variable)))
                } else {
                    Values::Outer(items.len(), Arc::new(outer.values(variable)))
                }
            }))
        }))
    }

    /// Gives the two sides of a join their steps, for all items of `variable` and for all rows:
    /// those are what tells why a join finds nothing.
    fn show_sides(
        &mut self,
        condition: &'q Expr,
        variable: &Variable,
        scopes: [&Scope<'q>; 2],
        may_wait: bool,
    ) {
        let (ExprKind::GeneralComparison(_, left, right)
        | ExprKind::ValueComparison(_, left, right)) = &condition.unbracketed().kind
        else {
            return;
        };
        let key_is_left = self.uses(left).locals.iter().any(|read| read.slot == variable.slot);
        let sides: [&Expr; 2] = if key_is_left { [left, right] } else { [right, left] };
        let has_its_variables = |(side, scope): (&Expr, &Scope)| {
            self.uses(side).locals.iter().all(|read| scope.knows(read))
        };
        if !sides.into_iter().zip(scopes).all(has_its_variables) {
            return;
        }
        for (side, scope) in sides.into_iter().zip(scopes) {
            if may_wait && self.need != Need::LensOnly {
                self.later.push(Later::Expr(side, scope.clone()));
            } else {
                let _ = self
                    .without_blame(|lifter| lifter.speculate(|lifter| lifter.lift(side, scope)));
            }
        }
    }

    /// Whether a predicate on `items` is a join that is better left to the evaluator.
    pub(super) fn is_large_join(&self, filter: &Expr, items: &Column, scope: &Scope) -> bool {
        let ExprKind::Filter { base, predicate, .. } = &filter.kind else { return false };
        pairs(items, scope) > SMALL_PRODUCT
            && self.shortcuts(&JOINS, base.span(), predicate.place.0).next().is_some()
    }

    /// Whether listing what `expr` gives may take far longer than counting it.
    pub(super) fn is_better_counted(&self, expr: &Expr, scope: &Scope) -> bool {
        scope.rows >= MANY_ROWS
            && self.need != Need::LensOnly
            && self
                .shortcuts(&[ShortcutKind::SortedJoin], expr.span(), expr.span())
                .next()
                .is_some()
    }

    /// The value of a `let` that is only counted, as a stand-in of the same length. Its step waits.
    pub(super) fn counted(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        tuples: &Tuples<'q>,
    ) -> Option<Column> {
        let scope = &tuples.scope;
        let clause = &flwor.clauses[index];
        let ClauseKind::Let { variable: Some(variable), score: None, value } = &clause.kind else {
            return None;
        };
        if !self.is_better_counted(value, scope)
            || !readers_after(variable, flwor, index)?
                .iter()
                .all(|reader| is_only_counted(variable, reader))
        {
            return None;
        }
        let count = |value: &mut Expr| wrap_in_call(value, BuiltinId::Count);
        let counts = self
            .without_blame(|lifter| lifter.with_operands_lifted_and(value, scope, false, count));
        let counts = counts.and_then(|counts| self.spread(&counts, scope)).ok()?;
        self.later.push(Later::Clauses(flwor, index..index + 1, tuples.clone()));
        Some(Column::new(counts, View::Counted))
    }
}

/// The size of the product that `items` would make, if they are the same in all rows.
fn pairs(items: &Column, scope: &Scope) -> usize {
    if scope.rows > 1 && items.is_constant() {
        items.get(0).len().saturating_mul(scope.rows)
    } else {
        0
    }
}
