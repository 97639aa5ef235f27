//! Which tags end a word or a paragraph, and which are inline markup.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xqlens_xdm::{NodeKind, Pre, Str, Tree};

use super::{Break, Passage};
use crate::index::Index;
use crate::shelf::Shelf;

/// The local names of the elements that the user declared inline or block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Markup {
    pub inline: Vec<Str>,
    pub block: Vec<Str>,
}

/// Paragraphs wherever they stand.
const PARAGRAPHS: [&str; 2] = ["p", "para"];
/// Verse lines, sentences and words: parts of a paragraph, even where they stand as blocks.
const PARTS: [&str; 4] = ["l", "line", "s", "w"];

/// What the children of a node stand in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Blocks,
    /// Elements only, within a paragraph.
    Parts,
    RunningText,
}

/// The breaks at the tags of one tree, under one [`Markup`].
pub(crate) struct Layout {
    /// For each node, at its start and at its end.
    edges: Vec<[Break; 2]>,
    index: OnceLock<Arc<Index>>,
}

impl Layout {
    pub fn of(tree: &Tree, markup: &Markup) -> Arc<Layout> {
        let shelf = tree.memo().get_or_init(Shelf::<Markup, Layout>::default);
        shelf.get(markup, || Layout { edges: edges(tree, markup), index: OnceLock::new() })
    }

    /// The index of the tree that this is the layout of, built on first use.
    pub fn index(&self, tree: &Tree) -> &Arc<Index> {
        self.index.get_or_init(|| Arc::new(Index::of_tree(tree, &self.passage(tree, 0, &[]))))
    }

    /// Whether the tags of an element leave the words around them whole.
    pub fn is_inline(&self, element: Pre) -> bool {
        self.edges[element as usize] == [Break::None; 2]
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
        let (mut text, mut breaks) = (String::new(), Vec::new());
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
            let (mut low, mut high) = (top, tree.end(top));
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
        let (mut pre, mut previous, mut pending) = (nodes.start, None, Break::None);
        while pre < nodes.end {
            ignored = &ignored[ignored.iter().take_while(|&&node| node < pre).count()..];
            if ignored.first() == Some(&pre) {
                pre = tree.end(pre);
                continue;
            }
            while let Some(closed) = previous.filter(|&node| tree.end(node) <= pre) {
                pending = pending.max(self.edges[closed as usize][1]);
                previous = tree.parent(closed);
            }
            pending = pending.max(self.edges[pre as usize][0]);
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

fn edges(tree: &Tree, markup: &Markup) -> Vec<[Break; 2]> {
    let nodes = 0..tree.node_count();
    let mut content = vec![Content::Blocks; nodes.len()];
    for pre in nodes.clone().filter(|&pre| tree.kind(pre) == NodeKind::Text) {
        if let Some(parent) = tree.parent(pre)
            && !tree.string_value(pre).trim_ascii_start().is_empty()
        {
            content[parent as usize] = Content::RunningText;
        }
    }
    let mut edges = vec![[Break::None; 2]; nodes.len()];
    for pre in nodes.filter(|&pre| tree.kind(pre) == NodeKind::Element) {
        let name = tree.name(pre).map_or("", |name| name.local());
        let is_among = |names: &[&str]| names.iter().any(|one| one.eq_ignore_ascii_case(name));
        let parent = tree.parent(pre).unwrap_or(pre);
        let (own, outer) = (tree.text_range(pre), tree.text_range(parent));
        let (edge, inside) = match content[parent as usize] {
            _ if markup.inline.iter().any(|one| one == name) => ([Break::None; 2], Content::Parts),
            _ if markup.block.iter().any(|one| one == name) => (
                [if is_among(&PARTS) { Break::Word } else { Break::Paragraph }; 2],
                Content::Blocks,
            ),
            _ if is_among(&PARAGRAPHS) => ([Break::Paragraph; 2], Content::Parts),
            _ if own.is_empty() => {
                let joins = tree.attribute(pre, "", "break").map(|at| tree.string_value(at));
                ([if joins == Some("no") { Break::None } else { Break::Word }; 2], Content::Parts)
            }
            Content::RunningText => ([Break::None; 2], Content::Parts),
            // Only between siblings: `<b><i>H</i></b>amlet` is one word.
            Content::Parts => {
                let inner = [own.start > outer.start, own.end < outer.end];
                (inner.map(|inner| if inner { Break::Word } else { Break::None }), Content::Parts)
            }
            Content::Blocks if is_among(&PARTS) => ([Break::Word; 2], Content::Parts),
            Content::Blocks => ([Break::Paragraph; 2], Content::Blocks),
        };
        edges[pre as usize] = edge;
        if content[pre as usize] != Content::RunningText {
            content[pre as usize] = inside;
        }
    }
    edges
}
