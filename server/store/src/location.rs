//! Where a node stands in its file, without keeping the file's text.

use std::path::PathBuf;

use bytemuck::{Pod, Zeroable};
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Node, NodeKind, Pre, Section};

/// A zero-based line, and the column in each unit that an editor may count in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Position {
    pub line: u32,
    pub utf8: u32,
    pub utf16: u32,
    pub chars: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub path: PathBuf,
    pub start: Position,
    pub end: Position,
}

/// The node's place in the version of the file that was loaded. `None` for a constructed node.
pub fn locate(node: &Node) -> Option<Location> {
    let range = node.tree().source_range(node.pre())?;
    let file = node.tree().memo().get::<SourceFile>()?;
    let start = file.lines.position(range.start);
    let end = file.lines.position(range.end);
    Some(Location { path: file.path.clone(), start, end })
}

/// The innermost attribute or element at a place in a document's file, or else its root element.
/// `column_of` tells the unit in which `column` is counted.
pub fn node_at(
    document: &Node,
    line: u32,
    column: u32,
    column_of: impl Fn(&Position) -> u32,
) -> Option<Node> {
    let tree = document.tree();
    let lines = &tree.memo().get::<SourceFile>()?.lines;
    let is_reached = |offset: u32| {
        let position = lines.position(offset);
        (position.line, column_of(&position)) <= (line, column)
    };
    let holds = |pre: Pre| {
        tree.source_range(pre)
            .is_some_and(|range| is_reached(range.start) && !is_reached(range.end))
    };
    let inner = |&outer: &Pre| {
        // An attribute that the DTD supplies has no text of its own.
        let is_written = |&pre: &Pre| tree.source_range(pre) != tree.source_range(outer);
        let children = tree.children(outer).filter(|&pre| tree.kind(pre) == NodeKind::Element);
        tree.attributes(outer).filter(is_written).chain(children).find(|&pre| holds(pre))
    };
    let innermost = std::iter::successors(inner(&0), inner).last();
    let root = || tree.children(0).find(|&pre| tree.kind(pre) == NodeKind::Element);
    Some(document.at(innermost.or_else(root)?))
}

/// Kept in the memo of each stored tree.
pub(crate) struct SourceFile {
    pub path: PathBuf,
    pub lines: Lines,
}

const BLOCK: u32 = u64::BITS;

/// Turns byte offsets of a text into positions.
pub(crate) struct Lines {
    /// Where each line but the first starts.
    starts: Column<u32>,
    /// Only the blocks that are not all ASCII.
    blocks: Column<Block>,
    /// Where the characters start that take two UTF-16 units.
    astral: Column<u32>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Block {
    number: u32,
    continuations_before: u32,
    /// One bit for each byte that continues a character.
    continuations: u64,
}

impl Lines {
    pub fn new(text: &str) -> Lines {
        let bytes = text.as_bytes();
        let mut starts: Vec<u32> = memchr::memchr2_iter(b'\n', b'\r', bytes)
            .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'))
            .map(|at| at as u32 + 1)
            .collect();
        let mut blocks = Vec::new();
        let mut astral = Vec::new();
        let mut continuations_before = 0;
        for (chunk, number) in bytes.chunks(BLOCK as usize).zip(0..) {
            if chunk.is_ascii() {
                continue;
            }
            let mut continuations = 0;
            for (&byte, bit) in chunk.iter().zip(0..) {
                continuations |= u64::from(byte & 0xC0 == 0x80) << bit;
                if byte >= 0xF0 {
                    astral.push(number * BLOCK + bit);
                }
            }
            blocks.push(Block { number, continuations_before, continuations });
            continuations_before += continuations.count_ones();
        }
        starts.shrink_to_fit();
        blocks.shrink_to_fit();
        Lines { starts: starts.into(), blocks: blocks.into(), astral: astral.into() }
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.starts.partition_point(|&start| start <= offset);
        let start = line.checked_sub(1).map_or(0, |before| self.starts[before]);
        let utf8 = offset - start;
        let chars = utf8 - (self.continuations_before(offset) - self.continuations_before(start));
        let astral_before = |offset| self.astral.partition_point(|&at| at < offset) as u32;
        let utf16 = chars + (astral_before(offset) - astral_before(start));
        Position { line: line as u32, utf8, utf16, chars }
    }

    fn continuations_before(&self, offset: u32) -> u32 {
        let reached = self.blocks.partition_point(|block| block.number <= offset / BLOCK);
        self.blocks[..reached].last().map_or(0, |block| {
            let mask =
                if block.number == offset / BLOCK { (1 << (offset % BLOCK)) - 1 } else { u64::MAX };
            block.continuations_before + (block.continuations & mask).count_ones()
        })
    }
}

impl Section for Lines {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.starts);
        out.column(&self.blocks);
        out.column(&self.astral);
    }

    fn read(from: &mut ColumnReader) -> Option<Lines> {
        Some(Lines { starts: from.column()?, blocks: from.column()?, astral: from.column()? })
    }
}

/// `line:column` of a byte offset, counted from one, for messages.
pub(crate) fn line_and_column(text: &str, offset: usize) -> String {
    let before = &text[..text.floor_char_boundary(offset)];
    let position = Lines::new(before).position(before.len() as u32);
    format!("{}:{}", position.line + 1, position.chars + 1)
}
