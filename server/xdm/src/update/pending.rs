//! A pending update list whose primitives have been checked against each other.

use rustc_hash::FxHashSet;

use super::{Action, TreeUpdates, Update};
use crate::{Node, Result, Sequence, SequenceBuilder, error};

#[derive(Clone, Debug, Default)]
pub struct PendingUpdates {
    updates: Vec<Update>,
    trees: Vec<TreeUpdates>,
}

impl PendingUpdates {
    /// Raises every error that applying the updates could raise, but builds no tree.
    /// `inherit_namespaces` is that mode of `declare copy-namespaces`.
    pub fn new(updates: Vec<Update>, inherit_namespaces: bool) -> Result<PendingUpdates> {
        let trees = gather(updates.iter(), inherit_namespaces)?;
        trees.iter().try_for_each(TreeUpdates::check_attributes)?;
        let trees = trees.into_iter().map(TreeUpdates::without_moot_edits).collect();
        Ok(PendingUpdates { updates, trees })
    }

    /// Takes the updates out of the value of a query.
    pub fn split(value: Sequence, inherit_namespaces: bool) -> Result<(Sequence, PendingUpdates)> {
        let mut updates = Vec::new();
        let mut rest = SequenceBuilder::new();
        for item in value.iter() {
            match Update::of(&item) {
                Some(update) => updates.push(update.clone()),
                None => rest.push(item.clone())?,
            }
        }
        if updates.is_empty() {
            return Ok((value, PendingUpdates::default()));
        }
        Ok((rest.finish(), PendingUpdates::new(updates, inherit_namespaces)?))
    }

    /// [upd:compatibilityCheck](https://www.w3.org/TR/xquery-update-30/#id-upd-compatibility-check),
    /// for a list to which more may be added.
    pub fn check_compatibility<'u>(updates: impl Iterator<Item = &'u Update>) -> Result<()> {
        gather(updates, true).map(drop)
    }

    pub fn is_empty(&self) -> bool {
        self.updates.is_empty()
    }

    /// The number of primitives.
    pub fn len(&self) -> usize {
        self.updates.len()
    }

    /// The primitives, in the order of the query.
    pub fn updates(&self) -> &[Update] {
        &self.updates
    }

    /// The trees that hold a target of anything but `fn:put`, in document order.
    pub fn trees(&self) -> &[TreeUpdates] {
        &self.trees
    }

    pub fn puts(&self) -> impl Iterator<Item = &Update> {
        self.updates.iter().filter(|update| matches!(update.action, Action::Put { .. }))
    }

    /// The updates of the tree that holds `node`.
    pub fn of_tree(&self, node: &Node) -> Option<&TreeUpdates> {
        let root = node.root();
        let found = self.trees.binary_search_by(|tree| tree.root.cmp(&root));
        found.ok().map(|index| &self.trees[index])
    }

    /// A node and all below it after the updates, which is what `fn:put` stores. A node that is
    /// deleted or replaced only loses its parent.
    pub fn updated(&self, node: &Node) -> Result<Node> {
        let Some(tree) = self.of_tree(node) else { return Ok(node.clone()) };
        if !tree.is_detached(node.pre()) {
            return tree.apply_below(node.pre());
        }
        // The edits inside a detached subtree were dropped, as they do nothing to its tree.
        let is_inside = |update: &&Update| {
            let target = &update.target;
            target.same_tree(node)
                && (target.pre() == node.pre() || node.tree().is_ancestor(node.pre(), target.pre()))
        };
        match gather(self.updates.iter().filter(is_inside), tree.inherit_namespaces)?.first() {
            Some(inside) => inside.apply_below(node.pre()),
            None => Ok(node.clone()),
        }
    }
}

/// Sorts primitives by their targets, and checks that they are compatible.
fn gather<'u>(
    updates: impl Iterator<Item = &'u Update>,
    inherit_namespaces: bool,
) -> Result<Vec<TreeUpdates>> {
    let mut uris = FxHashSet::default();
    let mut by_target: Vec<&Update> = Vec::new();
    for update in updates {
        match &update.action {
            Action::Put { uri, .. } if !uris.insert(uri) => {
                let error = error!(XUDY0031, "fn:put is called twice for {uri}");
                return Err(error.at(update.span));
            }
            Action::Put { .. } => {}
            _ => by_target.push(update),
        }
    }
    // The sort is stable, so what is inserted at one place keeps the order of the query.
    by_target.sort_by(|a, b| a.target.cmp(&b.target));
    by_target
        .chunk_by(|a, b| a.target.same_tree(&b.target))
        .map(|updates| TreeUpdates::new(updates, inherit_namespaces))
        .collect()
}
