//! The tokenizer: Unicode word segmentation, tailored so that punctuation never joins words.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::char::is_combining_mark;
use unicode_segmentation::UnicodeSegmentation;
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Section};

use super::elision::is_apostrophe;
use super::normal::is_invisible;
use super::variants::TATWEEL;
use crate::Unit;

/// What ends at a place in the text. Each kind implies the smaller ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Break {
    #[default]
    None,
    Word,
    Sentence,
    Paragraph,
}

/// Text with the breaks that its markup makes, by ascending byte offset.
#[derive(Debug, Default)]
pub(crate) struct Passage<'a> {
    pub text: Cow<'a, str>,
    pub breaks: Vec<(usize, Break)>,
}

/// The positions of the words that begin a sentence, and of those that begin a paragraph.
#[derive(Debug, Default)]
pub(crate) struct Units {
    sentences: Column<u32>,
    paragraphs: Column<u32>,
}

impl Section for Units {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.sentences);
        out.column(&self.paragraphs);
    }

    fn read(from: &mut ColumnReader) -> Option<Units> {
        Some(Units { sentences: from.column()?, paragraphs: from.column()? })
    }
}

impl<'a> Passage<'a> {
    /// Text without markup, in which a blank line ends a paragraph.
    pub fn plain(text: &'a str) -> Passage<'a> {
        let mut breaks = Vec::new();
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            if line.trim_ascii().is_empty() {
                breaks.push((offset, Break::Paragraph));
            }
            offset += line.len();
        }
        Passage { text: Cow::Borrowed(text), breaks }
    }

    /// The stretches of text between breaks, each with its offset and the break after it.
    pub fn stretches(&self) -> impl Iterator<Item = (usize, &str, Break)> {
        let mut start = 0;
        self.breaks.iter().copied().chain([(self.text.len(), Break::None)]).map(
            move |(end, after)| {
                let from = std::mem::replace(&mut start, end);
                (from, &self.text[from..end], after)
            },
        )
    }

    /// Gives each word's bytes to `take`, in order.
    pub fn tokenize(&self, mut take: impl FnMut(Range<usize>)) -> Units {
        let mut sentences = Vec::new();
        let mut paragraphs = Vec::new();
        let mut position = 0;
        let mut pending = Break::None;
        for (offset, stretch, after) in self.stretches() {
            let mut gap_start = 0;
            each_word(stretch, |word| {
                if pending >= Break::Sentence
                    || ends_sentence(&stretch[gap_start..word.start], false)
                {
                    sentences.push(position);
                }
                if pending == Break::Paragraph {
                    paragraphs.push(position);
                }
                position += 1;
                pending = Break::None;
                gap_start = word.end;
                take(offset + word.start..offset + word.end);
            });
            if ends_sentence(&stretch[gap_start..], true) {
                pending = pending.max(Break::Sentence);
            }
            pending = pending.max(after);
        }
        Units { sentences: sentences.into(), paragraphs: paragraphs.into() }
    }
}

impl Units {
    fn starts(&self, unit: Unit) -> Option<&[u32]> {
        match unit {
            Unit::Words => None,
            Unit::Sentences => Some(&self.sentences),
            Unit::Paragraphs => Some(&self.paragraphs),
        }
    }

    /// The number of the word, sentence or paragraph that holds the word at `position`.
    pub fn number(&self, unit: Unit, position: u32) -> i64 {
        self.starts(unit).map_or(position.into(), |starts| {
            starts.partition_point(|&start| start <= position) as i64
        })
    }

    /// The first position whose [`Units::number`] is at least `number`.
    pub fn start(&self, unit: Unit, number: i64) -> u32 {
        match self.starts(unit) {
            _ if number <= 0 => 0,
            None => number.try_into().unwrap_or(u32::MAX),
            Some(starts) => starts.get(number as usize - 1).copied().unwrap_or(u32::MAX),
        }
    }
}

/// The bytes of each word of a text without markup.
pub(crate) fn word_ranges(text: &str) -> Vec<Range<usize>> {
    let mut words = Vec::new();
    each_word(text, |word| words.push(word));
    words
}

/// Below this, a run of letters, digits and marks holds no word boundary of UAX #29.
const FIRST_UNSPACED_SCRIPT: char = '\u{0E00}';

fn each_word(text: &str, mut take: impl FnMut(Range<usize>)) {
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
            for (offset, word) in text[start..at].unicode_word_indices() {
                take(start + offset..start + offset + word.len());
            }
        } else {
            take(start..at);
        }
    }
}

/// Whether the characters between two words end a sentence. A break counts as a space after them.
fn ends_sentence(gap: &str, before_break: bool) -> bool {
    if gap == " " {
        return false;
    }
    let mut stopped = false;
    for c in gap.chars() {
        match c {
            '。' | '！' | '？' | '।' => return true,
            '.' | '!' | '?' | '؟' => stopped = true,
            _ if stopped && c.is_whitespace() => return true,
            _ => {}
        }
    }
    stopped && before_break
}
