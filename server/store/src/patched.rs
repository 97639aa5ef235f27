//! Files whose bytes differ from those on disk.

use std::path::Path;
use std::sync::Arc;

use xqlens_xdm::{Result, Tree};

use crate::{Entry, Files, Library, Members, ModuleIndex};

/// Passes what `files` gives for a file's bytes through `patch`. Documents are left as they are.
pub struct Patched<'f, Patch> {
    pub files: &'f dyn Files,
    pub patch: Patch,
}

impl<Patch: Fn(&Path, Result<Arc<[u8]>>) -> Result<Arc<[u8]>>> Files for Patched<'_, Patch> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.files.tree(path)
    }

    fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        self.files.trees(members)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        (self.patch)(path, self.files.bytes(path))
    }

    fn module_indexes(&self, library: &Library) -> Vec<Arc<ModuleIndex>> {
        self.files.module_indexes(library)
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.files.entries(folder)
    }
}
