//! Finds the children of node after node in the path summary. Its lists tell whose children are
//! whose, so the nodes themselves, which lie far apart in a large tree, are never read.

use xqlens_xdm::{NameId, PathId, Pre, Tree};

use super::axes::seek;

/// A tree with fewer nodes stays in the processor's cache, so the summary gains nothing.
const LARGE_TREE: u32 = 50_000;
/// How many steps are taken without the summary at first, and after each change of path.
const FIRST_STEPS: usize = 128;
const STEPS_PER_CHANGE: usize = 16;

/// The nodes on one path, and those that the step reaches from them.
type Lists<'t> = (&'t [Pre], &'t [Pre]);

/// The state of one child or attribute step in one tree.
pub(super) struct ByPath {
    name: NameId,
    /// The path of the last node, and that of its children if there are any.
    paths: Option<(PathId, Option<PathId>)>,
    /// Where the last look into each ended.
    cursors: (usize, usize),
    /// The steps until a path is next looked for, and how many that was the last time.
    wait: usize,
    pause: usize,
    /// The steps that the last path served.
    hits: usize,
}

impl ByPath {
    #[inline]
    pub fn suits(tree: &Tree) -> bool {
        tree.node_count() >= LARGE_TREE && tree.is_stored()
    }

    pub fn new(name: NameId) -> ByPath {
        ByPath {
            name,
            paths: None,
            cursors: (0, 0),
            wait: FIRST_STEPS,
            pause: STEPS_PER_CHANGE,
            hits: 0,
        }
    }

    #[inline]
    pub fn is_in_use(&self) -> bool {
        self.paths.is_some()
    }

    /// Those of the last node, if it was on a path.
    #[inline(always)]
    fn lists<'t>(&self, tree: &'t Tree) -> Option<Lists<'t>> {
        let (own, below) = self.paths?;
        let summary = tree.path_summary();
        Some((summary.nodes(own), below.map_or(&[], |path| summary.nodes(path))))
    }

    /// `None` if the nodes must be read after all.
    #[inline(always)]
    pub fn children<'t>(&mut self, tree: &'t Tree, parent: Pre) -> Option<&'t [Pre]> {
        if self.wait == 0 {
            self.find_path(tree, parent);
        }
        let children = self.lists(tree).and_then(|lists| self.children_in(lists, parent));
        if children.is_none() {
            (self.paths, self.wait) = (None, self.wait - 1);
        }
        children
    }

    #[cold]
    fn find_path(&mut self, tree: &Tree, parent: Pre) {
        let summary = tree.path_summary();
        let upwards = Vec::from_iter([parent].into_iter().chain(tree.ancestors(parent)));
        let mut names = upwards.iter().rev().skip(1).map(|&pre| tree.name_id(pre));
        let path = names.try_fold(0, |path, name| summary.child(path, name));
        self.paths = path.map(|path| (path, summary.child(path, self.name)));
        // Where nodes of all paths come mixed, it is tried ever more rarely.
        self.pause = if self.hits < STEPS_PER_CHANGE { 2 * self.pause } else { STEPS_PER_CHANGE };
        (self.wait, self.hits, self.cursors) = (self.pause, 0, (0, 0));
    }

    /// `None` if the node lies on another path.
    #[inline(always)]
    fn children_in<'t>(
        &mut self,
        (parents, children): Lists<'t>,
        parent: Pre,
    ) -> Option<&'t [Pre]> {
        let next = seek(parents, parent, self.cursors.0);
        if parents[..next].last() != Some(&parent) {
            return None;
        }
        let first = seek(children, parent, self.cursors.1);
        let end = seek(children, parents.get(next).map_or(Pre::MAX, |&pre| pre), first);
        (self.cursors, self.hits) = ((next, end), self.hits + 1);
        Some(&children[first..end])
    }
}
