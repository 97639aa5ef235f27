//! Arithmetic and ranges: <https://www.w3.org/TR/xquery-31/#id-arithmetic>.

use xqlens_xdm::{ArithOp, Atomic, Item, Result, Sequence};

use super::operands::{Numbers, Operands};
use crate::eval::code::value_put_by;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator};
use crate::ir::ExprId;
use crate::runtime::{Atom, Peek, ranges};

struct Arithmetic(ArithOp, Operands);

impl Arithmetic {
    #[inline(never)]
    fn peek_at_others(&self, ev: &Evaluator, frame: Frame) -> Option<Peek<'static>> {
        let Arithmetic(op, Operands { left, right, .. }) = self;
        left.peek(ev, frame)?.atom()?.calculate(*op, right.peek(ev, frame)?.atom()?)
    }

    #[inline(never)]
    fn of_any(&self, values: [&mut Sequence; 2], ev: &mut Evaluator) -> Result<Sequence> {
        let Arithmetic(op, operands) = self;
        let role = "an operand of arithmetic";
        let [left, right] = values.map(std::mem::take);
        let left = operands.left.as_atomic(left, ev, role)?;
        match left.zip(operands.right.as_atomic(right, ev, role)?) {
            Some((left, right)) => Ok(left.arithmetic(*op, &right, ev.timezone)?.into()),
            None => Ok(Sequence::empty()),
        }
    }
}

impl Operator for Arithmetic {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        value_put_by(self, ev, frame)
    }

    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        let Arithmetic(op, operands) = self;
        let mut left = Sequence::empty();
        let mut right = Sequence::empty();
        operands.left.put(ev, frame, &mut left)?;
        operands.right.put(ev, frame, &mut right)?;
        if let (Some(left), Some(right)) = (left.as_integer(), right.as_integer())
            && let Some(result) = op.on_integers(left, right)
        {
            out.set_integer(result);
        } else if let (Some(Item::Atomic(left)), Some(Item::Atomic(right))) =
            (left.as_item(), right.as_item())
            && is_short(left)
            && is_short(right)
        {
            *out = left.arithmetic(*op, right, ev.timezone)?.into();
        } else {
            *out = self.of_any([&mut left, &mut right], ev)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        let Arithmetic(op, operands) = self;
        match operands.peek_numbers(ev, frame)? {
            Numbers::Integers(left, right) => match op.on_integers(left, right) {
                Some(result) => Some(Peek::Integer(result)),
                None => quotient(*op, left, right),
            },
            Numbers::Doubles(left, right) => op.on_floats(left, right).map(Peek::Double),
            Numbers::Others => self.peek_at_others(ev, frame),
        }
    }
}

/// Of the operations on integers, only `div` gives another type.
#[inline(never)]
fn quotient(op: ArithOp, left: i64, right: i64) -> Option<Peek<'static>> {
    Atom::Integer(left).calculate(op, Atom::Integer(right))
}

/// Whether calculating with a value is too quick to count as work.
#[inline(always)]
fn is_short(value: &Atomic) -> bool {
    match value {
        Atomic::BigInteger(number, _) | Atomic::Decimal(number) => number.words() <= 2,
        _ => true,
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
        Code::new(Arithmetic(op, Operands::new(left, right))).peeking_if(can_peek)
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
