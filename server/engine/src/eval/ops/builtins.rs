//! Calls of built-in functions.

use std::mem::take;

use xqlens_syntax::ast::Namespaces;
use xqlens_xdm::{Atomic, AtomicType, Item, ItemType, Result, Sequence, SequenceType, Span};

use super::builtin_peeks::{can_peek, peek_at_one, peek_at_two, peek_substring};
use super::calls::{Arguments, focus_from};
use super::fits;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator};
use crate::functions::{Builtin, BuiltinId};
use crate::ir::{self, ExprId, Type};
use crate::runtime::Peek;
use crate::runtime::convert::coerce;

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
            argument.put(ev, frame, &mut values[*index])?;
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
            [(0, text), (1, start), (2, length)] => {
                let length = Some(length.peek(ev, frame)?);
                peek_substring(text.peek(ev, frame)?, start.peek(ev, frame)?, length)
            }
            _ => None,
        }
    }

    fn peek_truth(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        match (self.builtin.id, &self.arguments.0[..]) {
            (BuiltinId::NormalizeSpace, [(_, text)]) => {
                Some(!text.peek(ev, frame)?.text()?.bytes().all(|byte| byte <= b' '))
            }
            _ => self.peek(ev, frame)?.truth(),
        }
    }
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
