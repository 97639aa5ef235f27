//! Finds the nodes of a step by the value of a key, from the tree's index of values.
//!
//! For `//person[address/city = "Rome"]` it looks up the `city` elements with that text, goes up
//! twice, and keeps those nodes that the step `//person` would have reached.

use xqlens_xdm::{Axis, NameId, NodeKind, Pre, Tree};

use super::axes::Meaning;
use super::{Step, Walker};

/// Up to this many nodes, scanning them is quicker than a lookup.
const SMALL_SCOPE: usize = 48;
/// The same if the index would have to be built, or opened, first.
const SCOPE_FOR_BUILDING: usize = 4096;
/// A candidate costs as much as scanning this many nodes.
const NODES_PER_CANDIDATE: usize = 8;

pub(crate) struct ValueLookup {
    pub step: Walker,
    /// Steps down, from a node to its key.
    key: Vec<Walker>,
    /// How many nodes were scanned for want of an index.
    scanned: std::cell::Cell<usize>,
}

impl ValueLookup {
    pub fn new(step: &Step, key: &[Step]) -> ValueLookup {
        let key = key.iter().map(Walker::new).collect();
        ValueLookup { step: Walker::new(step), key, scanned: 0.into() }
    }

    /// Whether the step from these nodes may be long enough to look anything up.
    pub fn may_help(&self, tree: &Tree, sources: &[Pre]) -> bool {
        sources.iter().map(|&from| self.step.range(tree, from).len()).sum::<usize>() > SMALL_SCOPE
    }

    /// Appends, in document order, the step's nodes from `sources` that have a key with one of the
    /// values. Gives the work done, or `None` where the index would not help, or gives more than
    /// `most` candidates.
    pub fn find(
        &self,
        tree: &Tree,
        sources: &[Pre],
        values: &[&str],
        most: usize,
        found: &mut Vec<Pre>,
    ) -> Option<usize> {
        let goes_down =
            matches!(self.step.axis(), Axis::Child | Axis::Descendant | Axis::Attribute);
        let ranges = sources.iter().map(|&from| self.step.range(tree, from));
        let scope: usize = ranges.clone().map(|range| range.len()).sum();
        if scope <= SMALL_SCOPE * values.len() || (sources.len() > 1 && !goes_down) {
            return None;
        }
        let id = match self.key.last().unwrap_or(&self.step).matcher().meaning(tree) {
            Meaning::Named(id) => id,
            Meaning::Nothing => return Some(1),
            _ => return None,
        };
        if !self.may_use_index(tree, id, scope) {
            return None;
        }
        let first = ranges.clone().map(|range| range.start).min()?;
        // A key lies within its node, and only a node above the source ends after the range.
        let is_above =
            matches!(self.step.axis(), Axis::Ancestor | Axis::AncestorOrSelf | Axis::Parent);
        let end = if is_above { tree.node_count() } else { ranges.map(|range| range.end).max()? };
        let keys_with = |value: &&str| {
            let all = tree.nodes_with_value(id, value);
            &all[all.partition_point(|&pre| pre < first)..all.partition_point(|&pre| pre < end)]
        };
        let keys: Vec<&[Pre]> = values.iter().map(keys_with).collect();
        let count: usize = keys.iter().map(|keys| keys.len()).sum();
        if count > most || count * NODES_PER_CANDIDATE > scope {
            return None;
        }
        let mut owners: Vec<Pre> = keys.concat();
        for step in self.key.iter().rev() {
            owners = owners_of(tree, step, &owners);
        }
        owners.sort_unstable();
        owners.dedup();
        found.extend(owners.into_iter().filter(|&pre| self.is_reached(tree, sources, pre)));
        Some(values.len() + count * NODES_PER_CANDIDATE)
    }

    /// An index is built for a large scope at once, and for smaller ones when they have added up.
    /// One of a constructed tree lasts only as long as the query, so that takes several scans.
    fn may_use_index(&self, tree: &Tree, id: NameId, scope: usize) -> bool {
        if !matches!(id.kind(), NodeKind::Element | NodeKind::Attribute | NodeKind::Text) {
            return false;
        }
        if tree.has_value_index(id) {
            return true;
        }
        self.scanned.set(self.scanned.get() + scope);
        let size = tree.node_count() as usize;
        let is_due = match tree.is_stored() {
            true => self.scanned.get() >= SCOPE_FOR_BUILDING.max(size / 16),
            false => size >= SCOPE_FOR_BUILDING && self.scanned.get() >= 4 * size,
        };
        if is_due {
            self.scanned.set(0);
        }
        is_due
    }

    fn is_reached(&self, tree: &Tree, sources: &[Pre], pre: Pre) -> bool {
        let reaches = |from: Pre| {
            self.step.range(tree, from).contains(&pre) && self.step.reaches(tree, from, pre)
        };
        match *sources {
            [from] => reaches(from),
            _ => tree
                .ancestors(pre)
                .any(|from| sources.binary_search(&from).is_ok() && reaches(from)),
        }
    }
}

/// The nodes from which a step down reaches any of `nodes`.
fn owners_of(tree: &Tree, step: &Walker, nodes: &[Pre]) -> Vec<Pre> {
    let mut owners = Vec::with_capacity(nodes.len());
    for &pre in nodes {
        let above = tree.ancestors(pre);
        owners.extend(above.take_while(|&from| step.reaches(tree, from, pre)));
    }
    owners.dedup();
    owners
}
