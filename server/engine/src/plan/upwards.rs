//! Finds the searches that start at a node's parent or ancestor, which its neighbours share.
//!
//! In `for $l in //l return count($l/../l)`, the count reads `$l`, so it is not invariant. But all
//! lines of a speech have one parent. With that bound by itself,
//!
//! ```text
//! for $l in //l let $1 := $l/.. return once(count($1/l))
//! ```
//!
//! the count is kept for as long as the parent stays the same. In the same way,
//! `$l/ancestor::div[@n = "3"]` changes only with the nearest `div`.

use xqlens_xdm::{Axis, NameTest, NodeTest};

use crate::functions::BuiltinId;
use crate::ir::{Body, Effects, ExprId, Op, PositionTest, Type, VarId};
use crate::runtime::{Step, StepOrder};

/// The variable from whose node an expression only goes up, if it does. Such a path cannot fail.
pub(super) fn start_of(body: &Body, id: ExprId) -> Option<VarId> {
    let from = |source: ExprId| match body.as_variable(source) {
        Some(variable) => {
            let ty = body.ty(source);
            let is_node = ty.is_nodes() && !ty.may_be_many && !ty.may_be_deferred;
            if is_node && body.effects(source).is_empty() { Some(variable) } else { None }
        }
        None => start_of(body, source),
    };
    let is_number =
        |bound: &ExprId| body.as_constant(*bound).and_then(|it| it.as_integer()).is_some();
    match body.parts(id) {
        (Op::Step(step, _), &[source]) => match step.axis {
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => from(source),
            _ => None,
        },
        (Op::Builtin(builtin), &[source]) if builtin.id == BuiltinId::Root => from(source),
        (Op::DocumentOrder | Op::Last, &[source]) => start_of(body, source),
        (Op::Select(_), [source, bounds @ ..]) if bounds.iter().all(is_number) => {
            start_of(body, *source)
        }
        (Op::Filter { .. }, &[source, test])
            if body.ty(test).has_truth()
                && !body.has(test, Effects::FAILS | Effects::UNMOVABLE) =>
        {
            start_of(body, source)
        }
        _ => None,
    }
}

/// Binds the node above `variable` at which the search at `id` starts, if the search reads the
/// variable for nothing else.
pub(super) fn bind_start(body: &mut Body, id: ExprId, variable: VarId) {
    let mut path = id;
    while let Some(reader) = only_reader(body, path, variable) {
        if start_of(body, path) == Some(variable) && searches(body, id, Some(path)) {
            let stays_known =
                |&read: &VarId| body.reads(id, read) && body.variable(read).effects.is_empty();
            if !body.ty(path).may_be_many && body.free(path).iter().all(stays_known) {
                return bind(body, id, path);
            }
            if body.as_variable(reader).is_some()
                && let Some(nearest) = split_at_nearest(body, path)
            {
                return bind(body, id, nearest);
            }
        }
        path = reader;
    }
}

fn only_reader(body: &Body, id: ExprId, variable: VarId) -> Option<ExprId> {
    let mut readers = body.operands(id).iter().filter(|&&operand| body.reads(operand, variable));
    if let (Some(&reader), None) = (readers.next(), readers.next()) { Some(reader) } else { None }
}

/// Makes `ancestor::div` go on from `ancestor::div[1]`, and gives that.
fn split_at_nearest(body: &mut Body, id: ExprId) -> Option<ExprId> {
    let (Op::Step(step, input), &[source]) = body.parts(id) else { return None };
    // The nearest of all elements is the parent, which few nodes share.
    if step.axis != Axis::Ancestor
        || !matches!(step.test, NodeTest::Kind(_, NameTest::Name(_) | NameTest::Local(_)))
    {
        return None;
    }
    let span = body.span(id);
    let onwards = Op::Step(Step { axis: Axis::AncestorOrSelf, ..step.clone() }, *input);
    let upwards = Op::Step(Step { order: StepOrder::Axis, ..step.clone() }, *input);
    let operands = [body.add(upwards, &[source], span), body.add_constant(1_i64, span)];
    let size = body.new_variable(None, Type::INTEGER);
    let first = Op::Select(vec![PositionTest::Predicate]);
    let nearest = body.add_binding(first, &operands, &[size], span);
    body.set(id, onwards, &[nearest]);
    Some(nearest)
}

/// Whether an expression goes through many nodes, apart from `path`. One that takes an attribute or
/// a first child is quicker than keeping its value.
pub(super) fn searches(body: &Body, id: ExprId, path: Option<ExprId>) -> bool {
    let is_children = |operand: &ExprId| matches!(body.op(*operand), Op::Step(step, _) if step.axis == Axis::Child);
    let (op, operands) = body.parts(id);
    match op {
        _ if Some(id) == path => false,
        Op::For { .. } | Op::Filter { .. } | Op::Join(_) | Op::ValueIndex(_) => true,
        Op::Step(step, _)
            if !matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Self_ | Axis::Parent) =>
        {
            true
        }
        Op::Count | Op::Last if operands.iter().any(is_children) => true,
        Op::Builtin(builtin) if takes_many(builtin) && operands.iter().any(is_children) => true,
        _ => operands.iter().any(|&operand| crate::ir::deeper(|| searches(body, operand, path))),
    }
}

fn takes_many(builtin: &crate::ir::Builtin) -> bool {
    let first = builtin.id.get().signature().parameters.first();
    first.is_some_and(|expected| Type::declared(expected).may_be_many)
}

/// Binds `path`, which lies in the expression at `id`, around that expression.
fn bind(body: &mut Body, id: ExprId, path: ExprId) {
    let value = body.detach(path);
    let variable = body.new_variable(None, body.ty(value).clone());
    let reference = body.add_variable(variable, body.span(path));
    body.replace(path, reference);
    body.rewrite(id, &mut |_, _| {});
    let rest = body.detach(id);
    let span = body.span(id);
    let whole = body.add_binding(Op::Let { is_lazy: false }, &[value, rest], &[variable], span);
    body.replace(id, whole);
}
