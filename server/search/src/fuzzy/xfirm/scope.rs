//! The subtrees that a search looks at, and the elements in them that it may return.

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use xqlens_xdm::{Node, Pre, Result, Str, Tree};

use super::{ElementTest, Hits, Options, Units};
use crate::fuzzy::Caller;
use crate::text::Layout;

pub struct Scope {
    /// In document order.
    pub(super) regions: Vec<Region>,
    /// The trees that give the statistics: those of the nodes, and of their collections.
    pub(super) trees: Vec<Arc<Tree>>,
}

/// The subtrees of one tree.
pub(super) struct Region {
    pub root: Node,
    /// Ascending, and none inside another.
    tops: Vec<Pre>,
}

/// A node, and the index of its parent in the same list, unless that is out of scope.
pub(super) type Joint = (Pre, Option<usize>);

impl Scope {
    /// `nodes` are in document order.
    pub fn new(nodes: &[Node]) -> Scope {
        let mut regions = Vec::new();
        let mut trees = Vec::new();
        let mut corpora = FxHashSet::default();
        let mut seen = FxHashSet::default();
        for same in nodes.chunk_by(Node::same_tree) {
            let root = same[0].root();
            let mut tops: Vec<Pre> = same.iter().map(Node::pre).collect();
            tops.dedup_by(|inner, outer| root.tree().is_ancestor(*outer, *inner));
            let corpus = root.corpus().filter(|corpus| corpora.insert(Arc::as_ptr(corpus)));
            let all = corpus.into_iter().flat_map(|corpus| corpus.trees()).chain([root.tree()]);
            trees.extend(all.filter(|tree| seen.insert(tree.identity())).cloned());
            regions.push(Region { root, tops });
        }
        Scope { regions, trees }
    }

    /// The elements that pass a test, each with a score of 1.
    pub(super) fn elements(
        &self,
        test: &ElementTest,
        options: &Options,
        caller: &mut dyn Caller,
    ) -> Result<Hits> {
        let mut hits = Vec::new();
        for region in &self.regions {
            let sieve = Sieve::new(region.root.tree(), Some(test), options);
            for &top in &region.tops {
                let nodes = top..region.root.tree().end(top);
                caller.spend(nodes.len())?;
                hits.extend(nodes.filter(|&pre| sieve.passes(pre)).map(|pre| region.hit(pre, 1.0)));
            }
        }
        Ok(hits)
    }
}

impl Region {
    pub fn hit(&self, pre: Pre, score: f64) -> (Node, f64) {
        (self.root.at(pre), score)
    }

    /// From the first node in scope to the last.
    pub fn extent(&self) -> Range<Pre> {
        self.tops[0]..self.root.tree().end(self.tops[self.tops.len() - 1])
    }

    /// The ascending `seeds` that are in scope and their ancestors in scope, in document order.
    pub fn skeleton(&self, seeds: impl Iterator<Item = Pre>) -> Vec<Joint> {
        let tree = self.root.tree();
        let mut joints = Vec::<Joint>::new();
        let mut open = None::<usize>;
        let mut path = Vec::new();
        for seed in seeds {
            let before = &self.tops[..self.tops.partition_point(|&top| top <= seed)];
            let Some(&top) = before.last().filter(|&&top| seed < tree.end(top)) else { continue };
            while let Some(closed) = open.filter(|&joint| tree.end(joints[joint].0) <= seed) {
                open = joints[closed].1;
            }
            let highest = open.map_or(top, |joint| joints[joint].0 + 1);
            let upwards = [seed].into_iter().chain(tree.ancestors(seed));
            path.extend(upwards.take_while(|&pre| pre >= highest));
            for pre in path.drain(..).rev() {
                joints.push((pre, open));
                open = Some(joints.len() - 1);
            }
        }
        joints
    }
}

/// Tells the elements that pass a test or, where there is no name to test, the units.
pub(super) struct Sieve<'s> {
    tree: &'s Tree,
    options: &'s Options,
    /// The name and its synonyms.
    names: Vec<&'s Str>,
    attributes: &'s [(Str, Option<Str>)],
    layout: OnceCell<Arc<Layout>>,
}

impl<'s> Sieve<'s> {
    pub fn new(tree: &'s Tree, test: Option<&'s ElementTest>, options: &'s Options) -> Sieve<'s> {
        let name = test.and_then(|test| test.name.as_ref());
        let groups = options.dictionary.iter().filter(|all| name.is_some_and(|n| all.contains(n)));
        let names = name.into_iter().chain(groups.flatten()).collect();
        let attributes = test.map_or(&[][..], |test| &test.attributes);
        Sieve { tree, options, names, attributes, layout: OnceCell::new() }
    }

    pub fn passes(&self, pre: Pre) -> bool {
        let tree = self.tree;
        let Some(name) = tree.element_name(pre).map(|name| name.local()) else { return false };
        let is_wanted = match &self.options.units {
            _ if !self.names.is_empty() => self.names.iter().any(|one| *one == name),
            Units::Except(names) => names.iter().all(|one| one != name),
            Units::Blocks => {
                let markup = &self.options.analyzer.markup;
                !self.layout.get_or_init(|| Layout::of(tree, markup)).is_inline(tree, pre)
            }
        };
        let has = |(name, value): &(Str, Option<Str>)| {
            tree.attributes(pre).any(|attribute| {
                tree.name(attribute).is_some_and(|own| name == own.local())
                    && value.as_ref().is_none_or(|value| same(tree.string_value(attribute), value))
            })
        };
        is_wanted && self.attributes.iter().all(has)
    }
}

/// As text, or as plain decimal numbers: `01` and `1.0` are both `1`.
fn same(own: &str, wanted: &str) -> bool {
    fn digits(text: &str) -> Option<(&str, &str)> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        (!whole.is_empty() && whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()))
            .then(|| (whole.trim_start_matches('0'), fraction.trim_end_matches('0')))
    }
    own == wanted || digits(wanted).is_some_and(|wanted| digits(own.trim()) == Some(wanted))
}
