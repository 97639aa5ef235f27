//! Identifiers in the form in which catalogs compare them: sections 6.2 to 6.4 of the standard.

use std::fmt::Write;

use xqlens_xdm::collapse_whitespace;

const URN: &str = "urn:publicid:";

/// What stands for each character of a public identifier in a URN.
const TRANSCRIPTIONS: [(&str, &str); 11] = [
    ("+", " "),
    (":", "//"),
    (";", "::"),
    ("%2B", "+"),
    ("%3A", ":"),
    ("%2F", "/"),
    ("%3B", ";"),
    ("%27", "'"),
    ("%3F", "?"),
    ("%23", "#"),
    ("%25", "%"),
];

/// With single spaces, and unwrapped if it is a URN.
pub(super) fn public(written: &str) -> String {
    let spaced = collapse_whitespace(written);
    unwrapped(&spaced).unwrap_or_else(|| spaced.to_string())
}

/// With the characters escaped that no URI may have, and all escapes in capitals.
pub(super) fn system(written: &str) -> String {
    let bytes = written.trim_ascii().as_bytes();
    let mut normal = String::with_capacity(bytes.len());
    for (at, &byte) in bytes.iter().enumerate() {
        if !byte.is_ascii_graphic() || br#""<>\^`{|}"#.contains(&byte) {
            _ = write!(normal, "%{byte:02X}");
        } else if byte.is_ascii_hexdigit() && bytes[at.saturating_sub(2)..at].contains(&b'%') {
            normal.push(byte.to_ascii_uppercase().into());
        } else {
            normal.push(byte.into());
        }
    }
    normal
}

/// The public identifier that a `urn:publicid:` stands for.
pub(super) fn unwrapped(urn: &str) -> Option<String> {
    let mut rest = after(urn, URN)?;
    let mut public = String::new();
    while let Some(c) = rest.chars().next() {
        let (own, others) = rest.split_at(c.len_utf8());
        let known = TRANSCRIPTIONS.iter().find_map(|&(from, to)| Some((to, after(rest, from)?)));
        let (meaning, others) = known.unwrap_or((own, others));
        public.push_str(meaning);
        rest = others;
    }
    Some(collapse_whitespace(&public).to_string())
}

/// What follows a prefix, which may be in either case.
fn after<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    if start.eq_ignore_ascii_case(prefix) { Some(rest) } else { None }
}
