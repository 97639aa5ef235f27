//! The two operands of arithmetic or a comparison, with a fast path for machine numbers.

use std::cell::Cell;

use crate::eval::{Code, Evaluator, Frame};
use crate::runtime::Number;

pub(super) struct Operands {
    pub left: Code,
    pub right: Code,
    /// True until a peek has found something else.
    are_numbers: Cell<bool>,
}

/// The operands, promoted to their common type.
pub(super) enum Numbers {
    Integers(i64, i64),
    Doubles(f64, f64),
    Others,
}

impl Operands {
    pub fn new(left: Code, right: Code) -> Operands {
        Operands { left, right, are_numbers: Cell::new(true) }
    }

    /// `None` if an operand cannot be had by reading alone.
    #[inline(always)]
    pub fn peek_numbers(&self, ev: &Evaluator, frame: Frame) -> Option<Numbers> {
        use Number::{Double, Integer, Unknown};
        if !self.are_numbers.get() {
            return Some(Numbers::Others);
        }
        let left = self.left.peek_number(ev, frame);
        if let Unknown = left {
            return None;
        }
        Some(match (left, self.right.peek_number(ev, frame)) {
            (Integer(left), Integer(right)) => Numbers::Integers(left, right),
            (Double(left), Double(right)) => Numbers::Doubles(left, right),
            (Double(left), Integer(right)) => Numbers::Doubles(left, right as f64),
            (Integer(left), Double(right)) => Numbers::Doubles(left as f64, right),
            (_, Unknown) => return None,
            _ => {
                self.are_numbers.set(false);
                Numbers::Others
            }
        })
    }
}
