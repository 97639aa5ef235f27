//! `||`, and the joining of values in attributes and string constructors.

use std::fmt::Write;

use xqlens_xdm::{Atomic, Item, Result, Sequence, Span, Str};

use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator};
use crate::functions::{BuiltinId, check_string_length};
use crate::ir::ExprId;
use crate::plan::evaluation_order;
use crate::runtime::Peek;

const LONG_TEXT: usize = 128;
const OPERAND: &str = "an operand of `||`";

fn push(text: &mut Str, more: &str) -> Result<()> {
    if more.len() > 64 {
        check_string_length(text.len() + more.len())?;
    }
    text.push_str(more);
    Ok(())
}

fn push_atomic(text: &mut Str, value: &Atomic) -> Result<()> {
    match value.as_str() {
        Some(more) => push(text, more),
        None => Ok(_ = write!(text, "{value}")),
    }
}

struct Concat {
    operands: Vec<Code>,
    /// Whether the first is read after the others, so that it can grow in place.
    takes_first_last: bool,
    span: Span,
}

impl Concat {
    fn append(operands: &[Code], text: &mut Str, ev: &mut Evaluator, frame: Frame) -> Result<()> {
        let before = text.len();
        for operand in operands {
            if let Some(more) = operand.try_peek(ev, frame).and_then(Peek::text) {
                push(text, more)?;
            } else if let Some(value) = operand.atomic(ev, frame, OPERAND)? {
                push_atomic(text, &value)?;
            }
        }
        ev.spend((text.len() - before) / 64)
    }
}

impl Operator for Concat {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let Some((first, others)) = self.operands.split_first() else { return Ok("".into()) };
        let mut rest = Str::new();
        if self.takes_first_last {
            Concat::append(others, &mut rest, ev, frame)?;
        }
        let mut text = match first.value(ev, frame)?.into_item() {
            Ok(Item::Atomic(Atomic::String(text, _) | Atomic::Untyped(text))) => text,
            other => {
                let value =
                    other.map_or_else(|value| value, Sequence::from).optional_atomic(OPERAND);
                value
                    .map_err(|error| error.at(first.place))?
                    .map(|value| value.to_str())
                    .unwrap_or_default()
            }
        };
        if text.len() < LONG_TEXT && !self.takes_first_last {
            Concat::append(others, &mut text, ev, frame)?;
            return Ok(text.into());
        }
        if !self.takes_first_last {
            Concat::append(others, &mut rest, ev, frame)?;
        }
        // The function keeps up what it knows of the characters of a long string.
        let site = ev.site(self.span, None, None);
        BuiltinId::Concat.get().run(ev, &site, &mut [text.into(), rest.into()])
    }
}

/// Appends the atomized items, with a space between each two.
pub(super) fn push_joined(text: &mut Str, items: &Sequence, ev: &mut Evaluator) -> Result<()> {
    if let Some(only) = Peek::of(items).text() {
        return push(text, only);
    }
    for (index, item) in items.atomized()?.iter().enumerate() {
        ev.tick()?;
        text.push_str(if index > 0 { " " } else { "" });
        item.as_atomic().map_or(Ok(()), |value| push_atomic(text, value))?;
        check_string_length(text.len())?;
    }
    Ok(())
}

struct JoinParts(Vec<Code>);

impl Operator for JoinParts {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let mut text = Str::new();
        for part in &self.0 {
            if let Some(more) = part.try_peek(ev, frame).and_then(Peek::text) {
                push(&mut text, more)?;
                continue;
            }
            let items = part.value(ev, frame)?;
            push_joined(&mut text, &items, ev).map_err(|error| error.at(part.place))?;
        }
        ev.spend(text.len() / 64)?;
        Ok(text.into())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        self.0.first()?.peek(ev, frame)?.text().map(Peek::String)
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn concat(&mut self, id: ExprId) -> Code {
        let takes_first_last =
            evaluation_order(self.body, id).first().is_some_and(|&first| first > 0);
        Code::new(Concat {
            operands: self.compile_all(self.body.operands(id)),
            takes_first_last,
            span: self.body.span(id),
        })
    }

    pub(in crate::eval) fn join_parts(&mut self, parts: &[ExprId]) -> Code {
        let parts = self.compile_all(parts);
        let can_peek = matches!(&parts[..], [only] if only.can_peek);
        Code::new(JoinParts(parts)).peeking_if(can_peek)
    }
}
