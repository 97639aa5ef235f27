//! Builds an index from text, or maps it back from the on-disk index.

use std::borrow::Cow;
use std::ops::Range;

use rustc_hash::FxHashMap;
use xqlens_xdm::{ColumnReader, ColumnWriter, NodeKind, Section, Tree};

use super::lookup::{Lookup, code};
use super::packed::{Lists, Series, SeriesBuilder};
use super::{Derived, INSIDE_WORD, Index, Spelling};
use crate::lattice::Lattice;
use crate::text::normal::folded;
use crate::text::{Passage, Units, spelling};

/// Numbers the distinct spellings of a text.
struct Spellings<'t> {
    text: &'t str,
    /// Most words fit into a number, which is quicker to compare than text.
    short: FxHashMap<u64, Spelling>,
    long: FxHashMap<Cow<'t, str>, Spelling>,
    letters: String,
    letter_starts: Vec<u32>,
    codes: Vec<u64>,
}

/// The first `length` bytes as a number, if they fit. No word has a zero byte, so no two share one.
#[inline]
fn packed(bytes: &[u8], length: usize) -> Option<u64> {
    match bytes.first_chunk() {
        _ if !(1..=8).contains(&length) => None,
        Some(chunk) => Some(u64::from_le_bytes(*chunk) & u64::MAX >> (64 - 8 * length)),
        None => Some(bytes[..length].iter().rev().fold(0, |all, &byte| all << 8 | u64::from(byte))),
    }
}

impl Spellings<'_> {
    #[inline(always)]
    fn number(&mut self, pieces: &[Range<usize>]) -> Spelling {
        let known = match pieces {
            [only] => match packed(&self.text.as_bytes()[only.start..], only.len()) {
                Some(key) => self.short.get(&key),
                None => self.long.get(&self.text[only.clone()]),
            },
            _ => None,
        };
        match known {
            Some(&number) => number,
            None => self.add(pieces),
        }
    }

    /// For a word that is new, or has several pieces.
    #[inline(never)]
    fn add(&mut self, pieces: &[Range<usize>]) -> Spelling {
        let word = spelling(self.text, pieces);
        let new = || {
            self.letters.push_str(&word);
            self.letter_starts.push(self.letters.len() as u32);
            self.codes.push(code(&folded(&word)));
            self.codes.len() as Spelling - 1
        };
        match packed(word.as_bytes(), word.len()) {
            Some(key) => *self.short.entry(key).or_insert_with(new),
            None => *self.long.entry(word.clone()).or_insert_with(new),
        }
    }
}

impl Index {
    /// `marks` are the ascending bytes of the text that [`Index::words_before`] will know.
    pub fn new(passage: &Passage, marks: impl Iterator<Item = usize> + Clone) -> Index {
        let mut spellings = Spellings {
            text: &passage.text,
            short: FxHashMap::default(),
            long: FxHashMap::default(),
            letters: String::new(),
            letter_starts: vec![0],
            codes: Vec::new(),
        };
        let mut words = Vec::with_capacity(passage.text.len() / 8);
        let mut offsets = SeriesBuilder::default();
        let mut words_before = Vec::with_capacity(marks.size_hint().0);
        let mut coming = marks.clone().peekable();
        let mut last_end = 0;
        let mut pass_marks = |count: usize, start: usize, end: usize| {
            while let Some(mark) = coming.next_if(|&mark| mark <= start) {
                words_before.push(count as u32 | if mark < last_end { INSIDE_WORD } else { 0 });
            }
            last_end = end;
        };
        let tokens = passage.tokenize(
            #[inline(always)]
            |pieces| {
                let first = &pieces[0];
                pass_marks(words.len(), first.start, first.end);
                offsets.push(first.start as u32);
                words.push(spellings.number(pieces));
            },
        );
        pass_marks(words.len(), usize::MAX, usize::MAX);
        flag_joints(tokens.joints, marks, &mut words_before);
        let others = tokens.other_words.iter();
        let others = others.map(|word| [word.first, word.last, spellings.number(&word.pieces)]);
        let lattice = Lattice::new(others.collect(), tokens.links);
        let Spellings { letters, letter_starts, codes, .. } = spellings;

        let halves = |shift: u32| words.iter().map(|word| (word >> shift) as u16).collect();
        Index {
            low_halves: halves(0),
            high_halves: if codes.len() > 1 << 16 { halves(16) } else { Default::default() },
            offsets: offsets.finish(),
            units: tokens.units,
            lattice,
            letters: letters.into(),
            letter_starts: letter_starts.into(),
            postings: Lists::inverse_of(&words, codes.len()),
            by_folded: Lookup::new(codes.into_iter()),
            words_before: words_before.into(),
            cut_leaves: Default::default(),
            derived: Derived::default(),
        }
    }

    /// `passage` is the text of the whole tree.
    pub fn of_tree(tree: &Tree, passage: &Passage) -> Index {
        let starts = (0..tree.node_count()).map(|pre| tree.text_range(pre).start);
        let index = Index::new(passage, starts.chain([tree.text().len()]));
        let is_cut = |&pre: &_| tree.kind(pre) == NodeKind::Text && index.cuts_word(tree, pre);
        Index { cut_leaves: (0..tree.node_count()).filter(is_cut).collect(), ..index }
    }
}

/// Flags the marks that lie inside a word of several pieces.
fn flag_joints(
    mut joints: Vec<Range<usize>>,
    marks: impl Iterator<Item = usize>,
    words_before: &mut [u32],
) {
    if joints.is_empty() {
        return;
    }
    joints.sort_unstable_by_key(|joint| joint.start);
    let mut joints = joints.into_iter().peekable();
    let mut reach = 0;
    for (mark, before) in marks.zip(words_before) {
        while let Some(joint) = joints.next_if(|joint| joint.start < mark) {
            reach = reach.max(joint.end);
        }
        if mark < reach {
            *before |= INSIDE_WORD;
        }
    }
}

impl Section for Index {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.low_halves);
        out.column(&self.high_halves);
        self.offsets.write(out);
        self.units.write(out);
        self.lattice.write(out);
        out.text(&self.letters);
        out.column(&self.letter_starts);
        self.postings.write(out);
        self.by_folded.write(out);
        out.column(&self.words_before);
        out.column(&self.cut_leaves);
    }

    fn read(from: &mut ColumnReader) -> Option<Index> {
        Some(Index {
            low_halves: from.column()?,
            high_halves: from.column()?,
            offsets: Series::read(from)?,
            units: Units::read(from)?,
            lattice: Lattice::read(from)?,
            letters: from.text()?,
            letter_starts: from.column()?,
            postings: Lists::read(from)?,
            by_folded: Lookup::read(from)?,
            words_before: from.column()?,
            cut_leaves: from.column()?,
            derived: Derived::default(),
        })
    }
}
