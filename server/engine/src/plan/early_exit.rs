//! Finds the values of which only the presence or the number of items matters.
//!
//! `exists(A)`, `count(A) > 0` and a path used as a condition all become one operation, which stops
//! its operand at the first item. That item may be any, so the operand need not be sorted either:
//! `[preceding::note]` looks no further than the nearest.

use xqlens_syntax::ast::SetOp;
use xqlens_xdm::CompOp;

use super::conditions::PlainFilter;
use crate::functions::BuiltinId;
use crate::ir::{Body, Compare, Effects, ExprId, Op, Operands, Type, VarId};
use crate::runtime::StepOrder;

pub(super) fn run(body: &mut Body) {
    body.rewrite(body.root, &mut |body, id| {
        let operands = Operands::from(body.operands(id));
        match body.op(id) {
            Op::Builtin(builtin) => match builtin.id {
                BuiltinId::Exists => exists(body, id, operands[0], true),
                BuiltinId::Empty => exists(body, id, operands[0], false),
                BuiltinId::Count => count(body, id, operands[0]),
                _ => {}
            },
            Op::Exists { keeps_score: false } => exists(body, id, operands[0], true),
            &Op::Compare(compare) => compare_count(body, id, compare.op),
            Op::If | Op::Not | Op::Boolean | Op::Tolerant => condition(body, operands[0], false),
            Op::And | Op::Or => operands.iter().for_each(|&operand| condition(body, operand, true)),
            Op::Filter { .. } => condition(body, operands[1], true),
            Op::Let { .. } => only_counted(body, id),
            _ => return,
        }
        body.refresh(id);
    });
}

fn exists(body: &mut Body, id: ExprId, value: ExprId, wanted: bool) {
    in_any_order(body, value);
    body.set(id, Op::Exists { keeps_score: false }, &[value]);
    if !wanted {
        body.wrap(id, Op::Not);
    }
}

fn count(body: &mut Body, id: ExprId, mut value: ExprId) {
    // A loop that gives one item for each, and cannot fail, gives as many as it is given.
    while let (Op::For { allowing_empty: false, .. }, &[source, each]) = body.parts(value)
        && body.ty(each).is_one()
        && !body.has(each, Effects::FAILS | Effects::PINNED)
    {
        value = source;
    }
    body.set(id, Op::Count, &[value]);
}

fn compare_count(body: &mut Body, id: ExprId, op: CompOp) {
    let &[left, right] = body.operands(id) else { return };
    let (op, counted, bound) = match (body.parts(left), body.parts(right)) {
        ((Op::Count, &[counted]), _) => (op, counted, right),
        (_, (Op::Count, &[counted])) => (op.mirrored(), counted, left),
        _ => return,
    };
    match (op, body.as_constant(bound).and_then(|bound| bound.as_integer())) {
        (CompOp::Gt | CompOp::Ne, Some(0)) | (CompOp::Ge, Some(1)) => {
            exists(body, id, counted, true)
        }
        (CompOp::Eq | CompOp::Le, Some(0)) | (CompOp::Lt, Some(1)) => {
            exists(body, id, counted, false)
        }
        _ => {}
    }
}

/// Nodes are true if there are any.
fn condition(body: &mut Body, id: ExprId, keeps_score: bool) {
    if !body.ty(id).is_nodes() || !body.has(id, Effects::WORKS) {
        return;
    }
    let keeps_score = keeps_score && body.ty(id).may_be_scored;
    if !keeps_score {
        in_any_order(body, id);
    }
    body.wrap(id, Op::Exists { keeps_score });
}

/// Lets an expression give its items in any order, and more than once.
fn in_any_order(body: &mut Body, id: ExprId) {
    let operands = Operands::from(body.operands(id));
    let are_nodes = operands.iter().all(|&operand| body.ty(operand).is_nodes());
    let free: &[ExprId] = match body.op(id) {
        Op::DocumentOrder if are_nodes => {
            body.replace(id, operands[0]);
            return in_any_order(body, id);
        }
        Op::Set(SetOp::Union) if are_nodes => {
            *body.op_mut(id) = Op::Sequence;
            &operands
        }
        Op::Step(..) | Op::Sequence | Op::Nodes => &operands,
        Op::Filter { .. }
            if PlainFilter::of(body, id).is_some() && !body.has(operands[1], Effects::PINNED) =>
        {
            &operands[..1]
        }
        Op::For { .. } | Op::Let { .. } | Op::If => &operands[1..],
        _ => return,
    };
    if let Op::Step(step, _) = body.op_mut(id) {
        step.order = StepOrder::Any;
    }
    free.iter().for_each(|&operand| crate::ir::deeper(|| in_any_order(body, operand)));
    body.refresh(id);
}

/// Binds the number of items in place of a value of which nothing else is asked.
fn only_counted(body: &mut Body, id: ExprId) {
    let &[value, rest] = body.operands(id) else { return };
    let variable = body.binds(id)[0];
    let mut askers = Vec::new();
    if !body.has(value, Effects::SCANS) || !collect_askers(body, rest, variable, &mut askers) {
        return;
    }
    // Presence alone is better asked of the value itself.
    if askers.iter().all(|&asker| matches!(body.op(asker), Op::Exists { .. })) {
        return;
    }
    let counted = body.add(Op::Count, &[value], body.span(value));
    count(body, counted, value);
    body.set_operand(id, 0, counted);
    body.variable_mut(variable).ty = Type::INTEGER;
    for asker in askers {
        let number = body.operands(asker)[0];
        if let Op::Count = body.op(asker) {
            body.replace(asker, number);
        } else {
            let zero = body.add_constant(0_i64, body.span(asker));
            let compare = Compare::of_numbers(CompOp::Gt);
            body.set(asker, Op::Compare(compare), &[number, zero]);
        }
    }
    body.rewrite(rest, &mut |_, _| {});
}

/// False if anything but a count or a test of presence reads the variable.
fn collect_askers(body: &Body, id: ExprId, variable: VarId, askers: &mut Vec<ExprId>) -> bool {
    match body.parts(id) {
        _ if !body.reads(id, variable) => true,
        (Op::Count | Op::Exists { keeps_score: false }, &[value])
            if body.as_variable(value).is_some() =>
        {
            askers.push(id);
            true
        }
        (_, []) => false,
        (_, operands) => operands
            .iter()
            .all(|&operand| crate::ir::deeper(|| collect_askers(body, operand, variable, askers))),
    }
}
