//! Building, cutting and converting strings.
//! <https://www.w3.org/TR/xpath-functions-31/#string-functions>

mod joining;
mod long;
mod normalization;
mod translation;

pub(super) use long::LongStrings;
pub(super) use translation::Translation;
use xqlens_xdm::{
    Atomic, Item, Result, Sequence, SequenceBuilder, Str, bail, collapse_whitespace, is_xml_char,
};

use super::call::{BATCH, spend_on_bytes, string_at};
use super::numbers::rounded_position;
use super::{Builtin, Call, Effects, check_string_length, declare};

declare! {
    Concat: Builtin::new(
        "fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?) as xs:string",
        "Two or more values, one after the other.",
        Effects::NONE,
        joining::concat,
    )
    .variadic(),
    StringJoin: Builtin::new(
        "fn:string-join($arg1 as xs:anyAtomicType*, $arg2 as xs:string) as xs:string",
        "Values one after the other, with a separator between them.",
        Effects::NONE,
        joining::string_join,
    )
    .optional(1),
    Substring: Builtin::new(
        "fn:substring($sourceString as xs:string?, $start as xs:double, $length as xs:double) as xs:string",
        "The characters from a position, counted from 1.",
        Effects::NONE,
        substring,
    )
    .optional(1),
    StringLength: Builtin::new(
        "fn:string-length($arg as xs:string?) as xs:integer",
        "The number of characters.",
        Effects::NONE,
        string_length,
    )
    .defaults_to_context_string(),
    NormalizeSpace: Builtin::new(
        "fn:normalize-space($arg as xs:string?) as xs:string",
        "Trims a string, and turns each run of whitespace into one space.",
        Effects::NONE,
        |call| Ok(collapse_whitespace(call.scanned_string(0)?).into()),
    )
    .defaults_to_context_string(),
    NormalizeUnicode: Builtin::new(
        "fn:normalize-unicode($arg as xs:string?, $normalizationForm as xs:string) as xs:string",
        "A string in NFC, or in NFD, NFKC, NFKD or FULLY-NORMALIZED form.",
        Effects::NONE,
        normalization::normalize_unicode,
    )
    .optional(1),
    UpperCase: Builtin::new(
        "fn:upper-case($arg as xs:string?) as xs:string",
        "A string in capitals.",
        Effects::NONE,
        |call| change_case(call, char::to_uppercase, str::make_ascii_uppercase, str::to_uppercase),
    ),
    LowerCase: Builtin::new(
        "fn:lower-case($arg as xs:string?) as xs:string",
        "A string in small letters.",
        Effects::NONE,
        |call| change_case(call, char::to_lowercase, str::make_ascii_lowercase, str::to_lowercase),
    ),
    Translate: Builtin::new(
        "fn:translate($arg as xs:string?, $mapString as xs:string, $transString as xs:string) as xs:string",
        "Replaces each character of `$mapString` by its counterpart, or drops it if it has none.",
        Effects::NONE,
        translation::translate,
    ),
    CodepointsToString: Builtin::new(
        "fn:codepoints-to-string($arg as xs:integer*) as xs:string",
        "The string with these Unicode code points.",
        Effects::NONE,
        codepoints_to_string,
    ),
    StringToCodepoints: Builtin::new(
        "fn:string-to-codepoints($arg as xs:string?) as xs:integer*",
        "The Unicode code point of each character.",
        Effects::NONE,
        string_to_codepoints,
    ),
}

fn bounded(text: String) -> Result<Sequence> {
    check_string_length(text.len())?;
    Ok(text.into())
}

fn string_length(call: &mut Call) -> Result<Sequence> {
    if let Some(positions) = long::positions(call.context, &call.arguments[0]) {
        return Ok((positions.length() as i64).into());
    }
    Ok((call.scanned_string(0)?.chars().count() as i64).into())
}

fn substring(call: &mut Call) -> Result<Sequence> {
    let start = call.atomic(1).and_then(rounded_position).unwrap_or(1.0);
    let length = call.atomic(2).and_then(rounded_position);
    let end = length.map_or(f64::INFINITY, |length| start + length);
    if start.is_nan() {
        return Ok("".into());
    }
    // The casts saturate, and take NaN to 0.
    let skipped = (start - 1.0) as usize;
    let kept = (end - start.max(1.0)) as usize;

    let text = string_at(call.arguments, 0);
    let from = if skipped > long::STRIDE
        && let Some(positions) = long::positions(call.context, &call.arguments[0])
    {
        positions.offset(skipped)
    } else {
        spend_on_bytes(call.context, skipped.min(text.len()))?;
        long::offset_after(text, skipped)
    };
    let rest = &text[from..];
    let part = &rest[..long::offset_after(rest, kept)];
    if part.len() == text.len() {
        return Ok(call.unchanged_string(0));
    }
    spend_on_bytes(call.context, part.len())?;
    Ok(part.into())
}

/// Most text has no letters outside ASCII, even where it has dashes or curly quotes, and can be
/// changed byte by byte.
fn change_case<Changed: Iterator<Item = char>>(
    call: &mut Call,
    of_char: impl Fn(char) -> Changed,
    of_ascii: impl Fn(&mut str),
    of_unicode: impl Fn(&str) -> String,
) -> Result<Sequence> {
    let text = call.scanned_string(0)?;
    if !text.is_ascii() && text.chars().any(|c| !c.is_ascii() && !of_char(c).eq([c])) {
        return bounded(of_unicode(text));
    }
    let mut changed = Str::from(text);
    of_ascii(changed.make_mut());
    Ok(changed.into())
}

fn string_to_codepoints(call: &mut Call) -> Result<Sequence> {
    let text = string_at(call.arguments, 0);
    let codepoints = text.chars().map(|c| i64::from(u32::from(c)));
    if text.len() <= 4 {
        return Ok(codepoints.collect());
    }
    let mut items = SequenceBuilder::with_capacity(text.chars().count());
    for (index, codepoint) in codepoints.enumerate() {
        if index % BATCH == 0 {
            call.context.spend(text.len().min(BATCH))?;
        }
        items.push(codepoint.into())?;
    }
    Ok(items.finish())
}

fn codepoints_to_string(call: &mut Call) -> Result<Sequence> {
    if let Some(item) = call.item(0) {
        return Ok(Str::from(character(item)?).into());
    }
    if let Some(items) = call.arguments[0].as_slice().filter(|items| items.len() < BATCH) {
        let mut text = Str::with_capacity(items.len());
        for item in items {
            text.push(character(item)?);
        }
        call.context.spend(text.len())?;
        return Ok(text.into());
    }
    let mut text = String::new();
    for (index, item) in call.arguments[0].iter().enumerate() {
        if index % BATCH == 0 {
            call.context.spend(call.arguments[0].len().min(BATCH))?;
        }
        text.push(character(&item)?);
    }
    bounded(text)
}

#[inline]
fn character(codepoint: &Item) -> Result<char> {
    let number = codepoint.as_atomic().and_then(Atomic::as_i64);
    match number.and_then(|number| char::from_u32(number.try_into().ok()?)) {
        Some(c) if is_xml_char(c) => Ok(c),
        _ => bail!(
            FOCH0001,
            "{} is not the code point of an XML character",
            codepoint.string_value()?
        ),
    }
}
