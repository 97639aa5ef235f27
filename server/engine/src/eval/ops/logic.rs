//! `and`, `or`, `not` and the truth of a predicate, with their scores.

use xqlens_xdm::{CompOp, Item, Result, Sequence};

use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Truth};
use crate::ir::ExprId;
use crate::runtime::Peek;

/// An operator whose value is a boolean.
pub(super) trait Condition {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth>;

    fn peek(&self, _: &Evaluator, _: Frame) -> Option<bool> {
        None
    }
}

pub(super) struct Boolean<C>(pub C);

impl<C: Condition> Operator for Boolean<C> {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        Ok(self.0.test(ev, frame)?.into_sequence())
    }

    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        self.0.test(ev, frame)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        self.0.peek(ev, frame).map(Peek::Boolean)
    }
}

struct And(Code, Code);

impl Condition for And {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let left = self.0.test(ev, frame)?;
        let right = if left.holds() { self.1.test(ev, frame)? } else { left };
        Ok(if right.holds() {
            Truth::scored(ev.t_norm(left.score(), right.score())?)
        } else {
            right
        })
    }

    #[inline]
    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        Some(self.0.peek_truth(ev, frame)? && self.1.peek_truth(ev, frame)?)
    }
}

struct Or(Code, Code);

impl Condition for Or {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        Ok(match self.0.test(ev, frame)? {
            Truth::False => self.1.test(ev, frame)?,
            Truth::Scored(left) if left < 1.0 => match self.1.test(ev, frame)? {
                Truth::False => Truth::Scored(left),
                right => Truth::scored(ev.s_norm(Some(left), right.score())?),
            },
            // Nothing can raise a degree of 1.
            certain => certain,
        })
    }

    #[inline]
    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        Some(self.0.peek_truth(ev, frame)? || self.1.peek_truth(ev, frame)?)
    }
}

/// Whether the operand has this effective boolean value.
struct Is(bool, Code);

impl Condition for Is {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        Ok((self.1.test(ev, frame)?.holds() == self.0).into())
    }

    #[inline]
    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        Some(self.1.peek_truth(ev, frame)? == self.0)
    }
}

struct Tolerant(Code);

impl Condition for Tolerant {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let truth = ev.tentatively(|ev| self.0.test(ev, frame))?;
        Ok(truth.map_or(true, Truth::holds).into())
    }

    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        self.0.peek_truth(ev, frame)
    }
}

/// A predicate whose value may be a number or not.
struct Predicate {
    value: Code,
    position: Code,
}

/// Whether a predicate with this value holds at a position.
pub(super) fn holds_at(ev: &mut Evaluator, value: &Sequence, position: usize) -> Result<Truth> {
    match value.single() {
        Some(Item::Atomic(number)) if number.is_numeric() => {
            let rules = ev.comparison(Default::default());
            let holds = number.value_compare(CompOp::Eq, &position.into(), &rules)?;
            Ok(if holds { Truth::scored(value.score(0)) } else { Truth::False })
        }
        _ => ev.truth_of(value),
    }
}

impl Condition for Predicate {
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let value = self.value.value(ev, frame)?;
        let position = self.position.value(ev, frame)?.as_integer().unwrap_or(0);
        holds_at(ev, &value, position as usize)
    }

    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        match (self.value.peek(ev, frame)?, self.position.peek(ev, frame)?) {
            (Peek::Integer(number), Peek::Integer(position)) => Some(number == position),
            (Peek::Double(_) | Peek::Decimal(_), _) => None,
            (Peek::Item(Item::Atomic(value)), _) if value.is_numeric() => None,
            (other, _) => other.truth(),
        }
    }
}

impl Compiler<'_> {
    pub(super) fn pair(&mut self, operands: &[ExprId]) -> (Code, Code, bool) {
        let left = self.compile(operands[0]);
        let right = self.compile(operands[1]);
        let can_peek = left.can_peek && right.can_peek;
        (left, right, can_peek)
    }

    pub(in crate::eval) fn logical(&mut self, is_and: bool, operands: &[ExprId]) -> Code {
        let (left, right, can_peek) = self.pair(operands);
        let code = if is_and {
            Code::new(Boolean(And(left, right)))
        } else {
            Code::new(Boolean(Or(left, right)))
        };
        code.peekable_if(can_peek)
    }

    pub(in crate::eval) fn truth(&mut self, wanted: bool, value: ExprId) -> Code {
        let value = self.compile(value);
        let can_peek = value.can_peek;
        Code::new(Boolean(Is(wanted, value))).peeking_if(can_peek)
    }

    pub(in crate::eval) fn tolerant(&mut self, condition: ExprId) -> Code {
        let condition = self.compile(condition);
        let can_peek = condition.can_peek;
        Code::new(Boolean(Tolerant(condition))).peeking_if(can_peek)
    }

    pub(in crate::eval) fn predicate(&mut self, operands: &[ExprId]) -> Code {
        let (value, position, can_peek) = self.pair(operands);
        Code::new(Boolean(Predicate { value, position })).peeking_if(can_peek)
    }
}
