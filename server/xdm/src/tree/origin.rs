//! How a query reached a tree, which decides its nodes' IDs and the statistics behind their scores.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Identity, Node, Tree};
use crate::{Fingerprinter, Memo, Str, fingerprint};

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
    identities: Vec<Identity>,
    fingerprint: u128,
    is_in_order: bool,
    memo: Memo,
}

impl Corpus {
    pub fn new(trees: Vec<Arc<Tree>>) -> Arc<Corpus> {
        Corpus::with(trees, false)
    }

    /// For distinct trees in document order.
    pub fn in_order(trees: Vec<Arc<Tree>>) -> Arc<Corpus> {
        debug_assert!(trees.is_sorted_by(|a, b| a.order(b).is_lt()));
        Corpus::with(trees, true)
    }

    fn with(trees: Vec<Arc<Tree>>, is_in_order: bool) -> Arc<Corpus> {
        let identities: Vec<_> = trees.iter().map(|tree| tree.identity()).collect();
        let fingerprint = fingerprint(&identities);
        let memo = Memo::default();
        Arc::new(Corpus { trees, identities, fingerprint, is_in_order, memo })
    }

    /// If `nodes` are one of each document in turn, and that is document order: the documents'
    /// identities, and a digest of how they were reached. It reads no tree, as they may be many.
    pub fn describe<'n>(
        &self,
        mut nodes: impl Iterator<Item = &'n Node>,
    ) -> Option<(&[Identity], u128)> {
        if !self.is_in_order {
            return None;
        }
        let mut state = Fingerprinter::new();
        self.fingerprint.hash(&mut state);
        for tree in &self.trees {
            let origin = nodes.next()?.origin();
            if !Arc::ptr_eq(&origin.tree, tree) || !std::ptr::eq(&**origin.corpus.as_ref()?, self) {
                return None;
            }
            (&origin.label, origin.label_is_partial).hash(&mut state);
        }
        nodes.next().is_none().then(|| (&self.identities[..], state.digest128()))
    }

    /// Equal for collections of the same documents.
    pub fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    pub fn trees(&self) -> &[Arc<Tree>] {
        &self.trees
    }

    /// Statistics that other crates derive from the whole collection.
    pub fn memo(&self) -> &Memo {
        &self.memo
    }
}
