//! Turns a predicate on positions into a selection, which computes its bounds once and takes the
//! items between them: `$t[count($t) - $i]`, `$t[position() = $i to $i + 2]`, `head(…)`.

use xqlens_xdm::{ArithOp, AtomicType, CompOp};

use super::conditions::conjuncts;
use crate::functions::BuiltinId;
use crate::ir::{Body, Compare, Effects, ExprId, Loop, Op, Operands, PositionTest, Type};

pub(super) fn run(body: &mut Body) {
    body.rewrite(body.root, &mut |body, id| match body.parts(id) {
        (_, &[source, ..]) if body.is_computed_whole(source) => {}
        (Op::Filter { by_parent: false }, _) => filter(body, id),
        (Op::Builtin(builtin), &[source, ..]) if body.has(source, Effects::WORKS) => {
            match builtin.id {
                BuiltinId::Head => {
                    let first = body.add_constant(1_i64, body.span(id));
                    select(body, id, source, &[(PositionTest::Predicate, first)]);
                }
                BuiltinId::Subsequence => subsequence(body, id),
                _ => {}
            }
        }
        _ => {}
    });
}

fn filter(body: &mut Body, id: ExprId) {
    let &[source, test] = body.operands(id) else { return };
    let variables = body.loop_of(id);
    let tests = conjuncts(body, test).into_iter().map(|test| position_test(body, test, variables));
    let Some(tests) = tests.collect::<Option<Vec<_>>>() else { return };
    // An earlier condition may guard the bound of a later one.
    if tests[1..].iter().any(|&(_, bound)| may_fail_by_value(body, bound)) {
        return;
    }
    if let [(test, bound)] = tests[..]
        && matches!(
            test,
            PositionTest::Predicate | PositionTest::Compare(Compare { op: CompOp::Eq, .. })
        )
        && body.as_variable(bound) == Some(variables.size)
    {
        let last = body.add(Op::Last, &[source], body.span(id));
        return body.replace(id, last);
    }
    let operands: Operands =
        [source].into_iter().chain(tests.iter().map(|&(_, bound)| bound)).collect();
    let op = Op::Select(tests.into_iter().map(|(test, _)| test).collect());
    let selection = body.add_binding(op, &operands, &[variables.size], body.span(id));
    body.replace(id, selection);
}

/// False for sums and differences of variables, which fail only if a type is wrong.
fn may_fail_by_value(body: &Body, bound: ExprId) -> bool {
    match body.parts(bound) {
        (Op::Arithmetic(ArithOp::Add | ArithOp::Sub | ArithOp::Mul), operands) => {
            operands.iter().any(|&operand| may_fail_by_value(body, operand))
        }
        _ => body.has(bound, Effects::FAILS),
    }
}

/// The test and its bound, if the bound is the same for all items.
fn position_test(body: &Body, test: ExprId, variables: Loop) -> Option<(PositionTest, ExprId)> {
    let is_position = |id: ExprId| body.as_variable(id) == Some(variables.position);
    let (test, bound) = match body.parts(test) {
        (Op::Predicate, &[bound, position]) if is_position(position) => {
            (PositionTest::Predicate, bound)
        }
        (&Op::Compare(compare), &[position, bound]) if is_position(position) => {
            (PositionTest::Compare(compare), bound)
        }
        _ => return None,
    };
    let varies = body.reads_any(bound, &[variables.item, variables.position]);
    (!varies && !body.has(bound, Effects::PINNED)).then_some((test, bound))
}

fn select(body: &mut Body, id: ExprId, source: ExprId, tests: &[(PositionTest, ExprId)]) {
    let operands: Operands =
        [source].into_iter().chain(tests.iter().map(|&(_, bound)| bound)).collect();
    let size = body.new_variable(None, Type::INTEGER);
    let op = Op::Select(tests.iter().map(|&(test, _)| test).collect());
    let selection = body.add_binding(op, &operands, &[size], body.span(id));
    body.replace(id, selection);
}

/// `subsequence` with integers, so that its source can stop early.
fn subsequence(body: &mut Body, id: ExprId) {
    let &[source, start, length] = body.operands(id) else { return };
    let is_plain = |id: ExprId| {
        body.ty(id).is_one()
            && body.ty(id).is_a(AtomicType::Integer)
            && !body.has(id, Effects::WORKS)
    };
    if !is_plain(start) || !is_plain(length) {
        return;
    }
    let again = body.copy(start);
    let end = body.add(Op::Arithmetic(ArithOp::Add), &[again, length], body.span(id));
    let test = |op| PositionTest::Compare(Compare::of_numbers(op));
    select(body, id, source, &[(test(CompOp::Ge), start), (test(CompOp::Lt), end)]);
}
