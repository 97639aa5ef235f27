//! Evaluates Full Text selections with the search crate.

mod filter;
pub(crate) mod highlight;
mod options;
mod rows;
mod selection;

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) use filter::IndexedFilter;
pub use highlight::highlighter;
pub(crate) use options::{OwnOptions, markup, resolve as resolve_options};
use rustc_hash::FxHashMap;
pub use xqlens_search::{Highlighter, Preview};
use xqlens_search::{MatchOptions, Poll, Searcher, WORK_PER_POLL};
use xqlens_store::id::original;
use xqlens_syntax::ast::{ContainsText, FtOptions};
use xqlens_xdm::{
    Identity, Item, Node, Result, Sequence, SequenceBuilder, Span, Str, bail, fingerprint,
};

use crate::{Evaluator, Frame};

/// What one evaluator keeps between calls: compiled selections and resolved terms.
#[derive(Default)]
pub(crate) struct Cache {
    /// By the test's place and address.
    tests: FxHashMap<(Span, usize), Variants>,
    /// By module, since a relative URI depends on it.
    options: FxHashMap<u32, FxHashMap<FtOptions, Arc<MatchOptions>>>,
}

/// The selections that one test has had.
enum Variants {
    Constant(SharedSearch),
    /// By the fingerprint of the operands' values.
    Computed(FxHashMap<u128, SharedSearch>),
}

type SharedSearch = Rc<RefCell<Search>>;

struct Search {
    searcher: Searcher,
    /// For each collection or lone tree: the judged nodes in it, and the selection that they expand.
    feedback: FxHashMap<Home, (Vec<Node>, Searcher)>,
}

#[derive(PartialEq, Eq, Hash)]
enum Home {
    Corpus(usize),
    Tree(Identity, Option<Str>),
}

/// How many selections are kept for a test whose words a loop computes.
const MAX_VARIANTS: usize = 256;

/// The items of `context` that match `test.selection` (less `test.ignore`), in their order, each
/// with its score in (0, 1). The scores that `context` came with play no part.
pub(crate) fn hits(
    evaluator: &mut Evaluator,
    test: &ContainsText,
    context: &Sequence,
    frame: &mut Frame,
) -> Result<Sequence> {
    rank(evaluator, test, context, frame, |evaluator, search, item, ignored| {
        polling(evaluator, |poll| search.searcher.score(item, ignored, poll))
    })
}

/// Like [`hits`], for `judgeRel (...) feedback`: the judged items score 1, and the others are
/// matched and ranked below 1 by the query expanded with the judged nodes' best terms.
pub(crate) fn feedback(
    evaluator: &mut Evaluator,
    test: &ContainsText,
    context: &Sequence,
    frame: &mut Frame,
) -> Result<Sequence> {
    rank(evaluator, test, context, frame, |evaluator, search, item, ignored| {
        let has_id = |node: &&Node| original(node).is_some_and(|own| own.label().is_some());
        let Some(node) = item.as_node().filter(has_id) else {
            return polling(evaluator, |poll| search.searcher.score(item, ignored, poll));
        };
        let home = match node.corpus() {
            Some(corpus) => Home::Corpus(Arc::as_ptr(corpus).addr()),
            None => Home::Tree(node.tree().identity(), node.label().map(Into::into)),
        };
        let (judged, expanded) = match search.feedback.entry(home) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let judged = judged_beside(evaluator, test, node);
                let expanded = polling(evaluator, |poll| search.searcher.expanded(&judged, poll))?;
                unknown.insert((judged, expanded))
            }
        };
        if judged.binary_search(node).is_ok() {
            return Ok(Some(1.0));
        }
        polling(evaluator, |poll| expanded.score(item, ignored, poll))
    })
}

/// The judged nodes in the collection of `node`, or else in its tree, in document order.
fn judged_beside(evaluator: &mut Evaluator, test: &ContainsText, node: &Node) -> Vec<Node> {
    let mut judged = Vec::new();
    for (id, _) in test.judge.iter().flat_map(|judge| &judge.ids) {
        judged.extend(evaluator.find_id(id, node).map(|pre| node.at(pre)));
        let Some(corpus) = node.corpus() else { continue };
        for found in evaluator.nodes_with_id(id) {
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

fn rank(
    evaluator: &mut Evaluator,
    test: &ContainsText,
    context: &Sequence,
    frame: &mut Frame,
    score: impl Fn(&mut Evaluator, &mut Search, &Item, &[Node]) -> Result<Option<f64>>,
) -> Result<Sequence> {
    let search = search_for(evaluator, test, frame)?;
    let ignored = ignored_nodes(evaluator, test, frame)?;
    // No expression is evaluated from here on, so nothing else can borrow it.
    let search = &mut *search.borrow_mut();
    let mut hits = SequenceBuilder::new();
    for item in context.iter() {
        evaluator.tick()?;
        if let score @ Some(_) = score(evaluator, search, &item, &ignored)? {
            hits.push_scored(item, score)?;
        }
    }
    Ok(hits.finish())
}

fn search_for(
    evaluator: &mut Evaluator,
    test: &ContainsText,
    frame: &mut Frame,
) -> Result<SharedSearch> {
    let key = (test.place.0, std::ptr::from_ref(test).addr());
    if let Some(Variants::Constant(search)) = evaluator.full_text.tests.get(&key) {
        return Ok(search.clone());
    }
    let (selection, computed) = selection::evaluate(evaluator, test, frame)?;
    let operands = fingerprint(&computed);
    if let Some(Variants::Computed(known)) = evaluator.full_text.tests.get(&key)
        && let Some(search) = known.get(&operands)
    {
        return Ok(search.clone());
    }
    let markup = options::markup(evaluator.query);
    let searcher = polling(evaluator, |poll| Searcher::new(&selection, &markup, poll))?;
    let search = Rc::new(RefCell::new(Search { searcher, feedback: FxHashMap::default() }));
    let variants = evaluator.full_text.tests.entry(key).or_insert_with(|| match computed[..] {
        [] => Variants::Constant(search.clone()),
        _ => Variants::Computed(FxHashMap::default()),
    });
    if let Variants::Computed(known) = variants {
        if known.len() >= MAX_VARIANTS {
            known.clear();
        }
        known.insert(operands, search.clone());
    }
    Ok(search)
}

/// The nodes of `without content`, in document order.
fn ignored_nodes(
    evaluator: &mut Evaluator,
    test: &ContainsText,
    frame: &mut Frame,
) -> Result<Vec<Node>> {
    let Some(expr) = &test.ignore else { return Ok(Vec::new()) };
    let as_node = |item| match item {
        Item::Node(node) => Ok(node),
        other => bail!(XPTY0004, "`without content` takes nodes, not {}", other.describe()),
    };
    let nodes: Result<Vec<Node>> = evaluator.eval(expr, frame)?.iter().map(as_node).collect();
    let mut nodes = nodes.map_err(|fault| fault.at(expr.span()))?;
    nodes.sort();
    Ok(nodes)
}

/// Runs `work` under the evaluator's interrupt and fuel.
fn polling<T>(evaluator: &mut Evaluator, work: impl FnOnce(Poll) -> T) -> T {
    let evaluator = RefCell::new(evaluator);
    work(&|| evaluator.borrow_mut().spend(WORK_PER_POLL))
}
