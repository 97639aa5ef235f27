//! Content that stands in for a file's: an editor's unsaved text, or what came through a pipe.
//! It is only ever held in memory, and nothing that was made from it enters the index.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xqlens_xdm::Result;

use crate::decode::decode_xml;
use crate::{Access, Stamp, lock, read_bytes};

/// An editor's text is Unicode, whatever its declaration says. This mark overrules that.
const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// Clones share everything.
#[derive(Clone, Default)]
pub struct Overlay(Arc<Mutex<Contents>>);

#[derive(Default)]
struct Contents {
    /// Few, and mostly none.
    all: Vec<Content>,
    /// Counts the changes to any of them.
    revision: u64,
}

struct Content {
    path: PathBuf,
    /// The path with links resolved.
    real: Option<PathBuf>,
    bytes: Arc<[u8]>,
    revision: u64,
}

/// What changes whenever the content at a path does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Version {
    Saved(Stamp),
    Overlaid(u64),
}

impl Version {
    /// Fails unless the two are the same, so that no query mixes two versions of a file.
    pub fn confirm_equal(self, other: Version, path: &Path) -> Result<()> {
        if self == other { Ok(()) } else { Err(crate::access::changed(path)) }
    }
}

impl Overlay {
    /// `None` goes back to the file.
    pub fn set(&self, path: &Path, bytes: Option<Arc<[u8]>>) {
        let real = path.canonicalize().ok();
        let contents = &mut *lock(&self.0);
        contents.revision += 1;
        contents.all.retain(|content| content.path != path);
        let revision = contents.revision;
        contents.all.extend(bytes.map(|bytes| Content {
            path: path.into(),
            real,
            bytes,
            revision,
        }));
    }

    pub fn set_text(&self, path: &Path, text: &str) {
        let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
        self.set(path, Some([BYTE_ORDER_MARK, text].concat().into_bytes().into()));
    }

    /// Whether an editor's text is just what it would have read from the file.
    pub fn is_saved_as(path: &Path, text: &str) -> bool {
        let Ok(bytes) = read_bytes(path, &Access::everywhere()) else { return false };
        let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
        // Editors make all line ends alike, and some add one to the last line.
        decode_xml(&bytes).is_ok_and(|saved| saved == text || saved.lines().eq(text.lines()))
    }

    pub fn is_empty(&self) -> bool {
        lock(&self.0).all.is_empty()
    }

    pub fn covers(&self, path: &Path) -> bool {
        self.find(path).is_some()
    }

    /// `stamp` is asked only if the file itself counts.
    pub fn version(&self, path: &Path, stamp: impl FnOnce() -> Stamp) -> Version {
        match self.find(path) {
            Some((_, revision)) => Version::Overlaid(revision),
            None => Version::Saved(stamp()),
        }
    }

    /// The content that stands in for the file, if any does. Having a file open does not allow a
    /// query to read it, but it need not have been saved yet.
    pub fn read(&self, path: &Path, access: &Access) -> Option<(Result<Arc<[u8]>>, Version)> {
        let (bytes, revision) = self.find(path)?;
        let existing = if path.exists() { path } else { path.parent()? };
        let outcome = if access.admits(existing) { Ok(bytes) } else { read_bytes(path, access) };
        Some((outcome, Version::Overlaid(revision)))
    }

    fn find(&self, path: &Path) -> Option<(Arc<[u8]>, u64)> {
        // Only a namesake is worth asking the disk about.
        let is_linked = |content: &Content| {
            content.path.file_name() == path.file_name()
                && content.real.is_some()
                && content.real == path.canonicalize().ok()
        };
        let contents = lock(&self.0);
        let found = contents.all.iter().find(|it| it.path == path || is_linked(it))?;
        Some((found.bytes.clone(), found.revision))
    }
}
