//! The text of a tree with the breaks that its tags make, and the index of that text.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xqlens_xdm::{NodeKind, Pre, Str, Tree};

use super::edges::Edges;
use super::{Break, Passage};
use crate::index::Index;
use crate::index_build::kept;
use crate::small_cache::SmallCache;

/// The local names of the elements that the user declared inline or block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Markup {
    pub inline: Vec<Str>,
    pub block: Vec<Str>,
}

/// The breaks at the tags of one tree, under one [`Markup`].
pub(crate) struct Layout {
    markup: Markup,
    edges: OnceLock<Arc<Edges>>,
    index: OnceLock<Arc<Index>>,
}

/// The methods take the tree that this is the layout of, and build or map their part on first use.
impl Layout {
    pub fn of(tree: &Tree, markup: &Markup) -> Arc<Layout> {
        let new =
            || Layout { markup: markup.clone(), edges: OnceLock::new(), index: OnceLock::new() };
        tree.memo().get_or_init(SmallCache::<Markup, Layout>::default).get(markup, new)
    }

    pub fn index(&self, tree: &Tree) -> &Arc<Index> {
        let build = || Index::of_tree(tree, &self.passage(tree, 0, &[]));
        self.index.get_or_init(|| kept(tree, "words", &self.markup, build))
    }

    pub fn ready_index(&self) -> Option<&Index> {
        self.index.get().map(|index| &**index)
    }

    fn edges(&self, tree: &Tree) -> &Edges {
        let build = || Edges::of(tree, &self.markup);
        self.edges.get_or_init(|| kept(tree, "edges", &self.markup, build))
    }

    /// Whether the tags of an element leave the words around them whole.
    pub fn is_inline(&self, tree: &Tree, element: Pre) -> bool {
        self.edges(tree).get(element) == [Break::None; 2]
    }

    /// The text of a node, less the subtrees at `ignored`: descendants, in document order.
    pub fn passage<'a>(&self, tree: &'a Tree, top: Pre, ignored: &[Pre]) -> Passage<'a> {
        if !has_tree_text(tree.kind(top)) {
            return Passage::plain(tree.string_value(top));
        }
        let whole = tree.text_range(top);
        if ignored.is_empty() {
            return self.excerpt(tree, top, whole);
        }
        let mut text = String::new();
        let mut breaks = Vec::new();
        self.each_text(tree, top..tree.end(top), ignored, |pre, before| {
            if before != Break::None {
                breaks.push((text.len(), before));
            }
            text.push_str(tree.string_value(pre));
        });
        Passage { text: Cow::Owned(text), breaks }
    }

    /// The part of a node's text at `bytes` of the tree's text.
    pub fn excerpt<'a>(&self, tree: &'a Tree, top: Pre, bytes: Range<usize>) -> Passage<'a> {
        let first_from = |offset: usize| {
            let mut low = top;
            let mut high = tree.end(top);
            while low < high {
                let middle = low + (high - low) / 2;
                if tree.text_range(middle).start < offset {
                    low = middle + 1
                } else {
                    high = middle
                }
            }
            low
        };
        // The text node that holds the first byte is the last node to start at or before it.
        let nodes = first_from(bytes.start + 1).saturating_sub(1).max(top)..first_from(bytes.end);
        let mut breaks = Vec::new();
        self.each_text(tree, nodes, &[], |pre, before| {
            let start = tree.text_range(pre).start;
            if before != Break::None && start > bytes.start {
                breaks.push((start - bytes.start, before));
            }
        });
        Passage { text: Cow::Borrowed(&tree.text()[bytes]), breaks }
    }

    /// Gives `take` each text node with the strongest break since the one before.
    fn each_text(
        &self,
        tree: &Tree,
        nodes: Range<Pre>,
        mut ignored: &[Pre],
        mut take: impl FnMut(Pre, Break),
    ) {
        let edges = self.edges(tree);
        let mut pre = nodes.start;
        let mut previous = None;
        let mut pending = Break::None;
        while pre < nodes.end {
            ignored = &ignored[ignored.iter().take_while(|&&node| node < pre).count()..];
            if ignored.first() == Some(&pre) {
                pre = tree.end(pre);
                continue;
            }
            while let Some(closed) = previous.filter(|&node| tree.end(node) <= pre) {
                pending = pending.max(edges.get(closed)[1]);
                previous = tree.parent(closed);
            }
            pending = pending.max(edges.get(pre)[0]);
            if tree.kind(pre) == NodeKind::Text {
                take(pre, std::mem::take(&mut pending));
            }
            previous = Some(pre);
            pre += 1;
        }
    }
}

/// Whether the string value of such a node is a slice of [`Tree::text`].
pub(crate) fn has_tree_text(kind: NodeKind) -> bool {
    matches!(kind, NodeKind::Document | NodeKind::Element | NodeKind::Text)
}
