//! Takes the cost out of lazy `let`, without changing which errors it spares.
//!
//! Every `let` is lowered as lazy. One that is never read goes. One that is read once moves to that
//! place, and one that a single branch reads moves into it. One that is sure to be read is computed
//! at once. So in
//!
//! ```xquery
//! let $n := xs:integer($y) return if ($y castable as xs:integer) then $n else 0
//! ```
//!
//! the cast ends up after `then`.

use crate::ir::{Body, Effects, ExprId, Op, Role, VarId, deeper};

/// A value moves down at most this many levels, so that a long chain of them stays linear.
const MAX_DESCENT: usize = 48;

pub(super) fn run(body: &mut Body) {
    body.rewrite(body.root, &mut place);
}

fn place(body: &mut Body, id: ExprId) {
    let (&Op::Let { is_lazy }, &[value, rest]) = body.parts(id) else { return };
    let variable = body.binds(id)[0];
    if body.has(value, Effects::PINNED) || body.reads_across(value, rest) {
        return;
    }
    let may_wait = is_lazy || !body.has(value, Effects::FAILS);
    if is_trivial(body, value) || (!body.reads(rest, variable) && may_wait) {
        body.substitute(rest, variable, &mut |body, _| body.copy(value));
        return body.replace(id, rest);
    }
    // An error must not get ahead of the probes that come before the value is read.
    let is_deferred = matches!(body.op(value), Op::Defer);
    if is_deferred && body.has(rest, Effects::PROBED) {
        return;
    }
    let is_certain = is_certainly_read(body, rest, variable);
    if (may_wait || is_certain)
        && is_read_once(body, rest, variable, is_lazy)
        && !reorders_trees(body, value, rest, variable)
    {
        body.substitute(rest, variable, &mut |_, _| value);
        return body.replace(id, rest);
    }
    if !is_lazy {
        if let (true, (Op::Defer, &[inner])) = (is_certain, body.parts(value)) {
            body.replace(value, inner);
            body.refresh(id);
        }
        return;
    }
    if is_certain || !body.has(value, Effects::FAILS | Effects::WORKS) {
        *body.op_mut(id) = Op::Let { is_lazy: false };
    } else if let Some((choice, index)) = only_branch(body, rest, variable) {
        let branch = body.operands(choice)[index];
        let inner =
            body.add_binding(Op::Let { is_lazy }, &[value, branch], &[variable], body.span(id));
        deeper(|| place(body, inner));
        body.set_operand(choice, index, inner);
        refresh_lets(body, rest);
        body.replace(id, rest);
    }
}

/// Whether reading it again costs nothing.
fn is_trivial(body: &Body, value: ExprId) -> bool {
    match body.parts(value) {
        (Op::Constant(_) | Op::Variable(_) | Op::Global(..), _) => true,
        (Op::Assume(_), &[inner]) => is_trivial(body, inner),
        _ => false,
    }
}

/// Whether there is one use, outside any loop or `try`.
fn is_read_once(body: &Body, mut id: ExprId, variable: VarId, is_lazy: bool) -> bool {
    for _ in 0..MAX_DESCENT {
        let (op, operands) = body.parts(id);
        let mut readers =
            (0..operands.len()).filter(|&index| body.reads(operands[index], variable));
        let index = match (readers.next(), readers.next()) {
            (None, _) => return body.as_variable(id) == Some(variable),
            (Some(index), None) => index,
            _ => return false,
        };
        let is_deferred = is_lazy && matches!(op, Op::Defer);
        // The bounds of a selection may be computed twice.
        let repeats = matches!(op, Op::Select(_)) && index > 0;
        if repeats || !(is_deferred || matches!(op.role(index), Role::Once | Role::AtMostOnce)) {
            return false;
        }
        id = operands[index];
    }
    false
}

/// Whether moving a value to its one use would let other trees be made before its own, where the
/// query may see their order.
fn reorders_trees(body: &Body, value: ExprId, mut id: ExprId, variable: VarId) -> bool {
    if !body.gives_new_nodes(value) {
        return false;
    }
    let mut passes_trees = false;
    let mut is_copied = false;
    while let Some(index) =
        body.operands(id).iter().position(|&operand| body.reads(operand, variable))
    {
        let (op, operands) = body.parts(id);
        let earlier = if matches!(op, Op::If | Op::Switch(_)) { index.min(1) } else { index };
        passes_trees |= operands[..earlier].iter().any(|&operand| body.gives_new_nodes(operand));
        is_copied =
            matches!(op, Op::Element(_)) || (is_copied && matches!(op, Op::Rethrow | Op::Sequence));
        id = operands[index];
    }
    passes_trees && !is_copied
}

/// Whether evaluating an expression to its end always reads the variable.
fn is_certainly_read(body: &Body, id: ExprId, variable: VarId) -> bool {
    if !body.reads(id, variable) {
        return false;
    }
    let certainly = |operand: ExprId| deeper(|| is_certainly_read(body, operand, variable));
    let (op, operands) = body.parts(id);
    for (index, &operand) in operands.iter().enumerate() {
        if op.role(index) != Role::Once {
            continue;
        }
        if certainly(operand) {
            return true;
        }
        // The author's own error must come first.
        if body.has(operand, Effects::RAISES) {
            return false;
        }
    }
    match (op, operands) {
        (Op::Variable(_), _) => true,
        (Op::If, &[_, then, otherwise]) => certainly(then) && certainly(otherwise),
        (Op::Switch(values), _) => {
            operands[1 + values.len()..].iter().all(|&result| certainly(result))
        }
        (Op::For { .. } | Op::Filter { .. }, &[source, each]) => {
            !body.ty(source).may_be_empty && certainly(each)
        }
        _ => false,
    }
}

/// The `if` or `switch` that comes after any other `let`, and the one branch of it that reads the
/// variable, if nothing else does.
fn only_branch(body: &Body, mut id: ExprId, variable: VarId) -> Option<(ExprId, usize)> {
    for _ in 0..MAX_DESCENT {
        let (op, operands) = body.parts(id);
        let mut readers =
            (0..operands.len()).filter(|&index| body.reads(operands[index], variable));
        let (Some(index @ 1..), None) = (readers.next(), readers.next()) else { return None };
        match op {
            Op::If | Op::Switch(_) => return Some((id, index)),
            Op::Let { .. } => id = operands[1],
            _ => return None,
        }
    }
    None
}

fn refresh_lets(body: &mut Body, id: ExprId) {
    if let (Op::Let { .. }, &[_, rest]) = body.parts(id) {
        refresh_lets(body, rest);
        body.refresh(id);
    }
}
