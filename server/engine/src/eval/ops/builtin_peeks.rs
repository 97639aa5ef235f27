//! The built-in functions whose results can be read off their arguments, without a copy.

use xqlens_xdm::{Atomic, AtomicType, Item, Rounding};

use super::containers::peek_entry;
use crate::functions::BuiltinId;
use crate::runtime::{Atom, Peek};

/// Counting the characters of a longer string is left to the functions, which remember them.
const SHORT_TEXT: usize = 256;

pub(super) fn can_peek(id: BuiltinId, arity: usize, is_codepoint: bool) -> bool {
    use BuiltinId::*;
    match id {
        String | Data | Number | StringLength | NormalizeSpace | LocalName | Name | Head
        | ExactlyOne | ZeroOrOne | Root | MapSize | ArraySize | MapGet | MapContains | ArrayGet
        | Abs | Substring | Floor | Ceiling | Round | RoundHalfToEven | MathSqrt => true,
        Contains | StartsWith | EndsWith | SubstringBefore | SubstringAfter => {
            arity == 2 && is_codepoint
        }
        _ => false,
    }
}

#[inline]
pub(super) fn peek_at_one(id: BuiltinId, value: Peek) -> Option<Peek> {
    use BuiltinId::*;
    Some(match (id, value) {
        (String, Peek::Item(Item::Atomic(Atomic::String(_, AtomicType::String)))) => value,
        (String, Peek::Empty | Peek::Node(..) | Peek::String(_) | Peek::Untyped(_)) => {
            Peek::String(value.text()?)
        }
        (Data, Peek::Node(anchor, pre)) => match Atom::of_node(anchor, pre) {
            Atom::Untyped(text) => Peek::Untyped(text),
            other => Peek::String(other.text()?),
        },
        (Data, Peek::Empty) => value,
        (Number, Peek::Empty) => Peek::Double(f64::NAN),
        (Number, _) => Peek::Double(value.atom()?.to_double()?),
        (StringLength, _) => match value.text()? {
            text if text.len() <= SHORT_TEXT => Peek::Integer(text.chars().count() as i64),
            _ => return None,
        },
        (NormalizeSpace, Peek::Empty | Peek::Node(..) | Peek::String(_)) => {
            let text = value.text()?.trim_matches(xqlens_xdm::is_xml_space);
            let is_odd = |pair: &[u8]| pair[0] < b' ' || pair == b"  ";
            if text.as_bytes().windows(2).any(is_odd) {
                return None;
            }
            Peek::String(text)
        }
        (LocalName | Name, Peek::Empty) => Peek::String(""),
        (LocalName | Name, Peek::Node(anchor, pre)) => match anchor.tree().name(pre) {
            None => Peek::String(""),
            Some(name) if id == LocalName || name.prefix().is_empty() => Peek::String(name.local()),
            Some(_) => return None,
        },
        (Abs, Peek::Integer(number)) => Peek::Integer(number.checked_abs()?),
        (Abs, Peek::Double(number)) => Peek::Double(number.abs()),
        (Floor | Ceiling | Round | RoundHalfToEven, _) => return peek_rounded(id, value, 0),
        (MathSqrt, _) => Peek::Double(value.atom()?.to_double()?.sqrt()),
        (Root, Peek::Node(anchor, _)) => Peek::Node(anchor, 0),
        (Head, _) => value.get(0)?,
        (ExactlyOne, _) if value.len() == 1 => value,
        (ZeroOrOne, _) if value.len() <= 1 => value,
        (MapSize, Peek::Item(Item::Map(map))) => Peek::Integer(map.len() as i64),
        (ArraySize, Peek::Item(Item::Array(array))) => Peek::Integer(array.len() as i64),
        _ => return None,
    })
}

#[inline]
pub(super) fn peek_at_two<'v>(id: BuiltinId, first: Peek<'v>, second: Peek) -> Option<Peek<'v>> {
    use BuiltinId::*;
    Some(Peek::Boolean(match (id, first) {
        (Contains, _) => first.text()?.contains(second.text()?),
        (StartsWith, _) => first.text()?.starts_with(second.text()?),
        (EndsWith, _) => first.text()?.ends_with(second.text()?),
        (Round | RoundHalfToEven, _) => {
            let Peek::Integer(places) = second else { return None };
            return peek_rounded(id, first, places.try_into().ok()?);
        }
        (Substring, _) => return peek_substring(first, second, None),
        (SubstringBefore | SubstringAfter, _) => {
            let (before, after) = first.text()?.split_once(second.text()?).unwrap_or_default();
            return Some(Peek::String(if id == SubstringBefore { before } else { after }));
        }
        (MapContains, Peek::Item(Item::Map(map))) => {
            super::containers::value_for(map, second)?.is_some()
        }
        (MapGet, Peek::Item(Item::Map(_))) | (ArrayGet, Peek::Item(Item::Array(_))) => {
            return peek_entry(first, second);
        }
        _ => return None,
    }))
}

fn peek_rounded(id: BuiltinId, number: Peek, places: u32) -> Option<Peek<'static>> {
    let rounding = match id {
        BuiltinId::Floor => Rounding::Floor,
        BuiltinId::Ceiling => Rounding::Ceiling,
        BuiltinId::Round => Rounding::HalfCeiling,
        _ => Rounding::HalfEven,
    };
    match number.atom()? {
        Atom::Integer(number) => Some(Peek::Integer(number)),
        Atom::Double(number) if places == 0 => Some(Peek::Double(rounding.of_double(number))),
        other => other.to_exact()?.round(places, rounding).map(Peek::Decimal),
    }
}

/// `substring` of a short text, by integers that lie within it or after it.
pub(super) fn peek_substring<'v>(
    text: Peek<'v>,
    start: Peek,
    length: Option<Peek>,
) -> Option<Peek<'v>> {
    let count = |value: Peek| match value {
        Peek::Integer(number) => usize::try_from(number).ok(),
        _ => None,
    };
    let offset = |text: &str, characters: usize| {
        text.char_indices().nth(characters).map_or(text.len(), |(offset, _)| offset)
    };
    let text = text.text()?;
    if text.len() > SHORT_TEXT {
        return None;
    }
    let rest = &text[offset(text, count(start)?.checked_sub(1)?)..];
    Some(Peek::String(match length {
        Some(length) => &rest[..offset(rest, count(length)?)],
        None => rest,
    }))
}
