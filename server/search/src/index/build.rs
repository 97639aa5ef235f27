//! Builds an index from text, or maps it back from the on-disk index.

use rustc_hash::FxHashMap;
use xqlens_xdm::{ColumnReader, ColumnWriter, NodeKind, Section, Tree};

use super::lookup::{Lookup, code};
use super::packed::{Lists, Series, SeriesBuilder};
use super::{Derived, INSIDE_WORD, Index, Spelling};
use crate::text::normal::folded;
use crate::text::{Passage, Units};

impl Index {
    /// `marks` are the ascending bytes of the text that [`Index::words_before`] will know.
    pub fn new(passage: &Passage, marks: impl Iterator<Item = usize>) -> Index {
        let mut numbers: FxHashMap<&str, Spelling> = FxHashMap::default();
        let mut words = Vec::new();
        let mut offsets = SeriesBuilder::default();
        let mut letters = String::new();
        let mut letter_starts = vec![0];
        let mut codes = Vec::new();
        let mut words_before = Vec::with_capacity(marks.size_hint().0);
        let mut marks = marks.peekable();
        let mut last_end = 0;
        let mut pass_marks = |count: usize, start: usize, end: usize| {
            while let Some(mark) = marks.next_if(|&mark| mark <= start) {
                words_before.push(count as u32 | if mark < last_end { INSIDE_WORD } else { 0 });
            }
            last_end = end;
        };
        let units = passage.tokenize(|bytes| {
            pass_marks(words.len(), bytes.start, bytes.end);
            offsets.push(bytes.start as u32);
            let word = &passage.text[bytes];
            words.push(*numbers.entry(word).or_insert_with(|| {
                letters.push_str(word);
                letter_starts.push(letters.len() as u32);
                codes.push(code(&folded(word)));
                codes.len() as Spelling - 1
            }));
        });
        pass_marks(words.len(), usize::MAX, usize::MAX);

        let halves = |shift: u32| words.iter().map(|word| (word >> shift) as u16).collect();
        Index {
            low_halves: halves(0),
            high_halves: if codes.len() > 1 << 16 { halves(16) } else { Default::default() },
            offsets: offsets.finish(),
            units,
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

impl Section for Index {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.low_halves);
        out.column(&self.high_halves);
        self.offsets.write(out);
        self.units.write(out);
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
