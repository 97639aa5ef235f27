//! The search for a conjunction's matches, in one pass over its candidates in the order of the text.
//!
//! Each partial match either takes the next candidate or leaves it. Those that no later candidate
//! could tell apart are merged, so the work grows with the text, not with its combinations.

mod verdict;

use std::cmp::Reverse;
use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use xqlens_xdm::{Result, bail};

use super::conjunction::{Candidate, Conjunction};
use super::constraint::{Mark, Rule};
use super::events::{Event, Memory, events, memory};
use super::exclusion::Exclusion;
use super::{Span, Subject};
use crate::query::Operator;
use crate::{Bounds, Unit};

/// How many partial matches each attempt keeps. A narrow one finds most matches at once; only one
/// that dropped nothing proves that there is none.
const WIDTHS: [usize; 4] = [64, 1 << 10, 1 << 14, 1 << 18];
const MAX_JOINED: usize = 1 << 22;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Partial {
    /// How many candidates it has of each slot.
    counts: SmallVec<[u32; 8]>,
    /// For each constraint.
    marks: SmallVec<[Mark; 2]>,
    /// From its first position to its last, if the sweep needs that.
    extent: Option<Span>,
    /// Those of its events that an exclusion or `not in` will ask about.
    events: SmallVec<[u32; 4]>,
}

/// Each partial match with its slack, which only the empty one lacks. Merging keeps the greatest.
/// Under a window it is the unit of the first word; under `distance at least`, minus that of the last.
type Live = FxHashMap<Partial, Option<i64>>;

struct Sweep<'s, 'a> {
    subject: &'s Subject<'a>,
    conjunction: &'s Conjunction<'a>,
    events: Vec<Event<'s, 'a>>,
    memory: Vec<Memory>,
    window: Option<(i64, Unit)>,
    /// The `distance at least` that the slack stands for, in place of the last constraint's mark.
    least_gap: Option<(i64, Unit)>,
    needs_extent: bool,
    /// Whether a partial match can only gain by taking a word that fits.
    is_greedy: bool,
    /// Whether an exclusion that a partial match offends stays offended, however it goes on.
    fails_early: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// One match that offends no exclusion.
    Clean,
    /// One that does.
    Excluding,
    /// The extents of all.
    Joins,
}

/// Gets a match's extent and the exclusions it still offends.
type Found<'f, 'a> = &'f mut dyn FnMut(Option<Span>, Vec<Exclusion<'a>>) -> ControlFlow<()>;

enum Outcome {
    Stopped,
    Complete,
    Incomplete,
}

impl<'a> Subject<'a> {
    pub(super) fn has_match(&self, conjunction: &Conjunction<'a>) -> Result<bool> {
        if conjunction.constraints.is_empty() && !conjunction.has_exclusions() {
            return Ok(true);
        }
        self.seek(conjunction, Goal::Clean)
    }

    /// Whether one of its Matches has a StringExclude left.
    pub(super) fn has_match_that_excludes(&self, conjunction: &Conjunction<'a>) -> Result<bool> {
        Ok(conjunction.has_exclusions() && self.seek(conjunction, Goal::Excluding)?)
    }

    fn seek(&self, conjunction: &Conjunction<'a>, goal: Goal) -> Result<bool> {
        let sweep = Sweep::new(self, conjunction, goal);
        let found: Found = &mut |_, offended| {
            if offended.is_empty() == (goal == Goal::Clean) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        for width in WIDTHS {
            match sweep.run(width, found)? {
                Outcome::Stopped => return Ok(true),
                Outcome::Complete => return Ok(false),
                Outcome::Incomplete => {}
            }
        }
        too_many()
    }

    /// Every match as one span.
    pub(super) fn join_matches(&self, conjunction: &Conjunction<'a>) -> Result<Vec<Candidate<'a>>> {
        let mut joined = Vec::new();
        let mut clean = FxHashSet::default();
        let found: Found = &mut |extent, exclusions| {
            if let Some(span) = extent
                && !clean.contains(&span)
            {
                clean.extend(exclusions.is_empty().then_some(span));
                joined.push(Candidate { span, exclusions });
            }
            if joined.len() > MAX_JOINED {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        match Sweep::new(self, conjunction, Goal::Joins).run(WIDTHS[WIDTHS.len() - 1], found)? {
            Outcome::Complete => Ok(joined),
            Outcome::Stopped | Outcome::Incomplete => too_many(),
        }
    }
}

fn too_many<T>() -> Result<T> {
    bail!(
        XPDY0130,
        "the positional filters allow too many combinations of words here; \
         use fewer words, a tighter window or distance, or search smaller elements"
    )
}

impl<'s, 'a> Sweep<'s, 'a> {
    fn new(subject: &'s Subject<'a>, conjunction: &'s Conjunction<'a>, goal: Goal) -> Self {
        let Conjunction { slots, constraints, exclusions } = conjunction;
        let joins = goal == Goal::Joins;
        let has_exclusions = conjunction.has_exclusions();
        let window = constraints.last().and_then(|last| match last.rule {
            Rule::Window(size, unit) => Some((size, unit)),
            _ => None,
        });
        let least_gap = constraints.last().and_then(|last| match last.rule {
            Rule::Distance(Bounds { min, max: i64::MAX }, unit) if !joins => Some((min, unit)),
            _ => None,
        });
        let only_widen = constraints.iter().all(|constraint| match constraint.rule {
            Rule::Ordered | Rule::Different(_) => false,
            Rule::Same(_) => slots.iter().all(|slot| constraint.governs(slot)),
            _ => true,
        });
        let only_bounds = constraints.iter().all(|constraint| match constraint.rule {
            Rule::Window(..) | Rule::AtLeast(_) => true,
            Rule::Same(_) => slots.iter().all(|slot| constraint.governs(slot)),
            _ => false,
        });
        Sweep {
            subject,
            conjunction,
            events: events(subject, conjunction),
            memory: memory(conjunction),
            window,
            least_gap,
            needs_extent: joins || (window.is_some() && has_exclusions),
            is_greedy: only_bounds && !joins && !conjunction.carries_exclusions(),
            fails_early: goal == Goal::Clean
                && only_widen
                && !exclusions.is_empty()
                && exclusions.iter().all(|exclusion| !exclusion.step.has(Operator::excludes)),
        }
    }

    fn run(&self, width: usize, found: Found<'_, 'a>) -> Result<Outcome> {
        let Conjunction { slots, constraints, exclusions } = self.conjunction;
        let empty = Partial {
            counts: SmallVec::from_elem(0, slots.len()),
            marks: constraints.iter().map(|constraint| constraint.rule.first_mark()).collect(),
            extent: None,
            events: SmallVec::new(),
        };
        if slots.is_empty() && self.report(&empty, found)?.is_break() {
            return Ok(Outcome::Stopped);
        }
        let mut live = Live::from_iter([(empty, None)]);
        let mut next = Live::default();
        let mut outcome = Outcome::Complete;
        let can_grow = slots.iter().any(|slot| slot.repeats.is_some());
        for (number, event) in self.events.iter().enumerate() {
            let span = event.candidate.span;
            // A long span may stretch the window over an excluded word that a later one avoids.
            let is_greedy = self.is_greedy && (span.start == span.end || exclusions.is_empty());
            let mut keep = |partial, slack: Option<i64>| {
                let greatest = next.entry(partial).or_insert(slack);
                *greatest = slack.max(*greatest);
            };
            for (mut partial, slack) in live.drain() {
                (self.subject.poll)()?;
                if self.advance(&mut partial, slack, span.start).is_none() {
                    continue;
                }
                let taken = self.take(&partial, slack, number);
                if taken.is_none() || !is_greedy || slack.is_none() {
                    keep(partial, slack);
                }
                let Some((longer, slack)) = taken else { continue };
                if self.fails_early && self.is_hopeless(&longer)? {
                    continue;
                }
                let is_full = !longer.counts.contains(&0);
                if is_full && self.report(&longer, found)?.is_break() {
                    return Ok(Outcome::Stopped);
                }
                if !is_full || can_grow {
                    keep(longer, Some(slack));
                }
            }
            std::mem::swap(&mut live, &mut next);
            if live.len() > width {
                outcome = Outcome::Incomplete;
                if width == WIDTHS[WIDTHS.len() - 1] {
                    break;
                }
                keep_fullest(&mut live, width / 2);
            }
        }
        Ok(outcome)
    }

    /// Lets a partial match know that no span starts before `position`. None if it is lost.
    fn advance(&self, partial: &mut Partial, slack: Option<i64>, position: u32) -> Option<()> {
        let Conjunction { slots, constraints, .. } = self.conjunction;
        if slack.is_some_and(|slack| self.overflows(slack, position)) {
            return None;
        }
        for (constraint, mark) in constraints.iter().zip(&mut partial.marks) {
            *mark = constraint.rule.advance(*mark, position, self.subject.units)?;
            let unfilled = slots.iter().zip(&partial.counts).filter(|(_, count)| **count == 0);
            let mut missing =
                unfilled.map(|(slot, _)| slot).filter(|slot| constraint.governs(slot));
            let is_lost = match *mark {
                Mark::Order { settled, .. } => missing.any(|slot| slot.queries.end <= settled),
                Mark::Closed => {
                    missing.next().is_some() || slots.iter().all(|slot| constraint.governs(slot))
                }
                _ => false,
            };
            if is_lost {
                return None;
            }
        }
        // The next span will end later anyway.
        if let Some(extent) = partial.extent.as_mut().filter(|extent| extent.end + 1 < position) {
            extent.end = extent.start;
            extent.contiguous = false;
        }
        Some(())
    }

    fn overflows(&self, slack: i64, position: u32) -> bool {
        self.window
            .is_some_and(|(size, unit)| self.subject.units.number(unit, position) - slack >= size)
    }

    fn take(&self, partial: &Partial, slack: Option<i64>, number: usize) -> Option<(Partial, i64)> {
        let Event { slot, candidate: Candidate { span, .. } } = self.events[number];
        let units = self.subject.units;
        let repeats = self.conjunction.slots[slot].repeats;
        if repeats.is_none() && partial.counts[slot] > 0 {
            return None;
        }
        let slack = match (self.least_gap, slack) {
            (Some((least, unit)), Some(slack))
                if units.number(unit, span.start) + slack - 1 < least =>
            {
                return None;
            }
            (Some((_, unit)), _) => -units.number(unit, span.end),
            (None, Some(slack)) => slack,
            (None, None) => self.window.map_or(0, |(_, unit)| units.number(unit, span.start)),
        };
        if self.overflows(slack, span.end) {
            return None;
        }
        let mut longer = partial.clone();
        let marked = longer.marks.len() - usize::from(self.least_gap.is_some());
        for (constraint, mark) in
            self.conjunction.constraints.iter().zip(&mut longer.marks[..marked])
        {
            if constraint.scope.contains(&span.query) {
                *mark = constraint.rule.take(*mark, *span, units)?;
            }
        }
        longer.counts[slot] = repeats.unwrap_or(1).min(longer.counts[slot] + 1);
        if self.needs_extent {
            longer.extent = Some(match partial.extent {
                Some(extent) => Span {
                    end: extent.end.max(span.end),
                    query: extent.query.min(span.query),
                    contiguous: extent.contiguous && span.contiguous,
                    ..extent
                },
                None => *span,
            });
        }
        if self.memory[slot] == Memory::FirstAndLast {
            let mut own =
                (0..longer.events.len()).filter(|&at| self.event(longer.events[at]).slot == slot);
            if let Some(last) = own.nth(1) {
                longer.events.remove(last);
            }
        }
        longer.events.extend((self.memory[slot] != Memory::Nothing).then_some(number as u32));
        Some((longer, slack))
    }

    fn event(&self, number: u32) -> &Event<'s, 'a> {
        &self.events[number as usize]
    }
}

/// Keeps the partial matches nearest to their end, and the empty one, from which new ones begin.
fn keep_fullest(live: &mut Live, count: usize) {
    let mut all: Vec<_> = live.drain().collect();
    all.sort_by_cached_key(|(partial, slack)| {
        let taken: u32 = partial.counts.iter().sum();
        (slack.is_some(), Reverse((taken, *slack, partial.events.last().copied())))
    });
    live.extend(all.into_iter().take(count));
}
