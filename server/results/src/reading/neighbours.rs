//! What a reader finds just before and after a node.

use std::ops::Range;

use xqlens_xdm::{Node, NodeKind, Pre, Tree};

use super::roles::is_running_text;
use crate::text::{has_child_elements, is_blank};

/// The search for the next neighbour gives up after this many nodes without text.
const MAX_SKIPPED: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// An element; or its part on one side of a node in its running text.
pub struct Neighbour {
    pub node: Node,
    pub(super) bytes: Range<usize>,
    pub(super) side: Side,
}

/// The neighbours of a node on one side, the nearest first. They are its siblings, and then the
/// elements of its depth or less that lie beyond: after the last speech of a scene come the heading
/// and the speeches of the next.
pub fn neighbours(node: &Node, side: Side) -> impl Iterator<Item = Neighbour> + '_ {
    let tree = node.tree();
    let mut unit = node.pre();
    while let Some(parent) = tree.parent(unit)
        && (tree.kind(unit) == NodeKind::Attribute || is_running_text(tree, parent))
    {
        unit = parent;
    }
    let own = tree.text_range(node.pre());
    let whole = tree.text_range(unit);
    let bytes = match side {
        Side::Before => whole.start..own.start,
        Side::After => own.end..whole.end,
    };
    let has_rest = !is_blank(&tree.text()[bytes.clone()]);
    let rest = if has_rest { Some(Neighbour { node: node.at(unit), bytes, side }) } else { None };

    // The current element, and how many levels it lies above the first.
    let next = move |&(pre, height): &(Pre, usize)| beyond(tree, unit, pre, height, side);
    let others = std::iter::successors(Some((unit, 0)), next).skip(1);
    rest.into_iter().chain(others.map(move |(pre, _)| Neighbour {
        node: node.at(pre),
        bytes: tree.text_range(pre),
        side,
    }))
}

fn beyond(
    tree: &Tree,
    unit: Pre,
    mut pre: Pre,
    mut height: usize,
    side: Side,
) -> Option<(Pre, usize)> {
    let has_text = |pre| {
        matches!(tree.kind(pre), NodeKind::Element | NodeKind::Text)
            && !is_blank(tree.string_value(pre))
    };
    for _ in 0..MAX_SKIPPED {
        let parent = tree.parent(pre)?;
        let sibling = match side {
            Side::Before => tree.previous_sibling(pre),
            Side::After => Some(tree.end(pre)).filter(|&next| next < tree.end(parent)),
        };
        let Some(sibling) = sibling else {
            (pre, height) = (parent, height + 1);
            continue;
        };
        pre = sibling;
        while height > 0
            && has_text(pre)
            && tree.name_id(pre) != tree.name_id(unit)
            && has_child_elements(tree, pre)
            && !is_running_text(tree, pre)
        {
            (pre, height) = (outer_child(tree, pre, side)?, height - 1);
        }
        if has_text(pre) {
            return Some((pre, height));
        }
    }
    None
}

/// The child that is met first on the way to that side.
fn outer_child(tree: &Tree, parent: Pre, side: Side) -> Option<Pre> {
    let last = tree.end(parent) - 1;
    match side {
        Side::After => tree.children(parent).next(),
        Side::Before => {
            let mut outwards = std::iter::once(last).chain(tree.ancestors(last));
            outwards.find(|&pre| tree.parent(pre) == Some(parent))
        }
    }
}
