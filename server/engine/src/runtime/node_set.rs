//! Nodes of any trees, as runs of bare numbers, and how they are put in document order:
//! <https://www.w3.org/TR/xquery-31/#id-document-order>.

use std::cmp::Ordering;
use std::ops::Range;

use xqlens_xdm::{Node, Pre, Result, Sequence, SequenceBuilder};

#[derive(Default)]
pub(crate) struct NodeSet {
    runs: Vec<Run>,
    nodes: Vec<Pre>,
    /// Empty, or one for each node.
    scores: Vec<f64>,
}

/// Nodes that were reached through one origin.
#[derive(Clone)]
struct Run {
    /// The root of their tree.
    root: Node,
    range: Range<usize>,
}

/// Combines the scores of two routes to one node.
type Merge<'m> = &'m mut dyn FnMut(f64, f64) -> Result<f64>;

impl NodeSet {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn clear(&mut self) {
        self.runs.clear();
        self.nodes.clear();
        self.scores.clear();
    }

    pub fn has_scores(&self) -> bool {
        !self.scores.is_empty()
    }

    pub fn score(&self, index: usize) -> Option<f64> {
        self.scores.get(index).copied()
    }

    /// Adds nodes of the tree of `anchor`.
    #[inline]
    pub fn extend(&mut self, anchor: &Node, nodes: &[Pre], score: Option<f64>) {
        let start = self.nodes.len();
        match *nodes {
            [] => return,
            [pre] => self.nodes.push(pre),
            _ => self.nodes.extend_from_slice(nodes),
        }
        if score.is_some() || self.has_scores() {
            self.scores.resize(start, 1.0);
            self.scores.resize(self.nodes.len(), score.unwrap_or(1.0));
        }
        match self.runs.last_mut() {
            Some(run) if std::ptr::eq(run.root.origin(), anchor.origin()) => {
                run.range.end = self.nodes.len();
            }
            _ => self.runs.push(Run { root: anchor.root(), range: start..self.nodes.len() }),
        }
    }

    /// Each run's root, its nodes, and the index of its first.
    pub fn runs(&self) -> impl Iterator<Item = (&Node, &[Pre], usize)> {
        self.runs.iter().map(|run| (&run.root, &self.nodes[run.range.clone()], run.range.start))
    }

    /// Each node, with its index.
    pub fn iter(&self) -> impl Iterator<Item = (&Node, Pre, usize)> {
        self.runs().flat_map(|(root, nodes, first)| {
            nodes.iter().zip(first..).map(move |(&pre, index)| (root, pre, index))
        })
    }

    /// A node's root and index in a sorted set.
    pub fn find(&self, root: &Node, pre: Pre) -> Option<(&Node, usize)> {
        let first = self.runs.partition_point(|run| run.root < *root);
        let mut same_tree = self.runs[first..].iter().take_while(|run| run.root == *root);
        same_tree.find_map(|Run { root, range }| {
            Some((root, range.start + self.nodes[range.clone()].binary_search(&pre).ok()?))
        })
    }

    pub fn to_sequence(&self) -> Result<Sequence> {
        let mut items = SequenceBuilder::with_capacity(self.len());
        if self.has_scores() {
            for (root, pre, index) in self.iter() {
                items.push_scored(root.at(pre).into(), self.score(index))?;
            }
        } else {
            self.runs().try_for_each(|(root, nodes, _)| items.extend_nodes(root, nodes))?;
        }
        Ok(items.finish())
    }

    /// Sorts into document order. A node that was reached several times stays once.
    #[inline]
    pub fn sort(&mut self, merge: Merge) -> Result<()> {
        let trees_ascend = self.runs.is_sorted_by(|a, b| a.root < b.root);
        if trees_ascend && self.runs().all(|(_, nodes, _)| nodes.is_sorted_by(|a, b| a < b)) {
            return Ok(());
        }
        self.sort_in_full(merge)
    }

    fn sort_in_full(&mut self, merge: Merge) -> Result<()> {
        if let ([run], false) = (&mut self.runs[..], !self.scores.is_empty()) {
            self.nodes.sort();
            self.nodes.dedup();
            run.range.end = self.nodes.len();
            return Ok(());
        }
        let mut unsorted = std::mem::take(self);
        unsorted.runs.sort_by(|a, b| a.root.cmp(&b.root));
        let mut nodes = Vec::new();
        for runs in unsorted.runs.chunk_by(|a, b| a.root.cmp(&b.root) == Ordering::Equal) {
            let root = &runs[0].root;
            let has_one_origin =
                runs.iter().all(|run| std::ptr::eq(run.root.origin(), root.origin()));
            if unsorted.has_scores() || !has_one_origin {
                self.merge_routes(&unsorted, runs, merge)?;
                continue;
            }
            nodes.clear();
            runs.iter().for_each(|run| nodes.extend(&unsorted.nodes[run.range.clone()]));
            nodes.sort();
            nodes.dedup();
            self.extend(root, &nodes, None);
        }
        Ok(())
    }

    /// Adds the nodes of some runs in one tree. Each keeps the origin by which it was first reached.
    fn merge_routes(&mut self, from: &NodeSet, runs: &[Run], merge: Merge) -> Result<()> {
        let routes = runs.iter().flat_map(|run| run.range.clone().map(move |index| (index, run)));
        let mut routes: Vec<(usize, &Run)> = routes.collect();
        routes.sort_by_key(|&(index, _)| from.nodes[index]);
        for same in routes.chunk_by(|a, b| from.nodes[a.0] == from.nodes[b.0]) {
            let (first, run) = same[0];
            let mut score = from.score(first);
            for &(index, _) in &same[1..] {
                score = score.zip(from.score(index)).map(|(x, y)| merge(x, y)).transpose()?;
            }
            self.extend(&run.root, &[from.nodes[first]], score);
        }
        Ok(())
    }
}
