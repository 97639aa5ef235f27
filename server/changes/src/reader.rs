//! Reads the files that are to change, as the query saw them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_store::rewriting::{is_within_reach, read_file};
use xqlens_store::{
    Access, Entry, Files, Limits, Overlay, load_tree, packed, read_bytes, read_entries,
};
use xqlens_xdm::{Result, Tree};

use crate::refusal;

#[derive(Clone)]
pub struct Reader {
    /// Nothing may change where nothing may be read.
    pub access: Access,
    /// An editor's unsaved texts.
    pub overlay: Overlay,
    pub catalogs: Vec<PathBuf>,
    pub limits: Limits,
    /// The path that a context document from a pipe goes by.
    pub piped: Option<PathBuf>,
}

impl Default for Reader {
    fn default() -> Reader {
        Reader {
            access: Access::everywhere(),
            overlay: Overlay::default(),
            catalogs: Vec::new(),
            limits: Limits::default(),
            piped: None,
        }
    }
}

impl Reader {
    /// The bytes as they are stored, or the unsaved text that stands in for them.
    pub(crate) fn stored(&self, path: &Path) -> Result<Vec<u8>> {
        match self.overlay.read(path, &self.access) {
            Some((bytes, _)) => Ok(bytes?.to_vec()),
            None => read_file(path, &self.access),
        }
    }

    /// Why no XML can be written to a path, if none can.
    pub(crate) fn obstacle(&self, path: &Path) -> Option<&'static str> {
        if self.piped.as_deref() == Some(path) {
            Some(
                "the document came through a pipe, so there is no file to change; save it to a file, or print a changed copy with `copy … modify`",
            )
        } else if !packed::is_packed(path) {
            None
        } else if path.exists() {
            Some(
                "the file is compressed, and xqlens does not write compressed files; unpack it first",
            )
        } else {
            Some("the file lies in an archive, and xqlens does not write archives; unpack it first")
        }
    }

    pub(crate) fn check_reach(&self, path: &Path) -> Result<()> {
        if is_within_reach(path, &self.access) {
            return Ok(());
        }
        let cause = "this lies outside the folders that xqlens may change; to allow it, add its \
            folder to `roots` in the editor's settings for xqlens";
        Err(refusal(path.display(), cause))
    }
}

impl Files for Reader {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        load_tree(path, &self.bytes(path)?, self, &self.catalogs).map(Arc::new)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        match self.overlay.read(path, &self.access) {
            Some((bytes, _)) => bytes,
            None => read_bytes(path, &self.access.unpacking_within(self.limits)),
        }
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        read_entries(folder, &self.access)
    }

    fn limits(&self) -> Limits {
        self.limits
    }
}
