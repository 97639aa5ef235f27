//! Keeps products out of the tables: a large `for` over the same items in every row runs as one
//! job, together with the conditions that the planner gives it.

use std::sync::Arc;

use xqlens_engine::{FlworPlan, Sieve, Stage, Test, conjuncts, count_of, has_sorted_join};
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, Variable};

use super::flwor::Tuples;
use super::fragment::{hole, reference};
use super::jobs::MAX_PRODUCT;
use super::{Failure, Later, Lifted, Lifter, Need, Scope};
use crate::graph::{Column, Table, View};

/// Up to this many pairs, the steps of a join show every pair, as the query is written.
const SMALL_PRODUCT: usize = 4_000;
/// From this many rows on, a sorted join that is only counted does not hold up the result.
const MANY_ROWS: usize = 100;

/// What a `for` is joined by.
struct Conditions<'p> {
    sieve: Option<&'p Sieve>,
    tests: Vec<&'p Test>,
}

impl<'p> Conditions<'p> {
    fn of(plan: &'p FlworPlan, index: usize) -> Conditions<'p> {
        let at = plan.stages.iter().position(|stage| stage.clause() == Some(index)).unwrap_or(0);
        let ahead = plan.stages[..at].iter().flat_map(Stage::tests);
        let mut tests: Vec<&Test> = ahead.filter(|test| test.written.0 > index).collect();
        let sieve = match plan.stages.get(at) {
            Some(Stage::Source(_, sieve)) => Some(sieve),
            _ => None,
        };
        if let Some(sieve) = sieve {
            tests.extend(&sieve.tests);
            // What is written after the joins is left to its own step, so editing it joins nothing.
            let last = sieve.joins.iter().filter_map(|join| join.test).max();
            tests.retain(|test| last.is_none_or(|last| test.written <= sieve.tests[last].written));
        }
        Conditions { sieve: sieve.filter(|sieve| !sieve.joins.is_empty()), tests }
    }

    fn as_clauses(&self) -> impl Iterator<Item = Clause> {
        let hints = self.sieve.iter().flat_map(|sieve| &sieve.joins).filter_map(|join| join.hint());
        let tests = self.tests.iter().map(|test| test.expr.clone()).chain(hints);
        tests.map(|test| Clause { place: test.place, kind: ClauseKind::Where(test) })
    }
}

impl<'q> Lifter<'q> {
    /// Applies the `for` at `index`, whose source has given `items`. `None` leaves it to be lifted
    /// as written, which also finds the step that an error belongs to.
    pub(super) fn join(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        items: &Column,
        tuples: &mut Tuples<'q>,
    ) -> Option<Lifted> {
        let clause = &flwor.clauses[index];
        let ClauseKind::For { variable, source, .. } = &clause.kind else { return None };
        let pairs = pairs(items, &tuples.scope);
        if pairs <= SMALL_PRODUCT {
            return None;
        }
        let plan = FlworPlan::of(flwor, &self.query.program);
        let conditions = Conditions::of(&plan, index);
        if conditions.sieve.is_none() && (pairs <= MAX_PRODUCT || conditions.tests.is_empty()) {
            return None;
        }
        let outer = tuples.scope.clone();
        let mut values = Vec::new();
        for bound in clause.bindings() {
            match self.joined(clause, &conditions, bound, items, &outer) {
                Ok(table) => values.push((bound, table)),
                Err(Failure::Error(_)) => {
                    self.account.fault = None;
                    return None;
                }
                Err(failure) => return Some(Err(failure)),
            }
        }
        let shown = self.spread(items, &outer.constants());
        Some(shown.and_then(|shown| {
            self.follow(tuples, Self::each(&values[0].1)?);
            for (bound, table) in values {
                tuples.scope.bind(bound, Some(Column::new(table, View::Item)));
            }
            tuples.scope.subject = tuples.scope.local(variable).map(|item| (item.clone(), source));
            let mut each_item = self.enter(&outer.constants(), &Self::each(&shown)?);
            each_item.bind(variable, Some(Column::new(shown.clone(), View::Item)));
            if let Some(sieve) = conditions.sieve {
                self.show_sides(flwor, sieve, [&each_item, &outer], tuples);
            }
            self.show(shown.into(), 1)
        }))
    }

    /// For each row, the values that one variable of the `for` has in the tuples that pass.
    fn joined(
        &mut self,
        clause: &Clause,
        conditions: &Conditions,
        variable: &Variable,
        items: &Column,
        scope: &Scope,
    ) -> Lifted<Arc<Table>> {
        let (source, mut copy) = (hole(0, scope), clause.clone());
        copy.each_operand_mut(&mut |operand| *operand = reference(&source, operand));
        let clauses = std::iter::once(copy).chain(conditions.as_clauses()).collect();
        let body = Expr::new(ExprKind::Local(variable.clone()), clause.place.0);
        let flwor = ExprKind::Flwor(Box::new(Flwor { clauses, body, return_place: clause.place }));
        let holes = vec![(source, items.clone())];
        let values = self.apply(Expr::new(flwor, clause.place.0), holes, scope)?;
        self.spread(&values, scope)
    }

    /// Gives the two sides of each join their steps, for all items and all rows: those are what
    /// tells why a join finds nothing.
    fn show_sides(
        &mut self,
        flwor: &'q Flwor,
        sieve: &Sieve,
        scopes: [&Scope<'q>; 2],
        tuples: &mut Tuples<'q>,
    ) {
        for join in sieve.joins.iter().filter(|join| !join.inlined) {
            let Some((index, at)) = join.test.map(|test| sieve.tests[test].written) else {
                continue;
            };
            let ClauseKind::Where(test) = &flwor.clauses[index].kind else { continue };
            let (written, mut sides) = (conjuncts(test), Vec::new());
            written[at].unbracketed().each_operand(&mut |side, _| sides.push(side));
            sides.rotate_left(usize::from(!join.key_is_left));
            let is_whole_clause = written.len() == 1;
            tuples.answered.extend(is_whole_clause.then_some(index));
            for (side, scope) in sides.into_iter().zip(scopes) {
                if is_whole_clause && self.need != Need::LensOnly {
                    self.later.push(Later::Expr(side, scope.nested()));
                } else {
                    let fault = self.account.fault.take();
                    let _ = self.speculate(|lifter| lifter.lift(side, &scope.nested()));
                    self.account.fault = fault;
                }
            }
        }
    }

    /// Whether a predicate on `items` is a join that is better left to the evaluator.
    pub(super) fn is_large_join(&self, filter: &Expr, items: &Column, scope: &Scope) -> bool {
        let ExprKind::Filter { base, predicate, .. } = &filter.kind else { return false };
        pairs(items, scope) > SMALL_PRODUCT
            && Sieve::of_test(base, None, &predicate.test, &self.query.program).is_some()
    }

    /// Whether listing what `expr` gives may take far longer than counting it.
    pub(super) fn is_better_counted(&self, expr: &Expr, scope: &Scope) -> bool {
        scope.rows >= MANY_ROWS
            && self.need != Need::LensOnly
            && has_sorted_join(expr, &self.query.program)
    }

    /// The value of a `let` that is only counted, as a stand-in of the same length. Its step waits.
    pub(super) fn counted(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        scope: &Scope<'q>,
    ) -> Option<Column> {
        let clause = &flwor.clauses[index];
        let ClauseKind::Let { value, .. } = &clause.kind else { return None };
        let is_counted = |stage: &Stage| matches!(stage, Stage::Counted(at) if *at == index);
        if !self.is_better_counted(value, scope)
            || !FlworPlan::of(flwor, &self.query.program).stages.iter().any(is_counted)
        {
            return None;
        }
        let fault = self.account.fault.take();
        let counts = self.with_operands_lifted_and(value, scope, false, count_of);
        self.account.fault = fault;
        let counts = counts.and_then(|counts| self.spread(&counts, scope)).ok()?;
        self.later.push(Later::Let(clause, value, scope.clone()));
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
