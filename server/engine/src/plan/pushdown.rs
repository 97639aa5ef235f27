//! Makes a `where` a predicate on the source of the first loop that gives it all it reads.
//!
//! ```xquery
//! for $a in A, $b in B where $a/@kind = "x" and $a/@id = $b/@ref return …
//! for $a in A[@kind = "x"], $b in B[@ref = $a/@id] return …
//! ```
//!
//! A condition that may fail must not overtake a loop or a condition that guards it. A copy goes
//! ahead instead, which lets an item pass if it fails, and the condition stays to raise the error.

use xqlens_xdm::CompOp;

use super::conditions::{KeyComparison, add_filter, copy_for, core};
use crate::ir::{Body, Effects, ExprId, Op, Operands, PositionTest, Type, VarId, deeper};

/// How many clauses after a `for` are looked at.
const MAX_CLAUSES: usize = 100;
/// The most expressions in a condition, with the values of its variables written out.
const MAX_SIZE: usize = 300;

pub(super) fn run(body: &mut Body) {
    visit(body, body.root);
}

/// Outer loops come first, so that a condition gets as far as it can.
fn visit(body: &mut Body, id: ExprId) {
    if !body.has(id, Effects::SCANS) {
        return;
    }
    if let Op::For { allowing_empty: false, .. } = body.op(id) {
        push_into(body, id);
    }
    for operand in Operands::from(body.operands(id)) {
        deeper(|| visit(body, operand));
    }
    body.refresh(id);
}

/// The clauses between a `for` and a condition.
#[derive(Default)]
struct Between {
    lets: Vec<(VarId, ExprId)>,
    loops: Vec<ExprId>,
    /// Whether a tuple may end before it comes to the condition.
    guards: bool,
}

impl Between {
    /// A copy of an expression with the values of the `let` clauses written out.
    fn expand(&self, body: &mut Body, id: ExprId) -> Option<ExprId> {
        let copy = body.copy(id);
        for &(variable, value) in self.lets.iter().rev() {
            if body.reads(copy, variable) {
                if body.has(value, Effects::UNMOVABLE)
                    || body.size(copy) + body.size(value) > MAX_SIZE
                {
                    return None;
                }
                body.substitute(copy, variable, &mut |body, _| body.copy(value));
            }
        }
        Some(copy)
    }

    fn loops_read_by(&self, body: &Body, id: ExprId) -> Vec<ExprId> {
        self.loops.iter().copied().filter(|&inner| body.reads_any(id, body.binds(inner))).collect()
    }
}

/// A condition on the item of a `for`.
struct Pushed {
    test: ExprId,
    /// The `if` that it replaces. Without one, it is a copy.
    replaces: Option<ExprId>,
}

fn push_into(body: &mut Body, id: ExprId) {
    let variables = body.loop_of(id);
    let each = body.operands(id)[1];
    if body.reads_any(each, &[variables.size, variables.score]) {
        return;
    }
    let pushed = conditions_on(body, each, variables.item);
    let counts = body.reads(each, variables.position);
    let is_worth_counting = |pushed: &Pushed| may_join(body, pushed.test, variables.item);
    if pushed.is_empty() || (counts && !pushed.iter().any(is_worth_counting)) {
        return;
    }
    for replaced in pushed.iter().rev().filter_map(|pushed| pushed.replaces) {
        body.replace(replaced, body.operands(replaced)[1]);
    }
    body.rewrite(each, &mut |_, _| {});
    let tests: Vec<ExprId> = pushed.iter().map(|pushed| pushed.test).collect();
    if counts {
        return filter_positions(body, id, &tests);
    }
    let mut source = body.operands(id)[0];
    for test in tests {
        source = add_filter(body, source, |body, item| copy_for(body, test, variables.item, item));
    }
    body.set_operand(id, 0, source);
}

fn conditions_on(body: &mut Body, mut id: ExprId, item: VarId) -> Vec<Pushed> {
    let mut between = Between::default();
    let mut pushed = Vec::new();
    for _ in 0..MAX_CLAUSES {
        let operands = Operands::from(body.operands(id));
        if operands.len() < 2
            || body.has(operands[0], Effects::PINNED)
            || body.reads_across(operands[0], id)
        {
            break;
        }
        match body.op(id) {
            Op::Let { .. } => between.lets.push((body.binds(id)[0], operands[0])),
            Op::For { .. } => {
                between.loops.push(id);
                between.guards = true;
            }
            Op::If if body.is_empty_sequence(operands[2]) => {
                let found = condition_on(body, id, item, &between);
                between.guards |= found.as_ref().is_none_or(|found| found.replaces.is_none());
                pushed.extend(found);
            }
            _ => break,
        }
        id = operands[1];
    }
    pushed
}

fn condition_on(body: &mut Body, id: ExprId, item: VarId, between: &Between) -> Option<Pushed> {
    let written = body.operands(id)[0];
    if between.guards && body.has(written, Effects::UNMOVABLE) {
        return None;
    }
    let mut test = between.expand(body, written)?;
    let is_expanded = body.size(test) > body.size(written);
    let mut is_whole = true;
    if let [inner, ..] = between.loops_read_by(body, test)[..] {
        test = some_item_passes(body, inner, test, between)?;
        is_whole = false;
        if !may_join(body, test, item) {
            return None;
        }
    }
    let is_exact = is_whole && !(between.guards && body.has(test, Effects::FAILS));
    // Work is done twice only where that skips a loop, or an index or a join may answer.
    let gains = !between.loops.is_empty() || may_look_up(body, test, item);
    if !body.reads(test, item) || ((is_expanded || !is_exact) && !gains) {
        return None;
    }
    if !is_exact {
        body.wrap(test, Op::Tolerant);
    } else if body.ty(test).may_be_scored {
        body.wrap(test, Op::Boolean);
    }
    Some(Pushed { test, replaces: is_exact.then_some(id) })
}

/// For a condition on the item of an inner loop: that some item of that loop passes it.
fn some_item_passes(
    body: &mut Body,
    inner: ExprId,
    test: ExprId,
    between: &Between,
) -> Option<ExprId> {
    let variables = body.loop_of(inner);
    let source = between.expand(body, body.operands(inner)[0])?;
    if !matches!(body.op(inner), Op::For { allowing_empty: false, .. })
        || body.has(source, Effects::UNMOVABLE)
    {
        return None;
    }
    let passing = add_filter(body, source, |body, item| copy_for(body, test, variables.item, item));
    let exists = body.add(Op::Exists { keeps_score: false }, &[passing], body.span(test));
    between.loops_read_by(body, exists).is_empty().then_some(exists)
}

fn may_join(body: &Body, test: ExprId, item: VarId) -> bool {
    KeyComparison::of(body, test, item)
        .is_some_and(|found| found.compare.op != CompOp::Ne && !body.free(found.probe).is_empty())
}

fn may_look_up(body: &Body, test: ExprId, item: VarId) -> bool {
    matches!(body.op(core(body, test)), Op::ContainsText(_))
        || may_join(body, test, item)
        || KeyComparison::of(body, test, item).is_some_and(|found| found.compare.op == CompOp::Eq)
}

/// For `for $x at $i in A`, filters the positions instead of the items:
/// `let $all := A for $i in (1 to count($all))[…] let $x := $all[$i]`.
fn filter_positions(body: &mut Body, id: ExprId, tests: &[ExprId]) {
    let &[source, each] = body.operands(id) else { return };
    let span = body.span(id);
    let old = body.loop_of(id);
    let all = body.new_variable(None, body.ty(source).clone());
    let with_item = |body: &mut Body, position: VarId, item: VarId, rest: ExprId| {
        let operands = [body.add_variable(all, span), body.add_variable(position, span)];
        let size = body.new_variable(None, Type::INTEGER);
        let scored =
            body.add_binding(Op::Select(vec![PositionTest::Predicate]), &operands, &[size], span);
        let mut variables = body.new_loop(None, scored);
        variables.item = item;
        body.add_binding(body.op(id).clone(), &[scored, rest], &variables.all(), span)
    };
    let items = body.add_variable(all, span);
    let bounds = [body.add_constant(1_i64, span), body.add(Op::Count, &[items], span)];
    let mut positions = body.add(Op::Range, &bounds, body.place(source));
    for &test in tests {
        positions = add_filter(body, positions, |body, position| {
            let copy = copy_for(body, test, old.position, position);
            body.substitute(copy, old.item, &mut |body, span| {
                let operands = [body.add_variable(all, span), body.add_variable(position, span)];
                let size = body.new_variable(None, Type::INTEGER);
                let item = body.add_binding(
                    Op::Select(vec![PositionTest::Predicate]),
                    &operands,
                    &[size],
                    span,
                );
                body.add(Op::Assume(body.variable(old.item).ty.clone()), &[item], span)
            });
            // The score of an item is not that of a condition on it.
            if body.ty(copy).may_be_scored {
                body.wrap(copy, Op::Boolean);
            }
            copy
        });
    }
    let mut variables = body.new_loop(None, positions);
    variables.item = old.position;
    let each = with_item(body, old.position, old.item, each);
    let op = Op::For { allowing_empty: false, passes_scores: false };
    let filtered = body.add_binding(op, &[positions, each], &variables.all(), span);
    let whole = body.add_binding(Op::Let { is_lazy: false }, &[source, filtered], &[all], span);
    body.replace(id, whole);
}
