//! Each filter as a small automaton over the spans of a match, read from left to right.

use std::ops::Range;
use std::rc::Rc;

use super::Span;
use super::conjunction::{Conjunction, Slot};
use super::exclusion::Condition;
use crate::text::Units;
use crate::{Bounds, Unit};

#[derive(Clone, Debug)]
pub(super) struct Constraint<'a> {
    /// The query positions that it governs.
    pub scope: Range<u32>,
    pub rule: Rule<'a>,
}

#[derive(Clone, Debug)]
pub(super) enum Rule<'a> {
    Ordered,
    /// Only ever the last constraint, and over all slots.
    Window(i64, Unit),
    /// Always over all slots.
    Distance(Bounds, Unit),
    Same(Unit),
    Different(Unit),
    /// The match holds these ascending positions; if `exactly`, by contiguous spans.
    Covers {
        positions: Rc<[u32]>,
        exactly: bool,
    },
    /// The lower bound of `occurs`.
    AtLeast(i64),
    NotIn(Rc<[Conjunction<'a>]>),
}

/// All that a rule must know of the spans so far. Partial matches with equal marks are merged, so
/// a mark forgets what it can as soon as it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mark {
    /// Any span may come next.
    Open,
    /// No span may.
    Closed,
    /// The highest query position among the spans before `start`, and among all.
    Order {
        settled: u32,
        highest: u32,
        start: Option<u32>,
    },
    /// The unit that all spans lie in, or that the last one ends in.
    Unit(i64),
    Different {
        last: Option<i64>,
        several: bool,
    },
    /// How many of the positions are covered.
    Covered(usize),
}

impl Constraint<'_> {
    pub fn governs(&self, slot: &Slot) -> bool {
        self.scope.contains(&slot.queries.start)
    }
}

impl Rule<'_> {
    pub fn first_mark(&self) -> Mark {
        match self {
            Rule::Ordered => Mark::Order { settled: 0, highest: 0, start: None },
            Rule::Covers { .. } => Mark::Covered(0),
            _ => Mark::Open,
        }
    }

    /// The mark once no span can start before `position`, or none if the match is lost.
    pub fn advance(&self, mark: Mark, position: u32, units: &Units) -> Option<Mark> {
        Some(match (self, mark) {
            (_, Mark::Order { highest, start: Some(start), .. }) if start < position => {
                Mark::Order { settled: highest, highest, start: None }
            }
            (Rule::Distance(bounds, unit), Mark::Unit(end)) => {
                let distance = units.number(*unit, position) - end - 1;
                if distance > bounds.max {
                    return None;
                }
                if bounds.max == i64::MAX && distance >= bounds.min { Mark::Open } else { mark }
            }
            (Rule::Same(unit), Mark::Unit(own)) if own < units.number(*unit, position) => {
                Mark::Closed
            }
            (Rule::Different(unit), Mark::Different { last: Some(last), several })
                if last < units.number(*unit, position) =>
            {
                Mark::Different { last: None, several }
            }
            (Rule::Covers { positions, .. }, Mark::Covered(count))
                if positions.get(count).is_some_and(|&missed| missed < position) =>
            {
                return None;
            }
            _ => mark,
        })
    }

    /// The mark with one more span, or none if the rule forbids it. `mark` has advanced to its start.
    pub fn take(&self, mark: Mark, span: Span, units: &Units) -> Option<Mark> {
        match (self, mark) {
            (_, Mark::Closed) => None,
            (_, Mark::Order { settled, highest, .. }) => {
                (span.query >= settled).then_some(Mark::Order {
                    settled,
                    highest: highest.max(span.query),
                    start: Some(span.start),
                })
            }
            (Rule::Distance(bounds, unit), Mark::Unit(end))
                if !bounds.contains(units.number(*unit, span.start) - end - 1) =>
            {
                None
            }
            (Rule::Distance(_, unit), _) => Some(Mark::Unit(units.number(*unit, span.end))),
            (Rule::Same(unit), _) => span.unit(*unit, units).map(Mark::Unit),
            (Rule::Different(unit), Mark::Different { last, .. }) => {
                let own = span.unit(*unit, units);
                (own.is_none() || own != last)
                    .then_some(Mark::Different { last: own.or(last), several: true })
            }
            (Rule::Different(unit), _) => {
                Some(Mark::Different { last: span.unit(*unit, units), several: false })
            }
            (Rule::Covers { positions, exactly }, Mark::Covered(count))
                if span.contiguous || !exactly =>
            {
                Some(Mark::Covered(count.max(positions.partition_point(|&at| at <= span.end))))
            }
            _ => Some(mark),
        }
    }

    /// Whether a match may end with this mark.
    pub fn is_met(&self, mark: Mark) -> bool {
        match self {
            Rule::Different(_) => matches!(mark, Mark::Different { several: true, .. }),
            Rule::Covers { positions, .. } => mark == Mark::Covered(positions.len()),
            _ => true,
        }
    }

    /// What the rule retains of the exclusions, beside these spans. A window is placed separately.
    pub fn condition(&self, spans: Vec<Span>, units: &Units) -> Option<Condition> {
        match *self {
            Rule::Ordered => Some(Condition::Ordered(spans)),
            Rule::Distance(bounds, unit) => Some(Condition::Near(bounds, unit, spans)),
            Rule::Different(unit) => Some(Condition::Apart(unit, spans)),
            Rule::Same(unit) => Some(match spans.first().and_then(|span| span.unit(unit, units)) {
                Some(own) => Condition::within(unit, own..own + 1, units),
                None => Condition::Undivided(unit),
            }),
            Rule::Window(..) | Rule::Covers { .. } | Rule::AtLeast(_) | Rule::NotIn(_) => None,
        }
    }
}
