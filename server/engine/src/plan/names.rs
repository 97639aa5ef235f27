//! Makes a predicate on the names of a step's nodes the test of that step.
//!
//! People who do not know a document's namespaces write `//*[local-name() = "p"]`. It becomes
//! `//*:p`, which reads the list of that name.

use xqlens_syntax::ast::SetOp;
use xqlens_xdm::{Atomic, Axis, CompOp, NameTest, NodeKind, NodeTest};

use super::conditions::{KeyComparison, PlainFilter, core};
use crate::functions::BuiltinId;
use crate::ir::{Body, Effects, ExprId, Op, VarId};
use crate::runtime::{Step, StepOrder};

/// With more names, testing each node is quicker than merging their lists.
const MAX_NAMES: usize = 16;

/// The names of which a node must have one to pass a predicate.
struct Names {
    tests: Vec<NameTest>,
    /// Whether each node with such a name passes.
    decide: bool,
}

/// Applies to the predicate at `id`, if there are only plain ones between it and a `*` step.
pub(super) fn narrow_step(body: &mut Body, id: ExprId) {
    let chain = PlainFilter::chain(body, id);
    let (Some(first), Some(last)) = (chain.first(), chain.last()) else { return };
    let nodes = first.source;
    let (Op::Step(step, input), &[source]) = body.parts(nodes) else { return };
    let NodeTest::Kind(kind @ (NodeKind::Element | NodeKind::Attribute), NameTest::Any) = step.test
    else {
        return;
    };
    let Some(Names { tests, decide }) = names(body, last.test, last.item, kind) else { return };
    let is_far = matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf);
    let may_unite = is_far && step.order == StepOrder::Document && !body.ty(source).may_be_scored;
    let suits = tests.len() == 1 || (may_unite && (2..=MAX_NAMES).contains(&tests.len()));
    // Skipping a node must not skip a trace.
    if !suits || chain.iter().any(|filter| body.has(filter.test, Effects::PINNED)) {
        return;
    }
    let named = |name| Op::Step(Step { test: NodeTest::Kind(kind, name), ..step.clone() }, *input);
    let steps: Vec<Op> = tests.into_iter().map(named).collect();
    body.narrowed.push((body.span(nodes), body.place(last.test)));
    unite(body, nodes, source, steps);
    chain.iter().for_each(|filter| body.refresh(filter.id));
    if decide {
        body.replace(id, last.source);
    }
}

/// Puts the union of some steps from `source` in the place of the one at `id`.
fn unite(body: &mut Body, id: ExprId, source: ExprId, mut steps: Vec<Op>) {
    if let [_] = steps[..] {
        return body.set(id, steps.remove(0), &[source]);
    }
    let span = body.span(id);
    let start = body.new_variable(None, body.ty(source).clone());
    let mut union = None;
    for step in steps {
        let from = body.add_variable(start, body.place(source));
        let nodes = body.add(step, &[from], span);
        union =
            Some(union.map_or(nodes, |all| body.add(Op::Set(SetOp::Union), &[all, nodes], span)));
    }
    let Some(union) = union else { return };
    let whole = body.add_binding(Op::Let { is_lazy: false }, &[source, union], &[start], span);
    body.replace(id, whole);
}

fn names(body: &Body, test: ExprId, item: VarId, kind: NodeKind) -> Option<Names> {
    let is_item = |id: ExprId| body.as_variable(id) == Some(item);
    match body.parts(core(body, test)) {
        (Op::Or, &[left, right]) => {
            let (left, right) = (names(body, left, item, kind)?, names(body, right, item, kind)?);
            Some(Names {
                tests: [left.tests, right.tests].concat(),
                decide: left.decide && right.decide,
            })
        }
        (Op::Exists { .. }, &[nodes]) if body.ty(nodes).is_nodes() => {
            names(body, nodes, item, kind)
        }
        (Op::Step(Step { axis: Axis::Self_, test: NodeTest::Kind(own, name), .. }, _), &[from])
            if is_item(from) && *own == kind && *name != NameTest::Any =>
        {
            Some(Names { tests: vec![name.clone()], decide: true })
        }
        (Op::Compare(_), _) => {
            let KeyComparison { compare, key, probe, .. } = KeyComparison::of(body, test, item)?;
            let (Op::Builtin(function), &[node]) = body.parts(key) else { return None };
            let wanted = body.as_constant(probe)?.as_slice()?;
            let is_equality = compare.op == CompOp::Eq
                && compare.by_codepoints
                && (compare.is_general || wanted.len() == 1);
            if !is_equality || !is_item(node) {
                return None;
            }
            let decide = match function.id {
                BuiltinId::LocalName => true,
                BuiltinId::Name => false,
                _ => return None,
            };
            let test = |wanted: &xqlens_xdm::Item| {
                let Atomic::String(name, _) = wanted.as_atomic()? else { return None };
                let local = name.split_once(':').filter(|_| !decide).map_or(&**name, |it| it.1);
                Some(NameTest::Local(local.into()))
            };
            Some(Names { tests: wanted.iter().map(test).collect::<Option<_>>()?, decide })
        }
        _ => None,
    }
}
