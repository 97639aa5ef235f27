//! What a sweep needs before it starts: the candidates worth a look, and what to remember of them.

use std::ops::Range;

use super::Subject;
use super::conjunction::{Candidate, Conjunction, Slot};
use super::constraint::{Constraint, Rule};

/// Which of a slot's spans a partial match remembers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Memory {
    Nothing,
    FirstAndLast,
    All,
}

pub(super) struct Event<'s, 'a> {
    pub slot: usize,
    pub candidate: &'s Candidate<'a>,
}

/// The candidates in the order of the text, less those that no match can reach.
pub(super) fn events<'s, 'a>(
    subject: &Subject,
    conjunction: &'s Conjunction<'a>,
) -> Vec<Event<'s, 'a>> {
    let slots = &conjunction.slots;
    let mut events: Vec<Event> = (slots.iter().enumerate())
        .flat_map(|(slot, own)| {
            own.candidates.iter().map(move |candidate| Event { slot, candidate })
        })
        .collect();
    // Every match holds one of these positions.
    let rarest = slots.iter().map(|slot| &slot.candidates[..]).min_by_key(|all| all.len());
    let mut anchors: Vec<u32> =
        rarest.unwrap_or_default().iter().map(|one| one.span.start).collect();
    for constraint in &conjunction.constraints {
        if let Rule::Covers { positions, .. } = &constraint.rule
            && let Some(&last) = positions.last()
        {
            let spans = events.iter().map(|event| event.candidate.span);
            let mut own = spans.filter(|span| constraint.scope.contains(&span.query));
            if !own.any(|span| (span.start..=span.end).contains(&last)) {
                return Vec::new();
            }
            anchors = vec![last];
        }
    }
    for constraint in &conjunction.constraints {
        let (reach, unit) = match constraint.rule {
            Rule::Window(size, unit) => (size, unit),
            Rule::Same(unit) if slots.iter().all(|slot| constraint.governs(slot)) => (0, unit),
            Rule::Distance(bounds, unit) if slots.iter().all(|slot| slot.repeats.is_none()) => {
                let stride = |slot: &Slot| bounds.max.max(0).saturating_add(slot.longest.into());
                (slots.iter().map(stride).fold(0, i64::saturating_add), unit)
            }
            _ => continue,
        };
        let number = |position| subject.units.number(unit, position);
        let anchors: Vec<i64> = anchors.iter().copied().map(number).collect();
        events.retain(|event| {
            let own = number(event.candidate.span.start);
            let next = anchors.get(anchors.partition_point(|&anchor| own - anchor > reach));
            next.is_some_and(|&anchor| anchor - own <= reach)
        });
    }
    events.sort_by_key(|event| event.candidate.span);
    events
}

/// What each slot must remember, for the conditions on exclusions and for `not in`.
pub(super) fn memory(conjunction: &Conjunction) -> Vec<Memory> {
    let Conjunction { slots, constraints, exclusions } = conjunction;
    if conjunction.carries_exclusions() {
        return vec![Memory::All; slots.len()];
    }
    let need = |at: usize, constraint: &Constraint| {
        let scopes = exclusions.iter().map(|exclusion| &exclusion.step.scope);
        let mut scopes = scopes.filter(|scope| constraint.scope.contains(&scope.start));
        // The spans are in order, so only the slots next to an exclusion bound it.
        let is_next_to = |scope: &Range<u32>| {
            let before = |query| slots.partition_point(|slot| slot.queries.start < query);
            (before(scope.start)..=before(scope.end) + 1).contains(&(at + 1))
        };
        match constraint.rule {
            Rule::NotIn(_) => Memory::All,
            Rule::Distance(..) | Rule::Different(_) if scopes.next().is_some() => Memory::All,
            Rule::Same(_) if scopes.next().is_some() => Memory::FirstAndLast,
            Rule::Ordered if scopes.any(is_next_to) => {
                if slots[at].queries.len() > 1 {
                    Memory::All
                } else {
                    Memory::FirstAndLast
                }
            }
            _ => Memory::Nothing,
        }
    };
    let strongest = |(at, slot)| {
        let needs = constraints.iter().filter(|one| one.governs(slot)).map(|one| need(at, one));
        needs.max().unwrap_or(Memory::Nothing)
    };
    slots.iter().enumerate().map(strongest).collect()
}
