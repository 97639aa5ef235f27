//! Arithmetic on numbers, durations, dates and times.

use std::fmt;

use num_traits::Float;

use super::scanner::NANOS_PER_DAY;
use super::{Atomic, AtomicType as T, Decimal, Duration, Rounding, Timezone};
use crate::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithOp {
    Add,
    Sub,
    Mul,
    Div,
    IDiv,
    Mod,
}

impl ArithOp {
    /// The result, if it is an integer that fits.
    #[inline]
    pub fn on_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            ArithOp::Add => a.checked_add(b),
            ArithOp::Sub => a.checked_sub(b),
            ArithOp::Mul => a.checked_mul(b),
            ArithOp::IDiv => a.checked_div(b),
            ArithOp::Mod => a.checked_rem(b),
            ArithOp::Div => None,
        }
    }

    /// The result, if it has the type of the operands.
    #[inline]
    pub fn on_floats<F: Float>(self, a: F, b: F) -> Option<F> {
        match self {
            ArithOp::Add => Some(a + b),
            ArithOp::Sub => Some(a - b),
            ArithOp::Mul => Some(a * b),
            ArithOp::Div => Some(a / b),
            ArithOp::Mod => Some(a % b),
            ArithOp::IDiv => None,
        }
    }
}

/// The operator as a query writes it.
impl fmt::Display for ArithOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            ArithOp::Add => "+",
            ArithOp::Sub => "-",
            ArithOp::Mul => "*",
            ArithOp::Div => "div",
            ArithOp::IDiv => "idiv",
            ArithOp::Mod => "mod",
        })
    }
}

/// Two numbers, promoted to their common type.
pub(super) enum Promoted {
    Exact(Decimal, Decimal),
    Float(f32, f32),
    Double(f64, f64),
}

impl Promoted {
    #[inline(always)]
    pub(super) fn of(a: &Atomic, b: &Atomic) -> Option<Promoted> {
        Some(match (a, b) {
            (Atomic::Double(_), _) | (_, Atomic::Double(_)) => {
                Promoted::Double(a.to_f64()?, b.to_f64()?)
            }
            (Atomic::Float(_), _) | (_, Atomic::Float(_)) => {
                Promoted::Float(a.to_f64()? as f32, b.to_f64()? as f32)
            }
            _ => Promoted::Exact(a.to_decimal()?, b.to_decimal()?),
        })
    }
}

impl Atomic {
    /// `timezone` stands in where a date or time has none.
    #[inline]
    pub fn arithmetic(&self, op: ArithOp, other: &Atomic, timezone: Timezone) -> Result<Atomic> {
        if let (Atomic::Integer(a, _), Atomic::Integer(b, _)) = (self, other)
            && let Some(small) = op.on_integers(*a, *b)
        {
            return Ok(small.into());
        }
        if let Some(double) = self.as_doubles_with(other).and_then(|(a, b)| op.on_floats(a, b)) {
            return Ok(double.into());
        }
        self.mixed_arithmetic(op, other, timezone)
    }

    /// The commonest promotions: of a double with a double or with a small integer.
    #[inline]
    pub(super) fn as_doubles_with(&self, other: &Atomic) -> Option<(f64, f64)> {
        match (self, other) {
            (Atomic::Double(a), Atomic::Double(b)) => Some((*a, *b)),
            (Atomic::Double(a), Atomic::Integer(b, _)) => Some((*a, *b as f64)),
            (Atomic::Integer(a, _), Atomic::Double(b)) => Some((*a as f64, *b)),
            _ => None,
        }
    }

    fn mixed_arithmetic(&self, op: ArithOp, other: &Atomic, timezone: Timezone) -> Result<Atomic> {
        match Promoted::of(self, other) {
            Some(Promoted::Double(a, b)) => floating(a, op, b, Atomic::Double),
            Some(Promoted::Float(a, b)) => floating(a, op, b, Atomic::Float),
            Some(Promoted::Exact(a, b)) => {
                let value = match op {
                    ArithOp::Add => a.plus(&b)?,
                    ArithOp::Sub => a.minus(&b)?,
                    ArithOp::Mul => a.times(&b)?,
                    ArithOp::Mod => a.modulo(&b)?,
                    ArithOp::Div => return a.divide(&b).map(Atomic::Decimal),
                    ArithOp::IDiv => {
                        return a.divide_at(&b, 0, Rounding::TowardZero).map(Atomic::integer);
                    }
                };
                let integers = self.is_integer() && other.is_integer();
                Ok(if integers { Atomic::integer(value) } else { Atomic::Decimal(value) })
            }
            None => match (self, other) {
                (Atomic::Untyped(_), _) => self.cast(T::Double)?.arithmetic(op, other, timezone),
                (_, Atomic::Untyped(_)) => self.arithmetic(op, &other.cast(T::Double)?, timezone),
                _ => temporal(self, op, other, timezone),
            },
        }
    }

    pub fn negate(&self) -> Result<Atomic> {
        Ok(match self {
            Atomic::Integer(value, _) if *value != i64::MIN => (-value).into(),
            Atomic::Integer(value, _) => Atomic::integer(Decimal::from(*value).negate()),
            Atomic::BigInteger(value, _) => Atomic::integer(value.negate()),
            Atomic::Decimal(value) => Atomic::Decimal(value.negate()),
            Atomic::Float(value) => Atomic::Float(-value),
            Atomic::Double(value) => Atomic::Double(-value),
            _ => self.unary_plus()?.negate()?,
        })
    }

    pub fn unary_plus(&self) -> Result<Atomic> {
        match self {
            Atomic::Untyped(_) => self.cast(T::Double),
            _ if self.is_numeric() => Ok(self.clone()),
            _ => bail!(XPTY0004, "a sign needs a number, not {}", self.describe()),
        }
    }
}

fn floating<F: Float>(a: F, op: ArithOp, b: F, wrap: impl Fn(F) -> Atomic) -> Result<Atomic> {
    match op.on_floats(a, b) {
        Some(value) => Ok(wrap(value)),
        None if b.is_zero() => bail!(FOAR0001, "cannot divide {} by zero", wrap(a)),
        None => match wrap((a / b).trunc()).to_decimal() {
            Some(quotient) => Ok(Atomic::integer(quotient)),
            None => bail!(FOAR0002, "{} idiv {} has no integer result", wrap(a), wrap(b)),
        },
    }
}

/// The length of a value of one of the two duration subtypes, in months or nanoseconds.
fn length(value: &Atomic) -> Option<(i128, T)> {
    match value {
        Atomic::Duration(d, kind @ T::YearMonthDuration) => Some((d.months(), *kind)),
        Atomic::Duration(d, kind @ T::DayTimeDuration) => Some((d.nanoseconds(), *kind)),
        _ => None,
    }
}

fn duration(length: i128, kind: T) -> Result<Atomic> {
    let value = match kind {
        T::YearMonthDuration => Duration::from_months(length)?,
        _ => Duration::from_nanoseconds(length)?,
    };
    Ok(Atomic::Duration(value, kind))
}

fn temporal(a: &Atomic, op: ArithOp, b: &Atomic, timezone: Timezone) -> Result<Atomic> {
    use ArithOp::{Add, Div, Mul, Sub};
    let result = match (length(a), op, length(b)) {
        (Some((x, kind)), _, Some((y, other))) if kind == other => match op {
            Add => Some(duration(x + y, kind)),
            Sub => Some(duration(x - y, kind)),
            Div if y == 0 => bail!(FOAR0001, "cannot divide {a} by a duration of zero"),
            Div => Some(Decimal::new(x, 0).divide(&Decimal::new(y, 0)).map(Atomic::Decimal)),
            _ => None,
        },
        (Some(x), Mul | Div, None) if b.is_numeric() => Some(scale(x, op, b)),
        (None, Mul, Some(y)) if a.is_numeric() => Some(scale(y, op, a)),
        (Some(x), Add, None) => shift(b, x),
        (None, Add, Some(y)) => shift(a, y),
        (None, Sub, Some((y, kind))) => shift(a, (-y, kind)),
        (None, Sub, None) => difference(a, b, timezone),
        _ => None,
    };
    result.unwrap_or_else(|| {
        bail!(XPTY0004, "cannot apply \"{op}\" to {} and {}", a.describe(), b.describe())
    })
}

/// Multiplies or divides a duration by a number.
fn scale((length, kind): (i128, T), op: ArithOp, number: &Atomic) -> Result<Atomic> {
    if number.is_nan() {
        bail!(FOCA0005, "cannot multiply or divide a duration by NaN");
    }
    // The shortest form is the one the user wrote: 2.1e0 means 2.1, not its binary neighbour.
    let factor = number.to_shortest_decimal();
    let length = Decimal::new(length, 0);
    let scaled = match (op, factor) {
        (ArithOp::Mul, Some(factor)) => length.times(&factor)?.round(0, Rounding::HalfCeiling),
        (ArithOp::Mul, None) => bail!(FODT0002, "cannot multiply a duration by {number}"),
        (_, Some(zero)) if zero.is_zero() => bail!(FODT0002, "cannot divide a duration by zero"),
        (_, Some(divisor)) => length.divide_at(&divisor, 0, Rounding::HalfCeiling)?,
        (_, None) => Decimal::ZERO,
    };
    duration(scaled.to_i128().ok_or_else(Duration::overflow)?, kind)
}

/// Adds a duration to a date or time.
fn shift(start: &Atomic, (length, unit): (i128, T)) -> Option<Result<Atomic>> {
    let Atomic::DateTime(start, kind) = start else { return None };
    let kind = kind.primitive();
    let end = match (kind, unit) {
        (T::DateTime | T::Date, T::YearMonthDuration) => start.plus_months(length),
        (T::DateTime | T::Date, _) => start.plus_nanoseconds(length),
        (T::Time, T::DayTimeDuration) => start.plus_nanoseconds(length % NANOS_PER_DAY),
        _ => return None,
    };
    Some(end.map(|end| Atomic::DateTime(end.restrict(kind), kind)))
}

fn difference(a: &Atomic, b: &Atomic, timezone: Timezone) -> Option<Result<Atomic>> {
    let (Atomic::DateTime(a, kind), Atomic::DateTime(b, other)) = (a, b) else { return None };
    let kind = kind.primitive();
    (kind == other.primitive() && matches!(kind, T::DateTime | T::Date | T::Time))
        .then(|| duration(a.instant(timezone) - b.instant(timezone), T::DayTimeDuration))
}
