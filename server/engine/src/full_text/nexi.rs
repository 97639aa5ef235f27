//! `about`, and the nodes from which a `nexi` path starts.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use xqlens_search::fuzzy::{About, Keyword, Sign, Vectors, Weighting};
use xqlens_syntax::ast::{AboutTerm, Expr, ExprKind, Fuzzy};
use xqlens_xdm::{Corpus, Item, Node, Result, Sequence};

use crate::Query;
use crate::full_text::Highlighter;
use crate::functions::ranking::options::{analyzer, is_default};

/// How `about` weighs terms, by the `mf:` options.
pub fn weighting(query: &Query) -> Result<Weighting> {
    Ok(Weighting {
        analyzer: analyzer(query, None, None)?,
        ief: is_default(query, "ief", ["on", "off"])?,
        cosine: is_default(query, "normalization", ["cosine", "none"])?,
        mean: !is_default(query, "fusion", ["s-norm", "mean"])?,
    })
}

pub(crate) fn about(vectors: Rc<Vectors>, terms: &[AboutTerm]) -> About {
    About::new(vectors, &terms.iter().map(keyword).collect::<Vec<_>>())
}

fn keyword(term: &AboutTerm) -> (Sign, Keyword) {
    let sign = match term.required {
        None => Sign::Optional,
        Some(true) => Sign::Required,
        Some(false) => Sign::Excluded,
    };
    (sign, Keyword { text: term.text.clone(), quoted: term.quoted })
}

/// Marks the terms of each `about` in an expression; `None` if it has none.
pub fn about_highlighter(query: &Query, expr: &Expr) -> Option<Highlighter> {
    let mut keywords = Vec::new();
    expr.walk(&mut |expr| {
        if let ExprKind::Fuzzy(Fuzzy::About(terms), _) = &expr.kind {
            let wanted = terms.iter().filter(|term| term.required != Some(false));
            keywords.extend(wanted.map(|term| keyword(term).1));
        }
    });
    keywords.first()?;
    Some(analyzer(query, None, None).ok()?.highlighter(&keywords))
}

/// The starting nodes of a path: without scores, and sharing the statistics of all their documents.
pub(crate) fn start(value: Sequence) -> Sequence {
    let Some(items) = value.as_slice() else { return value };
    let collection = |node: &Node| {
        node.corpus().map(|corpus| corpus.fingerprint()).ok_or(node.tree().identity())
    };
    let mut seen = FxHashSet::default();
    let collections: Vec<&Node> = items
        .iter()
        .filter_map(Item::as_node)
        .filter(|node| seen.insert(collection(node)))
        .collect();
    if collections.len() < 2 {
        return value.iter().collect();
    }
    let trees = collections.iter().flat_map(|node| {
        node.corpus().map_or(std::slice::from_ref(node.tree()), |all| all.trees())
    });
    let mut seen = FxHashSet::default();
    let corpus = Corpus::new(trees.filter(|tree| seen.insert(tree.identity())).cloned().collect());
    let pooled = |item: &Item| {
        item.as_node().map_or(item.clone(), |node| node.within(corpus.clone()).into())
    };
    items.iter().map(pooled).collect()
}
