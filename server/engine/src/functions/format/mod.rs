//! Writing numbers, dates and times by a picture.
//! <https://www.w3.org/TR/xpath-functions-31/#formatting-integers>
//! <https://www.w3.org/TR/xpath-functions-31/#formatting-numbers>
//! <https://www.w3.org/TR/xpath-functions-31/#formatting-dates-and-times>

mod date;
mod digits;
mod integer;
mod language;
mod marker;
mod number;
mod timezone;
mod words;

use date::{Conventions, DatePicture};
use integer::IntegerPicture;
use language::Language;
use number::{NumberPicture, Symbols};
use xqlens_xdm::{Atomic, AtomicType, QName, Result, Sequence, error, is_xml_space};

use super::caches::Recent;
use super::call::{string_at, text_of};
use super::dates::moment;
use super::{Builtin, Call, Effects, declare};

macro_rules! format_moment {
    ($type:literal, $kind:ident, $summary:literal) => {
        Builtin::new(
            concat!(
                "fn:format-", $type, "($value as xs:", $type, "?, $picture as xs:string, ",
                "$language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?"
            ),
            $summary,
            Effects::NAMESPACES,
            |call| format_moment(call, AtomicType::$kind),
        )
        .optional_together(3)
    };
}

declare! {
    FormatInteger: Builtin::new(
        "fn:format-integer($value as xs:integer?, $picture as xs:string, $lang as xs:string?) as xs:string",
        "Writes an integer by a picture such as `001`, `#,##0`, `a`, `I`, `Ww` or `1;o`.",
        Effects::NONE,
        format_integer,
    )
    .optional(1),
    FormatNumber: Builtin::new(
        "fn:format-number($value as xs:numeric?, $picture as xs:string, $decimal-format-name as xs:string?) as xs:string",
        "Writes a number by a picture such as `#,##0.00`, `0%` or `0.0e0`.",
        Effects::NAMESPACES,
        format_number,
    )
    .optional(1),
    FormatDateTime: format_moment!(
        "dateTime", DateTime, "Writes a date and time by a picture such as `[D] [MNn], [H]:[m]`."
    ),
    FormatDate: format_moment!(
        "date", Date, "Writes a date by a picture such as `[FNn] [D1o] [MNn] [Y]`."
    ),
    FormatTime: format_moment!("time", Time, "Writes a time by a picture such as `[h]:[m] [PN]`."),
    DefaultLanguage: Builtin::new(
        "fn:default-language() as xs:language",
        "The language in which numbers and dates are written where none is named.",
        Effects::NONE,
        |_| Ok(Atomic::String("en".into(), AtomicType::Language).into()),
    ),
}

/// The pictures that were parsed last.
#[derive(Default)]
pub(super) struct Pictures {
    dates: Recent<DatePicture>,
    integers: Recent<IntegerPicture>,
    numbers: Recent<NumberPicture>,
}

/// Expands `local`, `prefix:local` or `Q{uri}local`. No prefix means no namespace.
fn expand(call: &Call, name: &str) -> Option<QName> {
    let name = name.trim_matches(is_xml_space);
    if let Some(name) = QName::from_braced(name) {
        return Some(name);
    }
    match QName::split_lexical(name)? {
        ("", local) => Some(QName::plain(local)),
        (prefix, local) => Some(QName::new(prefix, call.site.namespaces?.get(prefix)?, local)),
    }
}

fn format_integer(call: &mut Call) -> Result<Sequence> {
    let Some(value) = call.atomic(0).map(Atomic::to_str) else { return Ok("".into()) };
    let language = Language::from_tag(call.string(2)).unwrap_or_default();
    let text = string_at(call.arguments, 1);
    let pictures = &mut call.context.caches().pictures.integers;
    let picture =
        pictures.find_or_make(|known| known.text == text, || IntegerPicture::parse(text))?;
    Ok(picture.format(&value, language).into())
}

fn format_number(call: &mut Call) -> Result<Sequence> {
    let declared = |name: Option<QName>| {
        let format =
            call.site.static_context.decimal_formats.iter().find(|format| format.name == name)?;
        Some(&format.properties[..])
    };
    let properties = match call.optional_string(2) {
        None => declared(None).unwrap_or_default(),
        Some(name) => (expand(call, name).and_then(|name| declared(Some(name))))
            .ok_or_else(|| error!(FODF1280, "no decimal format \"{name}\" is declared"))?,
    };
    let value = call.atomic(0).cloned().unwrap_or(Atomic::Double(f64::NAN));
    let symbols = Symbols::new(properties);
    let text = string_at(call.arguments, 1);
    let picture = (call.context.caches().pictures.numbers)
        .find_or_make(|known| known.is(text, &symbols), || NumberPicture::parse(text, &symbols))?;
    Ok(picture.format(&value)?.into())
}

fn format_moment(call: &mut Call, kind: AtomicType) -> Result<Sequence> {
    let Some(value) = moment(call, 0) else { return Ok(Sequence::empty()) };
    let calendar = call.optional_string(3).map(|name| {
        expand(call, name).ok_or_else(|| {
            error!(FOFD1340, "the calendar \"{name}\" is not a name, or its prefix is not declared")
        })
    });
    let calendar = calendar.transpose()?;
    let optional = |index: usize| call.arguments.get(index)?.single().and_then(text_of);
    let conventions = Conventions { language: optional(2), calendar, place: optional(4) };
    let text = string_at(call.arguments, 1);
    let pictures = &mut call.context.caches().pictures.dates;
    let picture = pictures.find_or_make(|known| known.text == text, || DatePicture::parse(text))?;
    Ok(date::format_date_time(value, kind, picture, &conventions)?.into())
}
