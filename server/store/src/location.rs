//! Where a node stands in its file, without keeping the file's text.

use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Node, NodeKind, Pre, Section};
use xxhash_rust::xxh3::xxh3_64;

use crate::access::LARGEST_FILE;
use crate::{Place, uri};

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

/// The node's place in the version of the file that was loaded. That is another file than the
/// document's for a node that was included or came from an entity. `None` for a constructed node.
pub fn locate(node: &Node) -> Option<Location> {
    let range = node.tree().source_range(node.pre())?;
    Some(node.tree().memo().get::<SourceFile>()?.locate(range))
}

/// The innermost attribute or element at a place in a document's file, or else its root element.
/// `column_of` tells the unit in which `column` is counted.
pub fn node_at(
    document: &Node,
    line: u32,
    column: u32,
    column_of: impl Fn(&Position) -> u32,
) -> Option<Node> {
    let path = &document.tree().memo().get::<SourceFile>()?.path;
    let root = || document.children().find(|child| child.kind() == NodeKind::Element);
    node_in_file(document, path, line, column, column_of).or_else(root)
}

/// The innermost attribute or element at a place in any file that the document was made from.
/// Of a node that was included several times, the first copy.
pub fn node_in_file(
    document: &Node,
    path: &Path,
    line: u32,
    column: u32,
    column_of: impl Fn(&Position) -> u32,
) -> Option<Node> {
    let tree = document.tree();
    let source = tree.memo().get::<SourceFile>()?;
    let holds = |pre: Pre| {
        let Some(range) = tree.source_range(pre) else { return false };
        let (start, file, lines) = source.file_at(range.start);
        let is_reached = |offset: u32| {
            let position = lines.position(offset.saturating_sub(start));
            (position.line, column_of(&position)) <= (line, column)
        };
        file == path && is_reached(range.start) && !is_reached(range.end)
    };
    let is_element = |pre: &Pre| tree.kind(*pre) == NodeKind::Element;
    let inner = |&outer: &Pre| {
        // An attribute that the DTD supplies has no text of its own.
        let is_written = |&pre: &Pre| tree.source_range(pre) != tree.source_range(outer);
        let children = tree.children(outer).filter(is_element);
        tree.attributes(outer).filter(is_written).chain(children).find(|&pre| holds(pre))
    };
    let outermost = if path == source.path {
        inner(&0)
    } else {
        (0..tree.node_count()).filter(is_element).find(|&pre| holds(pre))
    };
    Some(document.at(std::iter::successors(outermost, inner).last()?))
}

/// Kept in the memo of each stored tree.
///
/// The source ranges of a tree count through all its files as if they stood one after another, so
/// no node has to say which file it is from. If `book.xml` has 100 bytes and includes `one.xml`,
/// the range `101..110` is `0..9` of `one.xml`.
pub(crate) struct SourceFile {
    pub path: PathBuf,
    lines: Lines,
    /// Of the text, so that it is edited only while the source ranges fit it.
    digest: u64,
    /// Whether it was read by the rules of HTML.
    pub is_html: bool,
    /// Included files and external entities, in the order of their offsets.
    others: Vec<OtherFile>,
}

struct OtherFile {
    start: u32,
    path: PathBuf,
    lines: Lines,
    digest: u64,
}

impl SourceFile {
    /// For a tree whose source ranges are offsets in `text`.
    pub fn new(path: &Path, text: &str) -> SourceFile {
        SourceFile {
            path: path.to_owned(),
            lines: Lines::new(text),
            digest: xxh3_64(text.as_bytes()),
            is_html: false,
            others: Vec::new(),
        }
    }

    pub fn of_html(path: &Path, text: &str) -> SourceFile {
        SourceFile { is_html: true, ..SourceFile::new(path, text) }
    }

    /// Each file's first offset, path and digest. The document's own comes first.
    pub fn files(&self) -> impl Iterator<Item = (u32, &Path, u64)> {
        let others = self.others.iter().map(|file| (file.start, &*file.path, file.digest));
        std::iter::once((0, &*self.path, self.digest)).chain(others)
    }

    pub fn locate(&self, range: Range<u32>) -> Location {
        let (first, path, lines) = self.file_at(range.start);
        let start = lines.position(range.start - first);
        let end = lines.position(range.end.saturating_sub(first));
        Location { path: path.to_owned(), start, end }
    }

    /// The file that holds an offset, and the offset of its first byte.
    fn file_at(&self, offset: u32) -> (u32, &Path, &Lines) {
        match self.others[..self.others.partition_point(|file| file.start <= offset)].last() {
            Some(file) => (file.start, &file.path, &file.lines),
            None => (0, &self.path, &self.lines),
        }
    }

    /// Gives all but the document's own path.
    pub fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        self.lines.write(out);
        out.value(self.digest);
        out.value(u32::from(self.is_html));
        let uris = Vec::from_iter(self.others.iter().map(|file| uri::from_path(&file.path)));
        out.strings(uris.iter().map(String::as_str));
        for file in &self.others {
            out.value(file.start);
            file.lines.write(out);
            out.value(file.digest);
        }
    }

    pub fn read(from: &mut ColumnReader, path: &Path) -> Option<SourceFile> {
        let lines = Lines::read(from)?;
        let digest = from.value()?;
        let is_html = from.value::<u32>()? != 0;
        let mut others = Vec::new();
        for location in from.strings::<String>()? {
            let path = uri::to_path(&location)?;
            let start = from.value()?;
            let lines = Lines::read(from)?;
            others.push(OtherFile { path, start, lines, digest: from.value()? });
        }
        Some(SourceFile { path: path.to_owned(), lines, digest, is_html, others })
    }
}

/// A [`SourceFile`] in the making, which gives each further file its offsets.
pub(crate) struct SourceFiles {
    pub files: SourceFile,
    /// By path and length, since one file may be decoded in two ways.
    starts: FxHashMap<(PathBuf, usize), u32>,
    end: u64,
    digests: FxHashSet<u64>,
    /// The length of all texts. Equal ones count once, by however many names they are reached.
    pub distinct_bytes: usize,
}

impl SourceFiles {
    pub fn new(path: &Path, text: &str) -> SourceFiles {
        SourceFiles {
            files: SourceFile::new(path, text),
            starts: FxHashMap::default(),
            end: text.len() as u64,
            digests: FxHashSet::default(),
            distinct_bytes: text.len(),
        }
    }

    /// The offset that stands for the first byte of a further file.
    pub fn add(&mut self, path: &Path, text: &str) -> Result<u32, String> {
        let key = (path.to_owned(), text.len());
        if let Some(&start) = self.starts.get(&key) {
            return Ok(start);
        }
        let start = self.end + 1;
        self.end = start + text.len() as u64;
        if self.end > LARGEST_FILE {
            return Err("the files of this document hold more than 4 GB of text together".into());
        }
        let digest = xxh3_64(text.as_bytes());
        if self.digests.insert(digest) {
            self.distinct_bytes += text.len();
        }
        let start = start as u32;
        let lines = Lines::new(text);
        self.files.others.push(OtherFile { start, path: path.to_owned(), lines, digest });
        self.starts.insert(key, start);
        Ok(start)
    }

    /// The place of an offset, for messages.
    pub fn place(&self, offset: u32) -> Place {
        let Location { path, start, .. } = self.files.locate(offset..offset);
        Place { path, line: start.line + 1, column: start.chars + 1 }
    }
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
