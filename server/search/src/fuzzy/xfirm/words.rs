//! Scores the leaves that hold a query's words, and spreads the scores up to the elements.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{NodeKind, Pre, Result, Tree};

use super::scope::{Region, Sieve};
use super::{Condition, Connective, ElementTest, Hits, Model, Options, Scope};
use crate::fuzzy::analyzer::Key;
use crate::fuzzy::terms::{Leaf, Postings, Terms, among};
use crate::fuzzy::{Analyzer, Caller, Formula, Sign};
use crate::lattice::Occurrences;
use crate::rank::{B, K1};
use crate::text::Layout;

/// The elements that pass `test` and satisfy `words`; with no test, the best-sized units.
pub(super) fn search(
    scope: &Scope,
    test: Option<&ElementTest>,
    words: &Condition,
    options: &Options,
    caller: &mut dyn Caller,
) -> Result<Hits> {
    let analyzer = &options.analyzer;
    let mut keys = Vec::new();
    let Some(condition) = number(words, Sign::Optional, analyzer, &mut keys) else {
        return Ok(Vec::new());
    };
    Terms::prepare(&scope.trees, analyzer, caller)?;
    let counted: Vec<Arc<Terms>> = (scope.trees.iter())
        .map(|tree| caller.spend(POLL).map(|()| Terms::of(tree, analyzer)))
        .collect::<Result<_>>()?;
    let mut statistics = Statistics { holders: vec![(0.0, 0.0); keys.len()], ..Default::default() };
    let mut found = FxHashMap::default();
    for (tree, terms) in scope.trees.iter().zip(&counted) {
        let postings: Vec<Postings> = (keys.iter())
            .map(|key| caller.spend(1).map(|()| postings(key, tree, terms, analyzer)))
            .collect::<Result<_>>()?;
        statistics.add(terms, &postings);
        found.insert(tree.identity(), (terms, postings));
    }

    let mut hits = Vec::new();
    for region in &scope.regions {
        let Some((terms, postings)) = found.get(&region.root.tree().identity()) else { continue };
        let leaves = terms.leaves_in(region.extent());
        let mut seeds = Vec::new();
        for (key, postings) in postings.iter().enumerate() {
            for &(leaf, count) in among(postings, &leaves) {
                caller.spend(1)?;
                let leaf = &terms.leaves[leaf];
                let score = statistics.score(key, count, leaf, terms, options.model, caller)?;
                seeds.push((leaf.pre, key, score));
            }
        }
        seeds.sort_by_key(|seed| seed.0);
        hits.append(&mut spread(region, seeds, &condition, test, options, caller)?);
    }
    Ok(hits)
}

/// The work that a tree stands for. Counting one may take long, so many must not pass unnoticed.
const POLL: usize = 64;

/// The condition over the indexes of `keys`, less its stop words. `None` if nothing is left.
fn number(
    condition: &Condition,
    sign: Sign,
    analyzer: &Analyzer,
    keys: &mut Vec<Key>,
) -> Option<Condition<usize>> {
    let (by, operands): (_, Vec<_>) = match condition {
        Condition::Keyword(keyword) => {
            let first = keys.len();
            keys.extend(analyzer.keys(keyword, sign));
            if keys.len() == first + 1 {
                return Some(Condition::Keyword(first));
            }
            let each = (first..keys.len()).map(|key| (Sign::Optional, Condition::Keyword(key)));
            (Connective::SideBySide, each.collect())
        }
        Condition::Group(by, all) => {
            let each = all.iter().filter_map(|(sign, operand)| {
                Some((*sign, number(operand, *sign, analyzer, keys)?))
            });
            (*by, each.collect())
        }
    };
    (!operands.is_empty()).then_some(Condition::Group(by, operands))
}

/// A phrase counts as one term, in the leaf where it begins. It may cross inline markup only.
fn postings(key: &Key, tree: &Tree, terms: &Terms, analyzer: &Analyzer) -> Postings {
    let Some(phrase) = &key.phrase else {
        return key.terms.first().map(|term| terms.postings_of(term)).unwrap_or_default();
    };
    let layout = Layout::of(tree, &analyzer.markup);
    let leaf_at = |found: &Occurrences, start: &u32| {
        let leaf = terms.leaves.partition_point(|leaf| leaf.start <= *start).checked_sub(1)?;
        let block =
            tree.ancestors(terms.leaves[leaf].pre).find(|&above| !layout.is_inline(tree, above));
        let end = terms.index.positions(tree, block.unwrap_or(0)).end;
        (found.last(*start) < end).then_some(leaf)
    };
    terms.phrases.get(&key.written, || {
        let found = terms.index.find(phrase);
        let leaves = Vec::from_iter(found.starts.iter().filter_map(|start| leaf_at(&found, start)));
        leaves.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as u32)).collect::<Vec<_>>()
    })
}

#[derive(Default)]
struct Statistics {
    documents: f64,
    leaves: f64,
    terms: f64,
    /// For each key, how many documents and how many leaves hold it.
    holders: Vec<(f64, f64)>,
}

impl Statistics {
    fn add(&mut self, terms: &Terms, postings: &[Postings]) {
        self.documents += 1.0;
        self.leaves += terms.leaves.len() as f64;
        self.terms += terms.total as f64;
        for ((documents, leaves), postings) in self.holders.iter_mut().zip(postings) {
            *documents += f64::from(!postings.is_empty());
            *leaves += postings.len() as f64;
        }
    }

    fn score(
        &self,
        key: usize,
        count: u32,
        leaf: &Leaf,
        terms: &Terms,
        model: Model,
        caller: &mut dyn Caller,
    ) -> Result<f64> {
        let ((documents, leaves), tf) = (self.holders[key], f64::from(count));
        let distinct = leaf.entries.len() as f64;
        let length = f64::from(leaf.total);
        let arguments = [tf, documents, leaves, distinct, length, terms.total as f64];
        let idf = || 1.0 + (self.documents / documents).ln();
        let ief = || 1.0 + (self.leaves / leaves).ln();
        Ok(caller.compute(Formula::Model, &arguments)?.unwrap_or_else(|| match model {
            Model::TfIef => tf * ief(),
            Model::TfIdf => tf * idf(),
            Model::TfIdfIef => tf * idf() * ief(),
            Model::Bm25 => {
                let damping = K1 * (1.0 - B + B * length * self.leaves / self.terms.max(1.0));
                ((self.leaves + 1.0) / (leaves + 0.5)).ln() * tf * (K1 + 1.0) / (tf + damping)
            }
        }))
    }
}

/// How well an element satisfies a condition.
#[derive(Clone, Copy)]
struct Match {
    score: f64,
    /// The share of the words side by side that it holds, above 0.
    coverage: f64,
}

/// `scores` has the element's score for each key that it holds, in the order of the keys.
fn judge(
    condition: &Condition<usize>,
    scores: &[(usize, f64)],
    caller: &mut dyn Caller,
) -> Result<Option<Match>> {
    let (by, operands) = match condition {
        Condition::Group(by, operands) => (*by, operands),
        Condition::Keyword(key) => {
            let found = scores.binary_search_by_key(key, |entry| entry.0).ok();
            return Ok(found.map(|at| Match { score: scores[at].1, coverage: 1.0 }));
        }
    };
    caller.spend(operands.len().div_ceil(8))?;
    let mut matches = Vec::new();
    let mut wanted = 0.0;
    for (sign, operand) in operands {
        match (sign, judge(operand, scores, caller)?) {
            (Sign::Excluded, Some(_)) | (Sign::Required, None) => return Ok(None),
            (Sign::Excluded, None) => continue,
            (_, found) => matches.extend(found),
        }
        wanted += 1.0;
    }
    let Some((&(mut all), rest)) = matches.split_first() else { return Ok(None) };
    for next in rest {
        let pair = [all.score, next.score];
        let (own, coverage) = match by {
            Connective::SideBySide => (None, all.coverage + next.coverage),
            Connective::And => (caller.compute(Formula::And, &pair)?, all.coverage + next.coverage),
            Connective::Or => {
                (caller.compute(Formula::Or, &pair)?, all.coverage.max(next.coverage))
            }
        };
        all = Match { score: own.unwrap_or(all.score + next.score), coverage };
    }
    all.coverage /= if by == Connective::Or { 1.0 } else { wanted };
    Ok(Some(all))
}

/// `seeds` are the leaves in document order, each with a key and its score there.
fn spread(
    region: &Region,
    mut seeds: Vec<(Pre, usize, f64)>,
    condition: &Condition<usize>,
    test: Option<&ElementTest>,
    options: &Options,
    caller: &mut dyn Caller,
) -> Result<Hits> {
    let tree = region.root.tree();
    let sieve = Sieve::new(tree, test, options);
    let joints = region.skeleton(seeds.iter().map(|seed| seed.0));
    let mut scores: Vec<Vec<(usize, f64)>> = vec![Vec::new(); joints.len()];
    // The best coverage of any unit below each node.
    let mut below = vec![0.0_f64; joints.len()];
    let mut hits = Vec::new();
    for (joint, &(pre, parent)) in joints.iter().enumerate().rev() {
        let mut own = std::mem::take(&mut scores[joint]);
        while let Some((leaf, key, score)) = seeds.pop_if(|seed| seed.0 >= pre) {
            own.extend((leaf == pre).then_some((key, score)));
        }
        caller.spend(own.len())?;
        own.sort_by_key(|entry| entry.0);
        own.dedup_by(|next, sum| (next.0 == sum.0).then(|| sum.1 += next.1).is_some());
        if sieve.passes(pre)
            && let Some(found) = judge(condition, &own, caller)?
            && (test.is_some() || found.coverage > below[joint])
        {
            below[joint] = found.coverage;
            let share = if test.is_some() { 1.0 } else { found.coverage };
            hits.push(region.hit(pre, found.score * share));
        }
        if let Some(parent) = parent {
            let decay = if tree.kind(pre) == NodeKind::Text { 1.0 } else { options.decay };
            let passed_on = own.iter().map(|&(key, score)| (key, score.min(f64::MAX) * decay));
            scores[parent].extend(passed_on);
            below[parent] = below[parent].max(below[joint]);
        }
    }
    hits.reverse();
    if test.is_none() {
        // The outer one covers more.
        hits.dedup_by(|(inner, _), (outer, _)| tree.is_ancestor(outer.pre(), inner.pre()));
    }
    Ok(hits)
}
