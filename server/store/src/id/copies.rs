//! Extended copies, whose nodes keep the IDs and the places of those that they copy.

use std::ops::Range;
use std::sync::Arc;

use xqlens_xdm::{Node, Pre, Str};

/// What a tree that `Xcext` made holds in its memo.
pub struct Extension {
    /// What the root is a copy of. It may itself lie in an extended copy.
    pub source: Node,
    /// The nodes of the copy that came from the template.
    pub graft: Range<Pre>,
    /// The name and the text of each leaf that the procedure was to fill.
    pub values: Vec<(Str, Str)>,
}

impl Extension {
    /// How the tree of `node` was made, if it is an extended copy.
    pub fn of(node: &Node) -> Option<Arc<Extension>> {
        if node.tree().is_stored() { None } else { node.tree().memo().get() }
    }

    fn source_of(&self, pre: Pre) -> Option<Node> {
        let added = if pre < self.graft.end { 0 } else { self.graft.end - self.graft.start };
        (!self.graft.contains(&pre)).then(|| self.source.at(self.source.pre() + pre - added))
    }

    /// The number in the copy of a node of the source's tree.
    pub fn copy_of(&self, pre: Pre) -> Option<Pre> {
        let top = self.source.pre();
        if !(top..self.source.tree().end(top)).contains(&pre) {
            return None;
        }
        let offset = pre - top;
        let added = if offset < self.graft.start { 0 } else { self.graft.end - self.graft.start };
        Some(offset + added)
    }
}

/// The node that `node` stands for: itself, unless `Xcext` copied it. `None` if `Xcext` added it.
pub fn original(node: &Node) -> Option<Node> {
    let mut node = node.clone();
    while let Some(extension) = Extension::of(&node) {
        node = extension.source_of(node.pre())?;
    }
    Some(node)
}
