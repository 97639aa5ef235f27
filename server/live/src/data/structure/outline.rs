//! The paths to print. A vocabulary such as JATS has a hundred names on a thousand paths, because
//! the same elements recur in many places. So each name is shown in full only where it is commonest.

use rustc_hash::FxHashMap;
use xqlens_xdm::{NodeKind, QName};

use super::description::{DOCUMENTS, Description, Listed};

/// Up to this many paths, all are shown.
const FEW_PATHS: usize = 80;
/// A path with one in this many of all nodes is shown in full too.
const LARGE_SHARE: u64 = 50;

/// One line of the outline.
pub enum OutlineRow {
    /// `hidden` paths lie below it, but deeper than was asked for.
    Path { path: usize, depth: usize, hidden: usize },
    /// Elements of one parent whose names are shown in full elsewhere.
    Recurring { paths: Vec<usize>, depth: usize },
}

impl Description {
    /// With at most `levels` levels of elements. Unless it `is_whole`, recurring names are folded.
    pub fn outline(&self, is_whole: bool, levels: usize) -> Vec<OutlineRow> {
        let mut depths = vec![0];
        self.paths().for_each(|path| depths.push(depths[self.facts(path).parent] + 1));
        let is_shown = if is_whole || self.paths().len() <= FEW_PATHS {
            vec![true; depths.len()]
        } else {
            self.main_paths()
        };
        let is_open =
            Vec::from_iter(is_shown.iter().zip(&depths).map(|(&it, &at)| it && at < levels));
        let mut rows = Vec::new();
        // Each such line comes after all that its parent shows in full.
        let mut recurring: Vec<(usize, Vec<usize>)> = Vec::new();
        let as_row = |(depth, paths)| OutlineRow::Recurring { paths, depth };
        for Listed { path, hidden, .. } in self.list_open(DOCUMENTS, &is_open) {
            let depth = depths[path] - 1;
            rows.extend(std::iter::from_fn(|| recurring.pop_if(|it| it.0 > depth)).map(as_row));
            match recurring.last_mut() {
                _ if is_shown[path] || self.facts(path).kind == NodeKind::Attribute => {
                    rows.push(OutlineRow::Path { path, depth, hidden });
                }
                Some((level, paths)) if *level == depth => paths.push(path),
                _ => recurring.push((depth, vec![path])),
            }
        }
        rows.extend(recurring.into_iter().rev().map(as_row));
        rows
    }

    /// The commonest path of each name, those with a large share of all nodes, and the way there.
    fn main_paths(&self) -> Vec<bool> {
        let mut commonest: FxHashMap<(NodeKind, &QName), usize> = FxHashMap::default();
        for path in self.paths() {
            let facts = self.facts(path);
            let best = commonest.entry((facts.kind, &facts.name)).or_insert(path);
            if facts.count > self.facts(*best).count {
                *best = path;
            }
        }
        let nodes: u64 = self.paths().map(|path| self.facts(path).count).sum();
        let is_large = |path: &usize| self.facts(*path).count * LARGE_SHARE >= nodes;
        let mut is_main = vec![false; self.paths().end];
        for path in commonest.into_values().chain(self.paths().filter(is_large)) {
            is_main[path] = true;
        }
        for path in self.paths().rev() {
            is_main[self.facts(path).parent] |= is_main[path];
        }
        // The `name` of an item is not that of a person, and costs only a line.
        for path in self.paths() {
            let facts = self.facts(path);
            let is_usual = facts.parents * 2 > self.facts(facts.parent).count;
            is_main[path] |= is_main[facts.parent]
                && is_usual
                && facts.has_text
                && self.children(path).is_empty();
        }
        is_main
    }
}
