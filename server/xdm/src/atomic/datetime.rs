//! Dates and times in the proleptic Gregorian calendar, which has a year 0.

use std::fmt;

use super::scanner::{NANOS_PER_DAY, NANOS_PER_SECOND, Scanner, write_fraction};
use super::{AtomicType, Duration};
use crate::{Error, Result, error};

/// An offset from UTC of at most 14 hours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Timezone(i16);

impl Timezone {
    pub const UTC: Timezone = Timezone(0);

    pub fn from_minutes(minutes: i64) -> Option<Timezone> {
        (-840..=840).contains(&minutes).then_some(Timezone(minutes as i16))
    }

    pub fn from_duration(offset: Duration) -> Option<Timezone> {
        let nanoseconds = offset.nanoseconds();
        let minute = 60 * NANOS_PER_SECOND;
        if nanoseconds % minute != 0 {
            return None;
        }
        Timezone::from_minutes((nanoseconds / minute) as i64)
    }

    pub fn minutes(self) -> i16 {
        self.0
    }

    pub fn to_duration(self) -> Duration {
        Duration::from_seconds(i64::from(self.0) * 60)
    }

    /// The offset and its abbreviation in an IANA zone, such as `Europe/Rome`, at an instant.
    pub fn in_zone(name: &str, instant: i128) -> Option<(Timezone, String)> {
        let zone = jiff::tz::TimeZone::get(name).ok()?;
        let seconds = instant.div_euclid(NANOS_PER_SECOND).try_into().ok()?;
        let local = zone.to_offset_info(jiff::Timestamp::from_second(seconds).ok()?);
        let timezone = Timezone::from_minutes((local.offset().seconds() / 60).into())?;
        Some((timezone, local.abbreviation().to_owned()))
    }

    fn scan(scanner: &mut Scanner<'_>) -> Option<Timezone> {
        if scanner.eat("Z") {
            return Some(Timezone::UTC);
        }
        let (sign, symbol) = if scanner.0.starts_with('-') { (-1, "-") } else { (1, "+") };
        let hours = scanner.pair(symbol)?;
        let minutes = scanner.pair(":").filter(|m| *m < 60)?;
        Timezone::from_minutes(sign * (i64::from(hours) * 60 + i64::from(minutes)))
    }
}

impl fmt::Display for Timezone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 {
            return f.write_str("Z");
        }
        let sign = if self.0 < 0 { '-' } else { '+' };
        write!(f, "{sign}{:02}:{:02}", self.0.abs() / 60, self.0.abs() % 60)
    }
}

/// A value of any of the date and time types.
///
/// The fields that its type lacks hold the reference values by which such values are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DateTime {
    year: i32,
    month: u8,
    day: u8,
    second_of_day: u32,
    nanosecond: u32,
    timezone: Option<Timezone>,
}

/// A leap year, so that every `xs:gMonthDay` exists in it.
const REFERENCE_YEAR: i32 = 1972;
const DAYS_PER_400_YEARS: i64 = 146_097;
/// From 0000-03-01 to 1970-01-01.
const DAYS_TO_EPOCH: i64 = 719_468;

/// Which of year, month, day and time of day a type has.
fn components(kind: AtomicType) -> (bool, bool, bool, bool) {
    match kind {
        AtomicType::Date => (true, true, true, false),
        AtomicType::Time => (false, false, false, true),
        AtomicType::GYearMonth => (true, true, false, false),
        AtomicType::GYear => (true, false, false, false),
        AtomicType::GMonthDay => (false, true, true, false),
        AtomicType::GMonth => (false, true, false, false),
        AtomicType::GDay => (false, false, true, false),
        _ => (true, true, true, true),
    }
}

fn days_in_month(year: i32, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

fn overflow() -> Error {
    error!(FODT0001, "the date is out of range: years run from {} to {}", i32::MIN, i32::MAX)
}

impl DateTime {
    const EPOCH: DateTime =
        DateTime { year: 1970, month: 1, day: 1, second_of_day: 0, nanosecond: 0, timezone: None };

    /// The present, in the machine's offset from UTC.
    pub fn now() -> DateTime {
        let now = jiff::ZonedDateTime::now();
        let timezone = Timezone::from_minutes((now.offset().seconds() / 60).into());
        DateTime::from_instant(now.timestamp().as_nanosecond(), timezone.unwrap_or_default())
            .unwrap_or(DateTime::EPOCH)
    }

    /// The start of a day, if there is such a day.
    pub fn from_date(year: i32, month: u8, day: u8) -> Option<DateTime> {
        ((1..=12).contains(&month) && (1..=days_in_month(year, month)).contains(&day))
            .then_some(DateTime { year, month, day, ..DateTime::EPOCH })
    }

    /// The moment this many nanoseconds after 1970-01-01T00:00:00Z.
    pub fn from_instant(nanoseconds: i128, timezone: Timezone) -> Result<DateTime> {
        let local = nanoseconds + timezone.to_duration().nanoseconds();
        DateTime::EPOCH.with_timezone(Some(timezone)).plus_nanoseconds(local)
    }

    pub fn year(&self) -> i32 {
        self.year
    }

    pub fn month(&self) -> u8 {
        self.month
    }

    pub fn day(&self) -> u8 {
        self.day
    }

    pub fn hour(&self) -> u8 {
        (self.second_of_day / 3600) as u8
    }

    pub fn minute(&self) -> u8 {
        (self.second_of_day / 60 % 60) as u8
    }

    pub fn second(&self) -> u8 {
        (self.second_of_day % 60) as u8
    }

    pub fn nanosecond(&self) -> u32 {
        self.nanosecond
    }

    pub fn timezone(&self) -> Option<Timezone> {
        self.timezone
    }

    /// The same local time with another timezone, or none.
    pub fn with_timezone(self, timezone: Option<Timezone>) -> DateTime {
        DateTime { timezone, ..self }
    }

    pub fn with_time_of(self, time: &DateTime) -> DateTime {
        DateTime { second_of_day: time.second_of_day, nanosecond: time.nanosecond, ..self }
    }

    /// The same moment in another timezone. Without a timezone on either side, the same local time.
    pub fn adjust(self, timezone: Option<Timezone>) -> Result<DateTime> {
        match (self.timezone, timezone) {
            (Some(own), Some(timezone)) => DateTime::from_instant(self.instant(own), timezone),
            _ => Ok(self.with_timezone(timezone)),
        }
    }

    /// Resets the fields that `kind` does not have.
    pub fn restrict(mut self, kind: AtomicType) -> DateTime {
        let (has_year, has_month, has_day, has_time) = components(kind);
        if !has_year {
            self.year = REFERENCE_YEAR;
        }
        if !has_month {
            self.month = if has_year { 1 } else { 12 };
        }
        if !has_day {
            self.day = if has_time { 31 } else { 1 };
        }
        if has_time { self } else { self.with_time_of(&DateTime::EPOCH) }
    }

    /// The days from 1970-01-01 to the local date.
    pub fn day_number(&self) -> i64 {
        // Years are taken to start in March, which puts the leap day last.
        let year = i64::from(self.year) - i64::from(self.month <= 2);
        let day_of_year = (153 * ((i64::from(self.month) + 9) % 12) + 2) / 5 + i64::from(self.day);
        let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
        year * 365 + leap_days + day_of_year - 1 - DAYS_TO_EPOCH
    }

    fn local_nanoseconds(&self) -> i128 {
        let seconds = self.day_number() * 86_400 + i64::from(self.second_of_day);
        i128::from(seconds) * NANOS_PER_SECOND + i128::from(self.nanosecond)
    }

    /// The nanoseconds since 1970-01-01T00:00:00Z.
    pub fn instant(&self, implicit: Timezone) -> i128 {
        self.local_nanoseconds() - self.timezone.unwrap_or(implicit).to_duration().nanoseconds()
    }

    pub fn plus_nanoseconds(self, nanoseconds: i128) -> Result<DateTime> {
        let local = self.local_nanoseconds().saturating_add(nanoseconds);
        let days = local.div_euclid(NANOS_PER_DAY) + i128::from(DAYS_TO_EPOCH);
        let time = local.rem_euclid(NANOS_PER_DAY);
        let cycle = days.div_euclid(DAYS_PER_400_YEARS.into());
        let day = days.rem_euclid(DAYS_PER_400_YEARS.into()) as i64;
        let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
        let day_of_year = day - (365 * year + year / 4 - year / 100);
        let months_since_march = (5 * day_of_year + 2) / 153;
        let year = cycle * 400 + i128::from(year) + i128::from(months_since_march >= 10);
        Ok(DateTime {
            year: year.try_into().map_err(|_| overflow())?,
            month: ((months_since_march + 2) % 12 + 1) as u8,
            day: (day_of_year - (153 * months_since_march + 2) / 5 + 1) as u8,
            second_of_day: (time / NANOS_PER_SECOND) as u32,
            nanosecond: (time % NANOS_PER_SECOND) as u32,
            timezone: self.timezone,
        })
    }

    /// A day past the end of the month reached becomes that month's last.
    pub(super) fn plus_months(self, months: i128) -> Result<DateTime> {
        let months = i128::from(self.year) * 12 + i128::from(self.month) - 1 + months;
        let year = months.div_euclid(12).try_into().map_err(|_| overflow())?;
        let month = months.rem_euclid(12) as u8 + 1;
        Ok(DateTime { year, month, day: self.day.min(days_in_month(year, month)), ..self })
    }

    /// `None` if `text` is not a lexical form of `kind`.
    pub(super) fn parse(text: &str, kind: AtomicType) -> Option<Result<DateTime>> {
        let (has_year, has_month, has_day, has_time) = components(kind);
        let mut scanner = Scanner(text);
        let mut year = Some(REFERENCE_YEAR);
        if has_year {
            let sign = if scanner.eat("-") { -1 } else { 1 };
            let digits = scanner.digits()?;
            if digits.len() < 4 || digits.len() > 4 && digits.starts_with('0') {
                return None;
            }
            year = digits.parse::<i64>().ok().and_then(|year| (sign * year).try_into().ok());
        } else if !has_time {
            scanner.expect(if has_month { "-" } else { "--" })?;
        }
        let month = if has_month { scanner.pair("-")? } else { 1 };
        let day = if has_day { scanner.pair("-")? } else { 1 };
        let mut value = DateTime::from_date(year.unwrap_or(REFERENCE_YEAR), month, day)?;
        if has_time {
            let hour = u32::from(scanner.pair(if has_day { "T" } else { "" })?);
            let minute = u32::from(scanner.pair(":")?);
            let second = u32::from(scanner.pair(":")?);
            value.second_of_day = hour * 3600 + minute * 60 + second;
            value.nanosecond = scanner.fraction()?;
            if minute > 59 || second > 59 || (value.second_of_day, value.nanosecond) > (86_400, 0) {
                return None;
            }
        }
        if !scanner.0.is_empty() {
            value.timezone = Some(Timezone::scan(&mut scanner)?);
            if !scanner.0.is_empty() {
                return None;
            }
        }
        let value = match (year, value.second_of_day) {
            (None, _) => Err(overflow()),
            // 24:00:00 is the start of the next day.
            (_, 86_400) => value.plus_nanoseconds(0),
            _ => Ok(value),
        };
        Some(value.map(|value| value.restrict(kind)))
    }

    pub(super) fn write(&self, kind: AtomicType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (has_year, has_month, has_day, has_time) = components(kind);
        if has_year {
            write!(f, "{}{:04}", if self.year < 0 { "-" } else { "" }, self.year.unsigned_abs())?;
        } else if !has_time {
            f.write_str(if has_month { "-" } else { "--" })?;
        }
        if has_month {
            write!(f, "-{:02}", self.month)?;
        }
        if has_day {
            write!(f, "-{:02}{}", self.day, if has_time { "T" } else { "" })?;
        }
        if has_time {
            write!(f, "{:02}:{:02}:{:02}", self.hour(), self.minute(), self.second())?;
            write_fraction(self.nanosecond, f)?;
        }
        self.timezone.map_or(Ok(()), |timezone| write!(f, "{timezone}"))
    }
}
