//! Goes from the postings to the nodes that may match, so that no other is looked at.

use std::sync::Arc;

use xqlens_xdm::{NodeKind, PREFETCH_BATCH, Pre, QName, Result, Tree, prefetch};

use crate::index::{Positions, gallop, within};
use crate::population::Population;
use crate::searcher::Resolved;
use crate::{Poll, Searcher};

impl Searcher {
    /// Whether only nodes with one of the selection's words can match.
    pub fn needs_words(&self) -> bool {
        self.plan.witnesses(&|_| Positions::default(), u32::MAX).is_some()
    }

    /// Adds to `found`, in document order, the elements and text nodes below `top` that pass `test`
    /// and may match or hold a node that does; with `deep`, not only children. Gives the number of
    /// nodes that it looked at. Only elements of the `name` pass, if that is given; it must be the same
    /// in every call. The selection must [`Searcher::needs_words`].
    pub fn candidates(
        &mut self,
        (tree, top): (&Tree, Pre),
        deep: bool,
        (test, name): (impl Fn(Pre) -> bool, Option<&QName>),
        found: &mut Vec<Pre>,
        poll: Poll,
    ) -> Result<usize> {
        let resolved = self.resolve(tree, poll)?;
        let leaves = resolved.narrow_leaves.get_or_init(|| {
            let name = if tree.is_stored() && self.plan.phrases.len() > 1 { name } else { None };
            let peers = name
                .map(|name| Population::of(tree, &resolved.index, NodeKind::Element, Some(name)));
            self.leaves(&resolved, peers.map_or(u32::MAX, |peers| peers.longest))
        });
        let mut leaves = within(leaves, 1, &(top + 1..tree.end(top)));
        let mut visited = 0;
        if !deep {
            for child in tree.children(top) {
                if leaves.is_empty() {
                    break;
                }
                let inside = gallop(leaves, |&leaf| leaf < tree.end(child));
                found.extend((inside > 0 && test(child)).then_some(child));
                leaves = &leaves[inside..];
                visited += 1;
            }
            return Ok(visited);
        }
        let mut previous = top;
        for (index, &leaf) in leaves.iter().enumerate() {
            if leaves.len() > 1 && index.is_multiple_of(PREFETCH_BATCH) {
                // The walk seldom goes higher.
                let grandparent = |&leaf: &Pre| tree.parent(leaf).and_then(|up| tree.parent(up));
                prefetch(
                    leaves[index..].iter().filter_map(grandparent).map(|pre| (tree, pre)),
                    false,
                );
            }
            // An ancestor that comes before the previous leaf holds that one too.
            let upwards = [leaf].into_iter().chain(tree.ancestors(leaf));
            let fresh = upwards.take_while(|&pre| pre > previous).inspect(|_| visited += 1);
            let known = found.len();
            found.extend(fresh.filter(|&pre| test(pre)));
            found[known..].reverse();
            previous = leaf;
        }
        Ok(visited)
    }

    /// The ascending text nodes of which every element or text node that matches is or holds one.
    /// The selection must [`Searcher::needs_words`].
    pub fn witnesses(&mut self, tree: &Tree, poll: Poll) -> Result<Arc<[Pre]>> {
        let resolved = self.resolve(tree, poll)?;
        Ok(resolved.leaves.get_or_init(|| self.leaves(&resolved, u32::MAX)).clone())
    }

    /// For nodes of at most `length` words.
    /// A node that cuts a word has words that the index lacks, so those that do are always among them.
    fn leaves(&self, Resolved { index, starts, .. }: &Resolved, length: u32) -> Positions {
        let mut leaves = index.cut_leaves.to_vec();
        let positions = self.plan.witnesses(&|phrase| starts[phrase].starts.clone(), length);
        leaves.extend(index.leaves_at(&positions.unwrap_or_default()));
        leaves.sort();
        leaves.dedup();
        leaves.into()
    }
}
