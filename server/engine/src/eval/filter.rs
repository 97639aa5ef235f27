//! Predicates.

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Atomic, CompOp, Item, Node, Result, Sequence, SequenceBuilder};

use super::joins::FEW_ITEMS;
use super::{ALL, Evaluator, Focus, Frame, Turns};
use crate::analysis::{is_call_of, last_position};
use crate::full_text::IndexedFilter;
use crate::functions::BuiltinId;

impl Evaluator<'_> {
    pub(super) fn filter(
        &mut self,
        base: &Expr,
        test: &Expr,
        by_parent: bool,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        let indexed = IndexedFilter::of(base, test).filter(|_| self.plans.are_used);
        if let Some(kept) = indexed.and_then(|filter| filter.evaluate(self, frame, wanted)) {
            return kept;
        }
        let items = match self.by_attribute_value(base, test, frame).transpose()? {
            Some(Ok(kept)) => return Ok(kept),
            Some(Err(items)) => items,
            None => match last_position(test).filter(|_| !by_parent) {
                Some(needed) => self.eval_prefix(base, frame, needed)?.slice(0, needed),
                None => self.eval(base, frame)?,
            },
        };
        self.filter_items(base, &items, test, by_parent, frame, wanted)
    }

    fn filter_items(
        &mut self,
        base: &Expr,
        items: &Sequence,
        test: &Expr,
        by_parent: bool,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        if items.len() >= FEW_ITEMS
            && let Some(sieve) = self.sieve_of(base, None, test)
            && let Some(sifted) =
                frame.with_own_focus(|frame| self.sift(&sieve, items, frame, &focus_on(items)))?
        {
            let candidates = items.select(&sifted.found);
            // A comparison gives no score, but another operand of `and` may.
            if sieve.tests.len() == 1 && sifted.join.is_some() {
                return Ok(candidates);
            }
            return self.apply_predicate(&candidates, test, false, frame, wanted);
        }
        self.apply_predicate(items, test, by_parent, frame, wanted)
    }

    pub(super) fn count_filter(
        &mut self,
        filter: &Expr,
        base: &Expr,
        test: &Expr,
        frame: &mut Frame,
    ) -> Result<usize> {
        let Some(sieve) = self.sieve_of(base, None, test) else {
            return Ok(self.eval(filter, frame)?.len());
        };
        let items = self.eval(base, frame)?;
        match frame
            .with_own_focus(|frame| self.count_sifted(&sieve, &items, frame, &focus_on(&items)))?
        {
            Some(count) => Ok(count),
            None => Ok(self.filter_items(base, &items, test, false, frame, ALL)?.len()),
        }
    }

    pub(super) fn apply_predicate(
        &mut self,
        base: &Sequence,
        test: &Expr,
        by_parent: bool,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        let places = if by_parent { places_among_siblings(base) } else { None };
        let kept = frame.with_own_focus(|frame| match base.get(0) {
            None => Ok(Sequence::empty()),
            Some(item) if places.is_none() && is_same_for_all(test) => {
                frame.focus = Some(Focus { item, position: 1, size: base.len() });
                self.eval(test, frame)
                    .and_then(|verdict| self.keep_by_one_verdict(base, &verdict, wanted))
            }
            Some(_) => {
                let place = |index: usize| {
                    places.as_ref().map_or((index + 1, base.len()), |places| places[index])
                };
                let enter = |frame: &mut Frame, index: usize| {
                    let (position, size) = place(index);
                    frame.focus = base.get(index).map(|item| Focus { item, position, size });
                };
                let mut turns =
                    Turns::new(test, base.len(), &enter).for_truth().unless(wanted != ALL);
                self.keep(base, wanted, |evaluator, index| {
                    Ok((turns.value(evaluator, frame, index)?, place(index).0))
                })
            }
        });
        kept.map_err(|fault| fault.at(test.span()))
    }

    /// Keeps the items of `base` that pass. `judge` gives an item's verdict and its position.
    pub fn keep(
        &mut self,
        base: &Sequence,
        wanted: usize,
        mut judge: impl FnMut(&mut Self, usize) -> Result<(Sequence, usize)>,
    ) -> Result<Sequence> {
        let mut kept = SequenceBuilder::new();
        for index in 0..base.len() {
            self.tick()?;
            let (verdict, position) = judge(self, index)?;
            let passes = match verdict.single() {
                Some(Item::Atomic(Atomic::Boolean(holds))) => *holds,
                Some(Item::Atomic(number)) if number.is_numeric() => {
                    self.is_position(number, position)?
                }
                _ => verdict.effective_boolean()?,
            };
            if passes && let Some(item) = base.get(index) {
                let score = self.joint_score(&verdict)?;
                kept.push_scored(item, self.t_norm(base.score(index), score)?)?;
                if kept.len() >= wanted {
                    break;
                }
            }
        }
        Ok(kept.finish())
    }

    fn keep_by_one_verdict(
        &mut self,
        base: &Sequence,
        verdict: &Sequence,
        wanted: usize,
    ) -> Result<Sequence> {
        match verdict.single() {
            Some(Item::Atomic(number)) if number.is_numeric() => {
                // The cast saturates, and what it loses is found by the comparison.
                let position =
                    number.as_i64().unwrap_or(number.to_f64().unwrap_or(0.0) as i64).max(1)
                        as usize;
                Ok(base.slice(position - 1, usize::from(self.is_position(number, position)?)))
            }
            _ if verdict.scores().is_some() => {
                self.keep(base, wanted, |_, _| Ok((verdict.clone(), 0)))
            }
            _ => Ok(if verdict.effective_boolean()? { base.clone() } else { Sequence::empty() }),
        }
    }

    fn is_position(&self, number: &Atomic, position: usize) -> Result<bool> {
        number.value_compare(CompOp::Eq, &position.into(), &self.comparison(Default::default()))
    }
}

/// For a predicate that asks for no position.
fn focus_on(items: &Sequence) -> impl Fn(&mut Evaluator, &mut Frame, usize) -> Result<()> {
    |_, frame, index| {
        frame.focus = items.get(index).map(Focus::on);
        Ok(())
    }
}

/// Recognizes the common predicates that look at neither the item nor its position.
fn is_same_for_all(test: &Expr) -> bool {
    match &test.kind {
        ExprKind::Literal(_) | ExprKind::Local(_) | ExprKind::Global(_) => true,
        ExprKind::Parenthesized(operand)
        | ExprKind::Unary { operand, .. }
        | ExprKind::Cast(operand, _) => is_same_for_all(operand),
        ExprKind::Arithmetic(_, left, right) => is_same_for_all(left) && is_same_for_all(right),
        _ => is_call_of(test, BuiltinId::Last),
    }
}

/// Each node's position among those with its parent, and their number; `None` if all have one parent.
fn places_among_siblings(nodes: &Sequence) -> Option<Vec<(usize, usize)>> {
    if nodes.as_slice()?.is_sorted_by(Item::is_sibling_of) {
        return None;
    }
    let parents: Vec<Option<Node>> = nodes.iter().map(|item| item.as_node()?.parent()).collect();
    let mut counts: FxHashMap<&Option<Node>, usize> = FxHashMap::default();
    let count = |parent| *counts.entry(parent).and_modify(|count| *count += 1).or_insert(1);
    let positions: Vec<usize> = parents.iter().map(count).collect();
    Some(
        positions
            .into_iter()
            .zip(&parents)
            .map(|(position, parent)| (position, counts[parent]))
            .collect(),
    )
}
