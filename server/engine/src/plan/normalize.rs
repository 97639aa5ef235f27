//! Brings equivalent spellings into one form, and drops what the inferred types make needless.
//!
//! `[a and b]` becomes `[a][b]`, `"x" eq @id` becomes `@id = "x"`, and `for $x in A return $x`
//! becomes `A`. The rules for paths are in [`super::paths`].

use std::sync::Arc;

use xqlens_xdm::{AtomicType, ItemType, Occurrence, Sequence, SequenceBuilder, SequenceType};

use super::conditions::{add_filter, conjunction, conjuncts};
use super::paths;
use crate::ir::{
    Body, Compare, Conversion, ConversionKind, Effects, ExprId, Op, Operands, Type, deeper,
};
use crate::runtime::ranges;

pub(super) fn run(body: &mut Body) {
    body.rewrite(body.root, &mut simplify);
}

/// Applies the rules to one expression whose operands are in normal form.
pub(super) fn simplify(body: &mut Body, id: ExprId) {
    let operands = Operands::from(body.operands(id));
    let ty = |index: usize| body.ty(operands[index]);
    match body.op(id) {
        Op::Convert(conversion) => convert(body, id, conversion.clone()),
        Op::Defer if !body.has(operands[0], Effects::FAILS) => body.replace(id, operands[0]),
        Op::Rethrow if !ty(0).may_be_deferred => body.replace(id, operands[0]),
        Op::Rethrow if let (Op::Defer, &[value]) = body.parts(operands[0]) => {
            body.replace(id, value)
        }
        Op::Predicate if !ty(0).may_be_numeric() => body.replace(id, operands[0]),
        Op::Concat if matches!(body.op(operands[0]), Op::Concat) => {
            let all: Operands =
                body.operands(operands[0]).iter().chain(&operands[1..]).copied().collect();
            body.set(id, Op::Concat, &all);
        }
        Op::Sequence | Op::Sign(_) | Op::Range | Op::Arithmetic(_) => {
            if let Some(value) = constant_value(body, id) {
                body.set(id, Op::Constant(value), &[]);
            }
        }
        Op::Not if let (Op::Not, &[value]) = body.parts(operands[0]) => {
            body.set(id, Op::Boolean, &[value])
        }
        Op::Not | Op::Boolean | Op::Tolerant => as_condition(body, operands[0], false),
        Op::And | Op::Or => operands.iter().for_each(|&operand| as_condition(body, operand, true)),
        Op::If => conditional(body, id),
        Op::For { allowing_empty: false, passes_scores } => for_loop(body, id, *passes_scores),
        Op::Filter { .. } => filter(body, id),
        _ => paths::simplify(body, id),
    }
}

fn constant_value(body: &Body, id: ExprId) -> Option<Sequence> {
    let integer = |id: ExprId| body.as_constant(id)?.as_integer();
    match body.parts(id) {
        (Op::Sign(true), &[number]) => {
            Some(body.as_constant(number)?.single()?.as_atomic()?.negate().ok()?.into())
        }
        (Op::Range, &[first, last]) => ranges::compact(integer(first)?, integer(last)?),
        (Op::Arithmetic(op), &[left, right]) => {
            Some(op.on_integers(integer(left)?, integer(right)?)?.into())
        }
        (Op::Sequence, operands) => {
            let mut items = SequenceBuilder::new();
            for &operand in operands {
                let value = body.as_constant(operand).filter(|value| value.as_range().is_none())?;
                items.append(value.clone()).ok()?;
            }
            Some(items.finish())
        }
        _ => None,
    }
}

/// Drops a conversion that cannot change anything. That of a function's result moves into its
/// branches, where a recursive call needs none, and a constructor can then build in place.
fn convert(body: &mut Body, id: ExprId, conversion: Arc<Conversion>) {
    let value = body.operands(id)[0];
    let ty = body.ty(value);
    let fits = match conversion.kind {
        ConversionKind::Declaration { each: true } => ty.one_item().fits(&conversion.expected),
        _ => ty.fits(&conversion.expected),
    };
    if fits {
        return body.replace(id, value);
    }
    let gains = Effects::RECURSES | Effects::CONSTRUCTS;
    if !matches!(conversion.kind, ConversionKind::Result(_)) || !body.has(value, gains) {
        return;
    }
    let takes_any_nodes =
        matches!(conversion.expected, SequenceType::Of(ItemType::Node(_), Occurrence::ZeroOrMore));
    let first_result = match body.op(value) {
        Op::If | Op::Let { .. } => 1,
        Op::Switch(values) => 1 + values.len(),
        Op::For { .. } | Op::OrderBy(_) | Op::GroupBy(_) if takes_any_nodes => 1,
        Op::Sequence if takes_any_nodes => 0,
        _ => return,
    };
    for index in first_result..body.operands(value).len() {
        let result = body.operands(value)[index];
        let converted = body.add(Op::Convert(conversion.clone()), &[result], body.span(id));
        deeper(|| convert(body, converted, conversion.clone()));
        body.set_operand(value, index, converted);
    }
    body.replace(id, value);
}

/// Simplifies an expression of which only the effective boolean value counts, and perhaps its score.
fn as_condition(body: &mut Body, id: ExprId, keeps_score: bool) {
    match body.parts(id) {
        (Op::Boolean, &[inner])
            if body.ty(inner).has_truth() && !(keeps_score && body.ty(inner).may_be_scored) =>
        {
            body.replace(id, inner);
        }
        (&Op::Compare(compare), &[left, right]) if !compare.is_general => {
            let are_both = |is: fn(&Type) -> bool| is(body.ty(left)) && is(body.ty(right));
            if are_both(|ty| !ty.may_be_many)
                && (are_both(Type::is_text) || are_both(|ty| ty.is_a(AtomicType::Numeric)))
            {
                body.set(id, Op::Compare(Compare { is_general: true, ..compare }), &[left, right]);
            }
        }
        _ => {}
    }
}

fn conditional(body: &mut Body, id: ExprId) {
    let &[condition, then, otherwise] = body.operands(id) else { return };
    as_condition(body, condition, false);
    match body.parts(condition) {
        (Op::Constant(value), _) if let Ok(holds) = value.effective_boolean() => {
            body.replace(id, if holds { then } else { otherwise });
        }
        // Each operand of a `where` can then move by itself.
        (Op::And, _) if body.is_empty_sequence(otherwise) => {
            let mut rest = then;
            for condition in conjuncts(body, condition).into_iter().rev() {
                as_condition(body, condition, false);
                let nothing = body.add_constant(Sequence::empty(), body.span(id));
                rest = body.add(Op::If, &[condition, rest, nothing], body.span(id));
            }
            body.replace(id, rest);
        }
        _ => body.refresh(id),
    }
}

fn for_loop(body: &mut Body, id: ExprId, passes_scores: bool) {
    let &[source, each] = body.operands(id) else { return };
    let variables = body.loop_of(id);
    let is_scored = body.ty(source).may_be_scored;
    if body.as_variable(each) == Some(variables.item) && (passes_scores || !is_scored) {
        body.replace(id, source);
    } else if body.ty(source).is_one() && !is_scored && !body.reads_any(each, &variables.others()) {
        let binding = Op::Let { is_lazy: false };
        let once = body.add_binding(binding, &[source, each], &[variables.item], body.span(id));
        body.replace(id, once);
    } else if !is_scored {
        *body.op_mut(id) = Op::For { allowing_empty: false, passes_scores: false };
    }
}

fn filter(body: &mut Body, id: ExprId) {
    let &[source, test] = body.operands(id) else { return };
    let variables = body.loop_of(id);
    as_condition(body, test, true);
    let conditions = conjuncts(body, test);
    for &condition in &conditions {
        // What belongs to the item comes first.
        let own = [variables.item, variables.position];
        if let (&Op::Compare(compare), &[left, right]) = body.parts(condition)
            && !body.reads_any(left, &own)
            && body.reads_any(right, &own)
            && !body.has(condition, Effects::WRITES)
        {
            let mirrored = Compare { op: compare.op.mirrored(), ..compare };
            body.set(condition, Op::Compare(mirrored), &[right, left]);
        }
    }
    body.refresh(id);
    let is_positional = |&condition: &ExprId| body.reads_any(condition, &variables.others());
    if !is_positional(&test) {
        *body.op_mut(id) = Op::Filter { by_parent: false };
    }
    // Positions count before any item is dropped, so their conditions stay together and go first.
    let is_positional = |&condition: &ExprId| body.reads_any(condition, &variables.others());
    let mut late = conditions.iter().skip_while(|condition| is_positional(condition));
    let is_guarded =
        late.any(|condition| is_positional(condition) && body.has(*condition, Effects::FAILS));
    let (mut first, mut rest): (Vec<ExprId>, Vec<ExprId>) =
        conditions.iter().copied().partition(is_positional);
    if first.is_empty() {
        first.push(rest.remove(0));
    }
    if rest.is_empty() || is_guarded || body.has(test, Effects::PINNED) {
        return paths::simplify(body, id);
    }
    let test = conjunction(body, &first, test);
    body.set_operand(id, 1, test);
    let mut filtered = body.detach(id);
    debug_assert_eq!(body.operands(filtered)[0], source);
    paths::simplify(body, filtered);
    for condition in rest {
        filtered = add_filter(body, filtered, |body, item| {
            body.rename(condition, variables.item, item);
            condition
        });
    }
    body.replace(id, filtered);
}
