//! Calls of built-in functions.

use std::mem::take;

use xqlens_syntax::ast::Namespaces;
use xqlens_xdm::{Atomic, AtomicType, Item, ItemType, Result, Sequence, SequenceType, Span};

use super::calls::{Arguments, focus_from};
use super::containers::peek_entry;
use super::fits;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator};
use crate::functions::{Builtin, BuiltinId};
use crate::ir::{self, ExprId, Type};
use crate::runtime::convert::coerce;
use crate::runtime::{Atom, Peek};

/// The length of a longer string is left to the function, which remembers it.
const SHORT_TEXT: usize = 256;

/// An argument whose type is known only once it is there.
struct Check {
    index: usize,
    expected: &'static SequenceType,
    /// Whether the function reads the text of a node or an untyped value as it is.
    reads_text: bool,
}

struct Call {
    builtin: &'static Builtin,
    arguments: Arguments,
    checks: Vec<Check>,
    focus: Vec<Code>,
    namespaces: Option<Namespaces>,
    span: Span,
}

impl Call {
    #[inline(always)]
    fn run(&self, ev: &mut Evaluator, frame: Frame, values: &mut [Sequence]) -> Result<Sequence> {
        for (index, argument) in &self.arguments.0 {
            values[*index] = argument.value(ev, frame)?;
        }
        for check in &self.checks {
            let value = &mut values[check.index];
            let is_text = || {
                matches!(value.as_item(), Some(Item::Node(_) | Item::Atomic(Atomic::Untyped(_))))
            };
            let suits = (check.reads_text && is_text()) || fits(value, check.expected);
            if !suits {
                self.convert(check, value)?;
            }
        }
        let focus = if self.focus.is_empty() { None } else { focus_from(&self.focus, ev, frame)? };
        let site = ev.site(self.span, focus.as_ref(), self.namespaces.as_ref());
        ev.observed += u64::from(self.builtin.effects.traces);
        self.builtin.run(ev, &site, values)
    }

    fn convert(&self, check: &Check, value: &mut Sequence) -> Result<()> {
        // Positions in strings and sequences are declared as doubles, and nearly always integers.
        if let SequenceType::Of(ItemType::Atomic(AtomicType::Double), _) = check.expected
            && let Some(number) = value.as_integer()
        {
            *value = (number as f64).into();
            return Ok(());
        }
        let name = self.builtin.parameter_name(check.index);
        let role = || format!("${name} of {}", self.builtin.lexical_name());
        *value = coerce(take(value), check.expected, &role)?;
        Ok(())
    }
}

impl Operator for Call {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        match self.arguments.0.len() {
            count @ 0..=3 => self.run(ev, frame, &mut [const { Sequence::empty() }; 3][..count]),
            count => self.run(ev, frame, &mut vec![Sequence::empty(); count]),
        }
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match &self.arguments.0[..] {
            [(_, only)] => peek_at_one(self.builtin.id, only.peek(ev, frame)?),
            [(0, first), (_, second)] | [(_, second), (_, first)] => {
                peek_at_two(self.builtin.id, first.peek(ev, frame)?, second.peek(ev, frame)?)
            }
            _ => None,
        }
    }
}

/// The functions whose results [`peek_at_one`] and [`peek_at_two`] can read off their arguments.
fn can_peek(id: BuiltinId, arity: usize, is_codepoint: bool) -> bool {
    use BuiltinId::*;
    match id {
        String | Data | Number | StringLength | NormalizeSpace | LocalName | Name | Head
        | ExactlyOne | ZeroOrOne | Root | MapSize | ArraySize | MapGet | MapContains | ArrayGet => {
            true
        }
        Contains | StartsWith | EndsWith => arity == 2 && is_codepoint,
        _ => false,
    }
}

#[inline]
fn peek_at_one(id: BuiltinId, value: Peek) -> Option<Peek> {
    use BuiltinId::*;
    Some(match (id, value) {
        (String, Peek::Item(Item::Atomic(Atomic::String(_, AtomicType::String)))) => value,
        (String, Peek::Empty | Peek::Node(..) | Peek::String(_) | Peek::Untyped(_)) => {
            Peek::String(value.text()?)
        }
        (Data, Peek::Node(anchor, pre)) => match Atom::of_node(anchor, pre) {
            Atom::Untyped(text) => Peek::Untyped(text),
            other => Peek::String(other.text()?),
        },
        (Data, Peek::Empty) => value,
        (Number, Peek::Empty) => Peek::Double(f64::NAN),
        (Number, _) => Peek::Double(value.atom()?.to_double()?),
        (StringLength, _) => match value.text()? {
            text if text.len() <= SHORT_TEXT => Peek::Integer(text.chars().count() as i64),
            _ => return None,
        },
        (NormalizeSpace, Peek::Empty | Peek::Node(..) | Peek::String(_)) => {
            let text = value.text()?.trim_matches(xqlens_xdm::is_xml_space);
            let is_normal = !text.bytes().any(|byte| byte < b' ') && !text.contains("  ");
            return is_normal.then_some(Peek::String(text));
        }
        (LocalName | Name, Peek::Node(anchor, pre)) => match anchor.tree().name(pre) {
            None => Peek::String(""),
            Some(name) if id == LocalName || name.prefix().is_empty() => Peek::String(name.local()),
            Some(_) => return None,
        },
        (Root, Peek::Node(anchor, _)) => Peek::Node(anchor, 0),
        (Head, _) => value.get(0)?,
        (ExactlyOne, _) if value.len() == 1 => value,
        (ZeroOrOne, _) if value.len() <= 1 => value,
        (MapSize, Peek::Item(Item::Map(map))) => Peek::Integer(map.len() as i64),
        (ArraySize, Peek::Item(Item::Array(array))) => Peek::Integer(array.len() as i64),
        _ => return None,
    })
}

#[inline]
fn peek_at_two<'v>(id: BuiltinId, first: Peek<'v>, second: Peek) -> Option<Peek<'v>> {
    use BuiltinId::*;
    Some(Peek::Boolean(match (id, first) {
        (Contains, _) => first.text()?.contains(second.text()?),
        (StartsWith, _) => first.text()?.starts_with(second.text()?),
        (EndsWith, _) => first.text()?.ends_with(second.text()?),
        (MapContains, Peek::Item(Item::Map(map))) => {
            super::containers::value_for(map, second)?.is_some()
        }
        (MapGet, Peek::Item(Item::Map(_))) | (ArrayGet, Peek::Item(Item::Array(_))) => {
            return peek_entry(first, second);
        }
        _ => return None,
    }))
}

/// Whether every value of a type can be passed as it is.
fn needs_no_check(ty: &Type, expected: &SequenceType, reads_text: bool) -> bool {
    match (&ty.item, expected) {
        // A built-in function passes only what it declares, so only the result could be wrong.
        (
            Some(ItemType::Function(Some(given))),
            SequenceType::Of(ItemType::Function(Some(wanted)), _),
        ) => {
            ty.is_one()
                && given.parameters.len() == wanted.parameters.len()
                && Type::declared(&given.result).fits(&wanted.result)
        }
        _ => ty.fits(expected) || (reads_text && ty.is_text() && ty.is_one() && !ty.may_be_scored),
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn builtin(&mut self, id: ExprId, call: &ir::Builtin) -> Code {
        let body = self.body;
        let builtin = call.id.get();
        let span = body.span(id);
        let (given, focus) = body.operands(id).split_at(call.arity);
        let parameters = &builtin.signature().parameters;
        let check = |(index, &argument): (usize, &ExprId)| {
            let expected = parameters.get(index).or(parameters.last())?;
            let reads_text = builtin.reads_text(index);
            let is_needed = !needs_no_check(body.ty(argument), expected, reads_text);
            is_needed.then_some(Check { index, expected, reads_text })
        };
        let arguments = self.arguments(id, 0..call.arity);
        let can_peek = can_peek(call.id, call.arity, self.query.collation(span).is_codepoint())
            && arguments.0.iter().all(|(_, argument)| argument.can_peek);
        let call = Call {
            builtin,
            arguments,
            checks: given.iter().enumerate().filter_map(check).collect(),
            focus: self.compile_all(focus),
            namespaces: call.namespaces.clone(),
            span,
        };
        Code::new(call).peeking_if(can_peek)
    }
}
