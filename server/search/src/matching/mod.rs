//! Whether one item satisfies a selection.
//!
//! The specification lists every combination of occurrences, which is exponential. Here the logical
//! operators are decided directly, and a selection under a positional filter becomes a few
//! [`conjunction`]s, each searched in one [`sweep`] over the text.

mod conjunction;
mod constraint;
mod events;
mod exclusion;
mod sweep;

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqlens_xdm::Result;

use self::conjunction::Joined;
use self::exclusion::Condition;
use crate::Poll;
use crate::index::within;
use crate::lattice::Occurrences;
use crate::query::{Operator, Phrase, Step};
use crate::text::Units;

/// An occurrence of a phrase, or the stretch that a `window` or `distance` joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Span {
    start: u32,
    /// The last position, not one past it.
    end: u32,
    /// The query position, which `ordered` compares.
    query: u32,
    /// Whether query words matched all of its positions.
    contiguous: bool,
}

/// The words of one item, and where the phrases of a plan occur.
pub(crate) struct Subject<'a> {
    phrases: &'a [Phrase],
    starts: &'a [Occurrences],
    positions: Range<u32>,
    units: &'a Units,
    poll: Poll<'a>,
    /// The matches of each nested `window` or `distance`, by query position.
    joined: RefCell<FxHashMap<u32, Rc<Joined<'a>>>>,
}

impl<'a> Subject<'a> {
    /// `starts` may reach beyond `positions`, which are the item's.
    pub fn new(
        phrases: &'a [Phrase],
        starts: &'a [Occurrences],
        positions: Range<u32>,
        units: &'a Units,
        poll: Poll<'a>,
    ) -> Subject<'a> {
        Subject { phrases, starts, positions, units, poll, joined: RefCell::default() }
    }

    pub fn word_count(&self) -> usize {
        self.positions.len()
    }

    pub fn phrase(&self, phrase: usize) -> &Phrase {
        &self.phrases[phrase]
    }

    pub fn occurrences(&self, phrase: usize) -> Cow<'a, [u32]> {
        self.starts[phrase].within(&self.positions)
    }

    pub fn satisfies(&self, step: &'a Step) -> Result<bool> {
        self.holds(step, &[])
    }

    /// How many occurrences a `not in` leaves of a phrase.
    pub fn survivors(&self, mild_not: &'a Step) -> Result<usize> {
        let conjunctions = self.expand(mild_not, &[])?;
        Ok(conjunctions.iter().flat_map(|all| &all.slots).map(|slot| slot.candidates.len()).sum())
    }

    /// Whether the step has a match among the spans that meet the conditions.
    fn holds(&self, step: &'a Step, conditions: &[Condition]) -> Result<bool> {
        match &step.operator {
            Operator::Phrase(phrase) if conditions.is_empty() => {
                Ok(!self.occurrences(*phrase).is_empty())
            }
            Operator::Phrase(phrase) => Ok(self.spans(step, *phrase, conditions).next().is_some()),
            Operator::Or(all) => any(all, |step| self.holds(step, conditions)),
            Operator::And(all) => Ok(!any(all, |step| Ok(!self.holds(step, conditions)?))?),
            Operator::Not(inner) => Ok(!self.holds(inner, conditions)?),
            Operator::Weight(inner, _) => self.holds(inner, conditions),
            Operator::Times(inner, bounds) => Ok(bounds.contains(self.count(inner, conditions))),
            Operator::Filter(inner, _) if self.lacks_words(inner) => Ok(false),
            // Nothing looks at the joined span, so the first match will do.
            Operator::Filter(inner, filter) if conditions.is_empty() => {
                any(self.filtered(step, inner, *filter, &[])?, |all| self.has_match(&all))
            }
            Operator::Filter(..) | Operator::MildNot(..) => {
                any(self.expand(step, conditions)?, |all| self.has_match(&all))
            }
        }
    }

    /// A quick test that spares most items the search under a filter.
    fn lacks_words(&self, step: &Step) -> bool {
        match &step.operator {
            Operator::Phrase(phrase) => self.occurrences(*phrase).is_empty(),
            Operator::Or(all) => all.iter().all(|step| self.lacks_words(step)),
            Operator::And(all) => all.iter().any(|step| self.lacks_words(step)),
            Operator::Weight(inner, _) | Operator::Filter(inner, _) => self.lacks_words(inner),
            Operator::Not(_) | Operator::Times(..) | Operator::MildNot(..) => false,
        }
    }

    /// The number of matches of the operand of `occurs`.
    fn count(&self, step: &Step, conditions: &[Condition]) -> i64 {
        let count = |step| self.count(step, conditions);
        match &step.operator {
            Operator::Phrase(phrase) => self.spans(step, *phrase, conditions).count() as i64,
            Operator::Or(all) => all.iter().map(count).fold(0, i64::saturating_add),
            Operator::And(all) => all.iter().map(count).fold(1, i64::saturating_mul),
            _ => 0,
        }
    }

    fn spans(
        &self,
        step: &Step,
        phrase: usize,
        conditions: &[Condition],
    ) -> impl Iterator<Item = Span> {
        let found = &self.starts[phrase];
        let end = self.positions.end;
        let query = step.scope.start;
        let possible = exclusion::possible_starts(conditions, query, found.longest, self.units);
        let own = within(&found.starts, self.phrases[phrase].length(), &self.positions);
        within(own, 1, &possible)
            .iter()
            .map(move |&start| Span { start, end: found.last(start), query, contiguous: true })
            .filter(move |span| span.end < end)
            .filter(|&span| conditions.iter().all(|condition| condition.keeps(span, self.units)))
    }
}

fn any<T>(
    values: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Result<bool>,
) -> Result<bool> {
    for value in values {
        if test(value)? {
            return Ok(true);
        }
    }
    Ok(false)
}
