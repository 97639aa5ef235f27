//! The nodes of one kind and name in one tree, as ranges of its words.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use xqlens_xdm::{Loading, NameId, NodeKind, Pre, QName, Tree};

use crate::index::{Index, gallop};
use crate::index_build::bytes_of;
use crate::text::{Mark, Passage, has_tree_text};

pub(crate) struct Population {
    /// The words of attributes, comments and the like, which the tree's index does not hold.
    pub own_index: Option<Index>,
    pub nodes: usize,
    pub words: usize,
    /// The most words in one node.
    pub longest: u32,
    members: Members,
}

enum Members {
    /// For nodes that share no word, and are so many that this is the smaller form.
    Marked(Vec<Block>),
    Listed {
        /// Each node's positions, in document order.
        ranges: Vec<Range<u32>>,
        /// For each node, the highest end among it and those before it. Nodes may nest.
        reach: Vec<u32>,
    },
}

/// A run of positions, with a bit for each.
#[derive(Clone, Copy, Default)]
struct Block {
    begins_node: u32,
    lies_in_node: u32,
    nodes_before: u32,
}

const BLOCK: u32 = u32::BITS;

impl Population {
    /// `index` is the tree's.
    pub fn of(tree: &Tree, index: &Index, kind: NodeKind, name: Option<&QName>) -> Arc<Population> {
        let id = name.map_or(Some(NameId::unnamed(kind)), |name| tree.find_name(kind, name));
        let gather = || {
            let nodes: Cow<[Pre]> = match id {
                None => Cow::default(),
                Some(id) if kind == NodeKind::Element => tree.nodes_named(id).into(),
                Some(id) => (0..tree.node_count())
                    .filter(|&pre| tree.name_id(pre) == id)
                    .filter(|&pre| {
                        kind != NodeKind::Text || !tree.string_value(pre).trim_ascii().is_empty()
                    })
                    .collect(),
            };
            let (own_index, ranges): (_, Vec<Range<u32>>) = if has_tree_text(kind) || id.is_none() {
                (None, nodes.iter().map(|&pre| index.positions(tree, pre)).collect())
            } else {
                let (index, ranges) = index_values(tree, &nodes);
                (Some(index), ranges)
            };
            Population {
                own_index,
                nodes: ranges.len(),
                words: ranges.iter().map(|range| range.len()).sum(),
                longest: ranges.iter().map(|range| range.len() as u32).max().unwrap_or(0),
                members: Members::marked(&ranges).unwrap_or_else(|| Members::listed(ranges)),
            }
        };
        index.derived.populations.get(&id, || Loading::index(tree, gather, Population::byte_size))
    }

    fn byte_size(&self) -> usize {
        self.own_index.as_ref().map_or(0, bytes_of)
            + match &self.members {
                Members::Marked(blocks) => size_of_val(&**blocks),
                Members::Listed { ranges, reach } => size_of_val(&**ranges) + size_of_val(&**reach),
            }
    }

    /// How many of the nodes hold `length` words from one of `starts` on.
    pub fn holders(&self, starts: &[u32], length: u32) -> usize {
        self.members.holders(starts, length)
    }
}

impl Members {
    fn marked(ranges: &[Range<u32>]) -> Option<Members> {
        let filled = ranges.iter().filter(|range| !range.is_empty());
        let count = filled.clone().next_back()?.end.div_ceil(BLOCK) as usize;
        let are_apart = filled.clone().is_sorted_by(|one, next| one.end <= next.start);
        let mut blocks =
            (are_apart && count <= ranges.len()).then(|| vec![Block::default(); count])?;
        for range in filled {
            blocks[(range.start / BLOCK) as usize].begins_node |= 1 << (range.start % BLOCK);
            for position in range.clone() {
                blocks[(position / BLOCK) as usize].lies_in_node |= 1 << (position % BLOCK);
            }
        }
        blocks.iter_mut().fold(0, |before, block| {
            block.nodes_before = before;
            before + block.begins_node.count_ones()
        });
        Some(Members::Marked(blocks))
    }

    fn listed(ranges: Vec<Range<u32>>) -> Members {
        let highest = |reach: &mut u32, range: &Range<u32>| {
            *reach = range.end.max(*reach);
            Some(*reach)
        };
        Members::Listed { reach: ranges.iter().scan(0, highest).collect(), ranges }
    }

    fn holders(&self, mut starts: &[u32], length: u32) -> usize {
        let mut count = 0;
        match self {
            // No look depends on the one before, so the processor waits for many at once.
            Members::Marked(blocks) => {
                let mut last = 0;
                for &start in starts {
                    let node = node_at(blocks, start);
                    let is_whole =
                        length <= 1 || node == node_at(blocks, start.saturating_add(length - 1));
                    let node = if is_whole { node } else { 0 };
                    count += usize::from(node > last);
                    last = last.max(node);
                }
            }
            Members::Listed { ranges, reach } => {
                let mut next = 0;
                while let Some(range) = ranges.get(next) {
                    starts = &starts[gallop(starts, |&start| start < range.start)..];
                    let Some(first) = starts.first() else { break };
                    let end = first.saturating_add(length);
                    count += usize::from(end <= range.end);
                    next += 1;
                    next += gallop(&reach[next..], |&reach| reach < end);
                }
            }
        }
        count
    }
}

/// The number of the node that holds a position, counted from 1, or 0 if none does.
#[inline]
fn node_at(blocks: &[Block], position: u32) -> u32 {
    let block = blocks.get((position / BLOCK) as usize).copied().unwrap_or_default();
    let bit = position % BLOCK;
    let number = block.nodes_before + (block.begins_node << (BLOCK - 1 - bit)).count_ones();
    number * (block.lies_in_node >> bit & 1)
}

fn index_values(tree: &Tree, nodes: &[Pre]) -> (Index, Vec<Range<u32>>) {
    let mut passage = Passage::default();
    for &pre in nodes {
        passage.text.to_mut().push_str(tree.string_value(pre));
        passage.marks.push((passage.text.len(), Mark::Paragraph));
    }
    let index = Index::new(&passage, passage.marks.iter().map(|&(end, _)| end));
    let mut start = 0;
    let ends = (0..nodes.len()).map(|node| index.words_before(node));
    let ranges = ends.map(|end| std::mem::replace(&mut start, end)..end).collect();
    (index, ranges)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_count_the_nodes_that_hold_a_phrase() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut marked = 0;
        for round in 0..2000 {
            let mut start = 0;
            let ranges = Vec::from_iter((0..rng.usize(..30)).map(|_| {
                let range = start..start + rng.u32(..40);
                start =
                    rng.u32(if round % 4 == 0 { range.start } else { range.end }..range.end + 3);
                range
            }));
            let starts = Vec::from_iter((0..start + 70).filter(|_| rng.u8(..15) == 0));
            let length = rng.u32(1..5);
            let holds = |range: &&Range<u32>| {
                starts.iter().any(|start| range.start <= *start && start + length <= range.end)
            };
            let expected = ranges.iter().filter(holds).count();
            if let Some(members) = Members::marked(&ranges) {
                assert_eq!(members.holders(&starts, length), expected, "{ranges:?} {starts:?}");
                marked += 1;
            }
            assert_eq!(Members::listed(ranges).holders(&starts, length), expected);
        }
        assert!(marked > 1000);
    }
}
