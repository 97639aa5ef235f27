//! The written form of the part of an ID after `#`. Users save it in queries, so it never changes.

use std::fmt;

use percent_encoding::percent_decode_str;
use xqlens_xdm::{NodeKind, Pre, Str, Tree};

use crate::library::label::escape;

/// Crockford's base 32, which has no letters that look like digits.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
const DIGIT_BITS: u32 = 5;

pub(super) const CONTENT_WIDTH: u32 = 7;
/// The digits that a node without twins spends on a landmark's hash, and on its home.
pub(super) const LONE_WIDTH: u32 = 3;

/// The first digits of a 64-bit hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Digits {
    /// The hash, with the bits after the digits cleared.
    bits: u64,
    width: u32,
}

impl Digits {
    pub const WIDEST: u32 = u64::BITS / DIGIT_BITS;

    pub fn of(hash: u64, width: u32) -> Digits {
        Digits { bits: hash & !(u64::MAX >> (width * DIGIT_BITS)), width }
    }

    pub fn begin(self, hash: u64) -> bool {
        Digits::of(hash, self.width) == self
    }

    /// The one digit for a number below 32.
    pub fn single(number: u64) -> Digits {
        Digits::of(number << (u64::BITS - DIGIT_BITS), 1)
    }

    /// The least hash that begins with these digits.
    pub fn least(self) -> u64 {
        self.bits
    }

    /// The first and the second half of the digits.
    pub fn halves(self) -> [Digits; 2] {
        let width = self.width / 2;
        [Digits::of(self.bits, width), Digits::of(self.bits << (width * DIGIT_BITS), width)]
    }

    pub fn join([first, second]: [Digits; 2]) -> Digits {
        let bits = first.bits | second.bits >> (first.width * DIGIT_BITS);
        Digits { bits, width: first.width + second.width }
    }

    fn parse(text: &[u8]) -> Option<Digits> {
        let width =
            u32::try_from(text.len()).ok().filter(|width| (1..=Self::WIDEST).contains(width))?;
        let mut bits = 0;
        for digit in text {
            bits = bits << DIGIT_BITS | ALPHABET.iter().position(|known| known == digit)? as u64;
        }
        Some(Digits { bits: bits << (u64::BITS - width * DIGIT_BITS), width })
    }
}

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..self.width).try_for_each(|place| {
            let digit = self.bits << (place * DIGIT_BITS) >> (u64::BITS - DIGIT_BITS);
            fmt::Write::write_char(f, char::from(ALPHABET[digit as usize]))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Document,
    /// The element that its author gave this ID.
    Author(Str),
    /// An attribute of such an element.
    Attribute {
        owner: Str,
        name: Str,
        content: Digits,
    },
    Hashed(Hashed),
}

/// A node known by its content and its surroundings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Hashed {
    pub name: Str,
    pub content: Digits,
    /// The marks of the nearest landmarks before and after the node.
    pub near: [Digits; 2],
    pub rest: Rest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rest {
    /// The node had no twin. `home` is the author's ID above a node with little text.
    Lone { home: Option<Digits> },
    /// The node had twins. `spare` finds it when one of the near marks is lost.
    Twin { spare: Digits },
}

impl Form {
    pub fn parse(text: &str) -> Option<Form> {
        if text == "/" {
            return Some(Form::Document);
        }
        let Some((name, digits)) = text.split_once('~') else {
            return Some(Form::Author(unescape(text)?));
        };
        let Some((content, context)) = digits.split_once('.') else {
            let (owner, name) = name.split_at(name.find('@')?);
            let content = parse_content(digits)?;
            return Some(Form::Attribute { owner: unescape(owner)?, name: name.into(), content });
        };
        let width = match context.len() {
            8 | 11 | 14 => 4,
            20 => 6,
            _ => return None,
        };
        let (near, rest) = context.as_bytes().split_at(2 * width);
        let rest = match rest.len() {
            0 => Rest::Lone { home: None },
            3 => Rest::Lone { home: Some(Digits::parse(rest)?) },
            _ => Rest::Twin { spare: Digits::parse(rest)? },
        };
        let content = parse_content(content)?;
        let near = Digits::parse(near)?.halves();
        Some(Form::Hashed(Hashed { name: name.into(), content, near, rest }))
    }
}

fn parse_content(text: &str) -> Option<Digits> {
    Digits::parse(text.as_bytes()).filter(|digits| digits.width >= CONTENT_WIDTH)
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Form::Document => f.write_str("/"),
            Form::Author(value) => f.write_str(&escaped("", value)),
            Form::Attribute { owner, name, content } => {
                write!(f, "{}{name}~{content}", escaped("", owner))
            }
            Form::Hashed(Hashed { name, content, near: [before, after], rest }) => {
                write!(f, "{name}~{content}.{before}{after}")?;
                match rest {
                    Rest::Lone { home: None } => Ok(()),
                    Rest::Lone { home: Some(digits) } | Rest::Twin { spare: digits } => {
                        digits.fmt(f)
                    }
                }
            }
        }
    }
}

/// The readable word at the start of a node's ID.
pub(super) fn name_of(tree: &Tree, pre: Pre) -> Str {
    let local = tree.name(pre).map_or("", |name| name.local());
    match tree.kind(pre) {
        NodeKind::Element => escaped("", local).into(),
        NodeKind::Attribute => escaped("@", local).into(),
        NodeKind::ProcessingInstruction => escaped("?", local).into(),
        NodeKind::Text => "text".into(),
        NodeKind::Comment => "comment".into(),
        NodeKind::Document | NodeKind::Namespace => "/".into(),
    }
}

fn escaped(sigil: &str, text: &str) -> String {
    let mut word = sigil.to_owned();
    escape(text, &mut word);
    word
}

fn unescape(text: &str) -> Option<Str> {
    Some(percent_decode_str(text).decode_utf8().ok().filter(|text| !text.is_empty())?.into())
}
