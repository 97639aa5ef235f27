//! The one pass over a document that IDs need, and the four bytes or so a node that are kept of it.

use std::sync::Mutex;

use xqlens_xdm::{Column, ColumnReader, ColumnWriter, NodeKind, Pre, Section, Tree};

use super::Slot;
use super::content::{blank_hash, branch_hash, is_blank, is_branch, leaf_hash};
use crate::parallel::{lock, map_on_all_cores};

/// A hash is kept if working it out again would cost more than this many small nodes do.
const WORTH_KEEPING: usize = 24;
const BYTES_PER_COST: usize = 128;

/// The nodes that a core hashes at a time.
const SHARE: usize = 1 << 16;

/// The slots that one word of [`Survey::is_filler`] covers.
pub(super) const STRIDE: usize = u32::BITS as usize;

pub(super) struct Survey {
    /// `[slot, node]` where the two differ, sorted.
    pub displaced: Column<[u32; 2]>,
    /// The slots whose hash is kept, sorted, and those hashes.
    pub costly: Column<Slot>,
    pub costly_hashes: Column<u64>,
    /// All but the blank slots, by hash and then in document order, so that twins lie side by side.
    pub by_hash: Column<Slot>,
    /// Where in `by_hash` each value of the hashes' leading bits starts.
    pub buckets: Column<u32>,
    /// The nodes that have no twin and hold no such node, in document order. None is blank.
    pub landmarks: Column<Slot>,
    /// A bit for each leaf that is neither a landmark nor blank.
    pub is_filler: Column<u32>,
    /// The sum of the hashes of those leaves before each word of `is_filler`.
    pub filler_before: Column<u32>,
}

impl Survey {
    pub fn of(tree: &Tree) -> Survey {
        let Hashes { hashes, displaced, costly } = hash_nodes(tree);
        let (by_hash, buckets, is_lone) = sort_by_hash(&hashes);
        let mut landmarks: Vec<Slot> = Vec::new();
        for slot in (1..tree.node_count()).rev().filter(|&slot| is_lone[slot as usize]) {
            if landmarks.last().is_none_or(|&next| next >= tree.end(slot)) {
                landmarks.push(slot);
            }
        }
        let mut is_filler = Vec::new();
        let mut filler_before = Vec::new();
        let mut sum = 0_u32;
        let blank = blank_hash();
        for (stride, first) in hashes.chunks(STRIDE).zip((0..=Slot::MAX).step_by(STRIDE)) {
            filler_before.push(sum);
            let mut bits = 0;
            for (&hash, slot) in stride.iter().zip(first..) {
                if tree.end(slot) == slot + 1 && !is_lone[slot as usize] && hash != blank {
                    sum = sum.wrapping_add(hash as u32);
                    bits |= 1 << (slot - first);
                }
            }
            is_filler.push(bits);
        }
        Survey {
            displaced: displaced.into(),
            costly_hashes: costly.iter().map(|&slot| hashes[slot as usize]).collect(),
            costly: costly.into(),
            by_hash: by_hash.into(),
            buckets: buckets.into(),
            landmarks: landmarks.iter().rev().copied().collect(),
            is_filler: is_filler.into(),
            filler_before: filler_before.into(),
        }
    }
}

impl Section for Survey {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.displaced);
        out.column(&self.costly);
        out.column(&self.costly_hashes);
        out.column(&self.by_hash);
        out.column(&self.buckets);
        out.column(&self.landmarks);
        out.column(&self.is_filler);
        out.column(&self.filler_before);
    }

    fn read(from: &mut ColumnReader) -> Option<Survey> {
        Some(Survey {
            displaced: from.column()?,
            costly: from.column()?,
            costly_hashes: from.column()?,
            by_hash: from.column()?,
            buckets: from.column()?,
            landmarks: from.column()?,
            is_filler: from.column()?,
            filler_before: from.column()?,
        })
    }
}

struct Hashes {
    hashes: Vec<u64>,
    displaced: Vec<[u32; 2]>,
    costly: Vec<Slot>,
}

pub(super) fn all_hashes(tree: &Tree) -> Vec<u64> {
    hash_nodes(tree).hashes
}

/// The hash and the cost of each leaf, by node.
fn hash_leaves(tree: &Tree) -> (Vec<u64>, Vec<u8>) {
    let count = tree.node_count() as usize;
    let mut hashes = vec![0; count];
    let mut costs = vec![0; count];
    let blank = blank_hash();
    let shares = hashes.chunks_mut(SHARE).zip(costs.chunks_mut(SHARE)).enumerate();
    map_on_all_cores(&Vec::from_iter(shares.map(Mutex::new)), |share| {
        let ((number, (hashes, costs)), mut buffer) = (&mut *lock(share), Vec::new());
        let nodes = hashes.iter_mut().zip(costs.iter_mut()).zip((*number * SHARE) as Pre..);
        for ((hash, cost), pre) in nodes.filter(|&(_, pre)| !is_branch(tree, pre)) {
            *hash = if is_blank(tree, pre) { blank } else { leaf_hash(tree, pre, &mut buffer) };
            *cost = 1 + (tree.string_value(pre).len() / BYTES_PER_COST).min(WORTH_KEEPING) as u8;
        }
    });
    (hashes, costs)
}

/// Going backwards, children are done before their parent.
fn hash_nodes(tree: &Tree) -> Hashes {
    let (mut hashes, mut costs) = hash_leaves(tree);
    let mut displaced = Vec::new();
    let mut costly = Vec::new();
    let mut buffer = Vec::new();
    let mut sorted = Vec::new();
    let mut keep_if_costly = |slot: Slot, cost: usize| {
        if cost <= WORTH_KEEPING {
            return cost as u8;
        }
        costly.push(slot);
        1
    };
    for pre in (0..tree.node_count()).rev().filter(|&pre| tree.kind(pre) != NodeKind::Attribute) {
        if !is_branch(tree, pre) {
            costs[pre as usize] = keep_if_costly(pre, costs[pre as usize].into());
            continue;
        }
        let attributes = tree.attributes(pre);
        sorted.clear();
        sorted.extend(attributes.clone().map(|at| (at, hashes[at as usize], costs[at as usize])));
        sorted
            .sort_unstable_by_key(|&(at, ..)| tree.name(at).map(|name| (name.local(), name.uri())));
        for (slot, &(node, hash, cost)) in attributes.clone().zip(&sorted).rev() {
            (hashes[slot as usize], costs[slot as usize]) =
                (hash, keep_if_costly(slot, cost.into()));
            if slot != node {
                displaced.push([slot, node]);
            }
        }
        let mut cost = 1;
        let parts = attributes.chain(tree.children(pre)).map(|slot| {
            cost += usize::from(costs[slot as usize]);
            hashes[slot as usize]
        });
        hashes[pre as usize] = branch_hash(tree, pre, parts, &mut buffer);
        costs[pre as usize] = keep_if_costly(pre, cost);
    }
    displaced.reverse();
    costly.reverse();
    Hashes { hashes, displaced, costly }
}

/// `count` is a power of two, from 2 to 2^30.
pub(super) fn bucket(hash: u64, count: usize) -> usize {
    (hash >> (u64::BITS - count.ilog2())) as usize
}

/// A counting sort on the leading bits. Hashes are even, so what is left to sort is tiny or twins.
/// Also tells which slots have no twin.
fn sort_by_hash(hashes: &[u64]) -> (Vec<Slot>, Vec<u32>, Vec<bool>) {
    let blank = blank_hash();
    let count = (hashes.len() / 16).next_power_of_two().max(2);
    let slots = || hashes.iter().copied().enumerate().filter(|&(_, hash)| hash != blank);
    let mut starts = vec![0_u32; count + 1];
    slots().for_each(|(_, hash)| starts[bucket(hash, count)] += 1);
    (1..=count).for_each(|number| starts[number] += starts[number - 1]);
    let mut sorted = vec![0; starts[count] as usize];
    for (slot, hash) in slots().rev() {
        let start = &mut starts[bucket(hash, count)];
        *start -= 1;
        sorted[*start as usize] = slot as Slot;
    }
    let mut is_lone = vec![false; hashes.len()];
    let mut pairs = Vec::new();
    for bounds in starts.windows(2) {
        let members = &mut sorted[bounds[0] as usize..bounds[1] as usize];
        pairs.clear();
        pairs.extend(members.iter().map(|&slot| (hashes[slot as usize], slot)));
        pairs.sort_by_key(|&(hash, _)| hash);
        members.iter_mut().zip(&pairs).for_each(|(member, &(_, slot))| *member = slot);
        for twins in pairs.chunk_by(|a, b| a.0 == b.0) {
            is_lone[twins[0].1 as usize] = twins.len() == 1;
        }
    }
    (sorted, starts, is_lone)
}
