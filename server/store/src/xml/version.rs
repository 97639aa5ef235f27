//! How XML 1.1 differs from 1.0: more line ends, and control characters by reference.
//!
//! Its names are those of the fifth edition of 1.0, and `xmlns:p=""` is understood in both.
//! See <https://www.w3.org/TR/xml11/#sec-xml11>.

use std::borrow::Cow;
use std::sync::Arc;

use xqlens_xdm::is_xml_space;

use super::{XmlError, declaration_length};

const NEXT_LINE: char = '\u{85}';
const LINE_SEPARATOR: char = '\u{2028}';

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    V1_0,
    V1_1,
}

impl Version {
    /// Any other number than 1.1 is read as 1.0.
    pub fn of(text: &str) -> Version {
        if declared(text, "version") == Some("1.1") { Version::V1_1 } else { Version::V1_0 }
    }
}

/// What the XML declaration that starts `text` gives for `version` or `encoding`.
pub(super) fn declared<'t>(text: &'t str, name: &str) -> Option<&'t str> {
    let (_, rest) = text[..declaration_length(text)].split_once(name)?;
    rest.split(['"', '\'']).nth(1)
}

/// The offsets in a normalized text before which a byte of the original is missing, once for each.
#[derive(Clone, Default)]
pub(super) struct Dropped(Option<Arc<[u32]>>);

impl Dropped {
    #[inline]
    pub fn original(&self, offset: usize) -> usize {
        match &self.0 {
            Some(dropped) => offset + dropped.partition_point(|&at| at as usize <= offset),
            None => offset,
        }
    }
}

/// Makes each line end a line feed, and refuses the characters that must be written as references.
pub(super) fn normalize_1_1(text: &str) -> Result<(Cow<'_, str>, Dropped), XmlError> {
    let mut normal = String::new();
    let mut dropped = Vec::new();
    let mut copied = 0;
    for (at, c) in text.char_indices().filter(|&(_, c)| c == '\r' || needs_reference(c)) {
        let length = match c {
            _ if at < copied => continue,
            '\r' if text[at + 1..].starts_with('\n') => 2,
            '\r' if text[at + 1..].starts_with(NEXT_LINE) => 1 + NEXT_LINE.len_utf8(),
            '\r' | NEXT_LINE | LINE_SEPARATOR => c.len_utf8(),
            _ => {
                let code = u32::from(c);
                let cause = format!(
                    "XML 1.1 allows the character U+{code:04X} only as a reference; write &#x{code:X};"
                );
                return Err(XmlError::new(at, cause));
            }
        };
        normal.extend([&text[copied..at], "\n"]);
        dropped.extend(std::iter::repeat_n(normal.len() as u32, length - 1));
        copied = at + length;
    }
    if copied == 0 {
        return Ok((text.into(), Dropped::default()));
    }
    Ok(((normal + &text[copied..]).into(), Dropped(Some(dropped.into()))))
}

/// Whether a document of XML 1.1 can hold the character, but only through a reference.
pub(super) fn needs_reference(c: char) -> bool {
    (c.is_control() && c != '\0' && !is_xml_space(c)) || c == LINE_SEPARATOR
}

/// The character of the `&#...;` that starts `text`, and the reference's length.
pub(super) fn character_reference(text: &str) -> Option<(char, usize)> {
    let (c, length) = character_number(text.strip_prefix("&#")?)?;
    Some((c, length + 2))
}

/// Like [`character_reference`], for the text after `&#`.
pub(super) fn character_number(text: &str) -> Option<(char, usize)> {
    let (rest, radix) = text.strip_prefix('x').map_or((text, 10), |rest| (rest, 16));
    let (digits, after) = rest.split_at(rest.find(|c: char| !c.is_digit(radix))?);
    let c = char::from_u32(u32::from_str_radix(digits, radix).ok()?)?;
    Some((c, text.len() - after.strip_prefix(';')?.len()))
}

/// The character of the reference that starts `text`, if only XML 1.1 allows it.
pub(super) fn control_reference(text: &str) -> Option<char> {
    let (c, _) = character_reference(text)?;
    if c < ' ' && needs_reference(c) { Some(c) } else { None }
}
