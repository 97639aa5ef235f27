//! What some documents hold: each distinct path of names, with its counts and its values.
//!
//! Every count is exact. That takes about as long as a query that reads every value, so the outcome
//! is kept in the index on disk.

mod census;
mod image;
mod values;

use std::path::PathBuf;

use xqlens_xdm::{NodeKind, QName, Str};

use crate::{Location, Notice, Place, Position, notice, uri};
pub(crate) use census::Census;
pub use values::{ValueRange, ValueType, Values, short_value};

#[derive(Debug, Default)]
pub struct Structure {
    /// The files that were asked for, broken ones included, sorted.
    pub files: Vec<PathBuf>,
    /// The size of those that were read.
    pub bytes: u64,
    pub broken: Vec<BrokenFile>,
    /// In the order in which they first occur, so a parent precedes its children. The first is
    /// that of the document nodes.
    pub paths: Vec<PathFacts>,
    /// Those of the documents, in the form that the index keeps.
    notices: String,
}

#[derive(Debug)]
pub struct BrokenFile {
    /// A place in [`Structure::files`].
    pub file: usize,
    /// Starts with the file's path, and its line and column if the fault has a place.
    pub message: String,
}

/// All nodes that one sequence of names leads to.
#[derive(Debug)]
pub struct PathFacts {
    /// A place in [`Structure::paths`]. The documents' path is its own parent.
    pub parent: usize,
    pub kind: NodeKind,
    /// With the prefix that the first of them has.
    pub name: QName,
    pub count: u64,
    pub files: u64,
    /// How many nodes have one or more of these as a child or an attribute.
    pub parents: u64,
    /// Whether any has text of its own, other than white space.
    pub has_text: bool,
    pub has_elements: bool,
    /// The length of all their string values.
    pub text_bytes: u64,
    /// Only for attributes, and for elements that have text. Those have none either if thousands
    /// with only child elements came before the first with text.
    pub values: Values,
    /// The first of them: the URI of its file, which may be an included one, and where it starts
    /// and ends.
    first: (Str, [Position; 2]),
}

impl PathFacts {
    /// Whether some parent has several of them.
    pub fn repeats(&self) -> bool {
        self.count > self.parents
    }
}

impl Structure {
    /// The path of the document nodes.
    pub const DOCUMENTS: usize = 0;

    /// How many files were read.
    pub fn read_files(&self) -> usize {
        self.files.len() - self.broken.len()
    }

    pub fn notices(&self) -> Vec<Notice> {
        notice::decode(&self.notices).unwrap_or_default()
    }

    /// Where the first node of a path stands.
    pub fn first_location(&self, path: usize) -> Option<Location> {
        let (file, [start, end]) = &self.paths[path].first;
        Some(Location { path: uri::to_path(file)?, start: *start, end: *end })
    }

    /// Where a broken file's fault is, if it has a place. It may lie in an included file.
    pub fn fault_location(&self, broken: &BrokenFile) -> Option<Location> {
        Some(Place { column: 1, ..Place::of_message(&broken.message)? }.location())
    }

    /// A path and those above it, ending with that of the documents.
    pub fn upwards(&self, path: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(path), |&path| {
            (path != Structure::DOCUMENTS).then(|| self.paths[path].parent)
        })
    }
}
