//! Several paths that end in one name, taken as one: what `//aff` finds.

use rustc_hash::FxHashMap;
use xqlens_store::structure::PathFacts;
use xqlens_xdm::{NodeKind, QName};

use super::description::Description;

#[derive(Clone)]
pub(super) struct Group<'d> {
    description: &'d Description,
    /// Never empty.
    paths: Vec<usize>,
}

impl Description {
    pub(super) fn alone(&self, path: usize) -> Group<'_> {
        Group { description: self, paths: vec![path] }
    }

    /// All paths that end as this one does.
    pub(super) fn namesakes(&self, path: usize) -> Group<'_> {
        let PathFacts { kind, name, .. } = self.facts(path);
        let is_alike = |it: &usize| self.facts(*it).kind == *kind && self.facts(*it).name == *name;
        Group { description: self, paths: self.paths().filter(is_alike).collect() }
    }

    /// A group for each name, in the order in which they first occur.
    pub(super) fn by_name(&self, paths: impl Iterator<Item = usize>) -> Vec<Group<'_>> {
        let mut groups: Vec<Group> = Vec::new();
        let mut places: FxHashMap<(NodeKind, &QName), usize> = FxHashMap::default();
        for path in paths {
            let PathFacts { kind, name, .. } = self.facts(path);
            let place = *places.entry((*kind, name)).or_insert(groups.len());
            match groups.get_mut(place) {
                Some(group) => group.paths.push(path),
                None => groups.push(self.alone(path)),
            }
        }
        groups
    }
}

impl<'d> Group<'d> {
    fn all(&self) -> impl Iterator<Item = &'d PathFacts> {
        self.paths.iter().map(|&path| self.description.facts(path))
    }

    pub fn any(&self, test: impl Fn(&PathFacts) -> bool) -> bool {
        self.all().any(test)
    }

    pub fn sum(&self, number: impl Fn(&PathFacts) -> u64) -> u64 {
        self.all().map(number).sum()
    }

    pub fn count(&self) -> u64 {
        self.sum(|facts| facts.count)
    }

    /// The path with the most nodes.
    pub fn main_path(&self) -> usize {
        let paths = self.paths.iter().copied().rev();
        paths.max_by_key(|&path| self.description.facts(path).count).unwrap_or_default()
    }

    pub fn main(&self) -> &'d PathFacts {
        self.description.facts(self.main_path())
    }

    pub fn label(&self) -> String {
        self.description.label(self.main_path())
    }

    /// Attributes first.
    pub fn children(&self) -> Vec<Group<'d>> {
        let description = self.description;
        let below = self.paths.iter().flat_map(|&path| description.children(path)).copied();
        let mut children = description.by_name(below);
        children.sort_by_key(|child| child.main().kind != NodeKind::Attribute);
        children
    }
}
