//! Exact decimal numbers of any size, with a fast path for those that fit two machine words.

mod rounding;
mod short;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Float, Signed, ToPrimitive, Zero};
pub use rounding::Rounding;
pub use short::ShortDecimal;

use crate::{Code, Error, Result, bail};

/// The most digits a number may have. No single operation on such a number takes long.
pub const MAX_DIGITS: u32 = 200_000;
const MAX_BITS: u64 = MAX_DIGITS as u64 * 10 / 3;
const QUOTIENT_PLACES: u32 = 18;

/// A coefficient divided by ten to the power of a scale.
///
/// Each value has one form: a fraction has no trailing zero, and the first variant that fits is used.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decimal(Form);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Small(i64, u32),
    Wide(Wide),
    Big(Arc<BigInt>, u32),
}

/// A coefficient of 112 bits, which fills the room that a [`Form`] has anyway. A quotient has 18
/// decimal places, so without this nearly every division would allocate.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Wide {
    coefficient: [u8; 14],
    scale: u8,
}

impl Wide {
    #[inline]
    fn new(coefficient: i128, scale: u32) -> Option<Wide> {
        let low = *coefficient.to_le_bytes().first_chunk()?;
        let wide = Wide { coefficient: low, scale: scale.try_into().ok()? };
        (wide.coefficient() == coefficient).then_some(wide)
    }

    #[inline]
    fn coefficient(self) -> i128 {
        let mut bytes = [0; 16];
        bytes[2..].copy_from_slice(&self.coefficient);
        i128::from_le_bytes(bytes) >> 16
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

/// The decimal places of a quotient, by those of the dividend and the divisor.
#[inline]
fn quotient_places(dividend: u32, divisor: u32) -> u32 {
    QUOTIENT_PLACES + dividend.saturating_sub(divisor)
}

/// The same number with no zero at the end of its fraction.
#[inline]
fn without_zeros(mut coefficient: i128, mut scale: u32) -> (i128, u32) {
    if coefficient == 0 {
        return (0, 0);
    }
    // Dividing is slow, above all that of two words. A multiple of ten to the `step` ends in as
    // many zero bits.
    if scale == 0 || coefficient.is_odd() || !coefficient.unsigned_abs().is_multiple_of(5) {
        return (coefficient, scale);
    }
    for step in [32, 16, 8, 4, 2, 1] {
        if scale >= step && coefficient.trailing_zeros() >= step {
            let power = POWERS_OF_TEN[step as usize];
            let quotient = match (i64::try_from(coefficient), i64::try_from(power)) {
                (Ok(small), Ok(power)) => (small / power).into(),
                _ => coefficient / power,
            };
            if quotient * power == coefficient {
                coefficient = quotient;
                scale -= step;
            }
        }
    }
    (coefficient, scale)
}

impl Decimal {
    pub const ZERO: Decimal = Decimal(Form::Small(0, 0));

    /// `coefficient` divided by ten to the power of `scale`.
    #[inline]
    pub fn new(coefficient: i128, scale: u32) -> Decimal {
        match i64::try_from(coefficient) {
            Ok(small) if scale == 0 || small % 10 != 0 => Decimal(Form::Small(small, scale)),
            _ => Decimal::normalized(coefficient, scale),
        }
    }

    fn normalized(coefficient: i128, scale: u32) -> Decimal {
        let (coefficient, scale) = without_zeros(coefficient, scale);
        Decimal(match (i64::try_from(coefficient), Wide::new(coefficient, scale)) {
            (Ok(small), _) => Form::Small(small, scale),
            (_, Some(wide)) => Form::Wide(wide),
            _ => Form::Big(Arc::new(coefficient.into()), scale),
        })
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
        match coefficient.to_i128() {
            Some(narrow) => Decimal::new(narrow, scale),
            None => Decimal(Form::Big(Arc::new(coefficient), scale)),
        }
    }

    #[inline]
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
        let whole = whole.trim_start_matches('0');
        let fraction = fraction.trim_end_matches('0');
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
    #[inline]
    pub fn scale(&self) -> u32 {
        match self.0 {
            Form::Small(_, scale) | Form::Big(_, scale) => scale,
            Form::Wide(wide) => wide.scale.into(),
        }
    }

    /// Roughly how many machine words an operation on this number has to go through.
    #[inline]
    pub fn words(&self) -> usize {
        let bits = if let Form::Big(big, _) = &self.0 { big.bits() } else { 0 };
        (bits / 64 + u64::from(self.scale() / 19)) as usize
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Form::Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Form::Small(small, _) => *small < 0,
            Form::Wide(wide) => wide.coefficient() < 0,
            Form::Big(big, _) => big.is_negative(),
        }
    }

    /// The value, if it is a whole number that fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        if let Form::Small(small, 0) = self.0 { Some(small) } else { None }
    }

    /// The value, if it is a whole number that fits.
    pub fn to_i128(&self) -> Option<i128> {
        if self.scale() == 0 { self.coefficient() } else { None }
    }

    /// The coefficient, if it fits.
    #[inline]
    fn coefficient(&self) -> Option<i128> {
        match &self.0 {
            Form::Small(small, _) => Some((*small).into()),
            Form::Wide(wide) => Some(wide.coefficient()),
            Form::Big(big, _) => big.to_i128(),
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
    #[inline]
    fn small_at(&self, scale: u32) -> Option<i128> {
        let shifted = match scale - self.scale() {
            0 => self.coefficient()?,
            shift => POWERS_OF_TEN.get(shift as usize)?.checked_mul(self.coefficient()?)?,
        };
        (shifted.unsigned_abs() < 1 << 126).then_some(shifted)
    }

    /// The coefficient at a scale no less than the value's own.
    fn big_at(&self, scale: u32) -> Cow<'_, BigInt> {
        let own = match &self.0 {
            Form::Small(small, _) => Cow::Owned(BigInt::from(*small)),
            Form::Wide(wide) => Cow::Owned(BigInt::from(wide.coefficient())),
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
            Form::Wide(wide) => wide.coefficient().unsigned_abs().ilog10(),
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
            Form::Wide(wide) => Decimal::new(-wide.coefficient(), wide.scale.into()),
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
        match (self.coefficient(), other.coefficient()) {
            (Some(a), Some(b)) if let Some(product) = a.checked_mul(b) => {
                Decimal::new(product, scale)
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
        if let (Some(a), Some(b)) = (self.to_i64(), divisor.to_i64())
            && a.checked_rem(b) == Some(0)
        {
            return Ok((a / b).into());
        }
        let places = quotient_places(self.scale(), divisor.scale());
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
            _ => Decimal::from_big(
                rounding.divide_big(&self.big_at(upper), &divisor.big_at(lower)),
                scale,
            ),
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
        if let (Some(small), Some(unit), Ok(scale)) =
            (self.small_at(own), POWERS_OF_TEN.get(dropped as usize), u32::try_from(places))
        {
            return Decimal::new(rounding.divide(small, *unit), scale);
        }
        let kept = rounding.divide_big(&self.big_at(own), &big_power(dropped));
        match u32::try_from(places) {
            Ok(scale) => Decimal::from_big(kept, scale),
            Err(_) => Decimal::from_big(kept * big_power(dropped - own), 0),
        }
    }
}

impl From<i64> for Decimal {
    #[inline]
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
        let mut buffer = itoa::Buffer::new();
        let digits: Cow<str> = match &self.0 {
            Form::Small(small, _) => buffer.format(small.unsigned_abs()).into(),
            Form::Wide(wide) => buffer.format(wide.coefficient().unsigned_abs()).into(),
            Form::Big(big, _) => big.magnitude().to_string().into(),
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
