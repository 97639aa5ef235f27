//! The way back from the text that roxmltree parses to the text of the file.

use std::ops::Range;

/// A place where the parsed text differs from the source.
struct Edit {
    parsed: Range<usize>,
    source: Range<usize>,
}

pub(super) struct Offsets {
    edits: Vec<Edit>,
    source_length: usize,
}

impl Offsets {
    pub fn new(source_length: usize) -> Offsets {
        Offsets { edits: Vec::new(), source_length }
    }

    pub fn source_length(&self) -> u32 {
        self.source_length as u32
    }

    /// Records that `parsed` stands for `source`. Edits come in order.
    pub fn record(&mut self, parsed: Range<usize>, source: Range<usize>) {
        self.edits.push(Edit { parsed, source });
    }

    /// Whether the offset lies in text that an entity or an attribute default supplied.
    pub fn is_supplied(&self, offset: usize) -> bool {
        self.edits.iter().any(|edit| edit.parsed.contains(&offset))
    }

    /// What starts inside the expansion of an entity starts at its reference.
    pub fn source_start(&self, offset: usize) -> usize {
        let reached = self.edits.partition_point(|edit| edit.parsed.start <= offset);
        match self.edits[..reached].last() {
            Some(edit) if offset < edit.parsed.end => edit.source.start,
            Some(edit) => edit.source.end + (offset - edit.parsed.end),
            None => offset,
        }
    }

    pub fn source_range(&self, range: Range<usize>) -> Range<u32> {
        if self.edits.is_empty() {
            return range.start as u32..range.end as u32;
        }
        let reached = self.edits.partition_point(|edit| edit.parsed.start < range.end);
        let end = match self.edits[..reached].last() {
            Some(edit) => edit.source.end + range.end.saturating_sub(edit.parsed.end),
            None => range.end,
        };
        self.source_start(range.start) as u32..end as u32
    }
}
