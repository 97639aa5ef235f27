//! The way back from the text that roxmltree parses to the text of the files.
//!
//! For `<a>&one;</a>`, where `one` is a file that holds `<b>&amp;&two;</b>`, the parser sees
//! `<a><b>&amp;2</b></a>`. The document's offsets have one edit, for `&one;`, and one entity. That
//! entity has offsets of its own, with an edit for `&two;`.

use std::ops::Range;

use xqlens_xdm::Str;

use super::version::Dropped;

/// A place where the parsed text differs from the source.
struct Edit {
    parsed: Range<usize>,
    source: Range<usize>,
}

/// For one file. Its "source" is its text after the line ends of XML 1.1 were replaced.
pub(super) struct Offsets {
    edits: Vec<Edit>,
    /// The external entities that the file refers to, directly or through internal ones.
    entities: Vec<EntityText>,
    /// The offset that stands for the file's first byte in source ranges.
    first: u32,
    file_length: u32,
    dropped: Dropped,
}

/// One expansion of an external entity.
pub(super) struct EntityText {
    pub parsed: Range<usize>,
    pub uri: Str,
    pub offsets: Offsets,
}

impl Offsets {
    pub fn new(first: u32, file_length: usize, dropped: Dropped) -> Offsets {
        let file_length = file_length as u32;
        Offsets { edits: Vec::new(), entities: Vec::new(), first, file_length, dropped }
    }

    pub fn whole_file(&self) -> Range<u32> {
        self.first..self.first + self.file_length
    }

    /// Records that `parsed` stands for `source`. Edits come in order.
    pub fn record(&mut self, parsed: Range<usize>, source: Range<usize>) {
        self.edits.push(Edit { parsed, source });
    }

    /// Entities come in order.
    pub fn add_entity(&mut self, entity: EntityText) {
        self.entities.push(entity);
    }

    /// Whether the offset lies in text that an entity or an attribute default supplied.
    pub fn is_supplied(&self, offset: usize) -> bool {
        self.edits.iter().any(|edit| edit.parsed.contains(&offset))
    }

    #[inline]
    fn entity_at(&self, offset: usize) -> Option<&EntityText> {
        let passed = self.entities.partition_point(|entity| entity.parsed.end <= offset);
        self.entities.get(passed).filter(|entity| entity.parsed.start <= offset)
    }

    #[inline]
    pub fn innermost_entity(&self, offset: usize) -> Option<&EntityText> {
        let mut entity = self.entity_at(offset)?;
        while let Some(inner) = entity.offsets.entity_at(offset) {
            entity = inner;
        }
        Some(entity)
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

    /// Like [`Offsets::source_start`], as an offset of the tree's source ranges.
    pub fn file_offset(&self, offset: usize) -> u32 {
        self.in_tree(self.source_start(offset))
    }

    #[inline]
    fn in_tree(&self, source: usize) -> u32 {
        self.first.wrapping_add(self.dropped.original(source) as u32)
    }

    /// The range in the innermost file that holds all of it.
    #[inline]
    pub fn source_range(&self, range: Range<usize>) -> Range<u32> {
        if self.edits.is_empty() {
            return self.in_tree(range.start)..self.in_tree(range.end);
        }
        self.edited_range(range)
    }

    fn edited_range(&self, range: Range<usize>) -> Range<u32> {
        if let Some(entity) = self.entity_at(range.start)
            && range.end <= entity.parsed.end
        {
            return entity.offsets.edited_range(range);
        }
        let reached = self.edits.partition_point(|edit| edit.parsed.start < range.end);
        let end = match self.edits[..reached].last() {
            Some(edit) => edit.source.end + range.end.saturating_sub(edit.parsed.end),
            None => range.end,
        };
        self.file_offset(range.start)..self.in_tree(end)
    }
}
