//! The content hash of every node, its twins, and the landmarks among the nodes.

use std::sync::Arc;

use xqlens_xdm::{NodeKind, Pre, Tree};
use xxhash_rust::xxh3::xxh3_64;

use super::form::{CONTENT_WIDTH, Digits};

/// A node's number once each element's attributes are sorted by name, since their order in the
/// file means nothing. The tree's `kind`, `parent` and `end` are as true of slots as of nodes.
pub(super) type Slot = Pre;

pub(super) struct Table {
    /// The node in each slot.
    nodes: Vec<Pre>,
    hashes: Vec<u64>,
    /// All slots, sorted by hash and then in document order, so that twins lie side by side.
    by_hash: Vec<Slot>,
    /// Where in `by_hash` each value of the hashes' leading bits starts.
    buckets: Vec<u32>,
    /// The nodes that have no twin and hold no such node, in document order. None is blank.
    landmarks: Vec<Slot>,
    /// The sum of the hashes of the leaves before each slot that are neither landmarks nor blank.
    filler: Vec<u32>,
}

impl Table {
    pub fn of(tree: &Tree) -> Arc<Table> {
        tree.memo().get_or_init(|| {
            let (nodes, hashes) = hash_nodes(tree);
            let (by_hash, buckets) = sort_by_hash(&hashes);
            let mut table = Table {
                nodes,
                hashes,
                by_hash,
                buckets,
                landmarks: Vec::new(),
                filler: Vec::new(),
            };
            table.find_landmarks(tree);
            table
        })
    }

    fn find_landmarks(&mut self, tree: &Tree) {
        let blank = blank_hash();
        let mut is_lone = vec![false; self.hashes.len()];
        for twins in self.by_hash.chunk_by(|&a, &b| self.hash(a) == self.hash(b)) {
            is_lone[twins[0] as usize] = twins.len() == 1 && self.hash(twins[0]) != blank;
        }
        for slot in (1..tree.node_count()).rev().filter(|&slot| is_lone[slot as usize]) {
            if self.landmarks.last().is_none_or(|&next| next >= tree.end(slot)) {
                self.landmarks.push(slot);
            }
        }
        self.landmarks.reverse();
        let mut sum = 0_u32;
        self.filler = (self.hashes.iter().zip(0..))
            .map(|(&hash, slot)| {
                let before = sum;
                if tree.end(slot) == slot + 1 && !is_lone[slot as usize] && hash != blank {
                    sum = sum.wrapping_add(hash as u32);
                }
                before
            })
            .collect();
    }

    pub fn node(&self, slot: Slot) -> Pre {
        self.nodes[slot as usize]
    }

    pub fn slot(&self, tree: &Tree, pre: Pre) -> Slot {
        let owner = tree.parent(pre).filter(|_| self.node(pre) != pre);
        owner
            .and_then(|owner| (owner..tree.end(owner)).find(|&slot| self.node(slot) == pre))
            .unwrap_or(pre)
    }

    pub fn hash(&self, slot: Slot) -> u64 {
        self.hashes[slot as usize]
    }

    pub fn is_blank(&self, slot: Slot) -> bool {
        self.hash(slot) == blank_hash()
    }

    pub fn landmarks(&self) -> &[Slot] {
        &self.landmarks
    }

    /// A digest of the repeated content in the slots from `start` up to `end`.
    pub fn filler(&self, start: Slot, end: Slot) -> u32 {
        let before = |slot: Slot| self.filler.get(slot as usize).copied().unwrap_or_default();
        before(end).wrapping_sub(before(start))
    }

    /// The nodes with the same content as this one, itself included, in document order.
    pub fn twins(&self, slot: Slot) -> &[Slot] {
        let hash = self.hash(slot);
        self.sorted_from(hash, |other| other == hash)
    }

    /// Each set of twins whose hash begins with `digits`.
    pub fn classes(&self, digits: Digits) -> impl Iterator<Item = &[Slot]> {
        let mut rest = self.sorted_from(digits.least(), |hash| digits.begin(hash));
        std::iter::from_fn(move || {
            let twins = self.twins(*rest.first()?);
            rest = &rest[twins.len()..];
            Some(twins)
        })
    }

    /// The shortest start of the node's hash that no other content in the document shares.
    pub fn content(&self, slot: Slot) -> Digits {
        let digits = |width| Digits::of(self.hash(slot), width);
        let mut shorter = (CONTENT_WIDTH..Digits::WIDEST).map(digits);
        shorter.find(|&digits| self.classes(digits).count() == 1).unwrap_or(digits(Digits::WIDEST))
    }

    /// The slots from hash `least` on, while `holds`. They must lie in one bucket, as those with
    /// the same content digits do.
    fn sorted_from(&self, least: u64, holds: impl Fn(u64) -> bool) -> &[Slot] {
        let number = bucket(least, self.buckets.len() - 1);
        let slots = &self.by_hash[self.buckets[number] as usize..self.buckets[number + 1] as usize];
        let slots = &slots[slots.partition_point(|&slot| self.hash(slot) < least)..];
        &slots[..slots.partition_point(|&slot| holds(self.hash(slot)))]
    }
}

/// The hash of a node that holds no others.
pub(super) fn leaf_hash(tree: &Tree, pre: Pre, buffer: &mut Vec<u8>) -> u64 {
    write_head(tree, pre, buffer);
    // Each run of white space counts as one space, and as none at either end.
    let mut words = tree.string_value(pre).split_ascii_whitespace();
    buffer.extend_from_slice(words.next().unwrap_or_default().as_bytes());
    for word in words {
        buffer.push(b' ');
        buffer.extend_from_slice(word.as_bytes());
    }
    xxh3_64(buffer)
}

fn blank_hash() -> u64 {
    xxh3_64(b"T")
}

fn write_head(tree: &Tree, pre: Pre, buffer: &mut Vec<u8>) {
    buffer.clear();
    buffer.push(match tree.kind(pre) {
        NodeKind::Document => b'D',
        NodeKind::Element => b'E',
        NodeKind::Attribute => b'A',
        NodeKind::Text => b'T',
        NodeKind::Comment => b'C',
        NodeKind::ProcessingInstruction => b'P',
        NodeKind::Namespace => b'N',
    });
    for part in tree.name(pre).iter().flat_map(|name| [name.uri(), name.local()]) {
        buffer.extend_from_slice(part.as_bytes());
        buffer.push(0);
    }
}

/// The node and its hash for each slot. Going backwards, children are done before their parent.
fn hash_nodes(tree: &Tree) -> (Vec<Pre>, Vec<u64>) {
    let mut nodes: Vec<Pre> = (0..tree.node_count()).collect();
    let mut hashes = vec![0; nodes.len()];
    let (blank, mut buffer) = (blank_hash(), Vec::new());
    for pre in (0..tree.node_count()).rev() {
        match tree.kind(pre) {
            NodeKind::Attribute => {}
            NodeKind::Document | NodeKind::Element => {
                let attributes = tree.attributes(pre);
                let slots = attributes.start as usize..attributes.end as usize;
                nodes[slots.clone()].sort_unstable_by_key(|&pre| {
                    tree.name(pre).map(|name| (name.local(), name.uri()))
                });
                for slot in slots {
                    hashes[slot] = leaf_hash(tree, nodes[slot], &mut buffer);
                }
                write_head(tree, pre, &mut buffer);
                let parts = attributes.chain(tree.children(pre)).map(|slot| hashes[slot as usize]);
                parts
                    .filter(|&hash| hash != blank)
                    .for_each(|hash| buffer.extend(hash.to_le_bytes()));
                hashes[pre as usize] = xxh3_64(&buffer);
            }
            _ => hashes[pre as usize] = leaf_hash(tree, pre, &mut buffer),
        }
    }
    (nodes, hashes)
}

/// `count` is a power of two, from 2 to 2^30.
fn bucket(hash: u64, count: usize) -> usize {
    (hash >> (u64::BITS - count.ilog2())) as usize
}

/// A counting sort on the leading bits. Hashes are even, so what is left to sort is tiny or twins.
fn sort_by_hash(hashes: &[u64]) -> (Vec<Slot>, Vec<u32>) {
    let count = (hashes.len() / 8).next_power_of_two().max(2);
    let mut starts = vec![0_u32; count + 1];
    hashes.iter().for_each(|&hash| starts[bucket(hash, count)] += 1);
    (1..=count).for_each(|number| starts[number] += starts[number - 1]);
    let mut sorted = vec![0; hashes.len()];
    for (slot, &hash) in hashes.iter().enumerate().rev() {
        let start = &mut starts[bucket(hash, count)];
        *start -= 1;
        sorted[*start as usize] = slot as Slot;
    }
    for bounds in starts.windows(2) {
        sorted[bounds[0] as usize..bounds[1] as usize].sort_by_key(|&slot| hashes[slot as usize]);
    }
    (sorted, starts)
}
