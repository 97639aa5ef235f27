//! What it takes to edit the text of a stored document: its files, their encodings and their DTDs.

use std::path::{Path, PathBuf};

use xqlens_xdm::{Result, Tree};
use xxhash_rust::xxh3::xxh3_64;

use crate::access::read_version;
pub use crate::decode::source::{Encoding, SourceText};
use crate::location::{Lines, SourceFile};
pub use crate::xml::doctype::Doctype;
use crate::{Access, Files, Place, Position, Stamp, xml};

/// One of the files that a tree was made from.
pub struct Part {
    pub path: PathBuf,
    /// The offset that stands for its first byte in the tree's source ranges.
    pub start: u32,
    digest: u64,
}

impl Part {
    /// Whether this is the text that the tree was made from.
    pub fn had(&self, text: &str) -> bool {
        xxh3_64(text.as_bytes()) == self.digest
    }
}

/// The document's own file, then those that it draws in. None for a constructed tree.
pub fn parts(tree: &Tree) -> Vec<Part> {
    let Some(source) = tree.memo().get::<SourceFile>() else { return Vec::new() };
    source.files().map(|(start, path, digest)| Part { path: path.into(), start, digest }).collect()
}

/// Whether the tree was read by the rules of HTML, since its file is not XML.
pub fn is_html(tree: &Tree) -> bool {
    tree.memo().get::<SourceFile>().is_some_and(|source| source.is_html)
}

/// The place of an offset of the tree's source ranges.
pub fn place(tree: &Tree, offset: u32) -> Option<Place> {
    let found = tree.memo().get::<SourceFile>()?.locate(offset..offset);
    Some(Place { path: found.path, line: found.start.line + 1, column: found.start.chars + 1 })
}

/// A function from byte offsets of a text to positions.
pub fn positions(text: &str) -> impl Fn(usize) -> Position + use<> {
    let lines = Lines::new(text);
    move |offset| lines.position(offset as u32)
}

/// A file's bytes as they are on disk, compressed or not.
pub fn read_file(path: &Path, access: &Access) -> Result<Vec<u8>> {
    read_version(path, access, Stamp::of(path))
}

/// Whether a path, which need not exist, lies where files may be read.
pub fn is_within_reach(path: &Path, access: &Access) -> bool {
    path.ancestors().find(|above| above.exists()).is_some_and(|above| access.admits(above))
}

/// Like [`crate::load_tree`], but what is not XML is an error.
pub fn parse_xml(
    path: &Path,
    bytes: &[u8],
    files: &dyn Files,
    catalogs: &[PathBuf],
) -> Result<Tree> {
    xml::parse_file(path, bytes, 0, files, catalogs)
}
