//! Converts between byte offsets and LSP positions.

use std::cell::Cell;

use tower_lsp::lsp_types::{Position, PositionEncodingKind, Range};
use xqlens_xdm::Span;

/// The unit in which a client counts columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    /// The first that the client offers.
    pub fn negotiate(offered: &[PositionEncodingKind]) -> Encoding {
        let known = |kind| {
            [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32]
                .into_iter()
                .find(|known| known.kind() == kind)
        };
        offered.iter().cloned().find_map(known).unwrap_or_default()
    }

    pub fn kind(self) -> PositionEncodingKind {
        match self {
            Encoding::Utf8 => PositionEncodingKind::UTF8,
            Encoding::Utf16 => PositionEncodingKind::UTF16,
            Encoding::Utf32 => PositionEncodingKind::UTF32,
        }
    }

    fn width(self, c: char) -> usize {
        match self {
            Encoding::Utf8 => c.len_utf8(),
            Encoding::Utf16 => c.len_utf16(),
            Encoding::Utf32 => 1,
        }
    }

    pub fn length(self, text: &str) -> u32 {
        text.chars().map(|c| self.width(c)).sum::<usize>() as u32
    }

    /// A place in an XML file.
    pub fn position(self, place: &xqlens_store::Position) -> Position {
        let column = match self {
            Encoding::Utf8 => place.utf8,
            Encoding::Utf16 => place.utf16,
            Encoding::Utf32 => place.chars,
        };
        Position::new(place.line, column)
    }
}

pub struct LineIndex<'t> {
    text: &'t str,
    starts: Vec<usize>,
    encoding: Encoding,
    /// The last offset asked for, and its column. Counting on from there keeps many places on one
    /// long line from costing its square.
    last: Cell<(usize, u32)>,
}

impl<'t> LineIndex<'t> {
    pub fn new(text: &'t str, encoding: Encoding) -> LineIndex<'t> {
        let ends = text
            .match_indices(['\n', '\r'])
            .map(|(at, _)| at)
            .filter(|&at| !text[at..].starts_with("\r\n"));
        LineIndex {
            text,
            starts: std::iter::once(0).chain(ends.map(|at| at + 1)).collect(),
            encoding,
            last: Cell::default(),
        }
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    pub fn line(&self, offset: usize) -> u32 {
        (self.starts.partition_point(|&start| start <= offset) - 1) as u32
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line(offset) as usize;
        let start = self.starts[line];
        let last = self.last.get();
        let (from, counted) = if (start..=offset).contains(&last.0) { last } else { (start, 0) };
        let column = counted + self.encoding.length(&self.text[from..offset]);
        self.last.set((offset, column));
        Position::new(line as u32, column)
    }

    pub fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    pub fn span(&self, span: Span) -> Range {
        self.range(span.range())
    }

    /// The same as [`LineIndex::offset`] for a column in bytes, but it need not read the line.
    pub fn byte_offset(&self, line: u32, column: u32) -> usize {
        let start = self.starts.get(line as usize).copied().unwrap_or(self.text.len());
        self.text.floor_char_boundary(start + column as usize)
    }

    /// A position past the end of its line or of the text means that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.starts.get(position.line as usize) else { return self.text.len() };
        let mut column = 0;
        let is_past = |c: char| {
            column += self.encoding.width(c);
            column > position.character as usize || c == '\n' || c == '\r'
        };
        self.text[start..].find(is_past).map_or(self.text.len(), |length| start + length)
    }
}
