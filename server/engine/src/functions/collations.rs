//! Comparing and searching strings under a collation.

use xqlens_xdm::{Atomic, AtomicType, Collation, Item, Result, Sequence, is_xml_space};

use super::strings::spend_on_text;
use super::{Builtin, Call, Effects, declare};

/// A function of a string, a string to look for and a collation.
macro_rules! search {
    ($name:literal, $result:literal, $summary:literal, $operation:expr) => {
        Builtin::new(
            concat!(
                "fn:",
                $name,
                "($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string) as ",
                $result
            ),
            $summary,
            Effects::NONE,
            |call| search(call, $operation),
        )
        .optional(1)
    };
}

declare! {
    Contains: search!(
        "contains",
        "xs:boolean",
        "Whether a string holds another.",
        |rules, text, part| rules.contains(text, part).into()
    ),
    StartsWith: search!(
        "starts-with",
        "xs:boolean",
        "Whether a string starts with another.",
        |rules, text, part| rules.starts_with(text, part).into()
    ),
    EndsWith: search!(
        "ends-with",
        "xs:boolean",
        "Whether a string ends with another.",
        |rules, text, part| rules.ends_with(text, part).into()
    ),
    SubstringBefore: search!(
        "substring-before",
        "xs:string",
        "The text before the first match.",
        |rules, text, part| rules.find(text, part).map_or("", |found| &text[..found.start]).into()
    ),
    SubstringAfter: search!(
        "substring-after",
        "xs:string",
        "The text after the first match.",
        |rules, text, part| rules.find(text, part).map_or("", |found| &text[found.end..]).into()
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

fn search(call: &mut Call, operation: fn(&Collation, &str, &str) -> Sequence) -> Result<Sequence> {
    spend_on_text(call)?;
    Ok(operation(&*call.collation(2)?, call.string(0), call.string(1)))
}

fn both<'c>(call: &'c Call) -> Option<(&'c str, &'c str)> {
    call.optional_string(0).zip(call.optional_string(1))
}

fn contains_token(call: &mut Call) -> Result<Sequence> {
    let (collation, input) = (call.collation(2)?, call.take(0));
    call.context.spend(input.len())?;
    let wanted = call.string(1).trim_matches(is_xml_space);
    let texts = input.as_slice().unwrap_or_default().iter().filter_map(Item::as_atomic);
    let mut tokens = texts.filter_map(Atomic::as_str).flat_map(|text| text.split(is_xml_space));
    let matches = |token: &str| !token.is_empty() && collation.compare(token, wanted).is_eq();
    Ok((!wanted.is_empty() && tokens.any(matches)).into())
}
