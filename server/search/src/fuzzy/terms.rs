//! The terms of one tree's text nodes, counted from its positional index.
//!
//! All that is known of a collection is summed from these, so a change to one file costs one tree.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Loading, NodeKind, Pre, Result, Str, Tree};

use super::{Analyzer, Caller};
use crate::index::Index;
use crate::index_build::build_all;
use crate::small_cache::SmallCache;
use crate::text::Layout;
use crate::text::katakana::{self, OpenSides};

/// A text node that is not all whitespace. A word belongs to the leaf in which it begins.
pub(super) struct Leaf {
    pub pre: Pre,
    /// The position of its first word.
    pub start: u32,
    /// Its entries in [`Terms::counts`], one for each distinct term.
    pub entries: Range<usize>,
    pub total: u32,
    /// The largest count of any term in it.
    pub most: u32,
}

/// The number of a leaf, and how often something occurs there.
pub(super) type Posting = (usize, u32);
pub(super) type Postings = Arc<Vec<Posting>>;

pub(super) struct Terms {
    pub index: Arc<Index>,
    pub leaves: Vec<Leaf>,
    /// Each leaf's terms by number, with their counts.
    pub counts: Vec<(usize, u32)>,
    /// These two are by term number.
    pub names: Vec<Str>,
    pub postings: Vec<Postings>,
    /// The phrases last asked for, since a loop may search one tree for them again and again.
    pub phrases: SmallCache<String, Vec<Posting>, 16>,
    numbers: FxHashMap<Str, usize>,
    /// For each node, how many elements and leaves it has as children.
    pub fanout: Vec<u32>,
    pub total: usize,
}

impl Terms {
    pub fn of(tree: &Tree, analyzer: &Analyzer) -> Arc<Terms> {
        let count = || Loading::index(tree, || Terms::count(tree, analyzer), Terms::byte_size);
        Terms::cache(tree).get(analyzer, count)
    }

    fn cache(tree: &Tree) -> Arc<SmallCache<Analyzer, Terms>> {
        tree.memo().get_or_init(SmallCache::default)
    }

    /// Counts the terms of the trees that lack them, on all cores.
    pub fn prepare(
        trees: &[Arc<Tree>],
        analyzer: &Analyzer,
        caller: &mut dyn Caller,
    ) -> Result<()> {
        let lacking = trees.iter().filter(|tree| Terms::cache(tree).peek(analyzer).is_none());
        let count = |tree: &Tree| _ = Terms::of(tree, analyzer);
        build_all(lacking.map(|tree| &**tree), count, |work| caller.spend(work))
    }

    /// Without the index.
    fn byte_size(&self) -> usize {
        let per_term = 2 * size_of::<Str>() + size_of::<usize>() + size_of::<Vec<Posting>>();
        size_of_val(&*self.leaves)
            + 2 * size_of_val(&*self.counts)
            + size_of_val(&*self.fanout)
            + self.names.len() * per_term
    }

    fn count(tree: &Tree, analyzer: &Analyzer) -> Terms {
        let index = Layout::of(tree, &analyzer.markup).index(tree).clone();
        let mut names = Vec::<Str>::new();
        let mut numbers = FxHashMap::default();
        let number = |spelling| {
            let term = analyzer.term(index.spelling(spelling))?;
            Some(*numbers.entry(term.into()).or_insert_with_key(|term: &Str| {
                names.push(term.clone());
                names.len() - 1
            }))
        };
        let by_spelling: Vec<Option<usize>> = index.all_spellings().map(number).collect();

        let mut postings: Vec<Vec<Posting>> = vec![Vec::new(); names.len()];
        let mut fanout = vec![0; tree.node_count() as usize];
        let mut leaves = Vec::new();
        let mut counts = Vec::new();
        let mut own = Vec::new();
        let mut position = 0;
        for pre in 0..tree.node_count() {
            let kind = tree.kind(pre);
            let is_leaf = kind == NodeKind::Text && !tree.string_value(pre).trim_ascii().is_empty();
            if (is_leaf || kind == NodeKind::Element)
                && let Some(parent) = tree.parent(pre)
            {
                fanout[parent as usize] += 1;
            }
            if !is_leaf {
                continue;
            }
            let start = position;
            let first = counts.len();
            position = index.positions(tree, pre).end;
            own.clear();
            own.extend((start..position).filter_map(|at| by_spelling[index.word(at) as usize]));
            if !index.lattice.is_empty() {
                let others = index.lattice.words_from(start..position).iter();
                own.extend(others.filter_map(|&[.., spelling]| by_spelling[spelling as usize]));
            }
            own.sort_unstable();
            let mut most = 0;
            for same in own.chunk_by(|a, b| a == b) {
                let count = same.len() as u32;
                most = count.max(most);
                counts.push((same[0], count));
                postings[same[0]].push((leaves.len(), count));
            }
            let entries = first..counts.len();
            let total = own.len() as u32;
            leaves.push(Leaf { pre, start, entries, total, most });
        }
        let total = leaves.iter().map(|leaf| leaf.total as usize).sum();
        let postings = postings.into_iter().map(Arc::new).collect();
        let phrases = SmallCache::default();
        Terms { index, leaves, counts, names, postings, phrases, numbers, fanout, total }
    }

    /// The leaves that hold a term, alone or in a katakana compound.
    pub fn postings_of(&self, term: &str) -> Postings {
        if !katakana::may_be_part(term) {
            return self.numbers.get(term).map(|&at| self.postings[at].clone()).unwrap_or_default();
        }
        let compounds = (self.names.iter().zip(&self.postings))
            .filter(|(name, _)| katakana::holds(name, term, OpenSides::BOTH));
        let mut all: Vec<Posting> = compounds.flat_map(|(_, own)| own.iter().copied()).collect();
        all.sort_unstable();
        let sum = |same: &[Posting]| (same[0].0, same.iter().map(|posting| posting.1).sum());
        Arc::new(all.chunk_by(|a, b| a.0 == b.0).map(sum).collect())
    }

    /// The numbers of the leaves among these nodes.
    pub fn leaves_in(&self, nodes: Range<Pre>) -> Range<usize> {
        let before = |pre| self.leaves.partition_point(|leaf| leaf.pre < pre);
        before(nodes.start)..before(nodes.end)
    }
}

/// The postings of some leaves.
pub(super) fn among<'p>(postings: &'p [Posting], leaves: &Range<usize>) -> &'p [Posting] {
    let before = |leaf| postings.partition_point(|posting| posting.0 < leaf);
    &postings[before(leaves.start)..before(leaves.end)]
}
