//! Lets an expression run ahead of the clauses that it needs, by taking copies of them along.

use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, Program};

use super::{Reads, binds_any, free_slots, may_run_early};

/// The value of a `let` that may be computed once more.
pub(super) fn value_of<'c>(clause: &'c Clause, program: &Program) -> Option<&'c Expr> {
    let ClauseKind::Let { value, .. } = &clause.kind else { return None };
    reads_if_repeatable(value, program).map(|_| value)
}

/// What an expression reads, if it may be computed once more and ahead of its place.
pub(super) fn reads_if_repeatable(expr: &Expr, program: &Program) -> Option<Reads> {
    Reads::of(expr, program).filter(|_| may_run_early(expr, program))
}

/// An expression, and those of the clauses before it that it needs.
pub(super) struct Inlined<'e> {
    body: &'e Expr,
    pub clauses: Vec<&'e Clause>,
}

impl<'e> Inlined<'e> {
    pub fn of(body: &'e Expr, skipped: &'e [Clause]) -> Inlined<'e> {
        let (mut needed, mut clauses) = (free_slots(body), Vec::new());
        for clause in skipped.iter().rev() {
            if binds_any(clause, &needed) {
                clause.each_operand(&mut |operand| needed.extend(free_slots(operand)));
                clauses.push(clause);
            }
        }
        clauses.reverse();
        Inlined { body, clauses }
    }

    /// The copies bind the same slots as the clauses themselves, which bind them again in their turn.
    pub fn expr(&self) -> Expr {
        if self.clauses.is_empty() {
            return self.body.clone();
        }
        let clauses = self.clauses.iter().map(|&clause| clause.clone()).collect();
        let flwor = Flwor { clauses, body: self.body.clone(), return_place: self.body.place };
        Expr::new(ExprKind::Flwor(Box::new(flwor)), self.body.span())
    }
}
