//! Rewrites the syntax tree so that each step that a user sees is an expression of its own. The
//! step graph cuts this tree, and the planner lowers it.
//!
//! Predicates move out of path steps where the result is the same: `A/b[p]` becomes `(A/b)[p]`.
//! The step and each predicate are then operations of their own, and `//b` is one scan.

mod graft_safety;
mod nexi;
mod xcext;

use std::sync::Arc;

pub use nexi::keep_zeros;
pub(crate) use xcext::filter_before_extending;

use xqlens_syntax::ast::{Callee, Declarations, Expr, ExprKind, Predicate, SetOp};
use xqlens_xdm::{Axis, ItemType, SequenceType, Span};

use crate::analysis::{called_builtin, is_positional};
use crate::functions::BuiltinId;

pub(crate) fn split_into_steps(module: &mut Declarations) {
    module.bodies_mut().for_each(rewrite);
    for variable in module.variables.iter_mut().map(Arc::make_mut) {
        if let Some((body, expected)) = variable.value.as_mut().zip(variable.expected.clone()) {
            wrap(&mut body.expr, None, |operand| ExprKind::Checked {
                operand,
                expected,
                each: false,
            });
        }
    }
}

fn rewrite(expr: &mut Expr) {
    nexi::reset_start(expr);
    let span = expr.span();
    // Each with whether it counts positions by parent; outermost first.
    let mut lifted: Vec<(Predicate, bool)> = Vec::new();
    match &mut expr.kind {
        ExprKind::Path { right, descendants, .. } => {
            take_predicates(right, &mut lifted);
            if *descendants && takes_only_children(right) {
                take_descendants(right);
                *descendants = false;
            }
            expr.place.0 = span.to(right.span());
        }
        ExprKind::Step(_) => {
            take_predicates(expr, &mut lifted);
            // There is one context node, so one parent.
            lifted.iter_mut().for_each(|(_, by_parent)| *by_parent = false);
        }
        _ => {}
    }
    expr.each_operand_mut(&mut |operand, _| rewrite(operand));
    nexi::select_after_ranking(expr);
    for (mut predicate, by_parent) in lifted.into_iter().rev() {
        rewrite(&mut predicate.test);
        let span = span.to(predicate.place.0);
        wrap(expr, Some(span), |base| ExprKind::Filter {
            base,
            predicate: Box::new(predicate),
            by_parent,
        });
    }
}

/// Whether an expression starts with a child step, or several as in `(a/b | c[d])`, that counts no
/// positions.
fn takes_only_children(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(step) => {
            step.axis == Axis::Child
                && !step.predicates.iter().any(|predicate| is_positional(&predicate.test))
        }
        ExprKind::Parenthesized(inner) => takes_only_children(inner),
        ExprKind::Path { left, right, .. } => {
            matches!(right.kind, ExprKind::Step(_)) && takes_only_children(left)
        }
        ExprKind::Set(SetOp::Union, left, right) => {
            takes_only_children(left) && takes_only_children(right)
        }
        ExprKind::Sequence(operands) => operands.iter().all(takes_only_children),
        _ => false,
    }
}

fn take_descendants(expr: &mut Expr) {
    match &mut expr.kind {
        ExprKind::Step(step) => step.axis = Axis::Descendant,
        ExprKind::Path { left, .. } => take_descendants(left),
        _ => expr.each_operand_mut(&mut |operand, _| take_descendants(operand)),
    }
}

/// Removes the trailing predicates that may be applied after the whole path.
fn take_predicates(right: &mut Expr, lifted: &mut Vec<(Predicate, bool)>) {
    match &mut right.kind {
        ExprKind::Step(step) => {
            // On these axes the context node is the parent, so positions can be told afterwards.
            let by_parent = matches!(step.axis, Axis::Child | Axis::Attribute);
            while let Some(predicate) =
                step.predicates.pop_if(|last| by_parent || !is_positional(&last.test))
            {
                let positional = is_positional(&predicate.test);
                lifted.push((predicate, positional));
            }
            let last = step.predicates.last().map_or(step.place, |kept| kept.place);
            right.place.0 = step.place.0.to(last.0);
        }
        ExprKind::Filter { base, predicate, .. }
            if !is_positional(&predicate.test) && !may_mix(base) =>
        {
            if let ExprKind::Filter { base, predicate, .. } = take(right).kind {
                lifted.push((*predicate, false));
                *right = *base;
                take_predicates(right, lifted);
            }
        }
        _ => {}
    }
}

/// Whether an expression might give both nodes and other items. A path refuses such a mixture, so
/// a predicate that could undo it must come first.
fn may_mix(expr: &Expr) -> bool {
    let result = called_builtin(expr).map(|(builtin, _)| &builtin.signature().result);
    !gives_nodes(expr) && !matches!(result, Some(SequenceType::Of(ItemType::Atomic(_), _)))
}

fn gives_nodes(expr: &Expr) -> bool {
    use ExprKind::*;
    match &expr.kind {
        // Right of a slash, the context item is a node.
        Missing(_) | ContextItem | Root | Step(_) | Set(..) | Nexi { .. } => true,
        Sequence(operands) => operands.iter().all(gives_nodes),
        Parenthesized(inner) | Path { right: inner, .. } | Filter { base: inner, .. } => {
            gives_nodes(inner)
        }
        _ => matches!(
            called_builtin(expr).map(|(builtin, _)| &builtin.signature().result),
            Some(SequenceType::Of(ItemType::Node(_), _))
        ),
    }
}

pub(crate) fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::new(ExprKind::Sequence(Vec::new()), expr.span()))
}

pub(crate) fn wrap(
    expr: &mut Expr,
    span: Option<Span>,
    around: impl FnOnce(Box<Expr>) -> ExprKind,
) {
    let inner = take(expr);
    let span = span.unwrap_or(inner.span());
    *expr = Expr::new(around(Box::new(inner)), span);
}

/// Makes an expression the only argument of a function.
pub fn wrap_in_call(expr: &mut Expr, function: BuiltinId) {
    let callee =
        Callee::Builtin { id: function.index(), category: Default::default(), namespaces: None };
    wrap(expr, None, |argument| ExprKind::Call { callee, arguments: vec![*argument] });
}
