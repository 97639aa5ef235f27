//! What the step of an `Xcext` clause shows, and where its picks go.

use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Extend, Variable};
use xqlens_xdm::fingerprint;

use super::Scope;
use crate::graph::Column;

fn old_variable(extend: &Extend) -> Option<&Variable> {
    if let ExprKind::Local(variable) = &extend.subject.kind { Some(variable) } else { None }
}

/// The expression that gave the nodes which a clause extends. Copies keep their IDs, so a pick on
/// the clause is written there, and spares the calls for the other nodes.
pub(super) fn source_of<'q>(extend: &Extend, clauses: &'q [Clause]) -> Option<&'q Expr> {
    let mut slot = old_variable(extend)?.slot;
    for clause in clauses.iter().rev() {
        if clause.bindings().first().is_none_or(|variable| variable.slot != slot) {
            continue;
        }
        match (clause.as_extend(), &clause.kind) {
            (Some((_, earlier)), _) => slot = old_variable(earlier)?.slot,
            (_, ClauseKind::For { source, .. } | ClauseKind::Let { value: source, .. }) => {
                return Some(source);
            }
            _ => return None,
        }
    }
    None
}

/// Has later clauses show each tuple by its copy, if they would have shown it by its node.
pub(super) fn show_copies(extend: &Extend, copies: &Column, scope: &mut Scope) {
    let old = old_variable(extend).and_then(|variable| scope.local(variable)).map(fingerprint);
    if let Some((subject, _)) = &mut scope.subject
        && old == Some(fingerprint(subject))
    {
        *subject = copies.clone();
    }
}
