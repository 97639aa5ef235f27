//! The backslash escapes of JSON strings.

use std::fmt::Write;

const SHORT: [(char, char); 8] = [
    ('"', '"'),
    ('\\', '\\'),
    ('/', '/'),
    ('b', '\u{8}'),
    ('f', '\u{C}'),
    ('n', '\n'),
    ('r', '\r'),
    ('t', '\t'),
];

/// The code point and the length of the escape that `text` starts with. Two surrogates that make a
/// pair are one escape; any other surrogate stands for itself.
pub(super) fn read(text: &str) -> Option<(u32, usize)> {
    let unit = |text: &str| {
        let digits = text.strip_prefix("\\u")?.get(..4)?;
        digits.chars().try_fold(0, |value, digit| Some(value * 16 + digit.to_digit(16)?))
    };
    let Some(first) = unit(text) else {
        let letter = text.strip_prefix('\\')?.chars().next()?;
        return SHORT.iter().find(|short| short.0 == letter).map(|short| (short.1 as u32, 2));
    };
    Some(match (first, unit(&text[6..])) {
        (0xD800..=0xDBFF, Some(low @ 0xDC00..=0xDFFF)) => {
            (0x10000 + ((first - 0xD800) << 10) + (low - 0xDC00), 12)
        }
        _ => (first, 6),
    })
}

/// Writes the shortest escape for a code point below U+10000.
pub(super) fn write(code: u32, output: &mut String) {
    match SHORT.iter().find(|short| short.1 as u32 == code) {
        Some(short) => output.extend(['\\', short.0]),
        None => _ = write!(output, "\\u{code:04X}"),
    }
}
