//! Where the attributes of a tag stand, which html5ever does not tell.

use std::ops::Range;

/// The name and the place of each attribute of the tag whose `<` is at `start`.
pub(super) fn attributes(text: &str, start: usize) -> impl Iterator<Item = (&str, Range<usize>)> {
    let bytes = text.as_bytes();
    let skip = move |from: usize, is_skipped: &dyn Fn(u8) -> bool| {
        let rest = bytes.get(from..).unwrap_or_default();
        (from + rest.iter().take_while(|&&byte| is_skipped(byte)).count()).min(bytes.len())
    };
    let is_space = |byte: u8| byte.is_ascii_whitespace();
    let is_in_name = move |byte: u8| !is_space(byte) && !matches!(byte, b'/' | b'>');
    let mut at = skip(start + 2, &is_in_name);
    std::iter::from_fn(move || {
        let first = skip(at, &|byte| is_space(byte) || byte == b'/');
        if *bytes.get(first)? == b'>' {
            return None;
        }
        let name_end = skip(first + 1, &|byte| is_in_name(byte) && byte != b'=');
        at = name_end;
        let equals = skip(name_end, &is_space);
        if bytes.get(equals) == Some(&b'=') {
            let value = skip(equals + 1, &is_space);
            at = match bytes.get(value) {
                Some(&quote @ (b'"' | b'\'')) => {
                    (skip(value + 1, &|byte| byte != quote) + 1).min(bytes.len())
                }
                _ => skip(value, &|byte| !is_space(byte) && byte != b'>'),
            };
        }
        Some((text.get(first..name_end)?, first..at))
    })
}
