//! Turns the path of a `nexi` into ordinary steps and predicates that carry its degrees.

use xqlens_syntax::ast::{Expr, ExprKind, Fuzzy, Predicate, SetOp};

use super::{take, wrap};
use crate::analysis::{is_call_of, is_positional, selected_ids};
use crate::functions::BuiltinId;

/// Runs before the operands of `expr` are planned: the starting nodes of a path have degree 1.
pub(crate) fn reset_start(expr: &mut Expr) {
    if let ExprKind::Nexi { path, .. } = &mut expr.kind {
        reset(path, false);
    }
}

/// `is_start` says that steps or predicates follow.
fn reset(path: &mut Expr, is_start: bool) {
    let is_ranked = holds_about(path);
    match &mut path.kind {
        ExprKind::Parenthesized(inner) => reset(inner, is_start),
        ExprKind::Set(SetOp::Union, left, right) if is_ranked || !is_start => {
            reset(left, is_start);
            reset(right, is_start);
        }
        ExprKind::Path { left, .. } => reset(left, true),
        ExprKind::Filter { base, predicate, .. } => {
            reset(base, is_start || selected_ids(&predicate.test).is_none());
        }
        ExprKind::Root | ExprKind::ContextItem | ExprKind::Step(_) | ExprKind::Missing(_) => {}
        _ => {
            let opens = is_call_of(path, BuiltinId::Doc) || crate::opens_collection(path);
            if is_start && !opens && !is_ranked {
                wrap(path, None, |start| ExprKind::Fuzzy(Fuzzy::Start, start));
            }
        }
    }
}

/// Rewrites a planned path for a threshold of 0. Its predicates drop the nodes of degree 0, which
/// no later step could raise; now those must stay.
///
/// A position counts only the nodes that pass, so the predicates before one are left as they are.
/// `is_counted` says that one follows in the same step.
pub fn keep_zeros(path: &mut Expr, is_counted: bool) {
    match &mut path.kind {
        ExprKind::Parenthesized(inner) => keep_zeros(inner, is_counted),
        ExprKind::Set(SetOp::Union, left, right) | ExprKind::Path { left, right, .. } => {
            keep_zeros(left, false);
            keep_zeros(right, is_counted);
        }
        ExprKind::Step(step) => _ = step.predicates.iter_mut().rev().fold(is_counted, grade),
        ExprKind::Filter { base, predicate, by_parent }
            if *by_parent || !is_positional(&predicate.test) =>
        {
            keep_zeros(base, grade(is_counted, predicate));
        }
        _ => {}
    }
}

/// Gives whether a position is counted here or later.
fn grade(is_counted: bool, predicate: &mut Predicate) -> bool {
    let is_counted = is_counted || is_positional(&predicate.test);
    if !is_counted && is_graded(&predicate.test) {
        wrap(&mut predicate.test, None, |test| ExprKind::Fuzzy(Fuzzy::Degree, test));
    }
    is_counted
}

fn is_graded(test: &Expr) -> bool {
    use ExprKind::{And, ContainsText, GeneralComparison, Or, ValueComparison};
    match &test.unbracketed().kind {
        And(left, right) | Or(left, right) => is_graded(left) || is_graded(right),
        GeneralComparison(..) | ValueComparison(..) | ContainsText(_) => true,
        kind => matches!(kind, ExprKind::Fuzzy(Fuzzy::Verdict, _)),
    }
}

/// Outside any `nexi` of its own.
fn holds_about(expr: &Expr) -> bool {
    let mut holds = matches!(expr.kind, ExprKind::Fuzzy(Fuzzy::About(_), _));
    if !matches!(expr.kind, ExprKind::Nexi { .. }) {
        expr.each_operand(&mut |operand, _| holds = holds || holds_about(operand));
    }
    holds
}

/// Runs after the operands of `expr` are planned: `about(a[mf:select(...)], x)` ranks all of `a`
/// and then selects. A pick then leaves the ranking as it was, and the other nodes in its list.
pub(crate) fn select_after_ranking(expr: &mut Expr) {
    let ExprKind::Fuzzy(Fuzzy::About(_), path) = &mut expr.kind else { return };
    if let ExprKind::Filter { predicate, .. } = &path.kind
        && selected_ids(&predicate.test).is_some()
        && let ExprKind::Filter { base, predicate, by_parent } = take(path).kind
    {
        *path = base;
        select_after_ranking(expr);
        wrap(expr, None, |base| ExprKind::Filter { base, predicate, by_parent });
    }
}
