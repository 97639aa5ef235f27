//! The text of a tree with the marks that its tags make, and the index of that text.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xqlens_xdm::{NodeKind, Pre, Str, Tree};

use super::edges::Edges;
use super::{Mark, Passage};
use crate::index::Index;
use crate::index_build::kept;
use crate::small_cache::SmallCache;

/// The local names of the elements that the user declared inline or block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Markup {
    pub inline: Vec<Str>,
    pub block: Vec<Str>,
}

/// The marks at the tags of one tree, under one [`Markup`].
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

    /// Whether an element is part of the text around it, and no unit of its own.
    pub fn is_inline(&self, tree: &Tree, element: Pre) -> bool {
        self.edges(tree).get(element).is_inline()
    }

    /// The text of a node, less the subtrees at `ignored`: descendants, in document order.
    pub fn passage<'a>(&self, tree: &'a Tree, top: Pre, ignored: &[Pre]) -> Passage<'a> {
        if !has_tree_text(tree.kind(top)) {
            return Passage::plain(tree.string_value(top));
        }
        let whole = tree.text_range(top);
        let inside = top + 1..tree.end(top);
        if ignored.is_empty() {
            return self.slice(tree, top, inside, whole);
        }
        let mut passage = Passage::default();
        let mut copied = whole.start;
        let mut copy = |passage: &mut Passage, gone: Range<usize>| {
            passage.text.to_mut().push_str(&tree.text()[copied..gone.start]);
            copied = gone.end;
        };
        self.each_mark(tree, top, inside, ignored, |gone, mark| {
            copy(&mut passage, gone);
            passage.mark(passage.text.len(), mark);
        });
        copy(&mut passage, whole.end..whole.end);
        passage
    }

    /// The part of a node's text at `bytes` of the tree's text.
    pub fn excerpt<'a>(&self, tree: &'a Tree, top: Pre, bytes: Range<usize>) -> Passage<'a> {
        let first_from = |offset: usize| {
            let mut low = top + 1;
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
        // The text node that holds the first byte may start before it.
        let first = first_from(bytes.start).saturating_sub(1).max(top + 1);
        self.slice(tree, top, first..first_from(bytes.end + 1), bytes)
    }

    /// Some bytes of the tree's text, with the marks that these nodes make in them.
    fn slice<'a>(
        &self,
        tree: &'a Tree,
        top: Pre,
        nodes: Range<Pre>,
        bytes: Range<usize>,
    ) -> Passage<'a> {
        let text = Cow::Borrowed(&tree.text()[bytes.clone()]);
        let mut passage = Passage { text, marks: Vec::new() };
        self.each_mark(tree, top, nodes, &[], |at, mark| {
            if (bytes.start..=bytes.end).contains(&at.start) {
                passage.mark(at.start - bytes.start, mark);
            }
        });
        passage
    }

    /// Gives `take` the marks of some nodes below `top` in order, each with its place in the tree's
    /// text. That range is empty, except where it is the text of an ignored node.
    fn each_mark(
        &self,
        tree: &Tree,
        top: Pre,
        nodes: Range<Pre>,
        mut ignored: &[Pre],
        mut take: impl FnMut(Range<usize>, Mark),
    ) {
        if nodes.is_empty() {
            return;
        }
        let edges = self.edges(tree);
        let has_marks = |&pre: &Pre| edges.get(pre).has_marks();
        let mut open: Vec<Pre> =
            tree.ancestors(nodes.start).take_while(|&pre| pre > top).filter(has_marks).collect();
        open.reverse();
        let mut pre = nodes.start;
        loop {
            while let Some(closed) = open.pop_if(|node| tree.end(*node) <= pre) {
                let end = tree.text_range(closed).end;
                let edge = edges.get(closed);
                take(end..end, edge.end());
                if edge.closer() != Mark::None {
                    take(end..end, edge.closer());
                }
            }
            if pre >= nodes.end {
                return;
            }
            let edge = edges.get(pre);
            ignored = &ignored[ignored.iter().take_while(|&&node| node < pre).count()..];
            if ignored.first() == Some(&pre) {
                // An ignored reading is an empty one. An ignored note is not there at all.
                let is_note = edge.opener() == Mark::NoteStart;
                let gone = tree.text_range(pre);
                let end = gone.end;
                take(gone, if is_note { Mark::None } else { edge.opener() });
                take(end..end, if is_note { Mark::None } else { edge.closer() });
                pre = tree.end(pre);
                continue;
            }
            if edge.has_marks() {
                let start = tree.text_range(pre).start;
                if edge.opener() != Mark::None {
                    take(start..start, edge.opener());
                }
                take(start..start, edge.start());
                open.push(pre);
            }
            pre += 1;
        }
    }
}

/// Whether the string value of such a node is a slice of [`Tree::text`].
pub(crate) fn has_tree_text(kind: NodeKind) -> bool {
    matches!(kind, NodeKind::Document | NodeKind::Element | NodeKind::Text)
}
