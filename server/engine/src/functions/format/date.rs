//! The pictures of `fn:format-dateTime`, `fn:format-date` and `fn:format-time`.

use xqlens_xdm::{AtomicType, DateTime, Error, QName, Result, Str, Timezone, bail, error};

use super::digits::{Checked, DigitPattern};
use super::integer::{Case, Numbering};
use super::language::Language;
use super::marker::Marker;
use super::timezone::write_timezone;
use crate::functions::check_string_length;

const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

/// The optional arguments of the three functions.
#[derive(Default)]
pub struct Conventions<'a> {
    pub language: Option<&'a str>,
    pub calendar: Option<QName>,
    pub place: Option<&'a str>,
}

pub struct DatePicture {
    pub text: Str,
    fields: Vec<Field>,
    /// The literal text after the last marker.
    after: Str,
}

/// A marker, with the literal text before it.
struct Field {
    before: Str,
    /// What stands between the brackets.
    text: Str,
    marker: Marker,
    /// The marker's token as a numbering. An error counts only for a component that is a number.
    numbering: Checked<Option<Numbering>>,
}

impl DatePicture {
    pub fn parse(picture: &str) -> Result<DatePicture> {
        let mut fields = Vec::new();
        let mut literal = Str::new();
        let mut rest = picture;
        while let Some(index) = rest.find(['[', ']']) {
            literal += &rest[..index];
            let (bracket, after) = rest[index..].split_at(1);
            if let Some(after) = after.strip_prefix(bracket) {
                literal += bracket;
                rest = after;
                continue;
            }
            let ("[", Some((inside, after))) = (bracket, after.split_once(']')) else {
                bail!(
                    FOFD1340,
                    "the picture \"{picture}\" has a lone {bracket}: double it to show it"
                );
            };
            let marker = Marker::parse(inside).map_err(|reason| invalid_marker(inside, reason))?;
            let mut numbering = Numbering::parse(&marker.token);
            if let Ok(Some(Numbering::Digits(pattern))) = &mut numbering {
                pattern.mandatory = pattern.mandatory.max(marker.min_width);
            }
            let before = std::mem::take(&mut literal);
            fields.push(Field { before, text: inside.into(), marker, numbering });
            rest = after;
        }
        Ok(DatePicture { text: picture.into(), fields, after: literal + rest })
    }
}

fn invalid_marker(text: &str, reason: &str) -> Error {
    error!(FOFD1340, "the marker [{text}] is not valid: {reason}")
}

struct Writer {
    value: DateTime,
    language: Language,
    /// `AD`, `CE` or `ISO`: the calendars that are the Gregorian one but for their eras.
    calendar: &'static str,
    /// The abbreviation of the timezone, where the place is an IANA zone.
    zone_name: Option<String>,
}

pub fn format_date_time(
    mut value: DateTime,
    kind: AtomicType,
    picture: &DatePicture,
    conventions: &Conventions,
) -> Result<String> {
    let mut text = String::new();
    let calendar = conventions.calendar.as_ref().map_or(Ok(Some("AD")), supported_calendar)?;
    let calendar = calendar.unwrap_or_else(|| {
        text += "[Calendar: AD]";
        "AD"
    });
    let tag = conventions.language.filter(|tag| !tag.is_empty());
    let language = tag.map_or(Some(Language::English), Language::from_tag).unwrap_or_else(|| {
        text += "[Language: en]";
        Language::English
    });
    if kind == AtomicType::Time {
        // A time has no date to choose a zone's rules by: take those of a recent January.
        let january = DateTime::from_date(2020, 1, 1).unwrap_or(value);
        value = january.with_time_of(&value).with_timezone(value.timezone());
    }
    let zone = (conventions.place.zip(value.timezone()))
        .filter(|(place, _)| place.len() > 2)
        .and_then(|(place, own)| Timezone::in_zone(place, value.instant(own)));
    if let Some((timezone, _)) = zone {
        value = value.adjust(Some(timezone))?;
    }
    let writer = Writer { value, language, calendar, zone_name: zone.map(|(_, name)| name) };

    for field in &picture.fields {
        text += &field.before;
        let absent = match kind {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if absent.contains(field.marker.component) {
            bail!(FOFD1350, "the marker [{}] asks for a component that {kind} lacks", field.text);
        }
        text += &writer.write(field).map_err(|reason| invalid_marker(&field.text, reason))?;
        check_string_length(text.len())?;
    }
    Ok(text + picture.after.as_str())
}

fn supported_calendar(name: &QName) -> Result<Option<&'static str>> {
    if !name.uri().is_empty() {
        return Ok(None);
    }
    match CALENDARS.split(' ').find(|designator| *designator == name.local()) {
        Some(designator) => Ok(matches!(designator, "AD" | "CE" | "ISO").then_some(designator)),
        None => bail!(FOFD1340, "\"{name}\" names no calendar: AD, CE and ISO are supported"),
    }
}

fn day_of_year(date: &DateTime) -> i64 {
    let new_year = DateTime::from_date(date.year(), 1, 1).unwrap_or(*date);
    date.day_number() - new_year.day_number() + 1
}

impl Writer {
    fn write(&self, field: &Field) -> Checked<String> {
        let marker = &field.marker;
        let value = &self.value;
        // 1970-01-01 was a Thursday.
        let weekday = (value.day_number() + 3).rem_euclid(7) + 1;
        // A week belongs to the month and the year of its Thursday.
        let thursday = || {
            let ahead = i128::from(4 - weekday) * 86_400 * 1_000_000_000;
            value.plus_nanoseconds(ahead).unwrap_or(*value)
        };
        let number: i64 = match marker.component {
            'Y' => value.year().into(),
            'M' => value.month().into(),
            'D' => value.day().into(),
            'd' => day_of_year(value),
            'F' => weekday,
            'W' => (day_of_year(&thursday()) + 6) / 7,
            'w' => thursday().day().div_ceil(7).into(),
            'H' => value.hour().into(),
            'h' => ((value.hour() + 11) % 12 + 1).into(),
            'm' => value.minute().into(),
            's' => value.second().into(),
            'f' => return write_fraction(value.nanosecond(), marker),
            'Z' | 'z' => return write_timezone(value, self.zone_name.as_deref(), marker),
            'P' => return Ok(write_name(if value.hour() < 12 { "am" } else { "pm" }, marker)),
            'E' => return Ok(write_name(self.era(), marker)),
            _ => return Ok(write_name(self.calendar, marker)),
        };
        let number = number.unsigned_abs();
        Ok(match (marker.component, field.numbering.as_ref().map_err(|reason| *reason)?) {
            ('F', None) => write_name(self.language.weekday(number), marker),
            ('M', None) if marker.name_case().is_some() => {
                write_name(self.language.month(number), marker)
            }
            (_, Some(numbering)) => self.write_number(number, numbering, marker),
            (component, None) => {
                let mut default = DigitPattern::plain(if "ms".contains(component) { 2 } else { 1 });
                default.mandatory = default.mandatory.max(marker.min_width);
                self.write_number(number, &Numbering::Digits(default), marker)
            }
        })
    }

    fn era(&self) -> &'static str {
        let year = self.value.year();
        match self.calendar {
            "ISO" if year < 0 => "-",
            "ISO" => "",
            "CE" if year <= 0 => "BCE",
            _ if year <= 0 => "BC",
            current => current,
        }
    }

    fn write_number(&self, mut number: u64, numbering: &Numbering, marker: &Marker) -> String {
        let mut year_digits = marker.max_width;
        if let Numbering::Digits(pattern) = numbering {
            year_digits = year_digits.or(Some(pattern.length).filter(|length| *length > 1));
        }
        if let ('Y', Some(digits @ ..=10)) = (marker.component, year_digits) {
            number %= 10u64.pow(digits as u32);
        }
        let ordinal = (marker.modifier == Some('o')).then_some("");
        let text = numbering.write(itoa::Buffer::new().format(number), ordinal, self.language);
        if marker.min_width == 0 { text } else { marker.pad(&text) }
    }
}

fn write_name(name: &str, marker: &Marker) -> String {
    marker.fit(&marker.name_case().unwrap_or(Case::Lower).apply(name))
}

/// A fraction is padded and grouped as an integer is, in a mirror.
fn write_fraction(nanoseconds: u32, marker: &Marker) -> Checked<String> {
    let mirror = |text: &str| text.chars().rev().collect::<String>();
    let mut pattern =
        DigitPattern::parse(&mirror(&marker.token))?.unwrap_or(DigitPattern::plain(1));
    pattern.mandatory = pattern.mandatory.max(marker.min_width);
    let length = match marker.max_width {
        None if pattern.length == 1 || marker.has_width => usize::MAX,
        max_width => pattern.length.max(max_width.unwrap_or(0)),
    };
    let digits = format!("{nanoseconds:09}");
    Ok(mirror(&pattern.write(&mirror(digits[..length.min(9)].trim_end_matches('0')))))
}
