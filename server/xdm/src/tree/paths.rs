//! The path summary: each distinct sequence of names from the root to an element or attribute.

use rustc_hash::FxHashMap;

use super::index::Groups;
use super::{Column, ColumnReader, ColumnWriter, NONE, NameId, NodeKind, Pre, Section, Tree};

/// Paths are numbered by their first node. So 0 is the root's, and a parent precedes its children.
pub type PathId = u32;

#[derive(Debug)]
pub struct PathSummary {
    /// The parent and the last [`NameId`] of each path.
    steps: Column<[u32; 2]>,
    /// The paths that continue each path, sorted by their last name.
    children: Groups,
    nodes: Groups,
}

impl PathSummary {
    pub(super) fn of(tree: &Tree) -> PathSummary {
        let mut steps = vec![[NONE, tree.name_id(0).0]];
        let mut known = FxHashMap::default();
        let mut members: Vec<(PathId, Pre)> = vec![(0, 0)];
        let mut open: Vec<(PathId, Pre)> = Vec::new();
        for (row, pre) in tree.rows.iter().zip(0..).skip(1) {
            if !row.is(NodeKind::Element) && !row.is(NodeKind::Attribute) {
                continue;
            }
            while open.pop_if(|(_, end)| *end <= pre).is_some() {}
            let step = [open.last().map_or(0, |&(path, _)| path), row.name_id().0];
            let path = *known.entry((step[0], step[1])).or_insert_with(|| {
                steps.push(step);
                steps.len() as PathId - 1
            });
            members.push((path, pre));
            open.push((path, row.end));
        }
        let below = steps.iter().zip(0..).skip(1).map(|(step, path)| (step[0] as usize, path));
        let by_name = |paths: &mut [PathId]| paths.sort_by_key(|&path| steps[path as usize][1]);
        let children = Groups::new(steps.len(), below, by_name);
        let members = members.iter().map(|&(path, pre)| (path as usize, pre));
        let nodes = Groups::new(steps.len(), members, |_| {});
        PathSummary { steps: steps.into(), children, nodes }
    }

    pub fn paths(&self) -> std::ops::Range<PathId> {
        0..self.steps.len() as PathId
    }

    pub fn parent(&self, path: PathId) -> Option<PathId> {
        Some(self.steps[path as usize][0]).filter(|&parent| parent != NONE)
    }

    /// The kind and name of the nodes on the path.
    pub fn name_id(&self, path: PathId) -> NameId {
        NameId(self.steps[path as usize][1])
    }

    /// The paths that are one element or attribute longer.
    pub fn children(&self, path: PathId) -> &[PathId] {
        self.children.get(path as usize)
    }

    pub fn child(&self, path: PathId, id: NameId) -> Option<PathId> {
        let children = self.children(path);
        children.binary_search_by_key(&id, |&child| self.name_id(child)).ok().map(|at| children[at])
    }

    /// The nodes on a path, in document order. None of them lies inside another.
    #[inline]
    pub fn nodes(&self, path: PathId) -> &[Pre] {
        self.nodes.get(path as usize)
    }
}

impl Section for PathSummary {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.steps);
        self.children.write(out);
        self.nodes.write(out);
    }

    fn read(from: &mut ColumnReader) -> Option<PathSummary> {
        let steps = from.column()?;
        Some(PathSummary { steps, children: Groups::read(from)?, nodes: Groups::read(from)? })
    }
}
