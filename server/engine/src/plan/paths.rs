//! The normal form of paths: steps that take whole sets of nodes, and no sorting that is not needed.
//!
//! `A//(b | c)` is lowered as a loop over every node below `A`. It becomes `A//b | A//c`, which reads
//! the lists of the two names.

use xqlens_syntax::ast::SetOp;
use xqlens_xdm::{Axis, NodeTest};

use super::conditions::PlainFilter;
use super::names;
use crate::ir::{Body, Effects, ExprId, NodeOrder, Op, Operands, StepInput, VarId};
use crate::runtime::{Step, StepOrder};

pub(super) fn simplify(body: &mut Body, id: ExprId) {
    match body.parts(id) {
        (Op::Nodes, &[value]) if body.ty(value).is_nodes() => body.replace(id, value),
        (Op::Step(step, _), &[source]) => join_steps(body, id, step.clone(), source),
        (Op::DocumentOrder, &[reached]) => {
            let ty = body.ty(reached);
            if ty.is_atomic()
                || !ty.may_be_many
                || (ty.is_nodes() && ty.order() >= NodeOrder::Sorted)
            {
                body.replace(id, reached);
            } else {
                step_from_all(body, id, reached);
            }
        }
        (Op::Filter { by_parent: true }, _) => count_under_each_parent(body, id),
        (Op::Filter { by_parent: false }, _) => names::narrow_step(body, id),
        _ => {}
    }
}

/// `A/descendant-or-self::node()`, which is what `//` stands for.
fn below(body: &Body, id: ExprId) -> Option<(ExprId, StepInput)> {
    match body.parts(id) {
        (
            Op::Step(Step { axis: Axis::DescendantOrSelf, test: NodeTest::Any, .. }, input),
            &[top],
        ) => Some((top, *input)),
        _ => None,
    }
}

fn join_steps(body: &mut Body, id: ExprId, step: Step, source: ExprId) {
    let Some((top, input)) = below(body, source) else { return };
    let joined = match step.axis {
        Axis::Child => Step { axis: Axis::Descendant, ..step },
        Axis::Attribute => Step { is_deep: true, ..step },
        _ => return,
    };
    body.set(id, Op::Step(joined, input), &[top]);
}

/// How often an expression reads `item`, if taking it from a set of nodes gives the union of what
/// it gives from each.
fn distributes(body: &Body, id: ExprId, item: VarId) -> Option<usize> {
    match body.parts(id) {
        (Op::Step(step, _), &[source]) if step.order == StepOrder::Document => {
            if body.as_variable(source) == Some(item) {
                Some(1)
            } else {
                distributes(body, source, item)
            }
        }
        (Op::Set(SetOp::Union) | Op::Sequence, operands) => {
            operands.iter().map(|&operand| distributes(body, operand, item)).sum()
        }
        _ => {
            let filter = PlainFilter::of(body, id)?;
            // Scores would merge before the test rather than after it.
            let is_own =
                !body.has(filter.test, Effects::UNREPEATABLE) && !body.ty(id).may_be_scored;
            if body.reads(filter.test, item) || !is_own {
                None
            } else {
                distributes(body, filter.source, item)
            }
        }
    }
}

/// Replaces the loop of `A/(b | c)` by steps from all of `A`.
fn step_from_all(body: &mut Body, id: ExprId, reached: ExprId) {
    let (Op::For { allowing_empty: false, passes_scores }, &[source, each]) = body.parts(reached)
    else {
        return;
    };
    let variables = body.loop_of(reached);
    let is_scored = body.ty(source).may_be_scored;
    if body.reads_any(each, &variables.others())
        || !body.ty(source).is_nodes()
        || distributes(body, each, variables.item).is_none()
        || (is_scored && (!passes_scores || has_filter(body, each)))
    {
        return;
    }
    let span = body.span(id);
    let deep = below(body, source);
    let start = deep.map_or(source, |(top, _)| top);
    let all = body.new_variable(None, body.ty(start).clone());
    body.substitute(each, variables.item, &mut |body, span| {
        let nodes = body.add_variable(all, span);
        let Some((_, input)) = deep else { return nodes };
        let step = Step::new(Axis::DescendantOrSelf, NodeTest::Any);
        body.add(Op::Step(step, input), &[nodes], body.span(source))
    });
    as_unions(body, each);
    let whole = body.add_binding(Op::Let { is_lazy: false }, &[start, each], &[all], span);
    body.replace(id, whole);
}

fn has_filter(body: &Body, id: ExprId) -> bool {
    let mut found = false;
    body.walk(id, &mut |inner| found |= matches!(body.op(inner), Op::Filter { .. }));
    found
}

/// Makes each comma of a path that distributes a union, and joins its steps.
fn as_unions(body: &mut Body, id: ExprId) {
    let operands = Operands::from(body.operands(id));
    let paths =
        if matches!(body.op(id), Op::Filter { .. }) { &operands[..1] } else { &operands[..] };
    paths.iter().for_each(|&path| as_unions(body, path));
    body.refresh(id);
    if let Op::Sequence = body.op(id) {
        let span = body.span(id);
        let union = operands
            .into_iter()
            .reduce(|all, next| body.add(Op::Set(SetOp::Union), &[all, next], span));
        union.inspect(|&union| body.replace(id, union));
    }
    simplify(body, id);
}

/// Makes `A/b[1]` a loop over `A` that stops at the first `b` of each.
fn count_under_each_parent(body: &mut Body, id: ExprId) {
    let source = body.operands(id)[0];
    let chain = PlainFilter::chain(body, source);
    let step = chain.first().map_or(source, |filter| filter.source);
    let (Op::Step(Step { axis: Axis::Child | Axis::Attribute, is_deep: false, .. }, _), &[parents]) =
        body.parts(step)
    else {
        return;
    };
    let ty = body.ty(parents);
    if !ty.may_be_many {
        *body.op_mut(id) = Op::Filter { by_parent: false };
        return;
    }
    // Scores that two routes give one node merge before its predicates.
    if ty.may_be_scored && ty.order() < NodeOrder::Sorted {
        return;
    }
    *body.op_mut(id) = Op::Filter { by_parent: false };
    let span = body.span(step);
    let parents = body.add(Op::Nodes, &[parents], span);
    simplify(body, parents);
    let variables = body.new_loop(None, parents);
    let parent = body.add_variable(variables.item, span);
    body.set_operand(step, 0, parent);
    chain.iter().for_each(|filter| body.refresh(filter.id));
    let each = body.detach(id);
    let op = Op::For { allowing_empty: false, passes_scores: body.ty(parents).may_be_scored };
    let all = body.add_binding(op, &[parents, each], &variables.all(), body.span(id));
    let sorted = body.add(Op::DocumentOrder, &[all], body.span(id));
    body.replace(id, sorted);
}
