//! Evaluates Full Text selections and NEXI's `about` with the search crate.

mod highlight;
pub(crate) mod near;
pub(crate) mod nexi;
mod options;
mod selection;

use std::cell::RefCell;
use std::collections::hash_map::Entry;

pub use highlight::highlighter;
pub(crate) use options::KnownOptions;
use rustc_hash::FxHashMap;
pub use xqlens_search::{Highlighter, Preview};
use xqlens_search::{Poll, Searcher, WORK_PER_POLL};
use xqlens_store::id::original;
use xqlens_syntax::ast::ContainsText;
use xqlens_xdm::{Identity, Item, Node, Result, Sequence, Str};

use crate::functions::Context;
use crate::functions::ranking::markup;

/// A selection with its words known, ready to score items.
pub(crate) struct Search {
    pub searcher: Searcher,
    /// For each collection or lone tree: the judged nodes in it, and the selection that they expand.
    feedback: FxHashMap<Collection, (Vec<Node>, Searcher)>,
}

#[derive(PartialEq, Eq, Hash)]
enum Collection {
    Corpus(u128),
    Tree(Identity, Option<Str>),
}

impl Search {
    /// `words` are the values of the operands of the test's selection.
    pub fn new(
        context: &mut dyn Context,
        test: &ContainsText,
        words: &[Sequence],
    ) -> Result<Search> {
        let selection = selection::build(context, test, words)?;
        let markup = markup(context);
        let searcher = polling(context, |poll| Searcher::new(&selection, &markup, poll))?;
        Ok(Search { searcher, feedback: FxHashMap::default() })
    }

    /// The score of an item that matches, in (0, 1). With `judgeRel (...) feedback` the judged items
    /// score 1, and the others are matched by the query expanded with the judged nodes' best terms.
    pub fn score(
        &mut self,
        context: &mut dyn Context,
        test: &ContainsText,
        item: &Item,
        ignored: &[Node],
    ) -> Result<Option<f64>> {
        let learns = |node: &&Node| {
            test.judge.is_some() && original(node).is_some_and(|own| own.label().is_some())
        };
        let Some(node) = item.as_node().filter(learns) else {
            return polling(context, |poll| self.searcher.score(item, ignored, poll));
        };
        let collection = match node.corpus() {
            Some(corpus) => Collection::Corpus(corpus.fingerprint()),
            None => Collection::Tree(node.tree().identity(), node.label().map(Into::into)),
        };
        let (judged, expanded) = match self.feedback.entry(collection) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let judged = judged_beside(context, test, node);
                let expanded = polling(context, |poll| self.searcher.expanded(&judged, poll))?;
                unknown.insert((judged, expanded))
            }
        };
        if judged.binary_search(node).is_ok() {
            return Ok(Some(1.0));
        }
        polling(context, |poll| expanded.score(item, ignored, poll))
    }
}

/// The judged nodes in the collection of `node`, or else in its tree, in document order.
fn judged_beside(context: &mut dyn Context, test: &ContainsText, node: &Node) -> Vec<Node> {
    let mut judged = Vec::new();
    for (id, _) in test.judge.iter().flat_map(|judge| &judge.ids) {
        judged.extend(context.find_id(id, node).map(|pre| node.at(pre)));
        let Some(corpus) = node.corpus() else { continue };
        for found in context.nodes_with_id(id) {
            if corpus.trees().iter().any(|tree| tree.identity() == found.tree().identity()) {
                // The query may have reached it by `doc`, which would give it other statistics.
                judged.push(found.within(corpus.clone()));
            }
        }
    }
    judged.sort();
    judged.dedup();
    judged
}

/// Runs `work` under the evaluation's interrupt and fuel.
pub(crate) fn polling<T>(context: &mut dyn Context, work: impl FnOnce(Poll) -> T) -> T {
    let context = RefCell::new(context);
    work(&|| context.borrow_mut().spend(WORK_PER_POLL))
}
