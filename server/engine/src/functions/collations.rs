//! Comparing and searching strings under a collation.
//! <https://www.w3.org/TR/xpath-functions-31/#string-compare>
//! <https://www.w3.org/TR/xpath-functions-31/#substring.functions>

use std::ops::Range;

use memchr::{memchr, memmem};
use xqlens_xdm::{Atomic, AtomicType, Collation, Item, Result, Sequence, is_xml_space};

use super::call::{spend_on_bytes, string_at};
use super::{Builtin, Call, Effects, declare};

/// A function of a string, a string to look for and a collation. Its work grows with argument
/// number `$scanned`.
macro_rules! search {
    ($name:literal, $result:literal, $summary:literal, $scanned:literal, $operation:expr) => {
        Builtin::new(
            concat!(
                "fn:",
                $name,
                "($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as ",
                $result
            ),
            $summary,
            Effects::NONE,
            |call| search(call, $scanned, $operation),
        )
        .optional(1)
    };
}

declare! {
    Contains: search!(
        "contains",
        "xs:boolean",
        "Whether a string holds another.",
        0,
        |rules, text, part| rules.contains(text, part).into()
    ),
    StartsWith: search!(
        "starts-with",
        "xs:boolean",
        "Whether a string starts with another.",
        1,
        |rules, text, part| rules.starts_with(text, part).into()
    ),
    EndsWith: search!(
        "ends-with",
        "xs:boolean",
        "Whether a string ends with another.",
        1,
        |rules, text, part| rules.ends_with(text, part).into()
    ),
    SubstringBefore: search!(
        "substring-before",
        "xs:string",
        "The text before the first match.",
        0,
        |rules, text, part| find(rules, text, part).map_or("", |found| &text[..found.start]).into()
    ),
    SubstringAfter: search!(
        "substring-after",
        "xs:string",
        "The text after the first match.",
        0,
        |rules, text, part| find(rules, text, part).map_or("", |found| &text[found.end..]).into()
    ),
    Compare: Builtin::new(
        "fn:compare($comparand1 as xs:string?, $comparand2 as xs:string?, $collation as xs:string) as xs:integer?",
        "-1, 0 or 1, as the first string sorts before, with or after the second.",
        Effects::NONE,
        |call| {
            let collation = call.collation(2)?;
            Ok(both(call).map(|(a, b)| collation.compare(a, b) as i64).into())
        },
    )
    .optional(1),
    CodepointEqual: Builtin::new(
        "fn:codepoint-equal($comparand1 as xs:string?, $comparand2 as xs:string?) as xs:boolean?",
        "Whether two strings have the same characters, whatever the default collation.",
        Effects::NONE,
        |call| Ok(both(call).map(|(a, b)| a == b).into()),
    ),
    CollationKey: Builtin::new(
        "fn:collation-key($key as xs:string, $collation as xs:string) as xs:base64Binary",
        "A value that compares as the string does under a collation.",
        Effects::NONE,
        |call| {
            let key = call.collation(1)?.key(call.string(0));
            Ok(Atomic::Binary(key.into(), AtomicType::Base64Binary).into())
        },
    )
    .optional(1),
    ContainsToken: Builtin::new(
        "fn:contains-token($input as xs:string*, $token as xs:string, $collation as xs:string) as xs:boolean",
        "Whether a word is among those that whitespace separates in the strings.",
        Effects::NONE,
        contains_token,
    )
    .optional(1),
    DefaultCollation: Builtin::new(
        "fn:default-collation() as xs:string",
        "The URI of the collation that applies where none is named.",
        Effects::NONE,
        |call| Ok(call.collation(0)?.uri().into()),
    ),
}

fn search(
    call: &mut Call,
    scanned: usize,
    operation: impl Fn(&Collation, &str, &str) -> Sequence,
) -> Result<Sequence> {
    let collation = call.collation(2)?;
    let texts = [string_at(call.arguments, 0), string_at(call.arguments, 1)];
    // The rules of a language may go through the whole text even to compare its end.
    let scanned = if collation.is_codepoint() { scanned } else { 0 };
    spend_on_bytes(call.context, texts[scanned].len())?;
    Ok(operation(&collation, texts[0], texts[1]))
}

/// The standard library prepares a search at more cost than most searches have.
fn find(collation: &Collation, text: &str, part: &str) -> Option<Range<usize>> {
    let start = match part.as_bytes() {
        _ if !collation.is_codepoint() => return collation.find(text, part),
        [byte] => memchr(*byte, text.as_bytes()),
        bytes => memmem::find(text.as_bytes(), bytes),
    }?;
    Some(start..start + part.len())
}

fn both<'c>(call: &'c Call) -> Option<(&'c str, &'c str)> {
    call.optional_string(0).zip(call.optional_string(1))
}

fn contains_token(call: &mut Call) -> Result<Sequence> {
    let collation = call.collation(2)?;
    let input = call.take(0);
    call.context.spend(input.len())?;
    let wanted = call.string(1).trim_matches(is_xml_space);
    let texts = input.as_slice().unwrap_or_default().iter().filter_map(Item::as_atomic);
    let mut tokens = texts.filter_map(Atomic::as_str).flat_map(|text| text.split(is_xml_space));
    let matches = |token: &str| !token.is_empty() && collation.compare(token, wanted).is_eq();
    Ok((!wanted.is_empty() && tokens.any(matches)).into())
}
