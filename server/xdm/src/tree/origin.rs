//! How a query reached a tree, which decides its nodes' IDs and the statistics behind their scores.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::Tree;
use crate::{Memo, Str, fingerprint};

/// A tree as one call of `doc` or `collection` gave it. Node identity ignores all but the tree.
#[derive(Debug)]
pub struct Origin {
    pub(super) tree: Arc<Tree>,
    pub(super) label: Option<Str>,
    pub(super) corpus: Option<Arc<Corpus>>,
    pub(super) label_is_partial: bool,
}

impl Hash for Origin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.tree.identity().hash(state);
        self.label.hash(state);
        self.label_is_partial.hash(state);
        self.corpus.as_ref().map(|corpus| corpus.fingerprint).hash(state);
    }
}

/// The documents of one collection.
#[derive(Debug)]
pub struct Corpus {
    trees: Vec<Arc<Tree>>,
    fingerprint: u128,
    memo: Memo,
}

impl Corpus {
    pub fn new(trees: Vec<Arc<Tree>>) -> Arc<Corpus> {
        let identities: Vec<_> = trees.iter().map(|tree| tree.identity()).collect();
        Arc::new(Corpus { fingerprint: fingerprint(&identities), trees, memo: Memo::default() })
    }

    pub fn trees(&self) -> &[Arc<Tree>] {
        &self.trees
    }

    /// Statistics that other crates derive from the whole collection.
    pub fn memo(&self) -> &Memo {
        &self.memo
    }
}
