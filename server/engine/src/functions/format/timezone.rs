//! The timezone markers `[Z]` and `[z]` of a date picture.

use xqlens_xdm::{DateTime, Timezone};

use super::digits::{Checked, DigitPattern, Grouping};
use super::marker::Marker;

/// Without an IANA zone, an offset is named after the first of these that has it at that instant.
const NAMING_ZONES: &str = "Etc/GMT America/New_York America/Chicago America/Denver \
    America/Los_Angeles America/Anchorage Pacific/Honolulu America/Halifax Europe/Paris \
    Europe/London Europe/Athens Europe/Moscow Asia/Kolkata Asia/Tokyo Australia/Sydney";

pub fn write_timezone(
    value: &DateTime,
    zone_name: Option<&str>,
    marker: &Marker,
) -> Checked<String> {
    let pattern = DigitPattern::parse(&marker.token)?;
    let military = marker.token == "Z";
    let Some(timezone) = value.timezone() else {
        return Ok(if military { marker.pad("J") } else { String::new() });
    };
    let name = match marker.name_case() {
        Some(case) => (zone_name.map(str::to_owned))
            .or_else(|| usual_name(timezone, value.instant(timezone)))
            .filter(|name| name.starts_with(char::is_alphabetic))
            .map(|name| case.apply(&name)),
        None if military => military_letter(timezone).map(String::from),
        None if marker.modifier == Some('t') && timezone == Timezone::UTC => Some("Z".to_owned()),
        None => None,
    };
    let prefix = if marker.component == 'z' { "GMT" } else { "" };
    Ok(marker.pad(&name.unwrap_or_else(|| format!("{prefix}{}", offset(timezone, pattern)))))
}

fn usual_name(timezone: Timezone, instant: i128) -> Option<String> {
    let zones = NAMING_ZONES.split(' ').filter_map(|zone| Timezone::in_zone(zone, instant));
    zones.filter(|(offset, _)| *offset == timezone).map(|(_, name)| name).next()
}

fn military_letter(timezone: Timezone) -> Option<char> {
    let index = usize::try_from(timezone.minutes() / 60 + 12).ok()?;
    if timezone.minutes() % 60 != 0 {
        return None;
    }
    "YXWVUTSRQPONZABCDEFGHIKLM".chars().nth(index)
}

fn offset(timezone: Timezone, pattern: Option<DigitPattern>) -> String {
    let sign = if timezone.minutes() < 0 { '-' } else { '+' };
    let hours = timezone.minutes().abs() / 60;
    let minutes = timezone.minutes().abs() % 60;
    let Some(pattern) = pattern else { return format!("{sign}{hours:02}:{minutes:02}") };
    let digits = |n: i16, width| {
        let mut text = String::new();
        Grouping::default().write(&n.to_string(), width, pattern.zero, &mut text);
        text
    };
    match pattern.last_separator() {
        Some((position, separator)) => {
            let hours = digits(hours, pattern.mandatory.saturating_sub(position));
            format!("{sign}{hours}{separator}{}", digits(minutes, 2))
        }
        None if pattern.length > 2 => {
            format!("{sign}{}", digits(hours * 100 + minutes, pattern.mandatory.max(3)))
        }
        None if minutes == 0 => format!("{sign}{}", digits(hours, pattern.mandatory)),
        None => format!("{sign}{}:{}", digits(hours, pattern.mandatory), digits(minutes, 2)),
    }
}
