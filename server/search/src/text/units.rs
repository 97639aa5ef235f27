//! Sentences and paragraphs.

use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Section};

use super::Mark;
use crate::Unit;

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

/// Notes where sentences and paragraphs begin, from what lies between the words.
#[derive(Default)]
pub(super) struct UnitsBuilder {
    sentences: Vec<u32>,
    paragraphs: Vec<u32>,
    /// Whether there was a full stop since the last word. A space after it ends the sentence.
    has_stop: bool,
    ends_sentence: bool,
    ends_paragraph: bool,
}

impl UnitsBuilder {
    #[inline]
    pub fn space(&mut self) {
        self.ends_sentence |= self.has_stop;
    }

    #[inline]
    pub fn gap(&mut self, gap: &str) {
        for (at, byte) in gap.bytes().enumerate() {
            match byte {
                b' ' | b'\n' | b'\t' | b'\r' => self.space(),
                b'.' | b'!' | b'?' => self.has_stop = true,
                // The first byte of a longer character.
                0xC0.. => self.wide(gap[at..].chars().next().unwrap_or_default()),
                _ => {}
            }
        }
    }

    fn wide(&mut self, c: char) {
        match c {
            '。' | '！' | '？' | '।' => self.ends_sentence = true,
            '؟' => self.has_stop = true,
            _ if c.is_whitespace() => self.space(),
            _ => {}
        }
    }

    #[inline]
    pub fn mark(&mut self, mark: Mark) {
        self.ends_paragraph |= matches!(mark, Mark::Paragraph | Mark::MaybeParagraph);
        let is_space = mark.is_space() || mark == Mark::MaybeLine;
        self.ends_sentence |= self.ends_paragraph || (self.has_stop && is_space);
    }

    #[inline]
    pub fn word(&mut self, position: u32) {
        self.has_stop = false;
        if std::mem::take(&mut self.ends_sentence) {
            self.sentences.push(position);
            if std::mem::take(&mut self.ends_paragraph) {
                self.paragraphs.push(position);
            }
        }
    }

    pub fn finish(self) -> Units {
        Units { sentences: self.sentences.into(), paragraphs: self.paragraphs.into() }
    }
}
