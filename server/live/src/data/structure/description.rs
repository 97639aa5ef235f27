//! A structure with all that showing it takes: children, lasting IDs, names and summaries.

use std::collections::VecDeque;
use std::sync::Arc;

use xqlens_store::structure::{PathFacts, Structure};
use xqlens_xdm::{NodeKind, fingerprint};

use super::names::{Names, Namespace};
use super::wording::{self, counted};

pub(super) const DOCUMENTS: usize = Structure::DOCUMENTS;

/// A path is a place in [`Structure::paths`].
pub struct Description {
    pub structure: Arc<Structure>,
    pub(super) names: Names,
    /// Attributes first.
    children: Vec<Vec<usize>>,
    ids: Vec<u64>,
}

/// A path in a list whose parents precede their children.
pub struct Listed {
    pub path: usize,
    /// A place in the list.
    pub parent: Option<usize>,
    /// How many paths lie below it, if they are not listed.
    pub hidden: usize,
}

impl Description {
    pub fn new(structure: Arc<Structure>) -> Description {
        let paths = &structure.paths;
        let mut children = vec![Vec::new(); paths.len()];
        let mut ids = vec![0];
        for (path, PathFacts { parent, kind, name, .. }) in paths.iter().enumerate().skip(1) {
            children[*parent].push(path);
            ids.push(fingerprint(&(ids[*parent], kind, name.uri(), name.local())) as u64);
        }
        for children in &mut children {
            children.sort_by_key(|&path| paths[path].kind != NodeKind::Attribute);
        }
        let root = children[DOCUMENTS].iter().rev().max_by_key(|&&root| paths[root].count);
        let all = paths.iter().skip(1).map(|facts| (&facts.name, facts.kind));
        let names = Names::new(root.map(|&root| &paths[root].name), all);
        Description { structure, names, children, ids }
    }

    pub fn facts(&self, path: usize) -> &PathFacts {
        &self.structure.paths[path]
    }

    pub(super) fn children(&self, path: usize) -> &[usize] {
        &self.children[path]
    }

    /// All but that of the documents.
    pub(super) fn paths(&self) -> std::ops::Range<usize> {
        1..self.ids.len()
    }

    pub fn namespaces(&self) -> &[Namespace] {
        &self.names.namespaces
    }

    /// Depends only on the path's expanded names, so it outlasts any change to the files.
    pub fn id(&self, path: usize) -> String {
        format!("{:016x}", self.ids[path])
    }

    pub fn find(&self, id: &str) -> Result<usize, String> {
        let wanted = u64::from_str_radix(id, 16).ok();
        let found = self.paths().find(|&path| Some(self.ids[path]) == wanted);
        found.ok_or_else(|| {
            "the documents do not have this path, or no longer; refresh the structure".into()
        })
    }

    /// `sp` or `@who`
    pub fn label(&self, path: usize) -> String {
        let PathFacts { name, kind, .. } = self.facts(path);
        self.names.step(name, *kind)
    }

    /// `/TEI/text/body`
    pub fn text(&self, path: usize) -> String {
        self.between(DOCUMENTS, path).iter().map(|&step| format!("/{}", self.label(step))).collect()
    }

    /// The paths that lead from `above` down to `path`, without the first.
    pub(super) fn between(&self, above: usize, path: usize) -> Vec<usize> {
        let mut steps = Vec::from_iter(self.structure.upwards(path).take_while(|&it| it != above));
        steps.reverse();
        steps
    }

    /// The nodes that a test for one of a path's values should keep: the parents, as in
    /// `sp[@who = "x"]`, unless one of those can have several.
    pub(super) fn tested(&self, path: usize) -> usize {
        let facts = self.facts(path);
        if facts.repeats() || facts.parent == DOCUMENTS { path } else { facts.parent }
    }

    /// What a path's nodes hold, on one line.
    pub fn content(&self, path: usize) -> String {
        wording::content(self.facts(path))
    }

    pub fn example(&self, path: usize) -> Option<&str> {
        wording::example(self.facts(path))
    }

    /// Whether the path's commonest values are worth a list.
    pub fn has_typical_values(&self, path: usize) -> bool {
        let facts = self.facts(path);
        !facts.values.commonest.is_empty() && facts.values.long * 2 <= facts.count
    }

    /// `37 files, 16.2 MB, 201,345 elements`
    pub fn summary(&self) -> String {
        let structure = &self.structure;
        let elements = structure.paths.iter().filter(|facts| facts.kind == NodeKind::Element);
        let elements = counted(elements.map(|facts| facts.count).sum(), "element");
        let files = counted(structure.read_files() as u64, "file");
        format!("{files}, {}, {elements}", wording::size(structure.bytes))
    }

    /// How many paths lie below each.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.ids.len()];
        for path in self.paths().rev() {
            sizes[self.facts(path).parent] += sizes[path] + 1;
        }
        sizes
    }

    /// The paths below one, or below the documents, each followed by those below it. It has the
    /// top level, and as many more as fit into `limit` paths and `depth` levels.
    pub fn list(&self, top: Option<usize>, limit: usize, depth: usize) -> Vec<Listed> {
        let top = top.unwrap_or(DOCUMENTS);
        let mut is_open = vec![false; self.ids.len()];
        let mut room = limit;
        let mut waiting = VecDeque::from([(top, 0)]);
        while let Some((path, level)) = waiting.pop_front() {
            let children = self.children(path);
            if path == top || (children.len() <= room && level < depth) {
                is_open[path] = true;
                room = room.saturating_sub(children.len());
                waiting.extend(children.iter().map(|&child| (child, level + 1)));
            }
        }
        self.list_open(top, &is_open)
    }

    pub(super) fn list_open(&self, top: usize, is_open: &[bool]) -> Vec<Listed> {
        let sizes = self.sizes();
        let mut listed = Vec::new();
        let mut pending = Vec::from_iter(self.children(top).iter().rev().map(|&it| (it, None)));
        while let Some((path, parent)) = pending.pop() {
            if is_open[path] {
                let place = Some(listed.len());
                pending.extend(self.children(path).iter().rev().map(|&child| (child, place)));
            }
            listed.push(Listed {
                path,
                parent,
                hidden: if is_open[path] { 0 } else { sizes[path] },
            });
        }
        listed
    }
}
