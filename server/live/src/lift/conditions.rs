//! Runs a `for` as one job with the conditions that follow it, so that the planner can use them.

use xqlens_engine::Shortcut;
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, SyntaxId, Variable};

use super::flwor::Tuples;
use super::{Lifted, Lifter, Scope};
use crate::graph::{Column, View};

pub(super) struct Conditions<'q> {
    flwor: &'q Flwor,
    /// The index of the `for`, and that of the last clause that gives a condition.
    index: usize,
    pub last: usize,
    /// The conditions, and the `let` clauses that they may read.
    clauses: Vec<Clause>,
    /// The indexes of the `where` clauses of which no operand is left out.
    pub whole: Vec<usize>,
    /// The conditions that shortcuts answer, each with the index of its clause.
    pub answered: Vec<(usize, &'q Expr)>,
}

/// The operands of a condition's `and`, at any depth.
pub(super) fn conjuncts(test: &Expr) -> Vec<&Expr> {
    match &test.unbracketed().kind {
        ExprKind::And(left, right) => [conjuncts(left), conjuncts(right)].concat(),
        _ => vec![test],
    }
}

impl<'q> Conditions<'q> {
    /// The conditions that need no later loop, up to the last that one of `shortcuts` answers. What
    /// is written after that is left to its own step, so that editing it looks nothing up again.
    pub fn up_to(
        lifter: &Lifter,
        flwor: &'q Flwor,
        index: usize,
        shortcuts: &[Shortcut],
        scope: &Scope,
    ) -> Option<Conditions<'q>> {
        if shortcuts.is_empty() {
            return None;
        }
        Conditions::gather(lifter, flwor, index, scope, |test| {
            shortcuts.iter().any(|found| test.span().contains(found.condition))
        })
    }

    /// All conditions that need no later loop and call no function of the query.
    pub fn all(
        lifter: &Lifter,
        flwor: &'q Flwor,
        index: usize,
        scope: &Scope,
    ) -> Option<Conditions<'q>> {
        let all = Conditions::gather(lifter, flwor, index, scope, |test| {
            lifter.uses(test).functions.is_empty()
        })?;
        Some(Conditions { answered: Vec::new(), ..all })
    }

    fn gather(
        lifter: &Lifter,
        flwor: &'q Flwor,
        index: usize,
        scope: &Scope,
        is_wanted: impl Fn(&Expr) -> bool,
    ) -> Option<Conditions<'q>> {
        let mut found = Conditions {
            flwor,
            index,
            last: index,
            clauses: Vec::new(),
            whole: Vec::new(),
            answered: Vec::new(),
        };
        let mut known: Vec<&Variable> = flwor.clauses[index].bindings();
        // How many of the clauses reach to the last condition that is wanted.
        let mut kept = 0;
        // Whether something that may guard a recursion has been left out.
        let mut lacks_guard = false;
        for (at, clause) in flwor.clauses.iter().enumerate().skip(index + 1) {
            let is_known = |variable: &Variable| {
                scope.knows(variable) || known.iter().any(|own| own.slot == variable.slot)
            };
            let mut is_observable = false;
            clause.each_operand(&mut |operand| is_observable |= lifter.is_observable(operand));
            match &clause.kind {
                _ if is_observable => break,
                ClauseKind::For { .. } => lacks_guard = true,
                ClauseKind::Let { value, .. } => {
                    if lifter.uses(value).locals.iter().all(is_known) {
                        found.clauses.push(clause.clone());
                        known.extend(clause.bindings());
                    }
                }
                ClauseKind::Where(test) => {
                    let operands = conjuncts(test);
                    let before = found.clauses.len();
                    for &operand in &operands {
                        let uses = lifter.uses(operand);
                        let may_recur = !uses.functions.is_empty() || uses.calls_items;
                        if !uses.locals.iter().all(is_known)
                            || (lacks_guard && may_recur && !is_wanted(operand))
                        {
                            lacks_guard = true;
                            continue;
                        }
                        found.clauses.push(Clause {
                            place: operand.place,
                            kind: ClauseKind::Where(operand.clone()),
                        });
                        if is_wanted(operand) {
                            kept = found.clauses.len();
                            found.last = at;
                            found.answered.push((at, operand));
                        }
                    }
                    if kept == before + operands.len() {
                        found.whole.push(at);
                    }
                }
                _ => break,
            }
        }
        found.clauses.truncate(kept);
        (kept > 0).then_some(found)
    }
}

impl<'q> Lifter<'q> {
    /// Goes on to the tuples of a `for` that pass the conditions. `holes` are parts of its source.
    pub(super) fn for_with_conditions(
        &mut self,
        conditions: &Conditions<'q>,
        holes: Vec<(SyntaxId, Column)>,
        tuples: &mut Tuples<'q>,
    ) -> Lifted<()> {
        let clause = &conditions.flwor.clauses[conditions.index];
        let mut values = Vec::new();
        for bound in clause.bindings() {
            let clauses = [clause].into_iter().chain(&conditions.clauses).cloned().collect();
            let body = Expr::new(ExprKind::Local(bound.clone()), clause.place.0);
            let flwor =
                ExprKind::Flwor(Box::new(Flwor { clauses, body, return_place: clause.place }));
            let passing = self.apply_with_holes(
                &Expr::new(flwor, clause.place.0),
                holes.clone(),
                &tuples.scope,
                |_| {},
            )?;
            values.push((bound, self.spread(&passing, &tuples.scope)?));
        }
        self.follow(tuples, Self::each(&values[0].1)?);
        tuples.narrowed_until = tuples.narrowed_until.max(conditions.last);
        for (bound, table) in values {
            tuples.scope.bind(bound, Some(Column::new(table, View::Item)));
        }
        Ok(())
    }
}
