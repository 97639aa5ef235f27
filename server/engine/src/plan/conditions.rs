//! Reads the conditions of predicates, for the passes that choose how to answer them.

use crate::ir::{Body, Compare, ExprId, Op, Operands, VarId};

/// The operands of a condition's `and`, at any depth.
pub(super) fn conjuncts(body: &Body, test: ExprId) -> Operands {
    let mut found = Operands::new();
    let mut open = vec![test];
    while let Some(id) = open.pop() {
        match body.parts(id) {
            (Op::And, &[left, right]) => open.extend([right, left]),
            _ => found.push(id),
        }
    }
    found
}

/// The conditions joined by `and`; true if there are none.
pub(super) fn conjunction(body: &mut Body, conditions: &[ExprId], like: ExprId) -> ExprId {
    let span = body.span(like);
    let all = conditions.iter().copied().reduce(|all, next| body.add(Op::And, &[all, next], span));
    all.unwrap_or_else(|| body.add_constant(true, span))
}

/// A predicate that judges each item by itself.
#[derive(Clone, Copy)]
pub(super) struct PlainFilter {
    pub id: ExprId,
    pub source: ExprId,
    pub test: ExprId,
    pub item: VarId,
}

impl PlainFilter {
    pub fn of(body: &Body, id: ExprId) -> Option<PlainFilter> {
        let (Op::Filter { .. }, &[source, test]) = body.parts(id) else { return None };
        let variables = body.loop_of(id);
        if body.reads_any(test, &variables.others()) {
            return None;
        }
        Some(PlainFilter { id, source, test, item: variables.item })
    }

    /// The plain predicates that end at `id`, in the order in which they apply.
    pub fn chain(body: &Body, id: ExprId) -> Vec<PlainFilter> {
        let inner = |filter: &PlainFilter| PlainFilter::of(body, filter.source);
        let mut chain = Vec::from_iter(std::iter::successors(PlainFilter::of(body, id), inner));
        chain.reverse();
        chain
    }
}

/// Filters `source` by a test that `make` writes for the item.
pub(super) fn add_filter(
    body: &mut Body,
    source: ExprId,
    make: impl FnOnce(&mut Body, VarId) -> ExprId,
) -> ExprId {
    let variables = body.new_loop(None, source);
    let test = make(body, variables.item);
    let op = Op::Filter { by_parent: false };
    body.add_binding(op, &[source, test], &variables.all(), body.place(source))
}

/// A copy of an expression that reads another variable in place of one.
pub(super) fn copy_for(body: &mut Body, id: ExprId, from: VarId, to: VarId) -> ExprId {
    body.copy_renaming(id, &mut [(from, to)].into_iter().collect())
}

/// What a test says, if nothing but its being true matters.
pub(super) fn core(body: &Body, mut test: ExprId) -> ExprId {
    while let (Op::Boolean | Op::Tolerant, &[inner]) = body.parts(test) {
        test = inner;
    }
    test
}

/// `key op probe`, which must hold for an item to pass a test. Only the key reads the item.
pub(super) struct KeyComparison {
    pub compare: Compare,
    /// The loops that lead from the item to what the key reads, each as its source and variable:
    /// for `exists(b[@c = "x"])`, the one over `b`.
    pub through: Vec<(ExprId, VarId)>,
    pub key: ExprId,
    pub probe: ExprId,
    /// The comparison itself.
    pub id: ExprId,
}

impl KeyComparison {
    pub fn of(body: &Body, test: ExprId, item: VarId) -> Option<KeyComparison> {
        let id = core(body, test);
        let filter = match body.parts(id) {
            (&Op::Compare(compare), &[left, right]) => {
                let (op, key, probe) = match (body.reads(left, item), body.reads(right, item)) {
                    (true, false) => (compare.op, left, right),
                    (false, true) => (compare.op.mirrored(), right, left),
                    _ => return None,
                };
                let compare = Compare { op, ..compare };
                return Some(KeyComparison { compare, through: Vec::new(), key, probe, id });
            }
            (Op::Exists { .. }, &[nodes]) => nodes,
            _ => id,
        };
        let chain = PlainFilter::chain(body, filter);
        let source = chain.first()?.source;
        let mut inner = chain.iter().find_map(|filter| {
            let mut inner = KeyComparison::of(body, filter.test, filter.item)?;
            let mut parts =
                inner.through.iter().map(|(source, _)| *source).chain([inner.key, inner.probe]);
            if parts.any(|part| body.reads(part, item)) {
                return None;
            }
            inner.through.insert(0, (source, filter.item));
            Some(inner)
        })?;
        // Several keys compare as `=` does, which agrees with `eq` unless a value is untyped.
        let agrees = body.ty(inner.key).is_text() && body.ty(inner.probe).is_text();
        inner.compare.is_general |= agrees;
        (inner.compare.is_general && body.reads(source, item)).then_some(inner)
    }
}
