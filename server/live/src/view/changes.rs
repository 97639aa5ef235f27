//! The lenses `214 changes in 12 files`, `Preview` and `Apply`.

use xqlens_syntax::ast::Expr;

use crate::{Lens, LensAction, Snapshot};

/// Where they stand: at the last updating expression of the body, or else at its end. A library
/// module has none, since the changes are those of the query that imports it.
fn anchor(snapshot: &Snapshot) -> Option<usize> {
    fn last_update(expr: &Expr) -> &Expr {
        let branches = expr.update_branches().unwrap_or_default();
        branches.into_iter().rfind(|branch| branch.is_updating()).map_or(expr, last_update)
    }
    let body = snapshot.query.program.body.as_ref()?;
    match &body.expr {
        _ if snapshot.query.shown > 0 => None,
        body if body.is_updating() => Some(last_update(body).span().start as usize),
        body => Some(body.span().end as usize),
    }
}

pub(super) fn lenses(snapshot: &Snapshot) -> Vec<Lens> {
    let (Some(Ok(changes)), Some(start)) = (&snapshot.changes, anchor(snapshot)) else {
        return Vec::new();
    };
    let lens = |title: &str, action, choice| Lens {
        step: String::new(),
        range: start..start,
        title: title.to_owned(),
        action,
        choice,
    };
    let summary = changes.set.summary();
    let mut lenses = vec![lens(&summary, LensAction::Preview, None)];
    if !changes.set.is_empty() {
        let apply = LensAction::Apply { token: changes.token.clone() };
        lenses.push(lens("Preview", LensAction::Preview, Some(format!("Preview {summary}"))));
        lenses.push(lens("Apply", apply, Some(format!("Apply {summary}"))));
    }
    lenses
}
