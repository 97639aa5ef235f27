//! The operators of Full Text and NEXI.

use std::cell::{OnceCell, RefCell};
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_search::fuzzy::{About, Caller, Formula, Vectors};
use xqlens_syntax::ast::{AboutTerm, ContainsText, Fuzzy};
use xqlens_xdm::{
    Atomic, AtomicType, Fingerprinter, Item, Node, Result, Sequence, SequenceBuilder, SequenceType,
    bail, error,
};

use super::compile::Compiler;
use super::{Code, Evaluator, Frame, Operator, Truth};
use crate::full_text::{KnownOptions, Search, nexi};
use crate::ir::ExprId;
use crate::runtime::convert::coerce;

/// How many selections one evaluation keeps. A loop may compute any number.
const MAX_SEARCHES: usize = 256;
/// A degree that is short of the threshold only by rounding reaches it.
const TOLERANCE: f64 = 1e-12;

type SharedSearch = Rc<RefCell<Search>>;

/// What one evaluation keeps between searches.
#[derive(Default)]
pub(super) struct Searches {
    /// By the fingerprint of a test and its words.
    known: FxHashMap<u128, SharedSearch>,
    pub options: KnownOptions,
    vectors: Option<Rc<Vectors>>,
}

impl Evaluator<'_> {
    pub(super) fn search_for(
        &mut self,
        test: &ContainsText,
        words: &[Sequence],
    ) -> Result<SharedSearch> {
        let mut state = Fingerprinter::new();
        (&test.selection, &test.judge, test.place.0.module).hash(&mut state);
        words.iter().for_each(|word| word.hash_exact(&mut state));
        let key = state.digest128();
        if let Some(search) = self.searches.known.get(&key) {
            return Ok(search.clone());
        }
        let search = Rc::new(RefCell::new(Search::new(self, test, words)?));
        if self.searches.known.len() >= MAX_SEARCHES {
            self.searches.known.clear();
        }
        self.searches.known.insert(key, search.clone());
        Ok(search)
    }
}

/// The selection of a `contains text`, with the operands that give its words.
pub(super) struct Words {
    test: Arc<ContainsText>,
    operands: Vec<Code>,
    /// The IDs of its `judgeRel`.
    judged: Sequence,
    last: RefCell<Option<(Vec<Sequence>, SharedSearch)>>,
}

impl Words {
    pub fn new(test: &Arc<ContainsText>, operands: Vec<Code>) -> Words {
        let ids = test.judge.iter().flat_map(|judge| &judge.ids);
        let judged = ids.map(|(id, _)| Item::from(Atomic::from(id.clone()))).collect();
        Words { test: test.clone(), operands, judged, last: RefCell::new(None) }
    }

    pub fn search(&self, ev: &mut Evaluator, frame: Frame) -> Result<SharedSearch> {
        let mut values = smallvec::SmallVec::<[Sequence; 4]>::new();
        for operand in &self.operands {
            values.push(operand.value(ev, frame)?);
        }
        if let Some((last, search)) = &*self.last.borrow()
            && last.iter().zip(&values).all(|(last, value)| last.is_identical(value))
        {
            return Ok(search.clone());
        }
        let search = ev.search_for(&self.test, &values)?;
        self.last.replace(Some((values.into_vec(), search.clone())));
        Ok(search)
    }
}

struct Matching {
    context: Code,
    words: Words,
    ignored: Option<Code>,
}

impl Matching {
    /// Gives `hit` each item of the search context that matches, with its score. The scores that the
    /// items came with play no part.
    fn each_hit(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        mut hit: impl FnMut(&mut Evaluator, Item, f64) -> Result<()>,
    ) -> Result<()> {
        let test = &*self.words.test;
        let context = self.context.value(ev, frame)?;
        if test.judge.as_ref().is_some_and(|judge| !judge.feedback) {
            for item in context.iter() {
                ev.tick()?;
                if let Item::Node(node) = &item
                    && ev.is_named(node, &self.words.judged)?
                {
                    hit(ev, item, 1.0)?;
                }
            }
            return Ok(());
        }
        let search = self.words.search(ev, frame)?;
        let ignored = self.ignored_nodes(ev, frame)?;
        for item in context.iter() {
            ev.tick()?;
            // A declared norm may run this very test, so the borrow ends before `hit` is called.
            let score = search.borrow_mut().score(ev, test, &item, &ignored)?;
            score.map_or(Ok(()), |score| hit(ev, item, score))?;
        }
        Ok(())
    }

    /// The nodes of `without content`, in document order.
    fn ignored_nodes(&self, ev: &mut Evaluator, frame: Frame) -> Result<Vec<Node>> {
        let Some(ignored) = &self.ignored else { return Ok(Vec::new()) };
        let as_node = |item| match item {
            Item::Node(node) => Ok(node),
            other => {
                Err(error!(XPTY0004, "`without content` takes nodes, not {}", other.describe())
                    .at(ignored.place))
            }
        };
        let mut nodes: Vec<Node> =
            ignored.value(ev, frame)?.iter().map(as_node).collect::<Result<_>>()?;
        nodes.sort();
        Ok(nodes)
    }
}

impl Operator for Matching {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        if !self.words.test.hits {
            return Ok(self.test(ev, frame)?.into_sequence());
        }
        let mut hits = SequenceBuilder::new();
        self.each_hit(ev, frame, |_, item, score| hits.push_scored(item, Some(score)))?;
        Ok(hits.finish())
    }

    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let mut truth = Truth::False;
        self.each_hit(ev, frame, |ev, _, score| {
            truth = Truth::scored(if truth.holds() {
                ev.s_norm(truth.score(), Some(score))?
            } else {
                Some(score)
            });
            Ok(())
        })?;
        Ok(truth)
    }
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

/// The nodes that are about the terms at all, each with its degree.
fn about(
    ev: &mut Evaluator,
    terms: &[AboutTerm],
    test: &OnceCell<About>,
    nodes: &Sequence,
) -> Result<Sequence> {
    let vectors = match &ev.searches.vectors {
        Some(known) => known,
        None => ev.searches.vectors.insert(Rc::new(Vectors::new(nexi::weighting(ev.query)?))),
    };
    let test = test.get_or_init(|| nexi::about(vectors.clone(), terms));
    let mut hits = SequenceBuilder::new();
    for item in nodes.iter() {
        let Item::Node(node) = &item else {
            bail!(XPTY0004, "`about` takes nodes, not {}", item.describe())
        };
        ev.tick()?;
        let degree = test.degree(node, &mut Norms(ev))?;
        if degree > 0.0 {
            hits.push_scored(item, Some(degree))?;
        }
    }
    Ok(hits.finish())
}

/// `operands` are the threshold, the path, and the path that keeps the nodes of degree 0.
fn nexi(operands: &[Code], ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
    let role = || "the threshold of `nexi`".to_owned();
    let least =
        coerce(operands[0].value(ev, frame)?, &SequenceType::one(AtomicType::Double), &role)
            .map_err(|error| error.at(operands[0].place))?;
    let least = least.single().and_then(|least| least.as_atomic()?.to_f64()).unwrap_or(0.0);
    let reached = operands[if least <= 0.0 { 2 } else { 1 }].value(ev, frame)?;
    if let Some(item) = reached.iter().find(|item| item.as_node().is_none()) {
        bail!(XPTY0004, "the path of `nexi` must give nodes, not {}", item.describe());
    }
    ev.spend(reached.len())?;
    let reached = ev.path_result(reached)?;
    let mut kept = SequenceBuilder::new();
    for (index, item) in reached.iter().enumerate() {
        let degree = reached.score(index).unwrap_or(1.0);
        if degree >= least * (1.0 - TOLERANCE) {
            kept.push_scored(item, Some(degree))?;
        }
    }
    Ok(kept.finish())
}

impl Compiler<'_> {
    pub(super) fn contains_text(&mut self, operands: &[ExprId], test: &Arc<ContainsText>) -> Code {
        let mut words = self.compile_all(operands);
        let context = words.remove(0);
        let ignored = if test.ignore.is_some() { words.pop() } else { None };
        Code::new(Matching { context, words: Words::new(test, words), ignored })
    }

    pub(super) fn nexi(&mut self, operands: &[ExprId]) -> Code {
        let operands = self.compile_all(operands);
        Code::of(move |ev, frame| nexi(&operands, ev, frame))
    }

    pub(super) fn fuzzy(&mut self, operand: ExprId, operation: &Fuzzy) -> Code {
        let operand = self.compile(operand);
        let operation = operation.clone();
        let test = OnceCell::new();
        Code::of(move |ev, frame| {
            let value = operand.value(ev, frame)?;
            match &operation {
                Fuzzy::About(terms) => about(ev, terms, &test, &value),
                Fuzzy::Verdict => ev.verdict(&value),
                Fuzzy::Start => Ok(nexi::start(value)),
                Fuzzy::Degree => Ok(Sequence::scored(true.into(), ev.degree(&value)?)),
            }
        })
    }

    pub(super) fn degree(&mut self, value: ExprId) -> Code {
        let value = self.compile(value);
        Code::of(move |ev, frame| {
            let value = value.value(ev, frame)?;
            Ok(ev.degree(&value)?.into())
        })
    }
}
