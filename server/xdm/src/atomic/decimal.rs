//! Exact decimal numbers of any size, with a fast path for those that fit a machine word.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Float, Signed, ToPrimitive, Zero};

use crate::{Code, Error, Result, bail};

/// The most digits a number may have. No single operation on such a number takes long.
pub const MAX_DIGITS: u32 = 200_000;
const MAX_BITS: u64 = MAX_DIGITS as u64 * 10 / 3;
const QUOTIENT_PLACES: u32 = 18;

/// A coefficient divided by ten to the power of a scale.
///
/// Each value has one form: a fraction has no trailing zero, and a coefficient that fits is small.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decimal(Form);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Small(i64, u32),
    Big(Arc<BigInt>, u32),
}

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
    fn divide<N: Integer + Signed + Clone>(self, dividend: N, divisor: N) -> N {
        let (dividend, divisor) =
            if divisor.is_negative() { (-dividend, -divisor) } else { (dividend, divisor) };
        let (floor, rest) = dividend.div_mod_floor(&divisor);
        let against_half = || rest.cmp(&(divisor.clone() - rest.clone()));
        let up = !rest.is_zero()
            && match self {
                Rounding::TowardZero => floor.is_negative(),
                Rounding::Floor => false,
                Rounding::Ceiling => true,
                Rounding::HalfCeiling => against_half().is_ge(),
                _ if against_half().is_ne() => against_half().is_gt(),
                Rounding::HalfEven => floor.is_odd(),
                Rounding::HalfTowardZero => floor.is_negative(),
            };
        if up { floor + N::one() } else { floor }
    }
}

const POWERS_OF_TEN: [i128; 39] = {
    let mut powers = [1; 39];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

fn big_power(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

impl Decimal {
    pub const ZERO: Decimal = Decimal(Form::Small(0, 0));

    /// `coefficient` divided by ten to the power of `scale`.
    pub fn new(mut coefficient: i128, mut scale: u32) -> Decimal {
        let mut small = loop {
            if let Ok(small) = i64::try_from(coefficient) {
                break small;
            }
            if scale == 0 || coefficient % 10 != 0 {
                return Decimal(Form::Big(Arc::new(coefficient.into()), scale));
            }
            coefficient /= 10;
            scale -= 1;
        };
        if small == 0 {
            return Decimal::ZERO;
        }
        while scale > 0 && small % 10 == 0 {
            small /= 10;
            scale -= 1;
        }
        Decimal(Form::Small(small, scale))
    }

    fn from_big(mut coefficient: BigInt, mut scale: u32) -> Decimal {
        if let Some(coefficient) = coefficient.to_i128() {
            return Decimal::new(coefficient, scale);
        }
        for step in [18, 1] {
            let power = 10u64.pow(step);
            while scale >= step && coefficient.is_even() && (&coefficient % power).is_zero() {
                coefficient /= power;
                scale -= step;
            }
        }
        match coefficient.to_i64() {
            Some(small) => Decimal(Form::Small(small, scale)),
            None => Decimal(Form::Big(Arc::new(coefficient), scale)),
        }
    }

    fn within_limits(self) -> Result<Decimal> {
        let too_long = matches!(&self.0, Form::Big(big, _) if big.bits() > MAX_BITS);
        if too_long || self.scale() > MAX_DIGITS {
            bail!(FOAR0002, "the result would have more than {MAX_DIGITS} digits");
        }
        Ok(self)
    }

    /// Reads the lexical form of `xs:decimal`; `Ok(None)` if `text` is not one.
    pub fn parse(text: &str) -> Result<Option<Decimal>> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        if whole.len() + fraction.len() == 0
            || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit())
        {
            return Ok(None);
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let length = whole.len() + fraction.len();
        if length > MAX_DIGITS as usize {
            let code = if fraction.is_empty() { Code::FOCA0001 } else { Code::FOCA0006 };
            return Err(Error::new(
                code,
                format!("this number has {length} digits, and the limit is {MAX_DIGITS}"),
            ));
        }
        let digits = whole.bytes().chain(fraction.bytes());
        let scale = fraction.len() as u32;
        let magnitude = if length <= 38 {
            Some(Decimal::new(digits.fold(0, |n, b| n * 10 + i128::from(b - b'0')), scale))
        } else {
            BigInt::parse_bytes(&digits.collect::<Vec<_>>(), 10)
                .map(|big| Decimal::from_big(big, scale))
        };
        Ok(if text.starts_with('-') { magnitude.map(|m| m.negate()) } else { magnitude })
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Decimal> {
        if !value.is_finite() {
            return None;
        }
        if value.fract() == 0.0 && value.abs() < 1e38 {
            return Some(Decimal::new(value as i128, 0));
        }
        let (mantissa, exponent, sign) = value.integer_decode();
        let zeros = mantissa.trailing_zeros();
        let exponent = i32::from(exponent) + zeros as i32;
        let mantissa = BigInt::from(mantissa >> zeros) * sign;
        let places = exponent.unsigned_abs();
        Some(if exponent >= 0 {
            Decimal::from_big(mantissa << places, 0)
        } else {
            Decimal::from_big(mantissa * BigInt::from(5).pow(places), places)
        })
    }

    /// The number of digits after the point.
    pub fn scale(&self) -> u32 {
        match self.0 {
            Form::Small(_, scale) | Form::Big(_, scale) => scale,
        }
    }

    /// Roughly how many machine words an operation on this number has to go through.
    pub fn words(&self) -> usize {
        let bits = if let Form::Big(big, _) = &self.0 { big.bits() } else { 0 };
        (bits / 64 + u64::from(self.scale() / 19)) as usize
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Form::Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Form::Small(small, _) => *small < 0,
            Form::Big(big, _) => big.is_negative(),
        }
    }

    /// The value, if it is a whole number that fits.
    pub fn to_i64(&self) -> Option<i64> {
        if let Form::Small(small, 0) = self.0 { Some(small) } else { None }
    }

    /// The value, if it is a whole number that fits.
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Form::Big(big, 0) => big.to_i128(),
            _ => self.to_i64().map(i128::from),
        }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Form::Small(small, 0) => small as f64,
            // Both operands are exact as doubles, so the quotient is rounded once.
            Form::Small(small, scale @ ..=22) if small.unsigned_abs() < 1 << 53 => {
                small as f64 / POWERS_OF_TEN[scale as usize] as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The coefficient at a scale no less than the value's own, if it fits with room to add.
    fn small_at(&self, scale: u32) -> Option<i128> {
        let Form::Small(small, own) = self.0 else { return None };
        let shifted = POWERS_OF_TEN.get((scale - own) as usize)?.checked_mul(small.into())?;
        (shifted.unsigned_abs() < 1 << 126).then_some(shifted)
    }

    /// The coefficient at a scale no less than the value's own.
    fn big_at(&self, scale: u32) -> Cow<'_, BigInt> {
        let own = match &self.0 {
            Form::Small(small, _) => Cow::Owned(BigInt::from(*small)),
            Form::Big(big, _) => Cow::Borrowed(&**big),
        };
        match scale - self.scale() {
            0 => own,
            shift => Cow::Owned(&*own * big_power(shift)),
        }
    }

    /// The power of ten of the leading digit: 2 for 123, -2 for 0.05, and 0 for zero.
    pub fn magnitude(&self) -> i64 {
        let log = match &self.0 {
            Form::Small(small, _) => small.unsigned_abs().checked_ilog10().unwrap_or(0),
            Form::Big(big, _) => {
                let at_most = (big.bits() as f64 * std::f64::consts::LOG10_2) as u32;
                at_most - u32::from(big.magnitude() < big_power(at_most).magnitude())
            }
        };
        i64::from(log) - i64::from(self.scale())
    }

    pub fn negate(&self) -> Decimal {
        match &self.0 {
            Form::Small(small, scale) => Decimal::new(-i128::from(*small), *scale),
            Form::Big(big, scale) => Decimal::from_big(-&**big, *scale),
        }
    }

    pub fn abs(&self) -> Decimal {
        if self.is_negative() { self.negate() } else { self.clone() }
    }

    /// Applies an operation to the coefficients, once both are at the same scale.
    fn aligned(
        &self,
        other: &Decimal,
        small: impl Fn(i128, i128) -> i128,
        big: impl Fn(&BigInt, &BigInt) -> BigInt,
    ) -> Result<Decimal> {
        let scale = self.scale().max(other.scale());
        match (self.small_at(scale), other.small_at(scale)) {
            (Some(a), Some(b)) => Ok(Decimal::new(small(a, b), scale)),
            _ => Decimal::from_big(big(&self.big_at(scale), &other.big_at(scale)), scale)
                .within_limits(),
        }
    }

    pub fn plus(&self, other: &Decimal) -> Result<Decimal> {
        self.aligned(other, |a, b| a + b, |a, b| a + b)
    }

    pub fn minus(&self, other: &Decimal) -> Result<Decimal> {
        self.aligned(other, |a, b| a - b, |a, b| a - b)
    }

    /// The remainder, which has the sign of `self`.
    pub fn modulo(&self, divisor: &Decimal) -> Result<Decimal> {
        self.check_divisor(divisor)?;
        self.aligned(divisor, |a, b| a % b, |a, b| a % b)
    }

    pub fn times(&self, other: &Decimal) -> Result<Decimal> {
        let scale = self.scale() + other.scale();
        match (&self.0, &other.0) {
            (Form::Small(a, _), Form::Small(b, _)) => {
                Decimal::new(i128::from(*a) * i128::from(*b), scale)
            }
            _ => Decimal::from_big(
                &*self.big_at(self.scale()) * &*other.big_at(other.scale()),
                scale,
            ),
        }
        .within_limits()
    }

    /// Multiplies by ten to the power of `exponent`.
    pub fn shift(&self, exponent: i64) -> Result<Decimal> {
        let places = exponent.unsigned_abs().min(2 * u64::from(MAX_DIGITS) + 1) as u32;
        if exponent < 0 {
            self.times(&Decimal::new(1, places))
        } else {
            self.times(&Decimal::from_big(big_power(places), 0))
        }
    }

    /// The quotient, to 18 decimal places and as many more as `self` has beyond `divisor`.
    ///
    /// These are the digits that Saxon gives, except that a quotient is never rounded to zero.
    pub fn divide(&self, divisor: &Decimal) -> Result<Decimal> {
        let places = QUOTIENT_PLACES + self.scale().saturating_sub(divisor.scale());
        let quotient = self.divide_at(divisor, places, Rounding::HalfTowardZero)?;
        if !quotient.is_zero() || self.is_zero() {
            return Ok(quotient);
        }
        let leading_zeros = (divisor.magnitude() - self.magnitude()) as u32;
        self.divide_at(divisor, leading_zeros + QUOTIENT_PLACES, Rounding::HalfTowardZero)
    }

    /// The quotient, rounded to `scale` decimal places.
    pub fn divide_at(&self, divisor: &Decimal, scale: u32, rounding: Rounding) -> Result<Decimal> {
        self.check_divisor(divisor)?;
        let lower = divisor.scale().max(self.scale().saturating_sub(scale));
        let upper = lower + scale;
        match (self.small_at(upper), divisor.small_at(lower)) {
            (Some(a), Some(b)) => Decimal::new(rounding.divide(a, b), scale),
            _ => {
                let (a, b) = (self.big_at(upper).into_owned(), divisor.big_at(lower).into_owned());
                Decimal::from_big(rounding.divide(a, b), scale)
            }
        }
        .within_limits()
    }

    fn check_divisor(&self, divisor: &Decimal) -> Result<()> {
        if divisor.is_zero() {
            bail!(FOAR0001, "cannot divide {} by zero", super::excerpt(&self.to_string()));
        }
        Ok(())
    }

    /// Rounds to `places` decimal places; a negative number rounds to tens, hundreds and so on.
    pub fn round(&self, places: i64, rounding: Rounding) -> Decimal {
        let own = self.scale();
        if places >= i64::from(own) {
            return self.clone();
        }
        // Rounding further left than the longest number reaches changes nothing more.
        let places = places.max(-2 * i64::from(MAX_DIGITS));
        let dropped = (i64::from(own) - places) as u32;
        if let (Form::Small(small, _), Some(unit), Ok(scale)) =
            (&self.0, POWERS_OF_TEN.get(dropped as usize), u32::try_from(places))
        {
            return Decimal::new(rounding.divide(i128::from(*small), *unit), scale);
        }
        let kept = rounding.divide(self.big_at(own).into_owned(), big_power(dropped));
        match u32::try_from(places) {
            Ok(scale) => Decimal::from_big(kept, scale),
            Err(_) => Decimal::from_big(kept * big_power(dropped - own), 0),
        }
    }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Decimal {
        Decimal(Form::Small(value, 0))
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        let scale = self.scale().max(other.scale());
        match (self.small_at(scale), other.small_at(scale)) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => self.big_at(scale).cmp(&other.big_at(scale)),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = match &self.0 {
            Form::Small(small, _) => small.unsigned_abs().to_string(),
            Form::Big(big, _) => big.magnitude().to_string(),
        };
        let sign = if self.is_negative() { "-" } else { "" };
        let scale = self.scale() as usize;
        if scale == 0 {
            write!(f, "{sign}{digits}")
        } else if scale < digits.len() {
            let (whole, fraction) = digits.split_at(digits.len() - scale);
            write!(f, "{sign}{whole}.{fraction}")
        } else {
            write!(f, "{sign}0.{}{digits}", "0".repeat(scale - digits.len()))
        }
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
