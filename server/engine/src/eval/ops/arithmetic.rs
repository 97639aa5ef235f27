//! Arithmetic and ranges: <https://www.w3.org/TR/xquery-31/#id-arithmetic>.

use xqlens_xdm::{ArithOp, Atomic, Result, Sequence};

use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator};
use crate::ir::ExprId;
use crate::runtime::{Peek, ranges};

struct Arithmetic(ArithOp, Code, Code);

impl Operator for Arithmetic {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let Arithmetic(op, left, right) = self;
        let role = "an operand of arithmetic";
        let left = left.atomic(ev, frame, role)?;
        match left.zip(right.atomic(ev, frame, role)?) {
            Some((left, right)) => Ok(left.arithmetic(*op, &right, ev.timezone)?.into()),
            None => Ok(Sequence::empty()),
        }
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        let Arithmetic(op, left, right) = self;
        match (left.peek(ev, frame)?, right.peek(ev, frame)?) {
            (Peek::Integer(left), Peek::Integer(right)) => {
                op.on_integers(left, right).map(Peek::Integer)
            }
            (left, right) => left.atom()?.calculate(*op, right.atom()?),
        }
    }
}

struct Sign(bool, Code);

impl Operator for Sign {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let value = self.1.atomic(ev, frame, "the operand of a sign")?;
        let signed = value.map(|value| if self.0 { value.negate() } else { value.unary_plus() });
        Ok(signed.transpose()?.into())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match self.1.peek(ev, frame)? {
            Peek::Integer(number) if self.0 => number.checked_neg().map(Peek::Integer),
            Peek::Double(number) if self.0 => Some(Peek::Double(-number)),
            _ => None,
        }
    }
}

/// The operands of `to`.
pub(super) fn bounds(
    first: &Code,
    last: &Code,
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<Option<(Atomic, Atomic)>> {
    let mut bound = |operand: &Code| {
        let value = operand.value(ev, frame)?;
        match value.as_integer() {
            Some(number) => Ok(Some(number.into())),
            None => ranges::bound(value).map_err(|error| error.at(operand.place)),
        }
    };
    Ok(bound(first)?.zip(bound(last)?))
}

impl Compiler<'_> {
    pub(in crate::eval) fn arithmetic(&mut self, op: ArithOp, operands: &[ExprId]) -> Code {
        let (left, right, can_peek) = self.pair(operands);
        Code::new(Arithmetic(op, left, right)).peeking_if(can_peek)
    }

    pub(in crate::eval) fn sign(&mut self, negate: bool, operand: ExprId) -> Code {
        let operand = self.compile(operand);
        let can_peek = operand.can_peek;
        Code::new(Sign(negate, operand)).peeking_if(can_peek)
    }

    pub(in crate::eval) fn range(&mut self, operands: &[ExprId]) -> Code {
        let (first, last, _) = self.pair(operands);
        Code::of(move |ev, frame| match bounds(&first, &last, ev, frame)? {
            Some((first, last)) => ranges::between(&first, &last, &mut ev.budget),
            None => Ok(Sequence::empty()),
        })
    }
}
