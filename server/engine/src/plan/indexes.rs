//! Has a step ask an index which of its nodes can pass a predicate that follows it.
//!
//! `//sp[speaker = $name]` looks `$name` up among the values of `speaker` elements, and
//! `//l[. contains text "crown"]` reads the places of the word. The predicates still test what the
//! index gives, so they alone decide the result.

use std::sync::Arc;

use xqlens_syntax::ast::ContainsText;
use xqlens_xdm::{AtomicType, Axis, CompOp, NameTest, NodeKind, NodeTest};

use super::conditions::{KeyComparison, PlainFilter, core};
use crate::functions::BuiltinId;
use crate::ir::{Body, Effects, ExprId, Op, Operands, ValueIndex, VarId};
use crate::runtime::{Step, StepOrder};

pub(super) fn run(body: &mut Body) {
    body.rewrite(body.root, &mut |body, id| {
        let chain = PlainFilter::chain(body, id);
        let (Some(first), Some(last)) = (chain.first(), chain.last()) else { return };
        // Skipping a node must not skip a trace.
        if !chain.iter().any(|filter| body.has(filter.test, Effects::PINNED)) {
            use_index(body, first.source, last);
            chain.iter().for_each(|filter| body.refresh(filter.id));
        }
    });
}

/// Lets the steps that give `nodes` use an index for a predicate.
fn use_index(body: &mut Body, nodes: ExprId, filter: &PlainFilter) {
    let operands = Operands::from(body.operands(nodes));
    match body.op(nodes) {
        Op::Step(step, _) if !(step.axis.is_reverse() && step.order == StepOrder::Axis) => {
            let step = Step { order: StepOrder::Document, ..step.clone() };
            let indexed = by_value(body, &step, operands[0], filter)
                .or_else(|| by_words(body, &step, operands[0], filter));
            if let Some((op, operands)) = indexed {
                body.set(nodes, op, &operands);
            }
        }
        Op::Set(xqlens_syntax::ast::SetOp::Union) => {
            operands.iter().for_each(|&operand| use_index(body, operand, filter));
            body.refresh(nodes);
        }
        Op::Let { .. } => {
            use_index(body, operands[1], filter);
            body.refresh(nodes);
        }
        _ => {}
    }
}

/// Whether one index holds the values of all nodes that pass a test.
fn has_values(test: &NodeTest) -> bool {
    match test {
        NodeTest::Kind(NodeKind::Element | NodeKind::Attribute, name) => {
            matches!(name, NameTest::Name(_) | NameTest::Local(_))
        }
        other => matches!(other, NodeTest::Kind(NodeKind::Text, _)),
    }
}

/// Appends the steps down from a variable to the nodes whose text an expression gives.
fn steps_to(body: &Body, id: ExprId, from: VarId, steps: &mut Vec<Step>) -> Option<()> {
    match body.parts(id) {
        (Op::Variable(variable), _) => (*variable == from).then_some(()),
        (Op::Step(step, _), &[source])
            if matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant) =>
        {
            steps_to(body, source, from, steps)?;
            steps.push(step.clone());
            Some(())
        }
        // Fewer keys only make fewer matches.
        (
            Op::Filter { .. } | Op::Select(_) | Op::Last | Op::DocumentOrder | Op::Nodes,
            &[source, ..],
        ) => steps_to(body, source, from, steps),
        (Op::For { allowing_empty: false, .. }, &[source, each]) => {
            steps_to(body, source, from, steps)?;
            steps_to(body, each, body.loop_of(id).item, steps)
        }
        (Op::Builtin(builtin), &[value])
            if matches!(builtin.id, BuiltinId::String | BuiltinId::Data) =>
        {
            steps_to(body, value, from, steps)
        }
        (Op::Cast(cast), &[value]) if cast.target == AtomicType::String => {
            steps_to(body, value, from, steps)
        }
        _ => None,
    }
}

fn by_value(
    body: &mut Body,
    step: &Step,
    source: ExprId,
    filter: &PlainFilter,
) -> Option<(Op, Operands)> {
    // From one node, these reach too few nodes.
    if matches!(step.axis, Axis::Self_ | Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf)
        || (step.axis == Axis::Attribute && !step.is_deep)
    {
        return None;
    }
    let found = KeyComparison::of(body, filter.test, filter.item)?;
    let probe = body.ty(found.probe).atomized();
    let may_be_text = probe.is_text()
        || !probe.is_atomic()
        || probe.item == Some(xqlens_xdm::ItemType::Atomic(AtomicType::AnyAtomic));
    if found.compare.op != CompOp::Eq || !may_be_text || body.has(found.probe, Effects::UNMOVABLE) {
        return None;
    }
    let mut key = Vec::new();
    let mut from = filter.item;
    for &(nodes, item) in &found.through {
        steps_to(body, nodes, from, &mut key)?;
        from = item;
    }
    steps_to(body, found.key, from, &mut key)?;
    if !has_values(&key.last().unwrap_or(step).test) {
        return None;
    }
    let index = ValueIndex { step: step.clone(), key, condition: body.place(filter.test) };
    Some((Op::ValueIndex(Box::new(index)), Operands::from_slice(&[source, body.copy(found.probe)])))
}

fn by_words(
    body: &mut Body,
    step: &Step,
    source: ExprId,
    filter: &PlainFilter,
) -> Option<(Op, Operands)> {
    let (Op::ContainsText(test), [context, words @ ..]) = body.parts(core(body, filter.test))
    else {
        return None;
    };
    let test: Arc<ContainsText> = test.clone();
    let are_fixed = words
        .iter()
        .all(|&word| !body.reads(word, filter.item) && !body.has(word, Effects::UNMOVABLE));
    let suits = matches!(step.axis, Axis::Child | Axis::Descendant)
        && holds_words(&step.test)
        && stays_inside(body, *context, &mut vec![filter.item])
        && test.ignore.is_none()
        && test.judge.is_none()
        && !test.hits;
    if !suits || !are_fixed {
        return None;
    }
    let words = Operands::from(words);
    let operands =
        [source].into_iter().chain(words.into_iter().map(|word| body.copy(word))).collect();
    Some((Op::WordIndex(step.clone(), test), operands))
}

/// The index of words tells of no other nodes.
fn holds_words(test: &NodeTest) -> bool {
    matches!(test, NodeTest::Kind(NodeKind::Element | NodeKind::Text, _))
}

/// Whether an expression gives only elements and text nodes within those of some variables.
fn stays_inside(body: &Body, id: ExprId, inside: &mut Vec<VarId>) -> bool {
    use Axis::{Child, Descendant, DescendantOrSelf, Self_};
    match body.parts(id) {
        (Op::Variable(variable), _) => inside.contains(variable),
        (Op::Step(step, _), &[source]) => {
            matches!(step.axis, Child | Descendant | DescendantOrSelf | Self_)
                && holds_words(&step.test)
                && stays_inside(body, source, inside)
        }
        (Op::Sequence | Op::Set(_), operands) => {
            operands.iter().all(|&operand| stays_inside(body, operand, inside))
        }
        (Op::Filter { .. } | Op::Select(_) | Op::Last | Op::DocumentOrder, &[source, ..]) => {
            stays_inside(body, source, inside)
        }
        (Op::Let { .. } | Op::For { .. }, &[nodes, rest]) if stays_inside(body, nodes, inside) => {
            inside.push(body.binds(id)[0]);
            stays_inside(body, rest, inside)
        }
        _ => false,
    }
}
