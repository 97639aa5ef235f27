//! A rough split into words and signs, for text that the grammar could not read.

use std::ops::Range;

use xqlens_xdm::{is_name_char, is_xml_space};

const SIGNS: [&str; 12] = ["(:", "//", "::", ":=", "!=", "<=", ">=", "<<", ">>", "=>", "||", "</"];

/// The first word, variable, one-line string or sign from `start` on; empty if there is none.
pub fn next(text: &str, start: usize) -> Range<usize> {
    let rest = text.get(start..).unwrap_or_default().trim_start_matches(is_xml_space);
    let start = text.len() - rest.len();
    let Some(first) = rest.chars().next() else { return start..start };
    let after = &rest[first.len_utf8()..];
    let more = match first {
        '"' | '\'' => line(after).find(first).map_or(0, |quote| quote + 1),
        _ if first == '$' || is_name_char(first) => name_length(after),
        _ => usize::from(SIGNS.iter().any(|sign| rest.starts_with(sign))),
    };
    start..start + first.len_utf8() + more
}

/// The length of the rest of a name, through its prefix if it has one.
fn name_length(text: &str) -> usize {
    let length = |text: &str| text.find(|c| !is_name_char(c)).unwrap_or(text.len());
    let prefix = length(text);
    let local = text[prefix..].strip_prefix(':').map(length).filter(|local| *local > 0);
    prefix + local.map_or(0, |local| 1 + local)
}

/// `text` up to its first line end.
pub fn line(text: &str) -> &str {
    text.split(['\n', '\r']).next().unwrap_or_default()
}
