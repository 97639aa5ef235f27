//! The content hash of every node, its twins, and the landmarks among the nodes.

mod content;
mod survey;

use std::cell::RefCell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use xqlens_xdm::{Loading, NodeKind, Pre, Tree};

use super::form::{CONTENT_WIDTH, Digits};
pub(super) use content::leaf_hash;
use content::{blank_hash, branch_hash, is_branch};
use survey::{STRIDE, Survey, all_hashes, bucket};

/// A node's number once each element's attributes are sorted by name, since their order in the
/// file means nothing. The tree's `kind`, `parent` and `end` are as true of slots as of nodes.
pub(super) type Slot = Pre;

/// Hashes would take half as much memory as the tree, so all but the costly ones are worked out
/// again when they are asked for, until that has cost as much as a pass over the tree.
pub(super) struct Table<'t> {
    tree: &'t Tree,
    kept: Arc<Kept>,
    buffer: RefCell<Vec<u8>>,
    /// The hashes of the parts of the nodes that are being hashed.
    parts: RefCell<Vec<u64>>,
}

struct Kept {
    survey: Arc<Survey>,
    /// A third of the nodes of an indented document, and hardly ever asked for.
    blanks: OnceLock<Vec<Slot>>,
    worked_out: AtomicU32,
    unfolded: OnceLock<Unfolded>,
}

struct Unfolded {
    hashes: Vec<u64>,
    /// [`Survey::filler_before`], for each slot.
    filler_before: Vec<u32>,
}

impl<'t> Table<'t> {
    pub fn of(tree: &'t Tree) -> Table<'t> {
        let kept = tree.memo().get_or_init(|| Kept {
            survey: Loading::index(
                tree,
                || tree.section("survey", || Survey::of(tree)),
                |_| 4 * tree.node_count() as usize,
            ),
            blanks: OnceLock::new(),
            worked_out: AtomicU32::new(0),
            unfolded: OnceLock::new(),
        });
        Table { tree, kept, buffer: RefCell::default(), parts: RefCell::default() }
    }

    pub fn node(&self, slot: Slot) -> Pre {
        if self.tree.kind(slot) != NodeKind::Attribute {
            return slot;
        }
        let displaced = &self.kept.survey.displaced;
        displaced.binary_search_by_key(&slot, |pair| pair[0]).map_or(slot, |at| displaced[at][1])
    }

    pub fn slot(&self, tree: &Tree, pre: Pre) -> Slot {
        if self.node(pre) == pre {
            return pre;
        }
        tree.parent(pre)
            .and_then(|owner| (owner..tree.end(owner)).find(|&slot| self.node(slot) == pre))
            .unwrap_or(pre)
    }

    pub fn hash(&self, slot: Slot) -> u64 {
        match self.kept.unfolded.get() {
            Some(unfolded) => unfolded.hashes[slot as usize],
            None => self.work_out(slot),
        }
    }

    fn unfold(&self) -> Unfolded {
        let hashes = all_hashes(self.tree);
        let mut sum = 0_u32;
        let before = |(slot, &hash): (usize, &u64)| {
            let own = if self.is_filler(slot) { hash as u32 } else { 0 };
            sum = sum.wrapping_add(own);
            sum.wrapping_sub(own)
        };
        Unfolded { filler_before: hashes.iter().enumerate().map(before).collect(), hashes }
    }

    fn is_filler(&self, slot: usize) -> bool {
        self.kept.survey.is_filler[slot / STRIDE] >> (slot % STRIDE) & 1 == 1
    }

    /// Recurses only through nodes that are not costly, and so not far.
    fn work_out(&self, slot: Slot) -> u64 {
        if self.kept.worked_out.fetch_add(1, Ordering::Relaxed) == self.tree.node_count() {
            let bytes = |unfolded: &Unfolded| 12 * unfolded.hashes.len();
            self.kept.unfolded.get_or_init(|| Loading::index(self.tree, || self.unfold(), bytes));
        }
        let tree = self.tree;
        let survey = &*self.kept.survey;
        if let Ok(at) = survey.costly.binary_search(&slot) {
            return survey.costly_hashes[at];
        } else if !is_branch(tree, slot) {
            return leaf_hash(tree, self.node(slot), &mut self.buffer.borrow_mut());
        }
        let first = self.parts.borrow().len();
        for part in tree.attributes(slot).chain(tree.children(slot)) {
            let hash = self.hash(part);
            self.parts.borrow_mut().push(hash);
        }
        branch_hash(
            tree,
            slot,
            self.parts.borrow_mut().drain(first..),
            &mut self.buffer.borrow_mut(),
        )
    }

    pub fn is_blank(&self, slot: Slot) -> bool {
        content::is_blank(self.tree, slot)
    }

    fn blanks(&self) -> &[Slot] {
        let all = || (0..self.tree.node_count()).filter(|&slot| self.is_blank(slot)).collect();
        self.kept.blanks.get_or_init(all)
    }

    pub fn landmarks(&self) -> &[Slot] {
        &self.kept.survey.landmarks
    }

    /// A digest of the repeated content in the slots from `start` up to `end`.
    pub fn filler(&self, start: Slot, end: Slot) -> u32 {
        self.filler_before(end as usize).wrapping_sub(self.filler_before(start as usize))
    }

    fn filler_before(&self, slot: usize) -> u32 {
        if slot >= self.tree.node_count() as usize {
            return 0;
        } else if let Some(unfolded) = self.kept.unfolded.get() {
            return unfolded.filler_before[slot];
        }
        let rest = (slot - slot % STRIDE..slot).filter(|&slot| self.is_filler(slot));
        let hashes = rest.map(|slot| self.hash(slot as Slot) as u32);
        hashes.fold(self.kept.survey.filler_before[slot / STRIDE], u32::wrapping_add)
    }

    /// The nodes with the same content as this one, itself included, in document order.
    pub fn twins(&self, slot: Slot) -> &[Slot] {
        if self.is_blank(slot) {
            return self.blanks();
        }
        let hash = self.hash(slot);
        self.sorted_from(hash, |other| other == hash)
    }

    /// Each set of twins whose hash begins with `digits`, by hash.
    pub fn classes(&self, digits: Digits) -> impl Iterator<Item = &[Slot]> {
        let mut rest = self.sorted_from(digits.least(), |hash| digits.begin(hash));
        let blanks = digits.begin(blank_hash()).then(|| self.blanks());
        let mut blanks = blanks.filter(|blanks| !blanks.is_empty());
        std::iter::from_fn(move || {
            let next = rest.first().map(|&slot| self.hash(slot));
            if blanks.is_some() && next.is_none_or(|hash| hash > blank_hash()) {
                return blanks.take();
            }
            let next = next?;
            let last = *rest.last()?;
            let is_twin = |&slot: &Slot| self.hash(slot) == next;
            let count = if is_twin(&last) { rest.len() } else { rest.partition_point(is_twin) };
            rest.split_off(..count)
        })
    }

    /// The shortest start of the node's hash that no other content in the document shares.
    pub fn content(&self, slot: Slot) -> Digits {
        let hash = self.hash(slot);
        let digits = |width| Digits::of(hash, width);
        let mut shorter = (CONTENT_WIDTH..Digits::WIDEST).map(digits);
        shorter.find(|&digits| self.classes(digits).count() == 1).unwrap_or(digits(Digits::WIDEST))
    }

    /// The slots from hash `least` on, while `holds`, but for the blank ones. They must lie in one
    /// bucket, as those with the same content digits do.
    fn sorted_from(&self, least: u64, holds: impl Fn(u64) -> bool) -> &[Slot] {
        let Survey { by_hash, buckets, .. } = &*self.kept.survey;
        let number = bucket(least, buckets.len() - 1);
        let slots = &by_hash[buckets[number] as usize..buckets[number + 1] as usize];
        let slots = &slots[slots.partition_point(|&slot| self.hash(slot) < least)..];
        &slots[..slots.partition_point(|&slot| holds(self.hash(slot)))]
    }
}
