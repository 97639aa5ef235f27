//! Where a plan does far less work than computing each step of the text in turn would.
//!
//! The step graph reads this. It leaves such an expression whole, and shows the steps inside it
//! once the result is out.

use xqlens_syntax::ast::{self, Program};
use xqlens_xdm::{Axis, CompOp, Span};

use super::{Passes, plan, upwards};
use crate::ir::{Body, Effects, ExprId, Op, Parameter, lower_expr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShortcutKind {
    ValueIndex,
    WordIndex,
    /// A step tests the name that a predicate asks for.
    NameTest,
    HashJoin,
    SortedJoin,
    /// It stops a long search at the first items.
    EarlyExit,
    /// It searches once for many turns of a loop.
    Invariant,
    /// It searches once for all nodes with the same parent or ancestor.
    Shared,
}

#[derive(Clone, Copy, Debug)]
pub struct Shortcut {
    pub kind: ShortcutKind,
    /// The items that it need not list: a step, or the source of a join.
    pub source: Span,
    /// The condition that it answers, or the expression that stops early.
    pub condition: Span,
}

/// The shortcuts in the plan of a query body or an initializer.
pub fn shortcuts(program: &Program, expr: &ast::Expr) -> Vec<Shortcut> {
    let parameters: [Parameter; 0] = [];
    let passes = Passes::ALL - Passes::MOVES;
    let body = plan(program, lower_expr(program, expr, &parameters, Some(0), None), passes);
    let by_name =
        |&(source, condition)| Shortcut { kind: ShortcutKind::NameTest, source, condition };
    let mut found = body.narrowed.iter().map(by_name).collect();
    body.walk(body.root, &mut |id| add_shortcuts(&body, id, &mut found));
    found
}

fn add_shortcuts(body: &Body, id: ExprId, found: &mut Vec<Shortcut>) {
    let span = body.span(id);
    let mut add = |kind, source, condition| found.push(Shortcut { kind, source, condition });
    match body.parts(id) {
        (Op::ValueIndex(index), _) => add(ShortcutKind::ValueIndex, span, index.condition),
        (Op::WordIndex(_, test), _) => add(ShortcutKind::WordIndex, span, test.place.0),
        (Op::Join(join), operands) => {
            for (compare, &place) in join.conditions.iter().zip(&join.places) {
                let kind = if compare.op == CompOp::Eq {
                    ShortcutKind::HashJoin
                } else {
                    ShortcutKind::SortedJoin
                };
                add(kind, body.place(operands[1]), place);
            }
        }
        (Op::Let { .. }, &[path, rest])
            if matches!(body.op(rest), Op::Cached) && upwards::start_of(body, path).is_some() =>
        {
            add(ShortcutKind::Shared, body.place(id), body.place(id))
        }
        (Op::Cached, &[value]) if searches(body, value) => {
            add(ShortcutKind::Invariant, body.place(id), body.place(id))
        }
        // A step that is written with its predicates is one expression, which stops by itself.
        (Op::Select(_), &[source, ..]) if body.place(source) == body.place(id) => {}
        (Op::Exists { .. } | Op::Select(_), &[source, ..]) if searches_far(body, source) => {
            add(ShortcutKind::EarlyExit, body.place(source), body.place(id));
        }
        _ => {}
    }
}

/// Whether an expression looks at more than a node's attributes and its parent.
fn searches(body: &Body, id: ExprId) -> bool {
    if body.has(id, Effects::SCANS) {
        return true;
    }
    let mut found = false;
    body.walk(id, &mut |inner| {
        found |= matches!(body.op(inner), Op::Step(step, _) if step.axis == Axis::Child)
    });
    found
}

/// Whether a step may have much to search, however small the node is that it starts from.
pub fn leaves_subtree(axis: Axis) -> bool {
    use Axis::{Following, FollowingSibling, Preceding, PrecedingSibling};
    matches!(axis, Following | Preceding | FollowingSibling | PrecedingSibling)
}

fn searches_far(body: &Body, id: ExprId) -> bool {
    match body.parts(id) {
        (Op::Step(step, _), _) => leaves_subtree(step.axis),
        (Op::ValueIndex(index), _) if leaves_subtree(index.step.axis) => true,
        // A part of a sequence that is there already, as in `some $a in $all[position() < $i]`.
        (Op::Select(_), &[source, ..]) if body.as_variable(source).is_some() => {
            body.ty(id).may_be_many
        }
        (_, operands) => {
            body.has(id, Effects::SCANS)
                && operands.iter().any(|&operand| searches_far(body, operand))
        }
    }
}
