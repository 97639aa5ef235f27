//! Chooses tables for the comparisons that meet the same items again and again.
//!
//! In `for $order in $orders return $customers[@id = $order/@customer]`, the source and the key stay
//! the same while the other side changes. That is a join. In `$words[. = $stop-words]` one whole
//! operand stays the same, and is looked up in.

use xqlens_xdm::CompOp;

use super::conditions::{KeyComparison, PlainFilter, conjunction, copy_for};
use super::levels::Levels;
use crate::ir::{Body, CALLED, Compare, Effects, ExprId, Join, Op, Operands, VarId, deeper};

/// The most tables that are kept for one source. The one with the fewest matches is read.
const MAX_CONDITIONS: usize = 4;
/// A join holds copies of its parts, and so may those of joins inside it.
const MAX_SIZE: usize = 600;
/// A shorter constant is quicker to compare with than to look up in.
const LONG_CONSTANT: usize = 16;

pub(super) fn run(body: &mut Body) {
    let (mut levels, depth) = Levels::new(body);
    visit(body, body.root, depth, &mut levels);
}

fn visit(body: &mut Body, id: ExprId, depth: usize, levels: &mut Levels) {
    if depth > 0 {
        match *body.op(id) {
            Op::Filter { .. } => join(body, id, depth, levels),
            Op::Compare(compare) => look_up_in_operand(body, id, compare, depth, levels),
            _ => {}
        }
    }
    for index in 0..body.operands(id).len() {
        let mut operand = body.operands(id)[index];
        let mut inner = levels.enter(body, id, index, depth);
        if let (Op::Join(_), 0) = (body.op(id), index) {
            // The predicates of a scan are joined already, but there may be more within them.
            let chain = PlainFilter::chain(body, operand);
            for filter in &chain {
                inner = levels.enter(body, filter.id, 1, depth);
                deeper(|| visit(body, filter.test, inner, levels));
            }
            operand = chain.first().map_or(operand, |filter| filter.source);
            inner = depth;
        }
        deeper(|| visit(body, operand, inner, levels));
    }
}

fn look_up_in_operand(
    body: &mut Body,
    id: ExprId,
    compare: Compare,
    depth: usize,
    levels: &Levels,
) {
    let operands = Operands::from(body.operands(id));
    let lasts = |index: &usize| {
        let side = operands[*index];
        let other = operands[1 - index];
        let is_argument =
            body.is_function && body.as_variable(side).is_some() && levels.of(body, side) <= CALLED;
        let is_long = match body.parts(side) {
            (Op::Constant(value), _) => {
                value.as_slice().is_some_and(|items| items.len() >= LONG_CONSTANT)
            }
            (Op::Range, _) => false,
            _ => body.ty(side).may_be_many && !body.has(side, Effects::UNREPEATABLE),
        };
        is_long && !body.free(other).is_empty() && (levels.of(body, side) < depth || is_argument)
    };
    if compare.is_general && compare.op != CompOp::Ne {
        let table =
            [1, 0].into_iter().filter(lasts).min_by_key(|&index| levels.of(body, operands[index]));
        *body.op_mut(id) = Op::Compare(Compare { table, ..compare });
    }
}

/// Whether a predicate's comparison is worth a table over `source`.
fn joins(
    body: &Body,
    filter: &PlainFilter,
    source: ExprId,
    depth: usize,
    levels: &Levels,
) -> Option<KeyComparison> {
    let found = KeyComparison::of(body, filter.test, filter.item)?;
    let mut stored = vec![source, found.key];
    stored.extend(found.through.iter().map(|(source, _)| source));
    let own: Vec<VarId> =
        found.through.iter().map(|&(_, item)| item).chain([filter.item]).collect();
    let level = stored.iter().map(|&part| levels.without(body, part, &own)).max()?;
    let is_new = |&variable: &VarId| stored.iter().all(|&part| !body.reads(part, variable));
    let probe_level = levels.of(body, found.probe);
    let outlasts = match level {
        // Any argument of a function may stay the same while another changes.
        CALLED if body.is_function && probe_level == CALLED => {
            body.free(found.probe).iter().any(is_new)
        }
        _ => level < depth && probe_level > level,
    };
    let may_repeat =
        stored.iter().chain([&found.probe]).all(|&part| !body.has(part, Effects::UNMOVABLE));
    (outlasts && may_repeat && found.compare.op != CompOp::Ne).then_some(found)
}

fn join(body: &mut Body, id: ExprId, depth: usize, levels: &Levels) {
    let chain = PlainFilter::chain(body, id);
    let Some(bottom) = chain.first() else { return };
    if body.size(id) > MAX_SIZE
        || body.has(id, Effects::PINNED)
        || !body.ty(bottom.source).may_be_many
    {
        return;
    }
    // The predicates that change no more often than the source are part of it.
    let is_part_of_source = |filter: &&PlainFilter| {
        let is_known =
            |&variable: &VarId| variable == filter.item || body.reads(filter.source, variable);
        let lasts =
            levels.without(body, filter.test, &[filter.item]) < levels.of(body, filter.source);
        (lasts || body.free(filter.test).iter().all(is_known))
            && !body.has(filter.test, Effects::UNMOVABLE)
    };
    let tests = &chain[chain.iter().take_while(is_part_of_source).count()..];
    let Some(source) = tests.first().map(|filter| filter.source) else { return };
    let comparison =
        |filter: &PlainFilter| Some((*filter, joins(body, filter, source, depth, levels)?));
    let mut found: Vec<(PlainFilter, KeyComparison)> =
        tests.iter().filter_map(comparison).collect();
    found.sort_by_key(|(_, found)| found.compare.op != CompOp::Eq);
    found.truncate(MAX_CONDITIONS);
    let Some((first, comparison)) = found.first() else { return };
    let is_exact = found.len() == 1 && comparison.through.is_empty();
    let span = body.span(comparison.id);

    let variables = body.new_loop(None, source);
    let rest = tests.iter().filter(|filter| !(is_exact && filter.id == first.id));
    let rest: Vec<ExprId> =
        rest.map(|filter| copy_for(body, filter.test, filter.item, variables.item)).collect();
    let mut operands = vec![body.detach(id), body.copy(source), conjunction(body, &rest, id)];
    for (filter, comparison) in &found {
        let key = keys_of(body, comparison);
        operands.extend([
            copy_for(body, key, filter.item, variables.item),
            body.copy(comparison.probe),
        ]);
    }
    let conditions = found.iter().map(|(_, comparison)| comparison.compare).collect();
    let places = found.iter().map(|(filter, _)| body.place(filter.test)).collect();
    let joined = body.add_binding(
        Op::Join(Join { conditions, places, is_exact }),
        &operands,
        &variables.all(),
        span,
    );
    body.replace(id, joined);
}

/// All keys of an item. It shares its parts with the comparison, and so must be copied.
fn keys_of(body: &mut Body, comparison: &KeyComparison) -> ExprId {
    comparison.through.iter().rev().fold(comparison.key, |keys, &(source, item)| {
        let mut variables = body.new_loop(None, source);
        variables.item = item;
        let op = Op::For { allowing_empty: false, passes_scores: false };
        body.add_binding(op, &[source, keys], &variables.all(), body.span(source))
    })
}
