//! Fetches nodes into the processor's cache ahead of their use.
//!
//! The nodes of a step lie far apart, and a loop would wait for each in turn. Reading a batch in a
//! loop with nothing else in it lets the processor wait for all at once.

use std::hint::black_box;

use super::{NodeKind, Pre, Tree};

/// How many nodes are fetched together.
pub const PREFETCH_BATCH: usize = 64;

/// An element with a few attributes and its text counts as a leaf.
const LEAF: Pre = 6;

/// Fetches the first batch of `nodes`; with `text`, also the start of what each leaf holds.
pub fn prefetch<'t>(nodes: impl Iterator<Item = (&'t Tree, Pre)>, text: bool) {
    let mut batch = Vec::with_capacity(PREFETCH_BATCH);
    batch.extend(nodes.take(PREFETCH_BATCH));
    // The processor fetches neighbours by itself.
    if let [(_, first), .., (_, last)] = batch[..]
        && (1..4 * PREFETCH_BATCH as Pre).contains(&last.wrapping_sub(first))
    {
        return;
    }
    // The row after a leaf tells where its text ends.
    let ahead =
        |tree: &Tree, pre: Pre| tree.end(pre) ^ tree.end((pre + 3).min(tree.node_count() - 1));
    black_box(batch.iter().fold(0, |all, &(tree, pre)| all ^ ahead(tree, pre)));
    if text {
        let leaves = batch.iter().filter(|&&(tree, pre)| tree.end(pre) - pre <= LEAF);
        black_box(leaves.fold(0, |all, &(tree, pre)| all ^ first_byte(tree, pre)));
    }
}

#[inline]
fn first_byte(tree: &Tree, pre: Pre) -> u8 {
    let row = tree.row(pre);
    let text = if row.is(NodeKind::Attribute) { &tree.values } else { &tree.text };
    text.as_bytes().get(row.start as usize).copied().unwrap_or_default()
}
