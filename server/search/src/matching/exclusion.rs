//! What `ftnot` and the upper bound of `occurs` forbid, and how filters narrow that.

use std::ops::Range;

use xqlens_xdm::Result;

use super::{Span, Subject};
use crate::query::Step;
use crate::text::Units;
use crate::{Bounds, Unit};

/// Stands for all the StringExcludes of one negated step, without listing them.
#[derive(Clone, Debug)]
pub(super) struct Exclusion<'a> {
    pub step: &'a Step,
    /// How many matches `occurs` allows. `ftnot` has no such number.
    pub allowed: Option<i64>,
    /// Only the spans that meet all of these count against the match.
    pub conditions: Vec<Condition>,
}

impl Exclusion<'_> {
    pub fn and(mut self, conditions: impl IntoIterator<Item = Condition>) -> Self {
        self.conditions.extend(conditions);
        self
    }
}

/// Which StringExcludes a filter retains.
#[derive(Clone, Debug)]
pub(super) enum Condition {
    Within(Range<u32>),
    /// In one sentence or paragraph, whichever it is.
    Undivided(Unit),
    /// Not in the same sentence or paragraph as any of these.
    Apart(Unit, Vec<Span>),
    /// Before or after each of these, as in the query.
    Ordered(Vec<Span>),
    /// At such a distance from one of these.
    Near(Bounds, Unit, Vec<Span>),
}

impl Span {
    /// The one sentence or paragraph that holds the span.
    pub(super) fn unit(self, unit: Unit, units: &Units) -> Option<i64> {
        Some(units.number(unit, self.start)).filter(|&own| own == units.number(unit, self.end))
    }
}

impl Condition {
    /// Within the words, sentences or paragraphs of these numbers.
    pub fn within(unit: Unit, numbers: Range<i64>, units: &Units) -> Condition {
        Condition::Within(units.start(unit, numbers.start)..units.start(unit, numbers.end))
    }

    pub fn keeps(&self, span: Span, units: &Units) -> bool {
        match self {
            Condition::Within(range) => range.start <= span.start && span.end < range.end,
            Condition::Undivided(unit) => span.unit(*unit, units).is_some(),
            Condition::Apart(unit, others) => span
                .unit(*unit, units)
                .is_none_or(|own| others.iter().all(|other| other.unit(*unit, units) != Some(own))),
            Condition::Ordered(others) => others.iter().all(|other| {
                (span.start <= other.start && span.query <= other.query)
                    || (span.start >= other.start && span.query >= other.query)
            }),
            Condition::Near(bounds, unit, others) => others.iter().any(|&other| {
                let first = span.min(other);
                let second = span.max(other);
                bounds.contains(
                    units.number(*unit, second.start) - units.number(*unit, first.end) - 1,
                )
            }),
        }
    }
}

/// No span of at most `length` words that starts outside this range meets the conditions.
pub(super) fn possible_starts(
    conditions: &[Condition],
    query: u32,
    length: u32,
    units: &Units,
) -> Range<u32> {
    let mut possible = 0..u32::MAX;
    let mut narrow =
        |start: u32, end: u32| possible = possible.start.max(start)..possible.end.min(end);
    for condition in conditions {
        match condition {
            Condition::Within(range) => narrow(range.start, range.end),
            Condition::Ordered(others) => {
                for other in others.iter().filter(|other| other.query != query) {
                    if other.query < query {
                        narrow(other.start, u32::MAX)
                    } else {
                        narrow(0, other.start + 1)
                    }
                }
            }
            Condition::Near(bounds, unit, others) => {
                let reach = bounds.max.max(0).saturating_add(2);
                let first = others.iter().map(|other| other.start).min().unwrap_or(0);
                let last = others.iter().map(|other| other.end).max().unwrap_or(0);
                let start = units.start(*unit, units.number(*unit, first) - reach);
                let end = units.start(*unit, units.number(*unit, last).saturating_add(reach));
                narrow(start.saturating_sub(length), end);
            }
            Condition::Undivided(_) | Condition::Apart(..) => {}
        }
    }
    possible
}

impl<'a> Subject<'a> {
    /// The exclusions that the text still offends. Further filters can only excuse more.
    pub(super) fn offended(
        &self,
        exclusions: impl IntoIterator<Item = Exclusion<'a>>,
    ) -> Result<Vec<Exclusion<'a>>> {
        let mut offended = Vec::new();
        for exclusion in exclusions {
            let Exclusion { step, allowed, conditions } = &exclusion;
            let is_offended = match allowed {
                Some(allowed) => self.count(step, conditions) > *allowed,
                None => self.holds(step, conditions)?,
            };
            offended.extend(is_offended.then_some(exclusion));
        }
        Ok(offended)
    }
}
