//! The casting table.

use super::{Atomic, AtomicType as T, DateTime, Decimal, Duration, Rounding};
use super::{binary, excerpt, floating};
use crate::{Code, Error, QName, Result, Str, bail, error};
use crate::{is_name_char, is_name_start, is_ncname, is_xml_space, ns};

impl Atomic {
    /// Casts where no prefix but `xml` is in scope.
    pub fn cast(&self, to: T) -> Result<Atomic> {
        self.cast_with(to, &|prefix| (prefix == "xml").then(|| ns::XML.into()))
    }

    /// `resolve_prefix` serves casts to `xs:QName`, and gets `""` for the default namespace.
    pub fn cast_with(&self, to: T, resolve_prefix: &dyn Fn(&str) -> Option<Str>) -> Result<Atomic> {
        if self.type_of() == to {
            return Ok(self.clone());
        }
        match (self, to) {
            (_, T::String) => Ok(self.to_str().into()),
            (_, T::Untyped) => Ok(Atomic::Untyped(self.to_str())),
            (Atomic::Integer(value, _), T::Double) => Ok((*value as f64).into()),
            (Atomic::Double(value), T::Integer) if value.abs() < 1e18 => Ok((*value as i64).into()),
            (_, T::AnyAtomic | T::Notation) => {
                bail!(XPST0080, "nothing can be cast to the abstract type {to}")
            }
            (_, T::Error) => bail!(FORG0001, "cannot cast {} to {to}", self.describe()),
            (_, T::Numeric) if self.is_numeric() => Ok(self.clone()),
            (_, T::Numeric) => self.cast(T::Double),
            (Atomic::Untyped(text) | Atomic::String(text, _), T::QName) => {
                parse_qname(text, resolve_prefix)
            }
            (Atomic::Untyped(text) | Atomic::String(text, _), _) => Atomic::parse(text, to),
            _ => self.convert(to),
        }
    }

    /// Casts a string to `xs:double`, where no error is wanted.
    pub fn parse_double(text: &str) -> Option<f64> {
        floating::parse_short(text).or_else(|| floating::parse(text.trim_matches(is_xml_space)))
    }

    /// Casts a string to `to`.
    pub fn parse(text: &str, to: T) -> Result<Atomic> {
        match to {
            T::Double if let Some(value) = floating::parse_short(text) => Ok(value.into()),
            T::Integer if let Ok(value) = text.parse::<i64>() => Ok(value.into()),
            _ => Atomic::parse_in_full(text, to),
        }
    }

    fn parse_in_full(text: &str, to: T) -> Result<Atomic> {
        let trimmed = text.trim_matches(is_xml_space);
        let value = match to.primitive() {
            T::Double => floating::parse(trimmed).map(Atomic::Double),
            T::Float => floating::parse(trimmed).map(Atomic::Float),
            T::Decimal if to == T::Decimal => Decimal::parse(trimmed)?.map(Atomic::Decimal),
            T::Decimal => parse_integer(trimmed)?.map(|n| restrict_integer(n, to)).transpose()?,
            T::String => parse_string(text, to).map(|text| Atomic::String(text, to)),
            T::AnyUri => Some(Atomic::AnyUri(collapse_whitespace(text))),
            T::Boolean => match trimmed {
                "true" | "1" => Some(true.into()),
                "false" | "0" => Some(false.into()),
                _ => None,
            },
            T::Duration => {
                Duration::parse(trimmed, to).transpose()?.map(|value| Atomic::Duration(value, to))
            }
            T::HexBinary | T::Base64Binary => {
                binary::parse(trimmed, to).map(|octets| Atomic::Binary(octets.into(), to))
            }
            T::Untyped | T::QName | T::Numeric | T::Error | T::AnyAtomic | T::Notation => {
                return Atomic::from(text).cast(to);
            }
            _ => DateTime::parse(trimmed, to).map(|v| restrict_date_time(v?, to)).transpose()?,
        };
        value.ok_or_else(|| invalid(text, to))
    }

    /// Casts a value that is neither a string nor untyped.
    fn convert(&self, to: T) -> Result<Atomic> {
        let converted = match (self, to.primitive()) {
            (_, T::String) => return Atomic::parse(&self.to_str(), to),
            (Atomic::Boolean(value), T::Decimal | T::Float | T::Double) => {
                return Atomic::from(i64::from(*value)).cast(to);
            }
            (_, T::Boolean) if self.is_numeric() => Some(self.effective_boolean()?.into()),
            (_, T::Double) => self.to_f64().map(Atomic::Double),
            (_, T::Float) => self.to_f64().map(|value| Atomic::Float(value as f32)),
            (_, T::Decimal) if self.is_numeric() => {
                let Some(value) = self.to_decimal() else {
                    bail!(FOCA0002, "cannot cast {self} to {to}, which has only finite values");
                };
                Some(match to {
                    T::Decimal => Atomic::Decimal(value),
                    _ => restrict_integer(value.round(0, Rounding::TowardZero), to)?,
                })
            }
            (Atomic::Duration(value, _), T::Duration) => {
                Some(Atomic::Duration(value.restrict(to), to))
            }
            (Atomic::Binary(octets, _), T::HexBinary | T::Base64Binary) => {
                Some(Atomic::Binary(octets.clone(), to))
            }
            (Atomic::DateTime(value, from), target) => match (from.primitive(), target) {
                (T::DateTime, T::Time)
                | (
                    T::DateTime | T::Date,
                    T::DateTime
                    | T::Date
                    | T::GYearMonth
                    | T::GYear
                    | T::GMonthDay
                    | T::GMonth
                    | T::GDay,
                ) => Some(restrict_date_time(*value, to)?),
                _ => None,
            },
            _ => None,
        };
        converted.ok_or_else(|| {
            error!(XPTY0004, "cannot cast {} to {to}: the types are unrelated", self.describe())
        })
    }
}

fn invalid(text: &str, to: T) -> Error {
    let example = match to {
        T::Boolean => "true, false, 1 or 0",
        T::DateTime => "a form such as 2024-12-31T23:59:00",
        T::DateTimeStamp => "a form such as 2024-12-31T23:59:00Z",
        T::Date => "a form such as 2024-12-31",
        T::Time => "a form such as 23:59:00",
        T::Duration | T::YearMonthDuration => "a form such as P1Y2M",
        T::DayTimeDuration => "a form such as P1DT2H30M",
        _ => return error!(FORG0001, "\"{}\" is not a valid {to}", excerpt(text)),
    };
    error!(FORG0001, "\"{}\" is not a valid {to}: expected {example}", excerpt(text))
}

fn parse_integer(text: &str) -> Result<Option<Decimal>> {
    match text.parse::<i64>() {
        Ok(small) => Ok(Some(small.into())),
        Err(_) if text.contains('.') => Ok(None),
        Err(_) => Decimal::parse(text).map_err(|error| Error::new(Code::FOCA0003, error.message())),
    }
}

fn restrict_integer(value: Decimal, to: T) -> Result<Atomic> {
    let (least, greatest) = to.integer_bounds();
    let nearest =
        value.to_i128().unwrap_or(if value.is_negative() { i128::MIN } else { i128::MAX });
    let (side, bound) = match (least, greatest) {
        (Some(least), _) if nearest < least => ("least", least),
        (_, Some(greatest)) if nearest > greatest => ("greatest", greatest),
        _ => return Ok(Atomic::whole(value, to)),
    };
    bail!(FORG0001, "{} is not a valid {to}: the {side} is {bound}", excerpt(&value.to_string()))
}

fn restrict_date_time(value: DateTime, to: T) -> Result<Atomic> {
    let restricted = Atomic::DateTime(value.restrict(to), to);
    if to == T::DateTimeStamp && value.timezone().is_none() {
        bail!(FORG0001, "\"{restricted}\" is not a valid {to}: it has no timezone");
    }
    Ok(restricted)
}

fn parse_string(text: &str, to: T) -> Option<Str> {
    let text = match to {
        T::String => text.into(),
        T::NormalizedString => text.replace(is_xml_space, " ").into(),
        _ => collapse_whitespace(text),
    };
    let is_token = || !text.is_empty() && text.chars().all(|c| c == ':' || is_name_char(c));
    let valid = match to {
        T::Language => text.split('-').enumerate().all(|(index, part)| {
            (1..=8).contains(&part.len())
                && part.bytes().all(|b| b.is_ascii_alphabetic() || index > 0 && b.is_ascii_digit())
        }),
        T::NmToken => is_token(),
        T::Name => is_token() && text.starts_with(|c| c == ':' || is_name_start(c)),
        T::NcName | T::Id | T::IdRef | T::Entity => is_ncname(&text),
        _ => true,
    };
    valid.then_some(text)
}

fn parse_qname(text: &str, resolve_prefix: &dyn Fn(&str) -> Option<Str>) -> Result<Atomic> {
    let (prefix, local) = QName::split_lexical(text.trim_matches(is_xml_space))
        .ok_or_else(|| invalid(text, T::QName))?;
    match resolve_prefix(prefix) {
        Some(uri) => Ok(QName::new(prefix, uri, local).into()),
        None if prefix.is_empty() => Ok(QName::plain(local).into()),
        None => bail!(FONS0004, "the prefix of \"{prefix}:{local}\" is not declared"),
    }
}

/// Trims `text` and turns each run of whitespace into one space.
pub fn collapse_whitespace(text: &str) -> Str {
    let mut rest = text.trim_matches(is_xml_space);
    let mut collapsed = String::new();
    // Most white space is one space between words, and is copied along with them.
    let is_odd = |pair: &[u8]| is_xml_space(pair[0].into()) & (pair[0] != b' ' || pair[1] <= b' ');
    while let Some(start) = rest.as_bytes().windows(2).position(is_odd) {
        collapsed.reserve(rest.len());
        collapsed.extend([&rest[..start], " "]);
        rest = rest[start..].trim_start_matches(is_xml_space);
    }
    if collapsed.is_empty() {
        return rest.into();
    }
    collapsed.push_str(rest);
    collapsed.into()
}
