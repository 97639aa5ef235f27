//! `about`, and the threshold of `nexi`.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_search::fuzzy::{About, Caller, Formula, Keyword, Sign, Vectors};
use xqlens_syntax::ast::{AboutTerm, Expr, ExprKind, Fuzzy};
use xqlens_xdm::{
    AtomicType, Corpus, Item, Node, Result, Sequence, SequenceBuilder, SequenceType, bail,
};

use super::options::{analyzer, weighting};
use super::plan::keep_zeros;
use crate::runtime::convert::coerce;
use crate::{Evaluator, Frame, Highlighter, Query};

/// A degree that is short of the threshold only by rounding reaches it.
const TOLERANCE: f64 = 1e-12;

#[derive(Default)]
pub(crate) struct Cache {
    vectors: Option<Rc<Vectors>>,
    /// The paths as a threshold of 0 needs them, by their addresses.
    with_zeros: FxHashMap<usize, Rc<Expr>>,
    /// By the address of the terms, which are kept so that no others get it.
    tests: FxHashMap<usize, (Arc<[AboutTerm]>, Rc<About>)>,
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
fn start(value: Sequence) -> Sequence {
    let Some(items) = value.as_slice() else { return value };
    let home = |node: &Node| node.corpus().map(Arc::as_ptr).ok_or(node.tree().identity());
    let mut seen = FxHashSet::default();
    let homes: Vec<&Node> =
        items.iter().filter_map(Item::as_node).filter(|node| seen.insert(home(node))).collect();
    if homes.len() < 2 {
        return value.iter().collect();
    }
    let trees = homes.iter().flat_map(|node| {
        node.corpus().map_or(std::slice::from_ref(node.tree()), |all| all.trees())
    });
    let mut seen = FxHashSet::default();
    let corpus = Corpus::new(trees.filter(|tree| seen.insert(tree.identity())).cloned().collect());
    let pooled = |item: &Item| {
        item.as_node().map_or(item.clone(), |node| node.within(corpus.clone()).into())
    };
    items.iter().map(pooled).collect()
}

struct Norms<'e, 'a>(&'e mut Evaluator<'a>);

impl Caller for Norms<'_, '_> {
    fn spend(&mut self, work: usize) -> Result<()> {
        self.0.spend(work)
    }

    fn compute(&mut self, formula: Formula, arguments: &[f64]) -> Result<Option<f64>> {
        match (formula, arguments) {
            (Formula::SNorm, &[x, y]) => self.0.s_norm(Some(x), Some(y)),
            _ => Ok(None),
        }
    }
}

impl Evaluator<'_> {
    pub(crate) fn fuzzy(
        &mut self,
        operation: &Fuzzy,
        operand: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let value = self.eval(operand, frame)?;
        match operation {
            Fuzzy::About(terms) => self.about(terms, &value),
            Fuzzy::Verdict => self.verdict(&value),
            Fuzzy::Start => Ok(start(value)),
            Fuzzy::Degree => Ok(Sequence::scored(true.into(), self.degree(&value)?)),
        }
    }

    fn about(&mut self, terms: &Arc<[AboutTerm]>, nodes: &Sequence) -> Result<Sequence> {
        let (about, mut hits) = (self.about_test(terms)?, SequenceBuilder::new());
        for item in nodes.iter() {
            let Item::Node(node) = &item else {
                bail!(XPTY0004, "`about` takes nodes, not {}", item.describe())
            };
            self.tick()?;
            let degree = about.degree(node, &mut Norms(self))?;
            if degree > 0.0 {
                hits.push_scored(item, Some(degree))?;
            }
        }
        Ok(hits.finish())
    }

    fn about_test(&mut self, terms: &Arc<[AboutTerm]>) -> Result<Rc<About>> {
        let Cache { vectors, tests, .. } = &mut self.nexi;
        let vectors = match vectors {
            Some(known) => known,
            None => vectors.insert(Rc::new(Vectors::new(weighting(self.query)?))),
        };
        let (_, about) = tests.entry(Arc::as_ptr(terms).addr()).or_insert_with(|| {
            let keywords: Vec<_> = terms.iter().map(keyword).collect();
            (terms.clone(), Rc::new(About::new(vectors.clone(), &keywords)))
        });
        Ok(about.clone())
    }

    pub(crate) fn nexi(
        &mut self,
        path: &Expr,
        threshold: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let least = self.eval(threshold, frame)?;
        let role = || "the threshold of `nexi`".to_owned();
        let least = coerce(least, &SequenceType::one(AtomicType::Double), &role)
            .map_err(|fault| fault.at(threshold.span()))?;
        let least = least.single().and_then(|least| least.as_atomic()?.to_f64()).unwrap_or(0.0);
        let reached = if least <= 0.0 {
            let with_zeros = || {
                let mut path = path.clone();
                keep_zeros(&mut path, false);
                Rc::new(path)
            };
            let known = self.nexi.with_zeros.entry(std::ptr::from_ref(path).addr());
            let path = known.or_insert_with(with_zeros).clone();
            self.eval(&path, frame)?
        } else {
            self.eval(path, frame)?
        };
        if let Some(item) = reached.iter().find(|item| item.as_node().is_none()) {
            bail!(XPTY0004, "the path of `nexi` must give nodes, not {}", item.describe());
        }
        self.spend(reached.len())?;
        let (reached, mut kept) = (self.path_result(reached)?, SequenceBuilder::new());
        for (index, item) in reached.iter().enumerate() {
            let degree = reached.score(index).unwrap_or(1.0);
            if degree >= least * (1.0 - TOLERANCE) {
                kept.push_scored(item, Some(degree))?;
            }
        }
        Ok(kept.finish())
    }
}
