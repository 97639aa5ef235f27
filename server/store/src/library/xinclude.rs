//! Loads the members of a collection whose `xinclude` parameter overrules the settings.

use std::path::Path;
use std::sync::Arc;

use xqlens_xdm::{Result, Tree};

use super::{Library, Members};
use crate::{Entry, Files, Limits, Notice, load_tree};

/// The code of the notice that a document has includes which were not expanded.
pub(super) const UNEXPANDED: &str = "mf:xinclude";

impl Library<'_> {
    /// The outcome for each member. The index holds only what the settings give.
    pub(super) fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        let mut trees = self.files.trees(members);
        let usual = self.files.limits();
        for (member, tree) in trees.iter_mut().enumerate() {
            let xinclude = members.treatments[member].xinclude.unwrap_or(usual.xinclude);
            if xinclude == usual.xinclude || (xinclude && !has_includes(tree)) {
                continue;
            }
            let files = Overruled { files: self.files, limits: Limits { xinclude, ..usual } };
            let path = &members.paths[member];
            let load = |bytes: Arc<[u8]>| load_tree(path, &bytes, &files, &self.settings.catalogs);
            *tree = files.bytes(path).and_then(load).map(Arc::new);
        }
        trees
    }
}

fn has_includes(tree: &Result<Arc<Tree>>) -> bool {
    tree.iter().flat_map(|tree| Notice::of(tree)).any(|notice| notice.code == UNEXPANDED)
}

struct Overruled<'a> {
    files: &'a dyn Files,
    limits: Limits,
}

impl Files for Overruled<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.files.tree(path)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.files.bytes(path)
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.files.entries(folder)
    }

    fn limits(&self) -> Limits {
        self.limits
    }
}
