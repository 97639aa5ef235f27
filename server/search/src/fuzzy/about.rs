//! NEXI's `about`: the likeness of a node's vector of term weights to the query's.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use xqlens_xdm::{Identity, Loading, Node, Pre, Result, Str, TreeBuilder};

use super::analyzer::Key;
use super::terms::{Leaf, Postings, Terms, among};
use super::{Analyzer, Caller, Formula, Keyword, Sign};
use crate::lattice::Occurrences;
use crate::small_cache::SmallCache;
use crate::text::has_tree_text;
use crate::text::katakana::{self, OpenSides};

/// How many trees are remembered, since a loop may construct any number.
const MAX_TREES: usize = 1024;

pub struct Weighting {
    pub analyzer: Analyzer,
    pub ief: bool,
    pub cosine: bool,
    /// Whether children are fused by their mean, rather than by the s-norm.
    pub mean: bool,
}

/// How many leaves a collection has, and how many hold each term.
#[derive(Default)]
struct Census {
    leaves: usize,
    holders: FxHashMap<Str, usize>,
    /// For the katakana terms last asked for, the most holders of any compound that has them.
    parts: SmallCache<String, Option<usize>, 16>,
}

impl Census {
    fn ief(&self, holders: Option<usize>) -> f64 {
        let all = self.leaves as f64;
        match holders {
            None => 0.0,
            Some(_) if self.leaves == 1 => 1.0,
            Some(holders) => (all / holders as f64).ln() / all.ln(),
        }
    }
}

type SharedCensus = Arc<OnceLock<Census>>;

fn census(node: &Node, analyzer: &Analyzer, caller: &mut dyn Caller) -> Result<SharedCensus> {
    let (memo, trees) = match node.corpus() {
        Some(corpus) => (corpus.memo(), corpus.trees()),
        None => (node.tree().memo(), std::slice::from_ref(node.tree())),
    };
    let cache = memo.get_or_init(SmallCache::<Analyzer, OnceLock<Census>>::default);
    let shared = cache.get(analyzer, OnceLock::new);
    if shared.get().is_none() {
        Terms::prepare(trees, analyzer, caller)?;
        let _loading = node.tree().is_stored().then(Loading::begin);
        let mut census = Census::default();
        for tree in trees {
            let terms = Terms::of(tree, analyzer);
            caller.spend(terms.names.len())?;
            census.leaves += terms.leaves.len();
            for (name, postings) in terms.names.iter().zip(&terms.postings) {
                *census.holders.entry(name.clone()).or_default() += postings.len();
            }
        }
        shared.get_or_init(|| census);
    }
    Ok(shared)
}

/// A tree, and the address of the collection through which it was reached.
type TreeKey = (Identity, Option<usize>);

/// Values by tree. No borrow outlasts a look-up, since the user's s-norm may itself call `about`.
struct ByTree<T>(RefCell<FxHashMap<TreeKey, (Node, Rc<T>)>>);

impl<T> ByTree<T> {
    fn new() -> ByTree<T> {
        ByTree(RefCell::default())
    }

    fn get(&self, node: &Node, build: impl FnOnce() -> Result<T>) -> Result<Rc<T>> {
        let key = (node.tree().identity(), node.corpus().map(|all| Arc::as_ptr(all).addr()));
        if let Some((_, known)) = self.0.borrow().get(&key) {
            return Ok(known.clone());
        }
        let built = Rc::new(build()?);
        let mut known = self.0.borrow_mut();
        if known.len() >= MAX_TREES {
            known.clear();
        }
        // The node keeps the collection's address from being used again.
        known.insert(key, (node.clone(), built.clone()));
        Ok(built)
    }
}

/// The vectors of nodes under one weighting and one s-norm. All `about` tests of a query share it.
pub struct Vectors {
    weighting: Weighting,
    spaces: ByTree<Space>,
}

/// The vectors of one tree.
struct Space {
    root: Node,
    terms: Arc<Terms>,
    /// `None` with ief off.
    census: Option<SharedCensus>,
    iefs: OnceCell<Vec<f64>>,
    squared_lengths: RefCell<FxHashMap<Pre, f64>>,
}

impl Space {
    fn ief(&self, term: &str) -> f64 {
        let Some(census) = self.census.as_ref().and_then(|census| census.get()) else { return 1.0 };
        census.ief(census.holders.get(term).copied())
    }

    /// A query's katakana term weighs as much as the commonest word in which it is found.
    fn query_ief(&self, term: &String) -> f64 {
        match self.census.as_ref().and_then(|census| census.get()) {
            Some(census) if katakana::may_be_part(term) => {
                let compounds = (census.holders.iter())
                    .filter(|(name, _)| katakana::holds(name, term, OpenSides::BOTH));
                census.ief(*census.parts.get(term, || compounds.map(|(_, &count)| count).max()))
            }
            _ => self.ief(term),
        }
    }
}

impl Vectors {
    pub fn new(weighting: Weighting) -> Vectors {
        Vectors { weighting, spaces: ByTree::new() }
    }

    /// The vectors of the tree of `node`, with the statistics of the documents around `context`.
    fn space(&self, node: &Node, context: &Node, caller: &mut dyn Caller) -> Result<Space> {
        let Weighting { analyzer, ief, .. } = &self.weighting;
        Ok(Space {
            root: node.root(),
            terms: Terms::of(node.tree(), analyzer),
            census: ief.then(|| census(context, analyzer, caller)).transpose()?,
            iefs: OnceCell::new(),
            squared_lengths: RefCell::default(),
        })
    }

    /// What is left of a leaf's weights at `top`, after each mean on the way.
    fn share(&self, space: &Space, leaf: &Leaf, top: Pre, caller: &mut dyn Caller) -> Result<f64> {
        let mut share = 1.0;
        if self.weighting.mean {
            for above in space.root.tree().ancestors(leaf.pre).take_while(|&above| above >= top) {
                caller.spend(1)?;
                share /= f64::from(space.terms.fanout[above as usize]);
            }
        }
        Ok(share)
    }

    /// An s-norm is associative, so the leaves can be fused without regard to the levels between.
    fn fuse(&self, x: f64, y: f64, caller: &mut dyn Caller) -> Result<f64> {
        if self.weighting.mean || x == 0.0 || y == 0.0 {
            return Ok(x + y);
        }
        Ok(caller.compute(Formula::SNorm, &[x, y])?.unwrap_or(x.max(y)))
    }

    fn squared_length(&self, space: &Space, top: Pre, caller: &mut dyn Caller) -> Result<f64> {
        if let Some(known) = space.squared_lengths.borrow().get(&top) {
            return Ok(*known);
        }
        let terms = &space.terms;
        let iefs = space.iefs.get_or_init(|| terms.names.iter().map(|t| space.ief(t)).collect());
        let mut weights: FxHashMap<usize, f64> = FxHashMap::default();
        for leaf in &terms.leaves[terms.leaves_in(top..space.root.tree().end(top))] {
            caller.spend(1)?;
            let share = self.share(space, leaf, top, caller)?;
            for &(term, count) in &terms.counts[leaf.entries.clone()] {
                let weight = weights.entry(term).or_default();
                *weight = self.fuse(*weight, tf(count, leaf) * iefs[term] * share, caller)?;
            }
        }
        let sum = weights.values().map(|weight| weight * weight).sum();
        space.squared_lengths.borrow_mut().insert(top, sum);
        Ok(sum)
    }
}

fn tf(count: u32, leaf: &Leaf) -> f64 {
    f64::from(count) / f64::from(leaf.most)
}

/// The terms of one `about` test.
pub struct About {
    vectors: Rc<Vectors>,
    keys: Vec<(Sign, Key)>,
    /// The distinct terms that are not excluded, each with the keys that ask for it.
    wanted: Vec<(String, Vec<usize>)>,
    bindings: ByTree<Binding>,
}

/// The query, looked up in one tree.
struct Binding {
    space: Rc<Space>,
    /// For each key.
    found: Vec<Found>,
    /// For each wanted term, its leaves and its weight in the query.
    wanted: Vec<(Postings, f64)>,
}

enum Found {
    Term(Postings),
    Phrase(Occurrences),
}

impl About {
    pub fn new(vectors: Rc<Vectors>, keywords: &[(Sign, Keyword)]) -> About {
        let mut keys = Vec::new();
        let mut askers: FxHashMap<String, Vec<usize>> = FxHashMap::default();
        for (sign, keyword) in keywords {
            for key in vectors.weighting.analyzer.keys(keyword, *sign) {
                if *sign != Sign::Excluded {
                    for term in key.terms.iter() {
                        askers.entry(term.clone()).or_default().push(keys.len());
                    }
                }
                keys.push((*sign, key));
            }
        }
        About { vectors, keys, wanted: askers.into_iter().collect(), bindings: ByTree::new() }
    }

    /// From 0 to 1.
    pub fn degree(&self, node: &Node, caller: &mut dyn Caller) -> Result<f64> {
        let vectors = &self.vectors;
        if !has_tree_text(node.kind()) {
            // No index holds attributes and comments: each is read as a text node of its own.
            let mut builder = TreeBuilder::new();
            builder.start_document();
            builder.text(node.string_value());
            builder.end();
            let alone = Node::root_of(builder.finish(node.tree().identity(), None, None)?);
            let space = Rc::new(vectors.space(&alone, node, caller)?);
            return self.likeness(&self.bind(space, caller)?, 0, caller);
        }
        let binding = self.bindings.get(node, || {
            self.bind(vectors.spaces.get(node, || vectors.space(node, node, caller))?, caller)
        })?;
        self.likeness(&binding, node.pre(), caller)
    }

    fn bind(&self, space: Rc<Space>, caller: &mut dyn Caller) -> Result<Binding> {
        let terms = &space.terms;
        let mut found = Vec::new();
        for (_, key) in &self.keys {
            caller.spend(1)?;
            found.push(match &key.phrase {
                Some(phrase) => Found::Phrase(terms.index.find(phrase)),
                None => Found::Term(
                    key.terms.first().map(|term| terms.postings_of(term)).unwrap_or_default(),
                ),
            });
        }
        let wanted =
            self.wanted.iter().map(|(term, _)| (terms.postings_of(term), space.query_ief(term)));
        Ok(Binding { found, wanted: wanted.collect(), space })
    }

    fn likeness(&self, binding: &Binding, top: Pre, caller: &mut dyn Caller) -> Result<f64> {
        let vectors = &self.vectors;
        let space = &*binding.space;
        let tree = space.root.tree();
        let terms = &space.terms;
        let leaves = terms.leaves_in(top..tree.end(top));
        let holds = |key: usize| match &binding.found[key] {
            Found::Term(postings) => !among(postings, &leaves).is_empty(),
            Found::Phrase(found) => !found.within(&terms.index.positions(tree, top)).is_empty(),
        };
        caller.spend(self.keys.len())?;
        let forbids = |(key, (sign, _)): (usize, &(Sign, Key))| {
            *sign != Sign::Optional && holds(key) != (*sign == Sign::Required)
        };
        if self.keys.iter().enumerate().any(forbids) {
            return Ok(0.0);
        }

        let mut product = 0.0;
        for ((_, askers), &(ref postings, ief)) in self.wanted.iter().zip(&binding.wanted) {
            let own = among(postings, &leaves);
            // The words of a phrase count only where the phrase is.
            if own.is_empty() || !askers.iter().any(|&key| holds(key)) {
                continue;
            }
            caller.spend(own.len())?;
            let mut weight = 0.0;
            for &(leaf, count) in own {
                let leaf = &terms.leaves[leaf];
                let share = vectors.share(space, leaf, top, caller)?;
                weight = vectors.fuse(weight, tf(count, leaf) * ief * share, caller)?;
            }
            product += ief * weight;
        }
        if product == 0.0 {
            return Ok(0.0);
        }
        let query = binding.wanted.iter().map(|(_, ief)| ief);
        let divisor: f64 = if vectors.weighting.cosine {
            let own = vectors.squared_length(space, top, caller)?;
            (query.map(|ief| ief * ief).sum::<f64>() * own).sqrt()
        } else {
            query.sum()
        };
        Ok((product / divisor).min(1.0))
    }
}
