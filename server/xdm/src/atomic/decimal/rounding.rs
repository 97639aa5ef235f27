//! Dividing whole numbers, with each way of rounding the quotient.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    TowardZero,
    Floor,
    Ceiling,
    /// To the nearest, and halves toward positive infinity, as `fn:round` does.
    HalfCeiling,
    HalfEven,
    HalfTowardZero,
}

impl Rounding {
    /// Rounds to a whole number. Adding 0.5 first would itself round, and lose the sign of a zero.
    #[inline]
    pub fn of_double(self, value: f64) -> f64 {
        let whole = value.trunc();
        let rest = (value - whole).abs();
        let is_odd = self == Rounding::HalfEven && whole % 2.0 != 0.0;
        if rest > 0.0 && self.goes_outward(rest.total_cmp(&0.5), value < 0.0, is_odd) {
            return whole + value.signum();
        }
        whole
    }

    /// Whether an inexact quotient goes away from zero. `half` compares what is cut off with one
    /// half, and `is_odd` is about what is left.
    #[inline]
    fn goes_outward(self, half: Ordering, is_negative: bool, is_odd: bool) -> bool {
        match self {
            Rounding::TowardZero => false,
            Rounding::Floor => is_negative,
            Rounding::Ceiling => !is_negative,
            _ if half.is_ne() => half.is_gt(),
            Rounding::HalfCeiling => !is_negative,
            Rounding::HalfEven => is_odd,
            Rounding::HalfTowardZero => false,
        }
    }

    /// The divisor is not zero, and the dividend is not the least `i128`.
    #[inline]
    pub(super) fn divide(self, dividend: i128, divisor: i128) -> i128 {
        let is_negative = (dividend < 0) != (divisor < 0);
        let (dividend, divisor) = (dividend.unsigned_abs(), divisor.unsigned_abs());
        // The processor divides one word itself, and needs a routine for two.
        let mut quotient = match (u64::try_from(dividend), u64::try_from(divisor)) {
            (Ok(dividend), Ok(divisor)) => (dividend / divisor).into(),
            _ => dividend / divisor,
        };
        let rest = dividend - quotient * divisor;
        let half = rest.cmp(&(divisor - rest));
        quotient +=
            u128::from(rest != 0 && self.goes_outward(half, is_negative, quotient.is_odd()));
        if is_negative { -(quotient as i128) } else { quotient as i128 }
    }

    pub(super) fn divide_big(self, dividend: &BigInt, divisor: &BigInt) -> BigInt {
        let is_negative = dividend.is_negative() != divisor.is_negative();
        let (quotient, rest) = dividend.div_rem(divisor);
        let half = (rest.magnitude() << 1u8).cmp(divisor.magnitude());
        if rest.is_zero() || !self.goes_outward(half, is_negative, quotient.is_odd()) {
            return quotient;
        }
        quotient + if is_negative { -1 } else { 1 }
    }
}
