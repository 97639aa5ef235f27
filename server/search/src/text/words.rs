//! Words in plain text: Unicode word segmentation, tailored so that punctuation never joins words.

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;
use unicode_segmentation::UnicodeSegmentation;

use super::elision::is_apostrophe;
use super::normal::is_invisible;
use super::variants::TATWEEL;

/// The bytes of each word of a text without markup.
pub(crate) fn word_ranges(text: &str) -> Vec<Range<usize>> {
    let mut words = Vec::new();
    each_word(text, |word| words.push(word));
    words
}

/// Below this, a run of letters, digits and marks holds no word boundary of UAX #29.
pub(super) const FIRST_UNSPACED_SCRIPT: char = '\u{0E00}';

pub(super) fn each_word(text: &str, mut take: impl FnMut(Range<usize>)) {
    let bytes = text.as_bytes();
    let wide_at = |at: usize| text[at..].chars().next().unwrap_or_default();
    let mut at = 0;
    while let Some(&first) = bytes.get(at) {
        if !first.is_ascii_alphanumeric() {
            if first.is_ascii() {
                at += 1;
                continue;
            }
            let c = wide_at(at);
            if !c.is_alphanumeric() || c == TATWEEL || is_apostrophe(text, at, c) {
                at += c.len_utf8();
                continue;
            }
        }
        let start = at;
        let mut unspaced = false;
        while let Some(&byte) = bytes.get(at) {
            if byte.is_ascii_alphanumeric() {
                at += 1;
                continue;
            }
            if byte.is_ascii() {
                break;
            }
            let c = wide_at(at);
            let goes_on = c.is_alphanumeric() || is_combining_mark(c) || is_invisible(c);
            if !goes_on || is_apostrophe(text, at, c) {
                break;
            }
            unspaced |= c >= FIRST_UNSPACED_SCRIPT;
            at += c.len_utf8();
        }
        if unspaced {
            each_segment(text, start..at, &mut take);
        } else {
            take(start..at);
        }
    }
}

/// Apart from its caller, to keep the loop there small.
#[inline(never)]
fn each_segment(text: &str, run: Range<usize>, take: &mut dyn FnMut(Range<usize>)) {
    for (offset, word) in text[run.clone()].unicode_word_indices() {
        take(run.start + offset..run.start + offset + word.len());
    }
}
