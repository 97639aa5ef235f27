//! A node as a value: a shared tree and a number.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Corpus, NodeKind, Origin, Pre, Tree};
use crate::{QName, Str};

/// Equality is node identity, and order is document order.
#[derive(Clone)]
pub struct Node {
    origin: Arc<Origin>,
    pre: Pre,
}

impl Node {
    /// The root of a tree that no file holds.
    pub fn root_of(tree: Tree) -> Node {
        Node {
            origin: Arc::new(Origin {
                tree: Arc::new(tree),
                label: None,
                corpus: None,
                label_is_partial: false,
            }),
            pre: 0,
        }
    }

    /// The root of a stored document. `label` is the document's part of its nodes' IDs, and
    /// `corpus` the collection through which it was opened.
    pub fn stored(tree: Arc<Tree>, label: Str, corpus: Option<Arc<Corpus>>) -> Node {
        Node {
            origin: Arc::new(Origin { tree, label: Some(label), corpus, label_is_partial: false }),
            pre: 0,
        }
    }

    /// Like [`Node::stored`], for a document whose label is only the tail of an absolute path.
    pub fn stored_outside(tree: Arc<Tree>, label: Str, corpus: Option<Arc<Corpus>>) -> Node {
        Node {
            origin: Arc::new(Origin { tree, label: Some(label), corpus, label_is_partial: true }),
            pre: 0,
        }
    }

    /// This node, as if its document had been opened through `corpus`.
    pub fn within(&self, corpus: Arc<Corpus>) -> Node {
        let Origin { tree, label, label_is_partial, .. } = &*self.origin;
        let origin = Origin {
            tree: tree.clone(),
            label: label.clone(),
            corpus: Some(corpus),
            label_is_partial: *label_is_partial,
        };
        Node { origin: Arc::new(origin), pre: self.pre }
    }

    pub fn label_is_partial(&self) -> bool {
        self.origin.label_is_partial
    }

    /// Another node of the same tree.
    #[inline]
    pub fn at(&self, pre: Pre) -> Node {
        Node { origin: self.origin.clone(), pre }
    }

    /// Becomes `anchor.at(pre)`, without counting references if both have one origin.
    #[inline]
    pub fn move_to(&mut self, anchor: &Node, pre: Pre) {
        if !Arc::ptr_eq(&self.origin, &anchor.origin) {
            self.origin = anchor.origin.clone();
        }
        self.pre = pre;
    }

    #[inline]
    pub fn pre(&self) -> Pre {
        self.pre
    }

    #[inline]
    pub fn tree(&self) -> &Arc<Tree> {
        &self.origin.tree
    }

    #[inline]
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    #[inline]
    pub fn label(&self) -> Option<&str> {
        self.origin.label.as_deref()
    }

    #[inline]
    pub fn corpus(&self) -> Option<&Arc<Corpus>> {
        self.origin.corpus.as_ref()
    }

    #[inline]
    pub fn same_tree(&self, other: &Node) -> bool {
        Arc::ptr_eq(&self.origin, &other.origin)
            || self.tree().identity() == other.tree().identity()
    }

    #[inline]
    pub fn kind(&self) -> NodeKind {
        self.tree().kind(self.pre)
    }

    #[inline]
    pub fn name(&self) -> Option<&QName> {
        self.tree().name(self.pre)
    }

    #[inline]
    pub fn string_value(&self) -> &str {
        self.tree().string_value(self.pre)
    }

    pub fn root(&self) -> Node {
        self.at(0)
    }

    pub fn parent(&self) -> Option<Node> {
        self.tree().parent(self.pre).map(|pre| self.at(pre))
    }

    pub fn children(&self) -> impl Iterator<Item = Node> + '_ {
        self.tree().children(self.pre).map(|pre| self.at(pre))
    }

    pub fn attributes(&self) -> impl Iterator<Item = Node> + '_ {
        self.tree().attributes(self.pre).map(|pre| self.at(pre))
    }

    pub fn attribute_value(&self, uri: &str, local: &str) -> Option<&str> {
        self.tree().attribute(self.pre, uri, local).map(|pre| self.tree().string_value(pre))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        self.pre == other.pre && self.same_tree(other)
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.tree().identity().hash(state);
        self.pre.hash(state);
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Node) -> Ordering {
        let trees = if Arc::ptr_eq(&self.origin, &other.origin) {
            Ordering::Equal
        } else {
            self.tree().order(other.tree())
        };
        trees.then(self.pre.cmp(&other.pre))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Node) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({:?})@{}", self.kind(), self.name(), self.pre)
    }
}
