//! Answers `A//b[. contains text ...]` from the postings, without listing every `b`.

use xqlens_syntax::ast::{ContainsText, Expr, ExprKind, Step};
use xqlens_xdm::{
    Axis, Item, NameTest, Node, NodeKind, NodeTest, Pre, Result, Sequence, SequenceBuilder, Tree,
    error,
};

use super::{SharedSearch, polling, search_for};
use crate::{Evaluator, Focus, Frame};

/// A path step and a predicate on it that the index of words can answer together.
pub(crate) struct IndexedFilter<'e> {
    /// What the step starts from.
    sources: &'e Expr,
    step: &'e Step,
    test: &'e ContainsText,
}

impl Evaluator<'_> {
    /// If the index of words can answer this path step and its predicate, what the step starts from.
    pub fn indexed_sources<'e>(base: &'e Expr, predicate: &'e Expr) -> Option<&'e Expr> {
        IndexedFilter::of(base, predicate).map(|filter| filter.sources)
    }
}

impl<'e> IndexedFilter<'e> {
    /// The step goes down to elements or text, and so does the search context. The words are the
    /// same for all nodes.
    pub fn of(base: &'e Expr, predicate: &'e Expr) -> Option<IndexedFilter<'e>> {
        let ExprKind::ContainsText(test) = &predicate.unbracketed().kind else { return None };
        let ExprKind::Path { left, right, descendants: false } = &base.kind else { return None };
        let ExprKind::Step(step) = &right.kind else { return None };
        let suits = matches!(step.axis, Axis::Child | Axis::Descendant)
            && stays_inside(right)
            && stays_inside(&test.context)
            && has_fixed_words(test)
            && !test.hits;
        suits.then_some(IndexedFilter { sources: left, step, test })
    }

    /// `None` if every node has to be tested, in which case the sources were not evaluated.
    pub fn evaluate(
        &self,
        evaluator: &mut Evaluator,
        frame: &mut Frame,
        wanted: usize,
    ) -> Option<Result<Sequence>> {
        // A fault in the words is raised only if there is a node to test.
        let search = search_for(evaluator, self.test, frame).ok()?;
        if !search.borrow().searcher.needs_words() {
            return None;
        }
        let kept = evaluator.eval(self.sources, frame).and_then(|sources| {
            frame
                .with_own_focus(|frame| self.search_in(evaluator, &search, &sources, frame, wanted))
        });
        Some(kept)
    }

    fn search_in(
        &self,
        evaluator: &mut Evaluator,
        search: &SharedSearch,
        sources: &Sequence,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        if let Some(other) = sources.iter().find(|item| item.as_node().is_none()) {
            let what = other.describe();
            return Err(error!(XPTY0019, "the left side of `/` must be nodes, but holds {what}")
                .at(self.sources.span()));
        }
        let nodes = sources.as_slice().unwrap_or_default().iter().filter_map(Item::as_node);
        let mut nodes: Vec<(usize, &Node)> = nodes.enumerate().collect();
        // With scores every route to a node counts. Without, one is enough.
        if self.step.axis == Axis::Descendant && sources.scores().is_none() {
            nodes.dedup_by(|(_, inner), (_, outer)| {
                inner.same_tree(outer) && outer.tree().is_ancestor(outer.pre(), inner.pre())
            });
        }
        let by_tree = nodes.chunk_by(|(_, a), (_, b)| a.same_tree(b));
        let by_tree: Vec<_> =
            by_tree.filter_map(|same| Some((same, self.test_in(same[0].1.tree())?))).collect();
        let trees = by_tree.iter().map(|(same, _)| &**same[0].1.tree());
        polling(evaluator, |poll| search.borrow().searcher.prepare(trees, poll))?;

        // Each tree is finished while its nodes are in the processor's cache, if that keeps the order.
        let firsts = by_tree.iter().map(|(same, _)| same[0].1);
        let are_in_order = firsts.is_sorted_by(|a, b| a < b && b.tree().is_stored());
        let mut kept = SequenceBuilder::new();
        for trees in by_tree.chunks(if are_in_order { 1 } else { by_tree.len() }) {
            if kept.len() >= wanted {
                break;
            }
            let candidates = self.candidates(evaluator, search, sources, trees)?;
            self.keep(evaluator, search, &candidates, frame, (&mut kept, wanted))
                .map_err(|fault| fault.at(self.test.place.0))?;
        }
        Ok(kept.finish())
    }

    /// What the step reaches in some trees, less nodes that cannot pass. Each tree comes as its
    /// sources, with their indexes, and its node test.
    fn candidates(
        &self,
        evaluator: &mut Evaluator,
        search: &SharedSearch,
        sources: &Sequence,
        trees: &[(&[(usize, &Node)], impl Fn(Pre) -> bool)],
    ) -> Result<Sequence> {
        let deep = self.step.axis == Axis::Descendant;
        let (mut plain, mut scored, mut found) = (Vec::new(), SequenceBuilder::new(), Vec::new());
        let name = match &self.step.test {
            NodeTest::Kind(NodeKind::Element, NameTest::Name(name)) => Some(name),
            _ => None,
        };
        for (same, test) in trees {
            for &(index, source) in *same {
                let top = (&**source.tree(), source.pre());
                let visited = polling(evaluator, |poll| {
                    search.borrow_mut().searcher.candidates(
                        top,
                        deep,
                        (test, name),
                        &mut found,
                        poll,
                    )
                })?;
                evaluator.spend(1 + visited)?;
                for node in found.drain(..).map(|pre| source.at(pre)) {
                    match sources.score(index) {
                        None => plain.push(node),
                        score => scored.push_scored(node.into(), score)?,
                    }
                }
            }
        }
        if sources.scores().is_some() {
            return evaluator.path_result(scored.finish());
        }
        evaluator.document_order(&mut plain);
        Ok(plain.into_iter().collect())
    }

    /// The step's node test. `None` if the tree lacks its name, and so needs no index.
    fn test_in<'t>(&'t self, tree: &'t Tree) -> Option<impl Fn(Pre) -> bool + 't> {
        let named = match &self.step.test {
            NodeTest::Kind(kind, NameTest::Name(name)) => Some(tree.find_name(*kind, name)?),
            _ => None,
        };
        Some(move |pre| match named {
            Some(id) => tree.name_id(pre) == id,
            None => self.step.test.matches(tree, pre),
        })
    }

    fn keep(
        &self,
        evaluator: &mut Evaluator,
        search: &SharedSearch,
        candidates: &Sequence,
        frame: &mut Frame,
        (kept, wanted): (&mut SequenceBuilder, usize),
    ) -> Result<()> {
        for (index, item) in candidates.iter().enumerate() {
            frame.focus = Some(Focus::on(item.clone()));
            let context = evaluator.eval(&self.test.context, frame)?;
            let mut joint = None;
            for inner in context.as_slice().unwrap_or_default() {
                evaluator.tick()?;
                // A declared norm may run this very test, so the borrow ends before it is called.
                let score = polling(evaluator, |poll| {
                    search.borrow_mut().searcher.score(inner, &[], poll)
                })?;
                joint = if joint.and(score).is_some() {
                    evaluator.s_norm(joint, score)?
                } else {
                    joint.or(score)
                };
            }
            if joint.is_some() {
                kept.push_scored(item, evaluator.t_norm(candidates.score(index), joint)?)?;
                if kept.len() >= wanted {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Whether an expression gives only elements and text nodes within the context node.
fn stays_inside(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::ContextItem => true,
        ExprKind::Step(Step { axis, test, predicates, .. }) => {
            matches!(axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf | Axis::Self_)
                && matches!(test, NodeTest::Kind(NodeKind::Element | NodeKind::Text, _))
                && predicates.is_empty()
        }
        ExprKind::Parenthesized(inner) => stays_inside(inner),
        ExprKind::Sequence(all) => all.iter().all(stays_inside),
        ExprKind::Path { left, right, .. } | ExprKind::Set(_, left, right) => {
            stays_inside(left) && stays_inside(right)
        }
        _ => false,
    }
}

/// Whether the words alone decide a test, and are the same for all context items.
pub(super) fn has_fixed_words(test: &ContainsText) -> bool {
    let mut are_fixed = test.ignore.is_none() && test.judge.is_none();
    test.selection.each_operand(&mut |operand| are_fixed &= is_fixed(operand));
    are_fixed
}

/// Whether an operand of a selection is cheap, has no effect, and does not look at the focus.
fn is_fixed(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Parenthesized(operand) | ExprKind::Unary { operand, .. } => is_fixed(operand),
        ExprKind::Sequence(all) => all.iter().all(is_fixed),
        _ => false,
    }
}
