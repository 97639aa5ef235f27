//! Building, cutting and converting strings.

use icu_normalizer::properties::{
    CanonicalCombiningClassMapBorrowed, CanonicalDecompositionBorrowed, Decomposed,
};
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use icu_properties::CodePointSetData;
use icu_properties::props::FullCompositionExclusion;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::LazyLock;
use xqlens_xdm::{
    Atomic, Item, Result, Sequence, SequenceBuilder, Str, bail, collapse_whitespace, is_xml_char,
};

use super::numbers::round_half_up;
use super::{Builtin, Call, Context, Effects, check_string_length, declare};

declare! {
    Concat: Builtin::new(
        "fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?) as xs:string",
        "Two or more values, one after the other.",
        Effects::NONE,
        |call| join(call.context, call.arguments.iter().filter_map(|value| value.get(0)), ""),
    )
    .variadic(),
    StringJoin: Builtin::new(
        "fn:string-join($arg1 as xs:anyAtomicType*, $arg2 as xs:string) as xs:string",
        "Values one after the other, with a separator between them.",
        Effects::NONE,
        |call| {
            let separator = call.shared_string(1).unwrap_or_default();
            join(call.context, call.arguments[0].iter(), &separator)
        },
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
        |call| Ok(text(call)?.chars().count().into()),
    )
    .defaults_to_context_string(),
    NormalizeSpace: Builtin::new(
        "fn:normalize-space($arg as xs:string?) as xs:string",
        "Trims a string, and turns each run of whitespace into one space.",
        Effects::NONE,
        |call| Ok(collapse_whitespace(text(call)?).into()),
    )
    .defaults_to_context_string(),
    NormalizeUnicode: Builtin::new(
        "fn:normalize-unicode($arg as xs:string?, $normalizationForm as xs:string) as xs:string",
        "A string in NFC, or in NFD, NFKC, NFKD or FULLY-NORMALIZED form.",
        Effects::NONE,
        normalize_unicode,
    )
    .optional(1),
    UpperCase: Builtin::new(
        "fn:upper-case($arg as xs:string?) as xs:string",
        "A string in capitals.",
        Effects::NONE,
        |call| {
            bounded(text(call)?.to_uppercase())
        },
    ),
    LowerCase: Builtin::new(
        "fn:lower-case($arg as xs:string?) as xs:string",
        "A string in small letters.",
        Effects::NONE,
        |call| bounded(text(call)?.to_lowercase()),
    ),
    Translate: Builtin::new(
        "fn:translate($arg as xs:string?, $mapString as xs:string, $transString as xs:string) as xs:string",
        "Replaces each character of `$mapString` by its counterpart, or drops it if it has none.",
        Effects::NONE,
        translate,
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
        |call| {
            let mut codepoints = SequenceBuilder::new();
            text(call)?.chars().try_for_each(|c| codepoints.push((c as i64).into()))?;
            Ok(codepoints.finish())
        },
    ),
}

/// How many bytes of a string count as one unit of work.
const BYTES_PER_UNIT: usize = 64;

/// Counts the work of reading the first argument, so that a loop over long strings can be stopped.
pub(super) fn spend_on_text(call: &mut Call) -> Result<()> {
    call.context.spend(call.string(0).len() / BYTES_PER_UNIT)
}

fn text<'c>(call: &'c mut Call) -> Result<&'c str> {
    spend_on_text(call)?;
    Ok(call.string(0))
}

fn bounded(text: String) -> Result<Sequence> {
    check_string_length(text.len())?;
    Ok(text.into())
}

fn join(
    context: &mut dyn Context,
    items: impl Iterator<Item = Item>,
    separator: &str,
) -> Result<Sequence> {
    let mut joined = Str::new();
    for (index, item) in items.enumerate() {
        let (separator, part) = (if index == 0 { "" } else { separator }, item.string_value()?);
        let added = separator.len() + part.len();
        context.spend(1 + added / BYTES_PER_UNIT)?;
        check_string_length(joined.len() + added)?;
        joined.push_str(separator);
        joined.push_str(&part);
    }
    Ok(joined.into())
}

/// The byte offset after `count` characters, or the end.
fn offset_after(text: &str, count: usize) -> usize {
    let count = count.min(text.len());
    if text.as_bytes()[..count].is_ascii() {
        return count;
    }
    text.char_indices().nth(count).map_or(text.len(), |(offset, _)| offset)
}

fn substring(call: &mut Call) -> Result<Sequence> {
    let rounded = |index| call.atomic(index).and_then(Atomic::to_f64).map(round_half_up);
    let start = rounded(1).unwrap_or(1.0);
    let end = rounded(2).map_or(f64::INFINITY, |length| start + length);
    if start.is_nan() {
        return Ok("".into());
    }
    // The casts saturate, and take NaN to 0.
    let (skipped, kept) = ((start - 1.0) as usize, (end - start.max(1.0)) as usize);
    let text = call.string(0);
    let rest = &text[offset_after(text, skipped)..];
    Ok(rest[..offset_after(rest, kept)].into())
}

fn translate(call: &mut Call) -> Result<Sequence> {
    spend_on_text(call)?;
    let replacements = call.string(2).chars().map(Some).chain(std::iter::repeat(None));
    let mut table = FxHashMap::default();
    for (from, to) in call.string(1).chars().zip(replacements) {
        table.entry(from).or_insert(to);
    }
    let translated = call.string(0).chars().filter_map(|c| *table.get(&c).unwrap_or(&Some(c)));
    bounded(translated.collect())
}

fn codepoints_to_string(call: &mut Call) -> Result<Sequence> {
    let mut text = Str::new();
    for item in call.take(0).iter() {
        call.context.tick()?;
        let codepoint = item.as_atomic().and_then(Atomic::as_i64).and_then(|n| n.try_into().ok());
        let Some(c) = codepoint.and_then(char::from_u32).filter(|c| is_xml_char(*c)) else {
            bail!(FOCH0001, "{} is not the code point of an XML character", item.string_value()?);
        };
        text.push(c);
    }
    Ok(text.into())
}

fn normalize_unicode(call: &mut Call) -> Result<Sequence> {
    let form = collapse_whitespace(call.optional_string(1).unwrap_or("NFC")).to_uppercase();
    let text = text(call)?;
    let nfc = ComposingNormalizerBorrowed::new_nfc();
    let normalized = match form.as_str() {
        "" => text.into(),
        "FULLY-NORMALIZED" if text.starts_with(is_composing) => {
            format!(" {}", nfc.normalize(text)).into()
        }
        "NFC" | "FULLY-NORMALIZED" => nfc.normalize(text),
        "NFD" => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
        "NFKC" => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
        "NFKD" => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
        _ => bail!(
            FOCH0003,
            "\"{form}\" is not a normalization form: use NFC, NFD, NFKC, NFKD or FULLY-NORMALIZED"
        ),
    };
    bounded(normalized.into_owned())
}

/// Whether `c` could combine with a character before it.
fn is_composing(c: char) -> bool {
    static SECOND_HALVES: LazyLock<FxHashSet<char>> = LazyLock::new(|| {
        let excluded = CodePointSetData::new::<FullCompositionExclusion>();
        let second_half = |c| match CanonicalDecompositionBorrowed::new().decompose(c) {
            Decomposed::Expansion(_, second) if !excluded.contains(c) => Some(second),
            _ => None,
        };
        ('\0'..=char::MAX).filter_map(second_half).collect()
    });
    !c.is_ascii()
        && (CanonicalCombiningClassMapBorrowed::new().get_u8(c) != 0 || SECOND_HALVES.contains(&c))
}
