//! Files in a temporary folder, and plain views of what was loaded from them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_store::{Access, Disk, Library, Settings, load_tree};
use xqlens_xdm::{Node, NodeKind, Result};

pub struct Project {
    pub root: PathBuf,
    _guard: tempfile::TempDir,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Project {
        let guard = tempfile::tempdir().unwrap();
        let project = Project { root: guard.path().canonicalize().unwrap(), _guard: guard };
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.root.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Runs `action` as a query in `folder` would, with the settings that apply there.
    pub fn with_access<T>(
        &self,
        folder: &str,
        access: Access,
        action: impl FnOnce(Library) -> T,
    ) -> T {
        let folder = self.root.join(folder);
        let settings = Settings::find(&folder, &Disk::new(access.clone(), Vec::new())).unwrap();
        let files = Disk::new(access, settings.catalogs.clone()).with_limits(settings.limits);
        action(Library { files: &files, folder: &folder, settings: &settings })
    }

    pub fn query_in<T>(&self, folder: &str, action: impl FnOnce(Library) -> T) -> T {
        self.with_access(folder, Access::everywhere(), action)
    }

    pub fn document(&self, reference: &str) -> Result<Node> {
        self.query_in("", |library| library.document(reference, None))
    }

    /// The document as [`markup`], or its error without the temporary folder's name.
    pub fn show(&self, reference: &str) -> String {
        self.outcome(self.document(reference).map(|document| markup(&document)))
    }

    pub fn outcome(&self, result: Result<String>) -> String {
        result.unwrap_or_else(|error| {
            error.to_string().replace(&format!("{}/", self.root.display()), "")
        })
    }
}

/// A stored document labelled `d`, without touching the disk.
pub fn stored(text: &str) -> Node {
    let files = Disk::new(Access::below(Vec::new()), Vec::new());
    let tree = load_tree(Path::new("/d.xml"), text.as_bytes(), &files, &[]).unwrap();
    Node::stored(Arc::new(tree), "d".into(), None)
}

pub fn nodes(document: &Node) -> impl Iterator<Item = Node> + '_ {
    (0..document.tree().node_count()).map(|pre| document.at(pre))
}

/// Like XML, with expanded names, no end-tag names and nothing escaped.
pub fn markup(node: &Node) -> String {
    let name = node.name().map(|name| format!("{name:?}")).unwrap_or_default();
    let children = || node.children().map(|child| markup(&child)).collect::<String>();
    match node.kind() {
        NodeKind::Element => {
            let attributes: String =
                node.attributes().map(|attribute| markup(&attribute)).collect();
            format!("<{name}{attributes}>{}</>", children())
        }
        NodeKind::Attribute => format!(" {name}=[{}]", node.string_value()),
        NodeKind::Comment => format!("<!--{}-->", node.string_value()),
        NodeKind::ProcessingInstruction => format!("<?{name} {}?>", node.string_value()),
        NodeKind::Text => node.string_value().to_owned(),
        NodeKind::Document | NodeKind::Namespace => children(),
    }
}

#[track_caller]
pub fn assert_starts(actual: &str, expected: &str) {
    assert!(actual.starts_with(expected), "\nexpected: {expected}...\n  actual: {actual}");
}
