//! The matches of a step as a few conjunctions: one span from each slot, under constraints.

use std::ops::Range;
use std::rc::Rc;

use xqlens_xdm::{Result, bail};

use super::constraint::{Constraint, Rule};
use super::exclusion::{Condition, Exclusion, possible_starts};
use super::{Span, Subject, any};
use crate::query::{Operator, Step};
use crate::{Bounds, Filter};

#[derive(Clone, Debug, Default)]
pub(super) struct Conjunction<'a> {
    /// In the order of the query.
    pub slots: Vec<Slot<'a>>,
    /// Inner ones first.
    pub constraints: Vec<Constraint<'a>>,
    pub exclusions: Vec<Exclusion<'a>>,
}

#[derive(Clone, Debug)]
pub(super) struct Slot<'a> {
    /// Sorted, and never empty.
    pub candidates: Rc<[Candidate<'a>]>,
    /// The query positions of the candidates.
    pub queries: Range<u32>,
    /// The most words that a candidate has.
    pub longest: u32,
    /// Under `occurs`, a match takes any number of the candidates. More than this many change nothing.
    pub repeats: Option<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct Candidate<'a> {
    pub span: Span,
    /// What a joined span brings along from its `window` or `distance`.
    pub exclusions: Vec<Exclusion<'a>>,
}

const MAX_CONJUNCTIONS: usize = 1 << 14;

impl<'a> Slot<'a> {
    /// The candidates that start by `last`, and late enough that they may reach `first`.
    fn near(&self, first: u32, last: u32) -> &[Candidate<'a>] {
        let up_to =
            &self.candidates[..self.candidates.partition_point(|one| one.span.start <= last)];
        &up_to[up_to.partition_point(|one| one.span.start.saturating_add(self.longest) <= first)..]
    }
}

impl<'a> Conjunction<'a> {
    /// The conjunction of one slot, if there are candidates for it.
    fn of(mut candidates: Vec<Candidate<'a>>) -> Option<Conjunction<'a>> {
        candidates.sort_by_key(|candidate| candidate.span);
        let spans = candidates.iter().map(|candidate| candidate.span);
        let queries = spans.clone().map(|span| span.query);
        let queries = queries.clone().min()?..queries.max()? + 1;
        let longest = spans.map(|span| span.end - span.start + 1).max()?;
        let slot = Slot { candidates: candidates.into(), queries, longest, repeats: None };
        Some(Conjunction { slots: vec![slot], ..Conjunction::default() })
    }

    /// The only slot, if each of its candidates is a match by itself.
    fn lone_slot(&self) -> Option<&Slot<'a>> {
        let is_free = self.constraints.is_empty() && self.exclusions.is_empty();
        if let [slot] = &self.slots[..] { is_free.then_some(slot) } else { None }
    }

    /// Whether some candidate has exclusions of its own.
    pub fn carries_exclusions(&self) -> bool {
        self.slots.iter().flat_map(|slot| &*slot.candidates).any(|one| !one.exclusions.is_empty())
    }

    pub fn has_exclusions(&self) -> bool {
        !self.exclusions.is_empty() || self.carries_exclusions()
    }

    fn and(mut self, other: &Conjunction<'a>) -> Conjunction<'a> {
        self.slots.extend_from_slice(&other.slots);
        self.constraints.extend_from_slice(&other.constraints);
        self.exclusions.extend_from_slice(&other.exclusions);
        self
    }

    fn under(mut self, scope: &Range<u32>, rule: Rule<'a>) -> Conjunction<'a> {
        self.constraints.push(Constraint { scope: scope.clone(), rule });
        self
    }
}

impl<'a> Subject<'a> {
    /// The matches of a step, of spans that meet the conditions.
    pub(super) fn expand(
        &self,
        step: &'a Step,
        conditions: &[Condition],
    ) -> Result<Vec<Conjunction<'a>>> {
        (self.poll)()?;
        match &step.operator {
            Operator::Phrase(phrase) => {
                let spans = self.spans(step, *phrase, conditions);
                let candidates = spans.map(|span| Candidate { span, exclusions: Vec::new() });
                Ok(Vec::from_iter(Conjunction::of(candidates.collect())))
            }
            Operator::Or(all) => self.union(all, conditions),
            Operator::And(all) => self.product(all, conditions),
            Operator::Not(inner) => Ok(vec![self.excluding(inner, None, conditions)?]),
            Operator::Weight(inner, _) => self.expand(inner, conditions),
            Operator::Times(inner, bounds) => self.repeated(inner, *bounds, conditions),
            Operator::MildNot(left, right) => self.mild_not(left, right, conditions),
            Operator::Filter(inner, filter) if filter.joins() => {
                self.joined(step, inner, *filter, conditions)
            }
            Operator::Filter(inner, filter) => self.filtered(step, inner, *filter, conditions),
        }
    }

    fn union(&self, all: &'a [Step], conditions: &[Condition]) -> Result<Vec<Conjunction<'a>>> {
        let mut merged = Vec::new();
        let mut others = Vec::new();
        for step in all {
            for conjunction in self.expand(step, conditions)? {
                match conjunction.lone_slot() {
                    Some(slot) => merged.extend_from_slice(&slot.candidates),
                    None => others.push(conjunction),
                }
            }
        }
        others.extend(Conjunction::of(merged));
        Ok(others)
    }

    fn product(&self, all: &'a [Step], conditions: &[Condition]) -> Result<Vec<Conjunction<'a>>> {
        let mut product = vec![Conjunction::default()];
        for step in all {
            let factor = self.expand(step, conditions)?;
            if product.len().saturating_mul(factor.len()) > MAX_CONJUNCTIONS {
                bail!(XPDY0130, "a positional filter has too many alternatives of ftor under it");
            }
            let Some((last, others)) = factor.split_last() else { return Ok(Vec::new()) };
            for left in std::mem::take(&mut product) {
                product.extend(others.iter().map(|right| left.clone().and(right)));
                product.push(left.and(last));
            }
        }
        Ok(product)
    }

    fn excluding(
        &self,
        step: &'a Step,
        allowed: Option<i64>,
        conditions: &[Condition],
    ) -> Result<Conjunction<'a>> {
        let exclusion = Exclusion { step, allowed, conditions: conditions.to_vec() };
        Ok(Conjunction { exclusions: self.offended([exclusion])?, ..Conjunction::default() })
    }

    fn repeated(
        &self,
        inner: &'a Step,
        bounds: Bounds,
        conditions: &[Condition],
    ) -> Result<Vec<Conjunction<'a>>> {
        let least = bounds.min.max(0);
        if least > bounds.max.min(self.count(inner, conditions)) {
            return Ok(Vec::new());
        }
        let none = self.excluding(inner, Some(bounds.max), conditions)?;
        let mut all = Vec::from_iter((least == 0).then(|| none.clone()));
        for mut some in self.expand(inner, conditions)? {
            let enough = u32::try_from(least.max(1)).unwrap_or(u32::MAX);
            some.slots.iter_mut().for_each(|slot| slot.repeats = Some(enough));
            all.push(some.under(&inner.scope, Rule::AtLeast(least)).and(&none));
        }
        Ok(all)
    }

    fn mild_not(
        &self,
        left: &'a Step,
        right: &'a Step,
        conditions: &[Condition],
    ) -> Result<Vec<Conjunction<'a>>> {
        let kept = self.expand(left, conditions)?;
        let mut covers = self.expand(right, &[])?;
        if any(kept.iter().chain(&covers), |one| self.has_match_that_excludes(one))? {
            bail!(FTDY0017, "an operand of `not in` excludes words, by ftnot or by occurs");
        }
        covers.retain(|cover| !cover.slots.is_empty());
        if covers.is_empty() {
            return Ok(kept);
        }
        let covers: Rc<[Conjunction]> = covers.into();
        let mut survivors = Vec::new();
        for conjunction in kept {
            let Some(slot) = conjunction.lone_slot() else {
                survivors.push(conjunction.under(&left.scope, Rule::NotIn(covers.clone())));
                continue;
            };
            let mut free = Vec::new();
            for candidate in slot.candidates.iter() {
                if !self.is_covered(&[candidate.span], &covers)? {
                    free.push(candidate.clone());
                }
            }
            survivors.extend(Conjunction::of(free));
        }
        Ok(survivors)
    }

    /// Whether one match of `covers` holds every position of the spans.
    pub(super) fn is_covered(&self, spans: &[Span], covers: &[Conjunction<'a>]) -> Result<bool> {
        let first = spans.iter().map(|span| span.start).min();
        let last = spans.iter().map(|span| span.end).max();
        any(covers, |cover| {
            let mut cover = cover.clone();
            if let (Some(first), Some(last)) = (first, last) {
                if let Some(slot) = cover.lone_slot() {
                    return Ok(slot.near(first, first).iter().any(|one| one.span.end >= last));
                }
                if cover.constraints.is_empty() {
                    // Unconstrained, a slot with nothing here is filled anywhere else.
                    cover
                        .slots
                        .iter_mut()
                        .for_each(|slot| slot.candidates = slot.near(first, last).into());
                    cover.slots.retain(|slot| !slot.candidates.is_empty());
                }
            }
            let mut positions: Vec<u32> =
                spans.iter().flat_map(|span| span.start..=span.end).collect();
            positions.sort_unstable();
            let rule = Rule::Covers { positions: positions.into(), exactly: false };
            self.has_match(&cover.under(&(0..u32::MAX), rule))
        })
    }

    /// The matches of `inner` that pass a filter, not yet joined.
    pub(super) fn filtered(
        &self,
        step: &Step,
        inner: &'a Step,
        filter: Filter,
        conditions: &[Condition],
    ) -> Result<Vec<Conjunction<'a>>> {
        let Range { start, end } = self.positions;
        let covers = |positions, exactly| Rule::Covers { positions, exactly };
        let rule = match filter {
            Filter::Ordered => Rule::Ordered,
            Filter::Window(size, unit) => Rule::Window(size, unit),
            Filter::Distance(bounds, unit) => Rule::Distance(bounds, unit),
            Filter::Same(unit) => Rule::Same(unit),
            Filter::Different(unit) => Rule::Different(unit),
            Filter::AtStart => covers([start].into(), false),
            Filter::AtEnd => covers([end.saturating_sub(1)].into(), false),
            Filter::EntireContent => covers((start..end).collect(), true),
        };
        let all = match (filter, &inner.operator) {
            // A window fits around the spans just if it fits around their join.
            (Filter::Window(..), Operator::Filter(below, distance @ Filter::Distance(..))) => {
                self.filtered(inner, below, *distance, conditions)?
            }
            _ => self.expand(inner, conditions)?,
        };
        Ok(all
            .into_iter()
            .map(|conjunction| conjunction.under(&step.scope, rule.clone()))
            .collect())
    }

    /// The matches of a `window` or `distance`, each as one span.
    fn joined(
        &self,
        step: &'a Step,
        inner: &'a Step,
        filter: Filter,
        conditions: &[Condition],
    ) -> Result<Vec<Conjunction<'a>>> {
        let query = step.scope.start;
        let known = self.joined.borrow().get(&query).cloned();
        let joined = match known {
            Some(joined) => joined,
            None => {
                let mut joined = Joined::default();
                for conjunction in self.filtered(step, inner, filter, &[])? {
                    if conjunction.slots.is_empty() {
                        joined.has_empty_match |= self.has_match(&conjunction)?;
                    } else {
                        joined.candidates.extend(self.join_matches(&conjunction)?);
                    }
                }
                joined.candidates.sort_by_key(|candidate| candidate.span);
                self.joined.borrow_mut().entry(query).or_insert(Rc::new(joined)).clone()
            }
        };
        let possible = possible_starts(conditions, query, u32::MAX, self.units);
        let from = joined.candidates.partition_point(|one| one.span.start < possible.start);
        let mut kept: Vec<Candidate> = (joined.candidates[from..].iter())
            .take_while(|one| one.span.start < possible.end)
            .filter(|one| conditions.iter().all(|condition| condition.keeps(one.span, self.units)))
            .cloned()
            .collect();
        for exclusion in kept.iter_mut().flat_map(|candidate| &mut candidate.exclusions) {
            exclusion.conditions.extend_from_slice(conditions);
        }
        let empty = joined.has_empty_match.then(Conjunction::default);
        Ok(empty.into_iter().chain(Conjunction::of(kept)).collect())
    }
}

/// All matches of a nested `window` or `distance`.
#[derive(Default)]
pub(super) struct Joined<'a> {
    candidates: Vec<Candidate<'a>>,
    /// Whether one includes no word, as that of `ftnot "a" distance at most 2 words` does.
    has_empty_match: bool,
}
