//! Marks the invariant work in loops and functions, so that its value is kept.
//!
//! In `for $p in $products where $p/price > avg($products/price)`, the average reads no variable of
//! the loop. It stays where it is written, and is computed again only when `$products` changes.

use super::levels::{Levels, may_be_kept};
use super::upwards;
use crate::ir::{Body, CALLED, Effects, ExprId, Op, VarId, deeper};

pub(super) fn run(body: &mut Body) {
    let (mut levels, depth) = Levels::new(body);
    let place = Place { depth, is_tail: body.is_function, is_part: false };
    visit(body, body.root, place, &mut levels, &[]);
}

#[derive(Clone, Copy)]
struct Place {
    depth: usize,
    /// Whether the value here is that of the function.
    is_tail: bool,
    /// Whether the expression around it reads more variables.
    is_part: bool,
}

/// `above` are the variables that hold a parent or an ancestor of a loop's node.
fn visit(body: &mut Body, id: ExprId, place: Place, levels: &mut Levels, above: &[VarId]) {
    if !body.has(id, Effects::WORKS) {
        return;
    }
    let level = levels.of(body, id);
    let mut is_kept = is_worth_keeping(body, id, place, level);
    let mut above = above.to_vec();
    if !is_kept && place.depth > 0 && can_keep(body, id, place) {
        if is_shared(body, id, place, levels, &above) {
            is_kept = true;
            // Its parts need not be kept too.
            above.clear();
        } else if let Some(variable) = only_change(body, id, place, levels) {
            upwards::bind_start(body, id, variable);
        }
    }
    if let Op::Let { .. } = body.op(id)
        && upwards::start_of(body, body.operands(id)[0]).is_some()
    {
        above.push(body.binds(id)[0]);
    }
    let depth = if is_kept { level.min(place.depth) } else { place.depth };
    for index in 0..body.operands(id).len() {
        let operand = body.operands(id)[index];
        let is_result = match body.op(id) {
            Op::If | Op::Let { .. } | Op::Switch(_) => index > 0,
            op => matches!(op, Op::Convert(_)),
        };
        let inner = Place {
            depth: levels.enter(body, id, index, depth),
            is_tail: place.is_tail && is_result && !is_kept,
            is_part: body.free(id).iter().any(|&variable| !body.reads(operand, variable)),
        };
        deeper(|| visit(body, operand, inner, levels, &above));
    }
    body.refresh(id);
    if is_kept {
        body.wrap(id, Op::Cached);
    }
}

fn may_recur(body: &Body, id: ExprId) -> bool {
    body.has(id, Effects::RECURSES | Effects::CALLS_ITEMS)
}

fn can_keep(body: &Body, id: ExprId, place: Place) -> bool {
    // A tail call must stay one.
    may_be_kept(body, id) && !(place.is_tail && may_recur(body, id))
}

/// Whether a search changes only with the variables in `above`.
fn is_shared(body: &Body, id: ExprId, place: Place, levels: &Levels, above: &[VarId]) -> bool {
    body.reads_any(id, above)
        && levels.without(body, id, above) < place.depth
        && upwards::searches(body, id, None)
}

/// The one variable that keeps an expression from being invariant.
fn only_change(body: &Body, id: ExprId, place: Place, levels: &Levels) -> Option<VarId> {
    let depth = place.depth;
    if matches!(body.op(id), Op::Let { .. }) || levels.of(body, id) < depth {
        return None;
    }
    body.free(id).iter().copied().find(|&variable| levels.without(body, id, &[variable]) < depth)
}

fn is_worth_keeping(body: &Body, id: ExprId, place: Place, level: usize) -> bool {
    if !can_keep(body, id, place) {
        return false;
    }
    // Some arguments stay the same from call to call, as `$doc` in `local:share($doc, $item)`.
    let may_outlast_call = body.is_function
        && place.depth == CALLED
        && place.is_part
        && !may_recur(body, id)
        && body.has(id, Effects::SCANS)
        && body.ty(id).is_atomic()
        && !body.ty(id).may_be_many
        && body.free(id).len() < body.parameters.len()
        && body.free(id).iter().all(|variable| body.parameters.contains(variable));
    level < place.depth || may_outlast_call
}
