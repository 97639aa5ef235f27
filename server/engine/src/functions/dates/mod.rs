//! Dates, times and durations: their components, their timezones and the clock.
//! <https://www.w3.org/TR/xpath-functions-31/#durations>
//! <https://www.w3.org/TR/xpath-functions-31/#dates-times>

mod ietf;

use xqlens_xdm::{
    Atomic, AtomicType, DateTime, Decimal, Duration, Result, Sequence, Timezone, bail,
};

use super::{Builtin, Call, Effects, declare};

const MINUTE: i128 = 60_000_000_000;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;

/// `fn:<part>-from-<type>`, where `$read` gets the argument and `$extract` its component.
macro_rules! component {
    ($part:literal, $type:literal, $result:literal, $read:ident, $extract:expr) => {
        Builtin::new(
            concat!(
                "fn:",
                $part,
                "-from-",
                $type,
                "($arg as xs:",
                $type,
                "?) as xs:",
                $result,
                "?"
            ),
            concat!("The ", $part, " component of an `xs:", $type, "`."),
            Effects::NONE,
            |call| Ok($read(call, 0).and_then($extract).into()),
        )
    };
}

macro_rules! adjust {
    ($type:literal, $kind:ident) => {
        Builtin::new(
            concat!(
                "fn:adjust-",
                $type,
                "-to-timezone($arg as xs:",
                $type,
                "?, $timezone as xs:dayTimeDuration?) as xs:",
                $type,
                "?"
            ),
            "The same moment in a timezone, by default the implicit one. `()` drops the timezone.",
            Effects::CLOCK,
            |call| adjust(call, AtomicType::$kind),
        )
        .optional(1)
    };
}

declare! {
    YearsFromDuration: component!(
        "years", "duration", "integer", duration, |d| whole(d.months() / 12)
    ),
    MonthsFromDuration: component!(
        "months", "duration", "integer", duration, |d| whole(d.months() % 12)
    ),
    DaysFromDuration: component!(
        "days", "duration", "integer", duration, |d| whole(d.nanoseconds() / DAY)
    ),
    HoursFromDuration: component!(
        "hours", "duration", "integer", duration, |d| whole(d.nanoseconds() % DAY / HOUR)
    ),
    MinutesFromDuration: component!(
        "minutes", "duration", "integer", duration, |d| whole(d.nanoseconds() % HOUR / MINUTE)
    ),
    SecondsFromDuration: component!(
        "seconds", "duration", "decimal", duration, |d| seconds_of(d.nanoseconds())
    ),
    YearFromDateTime: component!("year", "dateTime", "integer", moment, |m| whole(m.year())),
    MonthFromDateTime: component!("month", "dateTime", "integer", moment, |m| whole(m.month())),
    DayFromDateTime: component!("day", "dateTime", "integer", moment, |m| whole(m.day())),
    HoursFromDateTime: component!("hours", "dateTime", "integer", moment, |m| whole(m.hour())),
    MinutesFromDateTime: component!(
        "minutes", "dateTime", "integer", moment, |m| whole(m.minute())
    ),
    SecondsFromDateTime: component!("seconds", "dateTime", "decimal", moment, seconds),
    TimezoneFromDateTime: component!("timezone", "dateTime", "dayTimeDuration", moment, timezone),
    YearFromDate: component!("year", "date", "integer", moment, |m| whole(m.year())),
    MonthFromDate: component!("month", "date", "integer", moment, |m| whole(m.month())),
    DayFromDate: component!("day", "date", "integer", moment, |m| whole(m.day())),
    TimezoneFromDate: component!("timezone", "date", "dayTimeDuration", moment, timezone),
    HoursFromTime: component!("hours", "time", "integer", moment, |m| whole(m.hour())),
    MinutesFromTime: component!("minutes", "time", "integer", moment, |m| whole(m.minute())),
    SecondsFromTime: component!("seconds", "time", "decimal", moment, seconds),
    TimezoneFromTime: component!("timezone", "time", "dayTimeDuration", moment, timezone),
    AdjustDateTimeToTimezone: adjust!("dateTime", DateTime),
    AdjustDateToTimezone: adjust!("date", Date),
    AdjustTimeToTimezone: adjust!("time", Time),
    DateTime: Builtin::new(
        "fn:dateTime($arg1 as xs:date?, $arg2 as xs:time?) as xs:dateTime?",
        "A date and a time, put together.",
        Effects::NONE,
        combine,
    ),
    ParseIetfDate: Builtin::new(
        "fn:parse-ietf-date($value as xs:string?) as xs:dateTime?",
        "Reads a date as mail and HTTP headers write it.",
        Effects::NONE,
        |call| Ok(call.optional_string(0).map(ietf::parse).transpose()?.into()),
    ),
    CurrentDateTime: Builtin::new(
        "fn:current-dateTime() as xs:dateTimeStamp",
        "The moment at which this run began.",
        Effects::CLOCK,
        |call| Ok(now(call, AtomicType::DateTimeStamp)),
    ),
    CurrentDate: Builtin::new(
        "fn:current-date() as xs:date",
        "The date on which this run began.",
        Effects::CLOCK,
        |call| Ok(now(call, AtomicType::Date)),
    ),
    CurrentTime: Builtin::new(
        "fn:current-time() as xs:time",
        "The time at which this run began.",
        Effects::CLOCK,
        |call| Ok(now(call, AtomicType::Time)),
    ),
    ImplicitTimezone: Builtin::new(
        "fn:implicit-timezone() as xs:dayTimeDuration",
        "The timezone assumed for dates and times that have none.",
        Effects::CLOCK,
        |call| Ok(Atomic::from(call.context.timezone()).into()),
    ),
}

fn duration(call: &Call, index: usize) -> Option<Duration> {
    if let Atomic::Duration(value, _) = call.atomic(index)? { Some(*value) } else { None }
}

pub(super) fn moment(call: &Call, index: usize) -> Option<DateTime> {
    if let Atomic::DateTime(value, _) = call.atomic(index)? { Some(*value) } else { None }
}

fn whole(value: impl Into<i128>) -> Option<Atomic> {
    Some(Atomic::integer(Decimal::new(value.into(), 0)))
}

/// The seconds past the last whole minute.
fn seconds_of(nanoseconds: i128) -> Option<Atomic> {
    Some(Decimal::new(nanoseconds % MINUTE, 9).into())
}

fn seconds(value: DateTime) -> Option<Atomic> {
    seconds_of(value.instant(Timezone::UTC).rem_euclid(MINUTE))
}

fn timezone(value: DateTime) -> Option<Atomic> {
    value.timezone().map(Atomic::from)
}

fn typed(value: DateTime, kind: AtomicType) -> Sequence {
    Atomic::DateTime(value.restrict(kind), kind).into()
}

fn now(call: &Call, kind: AtomicType) -> Sequence {
    typed(call.context.now().with_timezone(Some(call.context.timezone())), kind)
}

fn adjust(call: &Call, kind: AtomicType) -> Result<Sequence> {
    let timezone = match duration(call, 1).map(Timezone::from_duration) {
        Some(None) => bail!(
            FODT0003,
            "a timezone is whole minutes from -PT14H to PT14H, not {}",
            call.arguments[1].describe()
        ),
        Some(given) => given,
        None if call.arguments.len() < 2 => Some(call.context.timezone()),
        None => None,
    };
    let Some(value) = moment(call, 0) else { return Ok(Sequence::empty()) };
    Ok(typed(value.adjust(timezone)?, kind))
}

fn combine(call: &mut Call) -> Result<Sequence> {
    let Some((date, time)) = moment(call, 0).zip(moment(call, 1)) else {
        return Ok(Sequence::empty());
    };
    if let Some((a, b)) = date.timezone().zip(time.timezone()).filter(|(a, b)| a != b) {
        bail!(FORG0008, "the date is in the timezone {a}, but the time is in {b}");
    }
    let timezone = date.timezone().or(time.timezone());
    Ok(typed(date.with_time_of(&time).with_timezone(timezone), AtomicType::DateTime))
}
