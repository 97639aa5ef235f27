//! Decimals on their way from one operation to the next.

use std::cmp::Ordering;

use super::{Decimal, POWERS_OF_TEN, Rounding, quotient_places};
use crate::ArithOp;

/// A decimal of up to 35 digits that needs no memory of its own. Unlike a [`Decimal`], it keeps
/// its trailing zeros, since finding them takes longer than most operations.
///
/// An operation gives `None` for whatever does not fit, and for errors. `Decimal` handles those.
#[derive(Clone, Copy)]
pub struct ShortDecimal {
    low: u64,
    /// The upper 56 bits of the coefficient, and below them 8 for the scale.
    high: i64,
}

impl ShortDecimal {
    #[inline]
    fn new(coefficient: i128, scale: u32) -> Option<ShortDecimal> {
        let high = ((coefficient >> 64) as i64).checked_mul(256)?;
        let scale = u8::try_from(scale).ok()?;
        Some(ShortDecimal { low: coefficient as u64, high: high | i64::from(scale) })
    }

    #[inline]
    pub fn of(value: &Decimal) -> Option<ShortDecimal> {
        ShortDecimal::new(value.coefficient()?, value.scale())
    }

    #[inline]
    fn coefficient(self) -> i128 {
        i128::from(self.high >> 8) << 64 | i128::from(self.low)
    }

    #[inline]
    fn scale(self) -> u32 {
        (self.high as u8).into()
    }

    pub fn is_zero(self) -> bool {
        self.coefficient() == 0
    }

    /// Both coefficients at the larger scale, and that scale.
    #[inline]
    fn aligned(self, other: ShortDecimal) -> Option<(i128, i128, u32)> {
        let scale = self.scale().max(other.scale());
        Some((self.at(scale)?, other.at(scale)?, scale))
    }

    /// The coefficient at a scale no less than its own.
    #[inline]
    fn at(self, scale: u32) -> Option<i128> {
        match scale - self.scale() {
            0 => Some(self.coefficient()),
            shift => product(self.coefficient(), *POWERS_OF_TEN.get(shift as usize)?),
        }
    }

    /// `None` for `idiv` too, whose result is an integer.
    #[inline]
    pub fn calculate(self, op: ArithOp, other: ShortDecimal) -> Option<ShortDecimal> {
        let aligned = |combine: fn(i128, i128) -> Option<i128>| {
            let (a, b, scale) = self.aligned(other)?;
            ShortDecimal::new(combine(a, b)?, scale)
        };
        match op {
            ArithOp::Add => aligned(i128::checked_add),
            ArithOp::Sub => aligned(i128::checked_sub),
            ArithOp::Mod => aligned(i128::checked_rem),
            ArithOp::Mul => {
                let coefficient = product(self.coefficient(), other.coefficient())?;
                ShortDecimal::new(coefficient, self.scale() + other.scale())
            }
            ArithOp::Div => self.divide(other),
            ArithOp::IDiv => None,
        }
    }

    /// The commonest cases of [`Decimal::divide`], whose places depend on the operands' own.
    fn divide(self, divisor: ShortDecimal) -> Option<ShortDecimal> {
        let (dividend, divisor) = (self.trimmed(), divisor.trimmed());
        let places = quotient_places(dividend.scale(), divisor.scale());
        let shifted = dividend.at(places + divisor.scale())?;
        if divisor.is_zero() {
            return None;
        }
        match Rounding::HalfTowardZero.divide(shifted, divisor.coefficient()) {
            0 if shifted != 0 => None,
            // A quotient such as 0.25 would otherwise leave no room for a product.
            quotient => Some(ShortDecimal::new(quotient, places)?.trimmed()),
        }
    }

    #[inline]
    fn trimmed(self) -> ShortDecimal {
        let (coefficient, scale) = super::without_zeros(self.coefficient(), self.scale());
        ShortDecimal::new(coefficient, scale).unwrap_or(self)
    }

    #[inline]
    pub fn compare(self, other: ShortDecimal) -> Option<Ordering> {
        self.aligned(other).map(|(a, b, _)| a.cmp(&b))
    }

    #[inline]
    pub fn round(self, places: u32, rounding: Rounding) -> Option<ShortDecimal> {
        if places >= self.scale() {
            return Some(self);
        }
        let unit = *POWERS_OF_TEN.get((self.scale() - places) as usize)?;
        ShortDecimal::new(rounding.divide(self.coefficient(), unit), places)
    }
}

#[inline]
fn product(a: i128, b: i128) -> Option<i128> {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => Some(i128::from(a) * i128::from(b)),
        _ => a.checked_mul(b),
    }
}

impl From<i64> for ShortDecimal {
    #[inline]
    fn from(value: i64) -> ShortDecimal {
        ShortDecimal { low: value as u64, high: (value >> 63) << 8 }
    }
}

impl From<ShortDecimal> for Decimal {
    #[inline]
    fn from(value: ShortDecimal) -> Decimal {
        Decimal::new(value.coefficient(), value.scale())
    }
}
