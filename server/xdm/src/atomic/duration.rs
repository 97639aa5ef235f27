//! Durations: a number of months and a number of seconds, exact to the nanosecond.

use std::fmt;

use super::AtomicType;
use super::scanner::{NANOS_PER_SECOND, Scanner, write_fraction};
use crate::{Error, Result, error};

/// No two fields have opposite signs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Duration {
    months: i32,
    seconds: i64,
    nanoseconds: i32,
}

impl Duration {
    pub(super) fn overflow() -> Error {
        error!(FODT0002, "the duration is too long: the limits are 2^31 months and 2^63 seconds")
    }

    fn new(months: i128, nanoseconds: i128) -> Result<Duration> {
        match (months.try_into(), (nanoseconds / NANOS_PER_SECOND).try_into()) {
            (Ok(months), Ok(seconds)) => Ok(Duration {
                months,
                seconds,
                nanoseconds: (nanoseconds % NANOS_PER_SECOND) as i32,
            }),
            _ => Err(Duration::overflow()),
        }
    }

    pub fn from_months(months: i128) -> Result<Duration> {
        Duration::new(months, 0)
    }

    pub fn from_nanoseconds(nanoseconds: i128) -> Result<Duration> {
        Duration::new(0, nanoseconds)
    }

    pub fn from_seconds(seconds: i64) -> Duration {
        Duration { seconds, ..Duration::default() }
    }

    /// The years and months, in months.
    pub fn months(self) -> i128 {
        self.months.into()
    }

    /// The days, hours, minutes and seconds, in nanoseconds.
    pub fn nanoseconds(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.nanoseconds)
    }

    /// Drops the part that `kind` does not have.
    pub(super) fn restrict(self, kind: AtomicType) -> Duration {
        match kind {
            AtomicType::YearMonthDuration => Duration { seconds: 0, nanoseconds: 0, ..self },
            AtomicType::DayTimeDuration => Duration { months: 0, ..self },
            _ => self,
        }
    }

    /// `None` if `text` is not a lexical form of `kind`.
    pub(super) fn parse(text: &str, kind: AtomicType) -> Option<Result<Duration>> {
        let mut scanner = Scanner(text);
        let sign = if scanner.eat("-") { -1 } else { 1 };
        scanner.expect("P")?;
        if scanner.0.is_empty() || scanner.0.ends_with('T') {
            return None;
        }
        let mut months = 0;
        if kind != AtomicType::DayTimeDuration {
            months = field(&mut scanner, "Y") * 12 + field(&mut scanner, "M");
        }
        let mut seconds = 0;
        let mut fraction = 0;
        if kind != AtomicType::YearMonthDuration {
            seconds = field(&mut scanner, "D") * 86_400;
            if scanner.eat("T") {
                seconds += field(&mut scanner, "H") * 3600 + field(&mut scanner, "M") * 60;
                if let Some(digits) = scanner.digits() {
                    seconds += saturated(digits);
                    fraction = scanner.fraction()?.into();
                    scanner.expect("S")?;
                }
            }
        }
        let nanoseconds = seconds * NANOS_PER_SECOND + fraction;
        scanner.0.is_empty().then(|| Duration::new(sign * months, sign * nanoseconds))
    }

    pub(super) fn write(self, kind: AtomicType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self == Duration::default() {
            return f.write_str(if kind == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" });
        }
        f.write_str(if self < Duration::default() { "-P" } else { "P" })?;
        let months = u64::from(self.months.unsigned_abs());
        let seconds = self.seconds.unsigned_abs();
        let fraction = self.nanoseconds.unsigned_abs();
        let write_field = |f: &mut fmt::Formatter<'_>, count: u64, unit: char| {
            if count == 0 { Ok(()) } else { write!(f, "{count}{unit}") }
        };
        write_field(f, months / 12, 'Y')?;
        write_field(f, months % 12, 'M')?;
        write_field(f, seconds / 86_400, 'D')?;
        if !seconds.is_multiple_of(86_400) || fraction != 0 {
            f.write_str("T")?;
        }
        write_field(f, seconds / 3600 % 24, 'H')?;
        write_field(f, seconds / 60 % 60, 'M')?;
        if !seconds.is_multiple_of(60) || fraction != 0 {
            write!(f, "{}", seconds % 60)?;
            write_fraction(fraction, f)?;
            f.write_str("S")?;
        }
        Ok(())
    }
}

/// Reads a count and its unit, if they come next.
fn field(scanner: &mut Scanner<'_>, unit: &str) -> i128 {
    let mut ahead = Scanner(scanner.0);
    match ahead.digits() {
        Some(digits) if ahead.eat(unit) => {
            *scanner = ahead;
            saturated(digits)
        }
        _ => 0,
    }
}

/// A count that saturates is too large for any duration, yet safe to multiply.
fn saturated(digits: &str) -> i128 {
    digits.parse().unwrap_or(u64::MAX).into()
}
