//! Hides from roxmltree two things that XML allows and it refuses, and brings them back afterwards.
//!
//! | written | parsed |
//! | --- | --- |
//! | `&#x1B;`, in XML 1.1 | U+0080 and `x1B;` |
//! | `<xml:a>` | `<`, U+EFFFF and `a>` |
//!
//! Each mark has as many bytes as what it replaces, so no offset moves.

use std::borrow::Cow;

use super::expand::OPAQUE;
use super::version::{character_number, character_reference, control_reference};

/// XML 1.1 has this character only as a reference, and such a reference is disguised as well.
const REFERENCE_MARK: &str = "\u{80}";

/// No character of Unicode, but allowed in names.
const XML_PREFIX_MARK: &str = "\u{EFFFF}";

/// What has been hidden in a text.
#[derive(Clone, Copy, Default)]
pub(super) struct Disguise {
    controls: bool,
    xml_prefixes: bool,
}

impl Disguise {
    /// For a text of XML 1.1 that has no DTD left.
    pub fn hide_controls(&mut self, text: &mut Cow<str>) {
        self.controls = overwrite(text, REFERENCE_MARK, |rest| {
            let is_mark =
                character_reference(rest).is_some_and(|(c, _)| REFERENCE_MARK.starts_with(c));
            if is_mark || control_reference(rest).is_some() { Some(0) } else { None }
        });
    }

    /// Tells whether any element had the prefix `xml`.
    pub fn hide_xml_prefixes(&mut self, text: &mut Cow<str>) -> bool {
        self.xml_prefixes = !text.contains(XML_PREFIX_MARK)
            && overwrite(text, XML_PREFIX_MARK, |rest| {
                let opener = if rest.starts_with("</") { "</" } else { "<" };
                let local = rest.strip_prefix(opener)?.strip_prefix("xml:")?;
                if xqlens_xdm::is_ncname(super::dtd::leading_name(local)) {
                    Some(opener.len())
                } else {
                    None
                }
            });
        self.xml_prefixes
    }

    /// The real value of a text node or an attribute.
    #[inline]
    pub fn text(self, parsed: &str) -> Cow<'_, str> {
        if self.controls { with_controls(parsed).into() } else { parsed.into() }
    }

    /// The real name. It is owned only if it has the hidden prefix.
    #[inline]
    pub fn name(self, parsed: &str) -> Cow<'_, str> {
        if self.xml_prefixes
            && let Some(local) = parsed.strip_prefix(XML_PREFIX_MARK)
        {
            return format!("xml:{local}").into();
        }
        parsed.into()
    }

    pub fn message(self, cause: &str) -> String {
        if self.xml_prefixes { cause.replace(XML_PREFIX_MARK, "xml:") } else { cause.to_owned() }
    }
}

fn with_controls(parsed: &str) -> String {
    let mut parts = parsed.split(REFERENCE_MARK);
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (c, length) = character_number(part).unwrap_or((char::REPLACEMENT_CHARACTER, 0));
        text.push(c);
        text.push_str(&part[length..]);
    }
    text
}

/// Shows `find` the text from each `<` and `&` that is markup. It answers how far from there the
/// mark goes, over as many bytes of ASCII. Tells whether any mark was written.
fn overwrite(text: &mut Cow<str>, mark: &str, find: impl Fn(&str) -> Option<usize>) -> bool {
    let mut at = 0;
    let mut is_changed = false;
    while let Some(skipped) = memchr::memchr2(b'<', b'&', &text.as_bytes()[at..]) {
        at += skipped;
        let rest = &text[at..];
        if let Some((open, close)) = OPAQUE.iter().find(|(open, _)| rest.starts_with(open)) {
            let Some(length) = rest[open.len()..].find(close) else { break };
            at += open.len() + length + close.len();
        } else if let Some(distance) = find(rest) {
            let start = at + distance;
            at = start + mark.len();
            text.to_mut().replace_range(start..at, mark);
            is_changed = true;
        } else {
            at += 1;
        }
    }
    is_changed
}
