//! A copy of the text under repair, and the way back from its offsets to the original's.

use std::ops::Range;

use xqlens_xdm::Span;

/// Text is dropped by overwriting it, so only insertions move offsets.
#[derive(Clone, Debug)]
pub struct Draft {
    text: String,
    pub(super) module: u32,
    /// In order, and never touching one another.
    insertions: Vec<Range<usize>>,
}

impl Draft {
    pub fn new(text: &str, module: u32) -> Draft {
        let mut draft = Draft { text: text.to_owned(), module, insertions: Vec::new() };
        if text.starts_with('\u{FEFF}') {
            draft.blank(0..'\u{FEFF}'.len_utf8());
        }
        draft
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Blanks the characters that are not `allowed`, and gives the first of them.
    pub fn replace_foreign_characters(
        &mut self,
        allowed: fn(char) -> bool,
    ) -> Option<(char, Span)> {
        let foreign: Vec<_> = self.text.char_indices().filter(|(_, c)| !allowed(*c)).collect();
        for (at, c) in &foreign {
            self.blank(*at..at + c.len_utf8());
        }
        foreign.first().map(|(at, c)| (*c, self.span(*at..at + c.len_utf8())))
    }

    pub fn blank(&mut self, range: Range<usize>) {
        self.text.replace_range(range.clone(), &" ".repeat(range.len()));
    }

    pub fn insert(&mut self, at: usize, text: &str) {
        if text.is_empty() {
            return;
        }
        self.text.insert_str(at, text);
        let index = self.insertions.partition_point(|insertion| insertion.end < at);
        match self.insertions.get_mut(index) {
            Some(touching) if touching.start <= at => touching.end += text.len(),
            _ => self.insertions.insert(index, at..at + text.len()),
        }
        for later in self.insertions.iter_mut().skip(index + 1) {
            *later = later.start + text.len()..later.end + text.len();
        }
    }

    /// Whether the byte at `offset` was put there by a repair.
    pub fn is_invented(&self, offset: usize) -> bool {
        self.insertions.iter().any(|insertion| insertion.contains(&offset))
    }

    /// The part of the original text that `range` stands for.
    pub fn span(&self, range: Range<usize>) -> Span {
        let original = |offset: usize| {
            let before = self.insertions.iter().take_while(|insertion| insertion.start < offset);
            let invented: usize = before.map(|range| range.end.min(offset) - range.start).sum();
            (offset - invented) as u32
        };
        Span { module: self.module, start: original(range.start), end: original(range.end) }
    }
}
