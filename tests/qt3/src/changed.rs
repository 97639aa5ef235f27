//! What the earlier queries of a case have changed. It is held in memory, and no file is written.

use xqlens_xdm::serialize::serialize;
use xqlens_xdm::update::{Action, PendingUpdates};
use xqlens_xdm::{Identity, Node, Result, Str, fingerprint};

use xqlens_engine::Host;

#[derive(Clone, Default)]
pub(crate) struct Changed {
    /// The root of each tree that was updated, with the tree that it became, oldest first.
    trees: Vec<(Node, Node)>,
    /// The documents of `fn:put`, by URI, oldest first.
    stored: Vec<(Str, Node)>,
}

impl Changed {
    /// A document as it is now.
    pub(crate) fn current(&self, original: Node) -> Node {
        let follow = |node: Node, (old, new): &(Node, Node)| {
            if *old == node { new.clone() } else { node }
        };
        self.trees.iter().fold(original, follow)
    }

    pub(crate) fn stored_at(&self, uri: &str) -> Option<Node> {
        let (_, document) = self.stored.iter().rfind(|(own, _)| own == uri)?;
        Some(self.current(document.clone()))
    }

    pub(crate) fn after(&self, updates: &PendingUpdates, host: &dyn Host) -> Result<Changed> {
        let mut changed = self.clone();
        for tree in updates.trees() {
            changed.trees.push((tree.root.clone(), tree.apply()?));
        }
        for put in updates.puts() {
            let Action::Put { uri, parameters } = &put.action else { continue };
            let text = serialize(&updates.updated(&put.target)?.into(), parameters)?;
            let identity = Identity::Stored(fingerprint(&(uri, &text)));
            let document = host.parse_document(&text, identity, Some(uri.clone()))?;
            changed.stored.push((uri.clone(), Node::root_of(document)));
        }
        Ok(changed)
    }
}
