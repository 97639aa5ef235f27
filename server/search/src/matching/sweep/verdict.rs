//! Judges a partial match by what its marks cannot tell: counts, `not in` and exclusions.

use std::ops::ControlFlow;

use xqlens_xdm::Result;

use super::{Found, Partial, Sweep};
use crate::Unit;
use crate::matching::conjunction::Conjunction;
use crate::matching::constraint::{Constraint, Rule};
use crate::matching::exclusion::{Condition, Exclusion};
use crate::matching::{Span, Subject};

impl<'a> Sweep<'_, 'a> {
    /// The remembered spans that a constraint governs.
    fn spans(&self, partial: &Partial, constraint: &Constraint) -> Vec<Span> {
        let all = partial.events.iter().map(|&number| self.event(number).candidate.span);
        all.filter(|span| constraint.scope.contains(&span.query)).collect()
    }

    /// The exclusions, as each filter around them but the window narrows them.
    fn exclusions(&self, partial: &Partial) -> impl Iterator<Item = Exclusion<'a>> {
        let Conjunction { constraints, exclusions, .. } = self.conjunction;
        let carried =
            partial.events.iter().flat_map(|&number| &self.event(number).candidate.exclusions);
        exclusions.iter().chain(carried).cloned().map(|exclusion| {
            let query = exclusion.step.scope.start;
            let around = constraints.iter().filter(|constraint| constraint.scope.contains(&query));
            exclusion.and(
                around.filter_map(|one| {
                    one.rule.condition(self.spans(partial, one), self.subject.units)
                }),
            )
        })
    }

    /// Whether the spans so far offend an exclusion, even in the smallest window around them.
    pub(super) fn is_hopeless(&self, partial: &Partial) -> Result<bool> {
        let own = self.exclusions(partial).take(self.conjunction.exclusions.len());
        let within = partial.extent.map(|extent| Condition::Within(extent.start..extent.end + 1));
        Ok(!self.subject.offended(own.map(|one| one.and(within.clone())))?.is_empty())
    }

    /// Hands a partial match with all slots filled to `found`, if it meets the constraints.
    pub(super) fn report(&self, full: &Partial, found: Found<'_, 'a>) -> Result<ControlFlow<()>> {
        let Conjunction { slots, constraints, .. } = self.conjunction;
        for (constraint, &mark) in constraints.iter().zip(&full.marks) {
            let is_met = match &constraint.rule {
                Rule::AtLeast(least) => {
                    let own =
                        slots.iter().zip(&full.counts).filter(|(slot, _)| constraint.governs(slot));
                    own.map(|(_, &count)| count.into()).fold(1, i64::saturating_mul) >= *least
                }
                Rule::NotIn(covers) => {
                    !self.subject.is_covered(&self.spans(full, constraint), covers)?
                }
                Rule::Window(..) => !slots.is_empty(),
                rule => rule.is_met(mark),
            };
            if !is_met {
                return Ok(ControlFlow::Continue(()));
            }
        }
        let offended = self.subject.offended(self.exclusions(full))?;
        match (self.window, full.extent) {
            (Some(window), Some(extent)) if !offended.is_empty() => {
                self.place_window(window, extent, &offended, found)
            }
            _ => Ok(found(full.extent, offended)),
        }
    }

    /// Reports the match for each place of the window around it.
    fn place_window(
        &self,
        (size, unit): (i64, Unit),
        extent: Span,
        exclusions: &[Exclusion<'a>],
        found: Found<'_, 'a>,
    ) -> Result<ControlFlow<()>> {
        let Subject { units, positions, poll, .. } = self.subject;
        let number = |position| units.number(unit, position);
        let earliest = number(extent.end) - size + 1;
        let latest = number(extent.start);
        // Of the windows that jut out of the item, the two outermost hold the least of it.
        let inside =
            earliest.max(number(positions.start))..latest.min(number(positions.end - 1) - size + 1);
        for start in [earliest, latest].into_iter().chain(inside) {
            poll()?;
            let window = Condition::within(unit, start..start.saturating_add(size), units);
            let inside = exclusions.iter().map(|one| one.clone().and([window.clone()]));
            let offended = self.subject.offended(inside)?;
            let is_clean = offended.is_empty();
            let flow = found(Some(extent), offended);
            if is_clean || flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
