//! Tests of types, conversions and casts: <https://www.w3.org/TR/xquery-31/#id-expressions-on-datatypes>.

use std::sync::Arc;

use xqlens_syntax::ast::Cast;
use xqlens_xdm::{
    Atomic, AtomicType, Decimal, Item, ItemType, Result, Sequence, SequenceType, Span,
};

use super::logic::{Boolean, Condition};
use crate::eval::calls::{PendingResult, title};
use crate::eval::code::value_put_by;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Truth};
use crate::ir::{Conversion, ConversionKind, ExprId};
use crate::runtime::convert::{cast, castable, check, coerce, treat};
use crate::runtime::{Atom, Matcher, Peek};

/// Whether an argument or a result needs no conversion.
#[inline]
pub(in crate::eval) fn fits(value: &Sequence, expected: &SequenceType) -> bool {
    // A function of a matching type is still coerced, since that changes what it accepts.
    !matches!(expected, SequenceType::Of(ItemType::Function(Some(_)), _)) && expected.matches(value)
}

#[inline]
pub(in crate::eval) fn convert(value: Sequence, conversion: &Conversion) -> Result<Sequence> {
    let expected = &conversion.expected;
    match &conversion.kind {
        ConversionKind::Declaration { each } => check(value, expected, *each),
        _ if fits(&value, expected) => Ok(value),
        ConversionKind::Treat => treat(value, expected),
        ConversionKind::Argument(parameter, function) => {
            coerce(value, expected, &|| format!("${parameter} of {}", function.display_name()))
        }
        ConversionKind::Result(function) => {
            coerce(value, expected, &|| format!("the result of {}", title(function.as_ref())))
        }
    }
}

/// A sequence type, ready to test borrowed values.
struct TypeTest {
    expected: SequenceType,
    /// For a node test.
    matcher: Option<Matcher>,
    takes_integer: bool,
    takes_decimal: bool,
    takes_double: bool,
}

impl TypeTest {
    fn new(expected: &SequenceType) -> TypeTest {
        let matcher = match expected {
            SequenceType::Of(ItemType::Node(test), _) => Some(Matcher::new(test.clone())),
            _ => None,
        };
        TypeTest {
            expected: expected.clone(),
            matcher,
            takes_integer: expected.matches(&0_i64.into()),
            takes_decimal: expected.matches(&Atomic::Decimal(Decimal::ZERO).into()),
            takes_double: expected.matches(&0.0.into()),
        }
    }

    #[inline]
    fn matches(&self, value: Peek) -> bool {
        match (value, &self.expected) {
            (Peek::Integer(_), _) => self.takes_integer,
            (Peek::Decimal(_), _) => self.takes_decimal,
            (Peek::Double(_), _) => self.takes_double,
            (Peek::Node(anchor, pre), expected) => match &self.matcher {
                Some(matcher) => matcher.matches(anchor.tree(), pre),
                None => matches!(expected, SequenceType::Of(ItemType::Any, _)),
            },
            (Peek::Item(item), SequenceType::Of(expected, _)) => expected.matches(item),
            (Peek::Items(items), expected) => expected.matches(items),
            (Peek::String(_), expected) => expected.matches(&"".into()),
            (other, expected) => expected.matches(&other.to_sequence()),
        }
    }
}

struct InstanceOf(Code, Vec<TypeTest>);

impl Condition for InstanceOf {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let value = self.0.value(ev, frame)?;
        Ok(self.1.iter().any(|test| test.matches(Peek::of(&value))).into())
    }

    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        let value = self.0.peek(ev, frame)?;
        Some(self.1.iter().any(|test| test.matches(value)))
    }
}

struct Convert {
    value: Code,
    conversion: Arc<Conversion>,
    test: TypeTest,
    is_tail: bool,
    span: Span,
}

impl Operator for Convert {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        value_put_by(self, ev, frame)
    }

    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        let outer = ev.calls.results.len();
        self.value.put(ev, frame, out)?;
        if self.is_tail && ev.calls.tail.is_some() {
            ev.calls
                .results
                .insert(outer, PendingResult::Written(self.conversion.clone(), self.span));
            return Ok(());
        }
        let checks_each =
            matches!(self.conversion.kind, ConversionKind::Declaration { each: true });
        if checks_each || !fits(out, &self.conversion.expected) {
            *out = convert(std::mem::take(out), &self.conversion)?;
        }
        Ok(())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        let value = self.value.peek(ev, frame)?;
        if self.test.matches(value) {
            return Some(value);
        }
        let Conversion {
            kind: ConversionKind::Argument(..) | ConversionKind::Result(_),
            expected: SequenceType::Of(ItemType::Atomic(expected), _),
        } = &*self.conversion
        else {
            return None;
        };
        match (expected, value) {
            (AtomicType::String, Peek::Node(..)) => value.text().map(Peek::String),
            (AtomicType::Double, _) => value.atom()?.to_double().map(Peek::Double),
            _ => None,
        }
    }
}

struct Casting(Code, Cast);

impl Operator for Casting {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let Casting(operand, target) = self;
        if !target.list
            && target.namespaces.is_none()
            && let Some(Atom::Untyped(text)) = operand.try_peek(ev, frame).and_then(Peek::atom)
            && let Ok(value) = Atomic::parse(text, target.target)
        {
            return Ok(value.into());
        }
        cast(&operand.value(ev, frame)?, target)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match (self.0.peek(ev, frame)?, self.1.target) {
            (Peek::Empty, _) if self.1.optional => Some(Peek::Empty),
            (Peek::Item(Item::Atomic(Atomic::Float(_))), _) => None,
            (value, AtomicType::Double) => value.atom()?.to_double().map(Peek::Double),
            (value, target) => {
                let parsed;
                let number = match value.atom()? {
                    Atom::String(text) | Atom::Untyped(text) => {
                        parsed = Atomic::parse(text, target).ok()?;
                        Atom::of(&parsed)
                    }
                    other => other,
                };
                match number {
                    _ if target == AtomicType::Decimal => number.to_exact().map(Peek::Decimal),
                    Atom::Integer(number) => Some(Peek::Integer(number)),
                    // No double of this size is rounded on the way.
                    Atom::Double(number) if number.abs() < 1e18 => {
                        Some(Peek::Integer(number as i64))
                    }
                    _ => None,
                }
            }
        }
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn instance_of(&mut self, value: ExprId, types: &[SequenceType]) -> Code {
        let value = self.compile(value);
        let can_peek = value.can_peek;
        let tests = types.iter().map(TypeTest::new).collect();
        Code::new(Boolean(InstanceOf(value, tests))).peeking_if(can_peek)
    }

    pub(in crate::eval) fn convert(
        &mut self,
        id: ExprId,
        conversion: &Arc<Conversion>,
        is_tail: bool,
    ) -> Code {
        let value = self.compile_at(self.body.operands(id)[0], is_tail);
        let wraps = matches!(conversion.expected, SequenceType::Of(ItemType::Function(Some(_)), _));
        let is_whole = !matches!(conversion.kind, ConversionKind::Declaration { each: true });
        let can_peek = value.can_peek && !wraps && is_whole;
        let test = TypeTest::new(&conversion.expected);
        let span = self.body.span(id);
        let code =
            Code::new(Convert { value, conversion: conversion.clone(), test, is_tail, span });
        // Peeking copies, where the operand would hand its value over.
        let is_small = self.body.ty(id).is_a(AtomicType::Numeric) && !self.body.ty(id).may_be_many;
        if is_small { code.peeking_if(can_peek) } else { code.peekable_if(can_peek) }
    }

    pub(in crate::eval) fn cast(&mut self, value: ExprId, target: &Cast) -> Code {
        let value = self.compile(value);
        let can_peek = value.can_peek
            && matches!(
                target.target,
                AtomicType::Integer | AtomicType::Decimal | AtomicType::Double
            );
        Code::new(Casting(value, target.clone())).peeking_if(can_peek)
    }

    pub(in crate::eval) fn castable(&mut self, value: ExprId, target: &Cast) -> Code {
        let value = self.compile(value);
        let target = target.clone();
        Code::of(move |ev, frame| castable(&value.value(ev, frame)?, &target))
    }
}
