//! The shape of an expression: what it is, whatever has been picked in it and however it is bracketed.

use xqlens_engine::{Query, selected_ids, selected_tuples};
use xqlens_syntax::ast::{Clause, Expr, ExprKind};
use xqlens_xdm::fingerprint;

pub(crate) fn shape(expr: &Expr) -> u128 {
    let mut bare = expr.clone();
    strip(&mut bare);
    fingerprint(&bare)
}

pub(crate) fn clause_shape(clause: &Clause) -> u128 {
    let mut bare = clause.clone();
    bare.each_operand_mut(&mut strip);
    fingerprint(&bare)
}

/// The shapes of all that can hold a pick.
pub(crate) fn query_shape(query: &Query) -> Vec<u128> {
    let shapes = |query: &Query| query.shown_bodies().map(shape).collect();
    // A pick changes which conditions are moved before an `Xcext` clause.
    if query.has_procedures() { shapes(&query.as_written()) } else { shapes(query) }
}

fn strip(expr: &mut Expr) {
    loop {
        let is_selection = is_selection(expr);
        let inner = match &mut expr.kind {
            ExprKind::Parenthesized(inner) => inner,
            ExprKind::Filter { base, .. } if is_selection => base,
            ExprKind::ContainsText(test) => break test.judge = None,
            ExprKind::Flwor(flwor) => {
                break flwor.clauses.retain(|clause| selected_tuples(clause).is_none());
            }
            _ => break,
        };
        let nothing = Expr::new(ExprKind::Sequence(Vec::new()), inner.span());
        *expr = std::mem::replace(inner, nothing);
    }
    expr.each_operand_mut(&mut |operand, _| strip(operand));
}

/// Whether an expression is a predicate of picks.
pub(crate) fn is_selection(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Filter { predicate, .. } if selected_ids(&predicate.test).is_some())
}
