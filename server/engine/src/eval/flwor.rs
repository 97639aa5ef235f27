//! FLWOR expressions. Tuples stream through the frame, and are held only to be sorted or grouped.

use xqlens_syntax::ast::{Clause, ClauseKind, Flwor};
use xqlens_xdm::{Atomic, Result, Sequence, SequenceBuilder, bail};

use super::{Evaluator, Frame};

/// The most tuples that `order by` or `group by` may hold.
const MAX_TUPLES: usize = xqlens_xdm::MAX_ITEMS / 5;

/// Takes the tuple in the frame, and says whether more are wanted.
pub(super) type Sink<'s, 'a> = &'s mut dyn FnMut(&mut Evaluator<'a>, &mut Frame) -> Result<bool>;

/// Tuples set aside: for each, the values of `slots`.
struct Held {
    slots: Vec<usize>,
    tuples: Vec<Vec<Sequence>>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn flwor(
        &mut self,
        flwor: &Flwor,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        let mut held = Held { slots: Vec::new(), tuples: vec![Vec::new()] };
        let mut start = 0;
        for (index, clause) in flwor.clauses.iter().enumerate() {
            if matches!(clause.kind, ClauseKind::OrderBy(_) | ClauseKind::GroupBy { .. }) {
                held = self
                    .hold(held, &flwor.clauses[start..index], clause, frame)
                    .map_err(|f| f.at(clause.place.0))?;
                start = index + 1;
            }
        }
        // The first value is kept apart, so that a FLWOR of one tuple copies nothing.
        let (mut first, mut items) = (Sequence::empty(), SequenceBuilder::new());
        self.release(held, &flwor.clauses[start..], frame, &mut |evaluator, frame| {
            let value = evaluator.eval_prefix(
                &flwor.body,
                frame,
                wanted.saturating_sub(first.len() + items.len()),
            )?;
            if first.is_empty() && items.is_empty() {
                first = value;
            } else if !value.is_empty() {
                evaluator.append(&mut items, std::mem::take(&mut first))?;
                let rest = wanted.saturating_sub(items.len());
                evaluator.append(&mut items, value.slice(0, rest))?;
            }
            Ok(first.len() + items.len() < wanted)
        })?;
        Ok(if items.is_empty() { first } else { items.finish() })
    }

    /// Runs clauses that give at most one tuple, and says whether they gave it.
    pub(super) fn bind_single_tuple(
        &mut self,
        clauses: &[Clause],
        frame: &mut Frame,
    ) -> Result<bool> {
        Ok(!self.stream(clauses, &mut [], frame, &mut |_, _| Ok(false))?)
    }

    /// Sends each held tuple through `clauses`.
    fn release(
        &mut self,
        held: Held,
        clauses: &[Clause],
        frame: &mut Frame,
        sink: Sink<'_, 'a>,
    ) -> Result<()> {
        let mut counts =
            vec![
                0;
                clauses.iter().filter(|clause| matches!(clause.kind, ClauseKind::Count(_))).count()
            ];
        for tuple in held.tuples {
            held.slots.iter().zip(tuple).for_each(|(slot, value)| frame.slots[*slot] = value);
            if !self.stream(clauses, &mut counts, frame, sink)? {
                break;
            }
        }
        Ok(())
    }

    /// Sends `held` through `clauses`, and sorts or groups what comes out as `barrier` says.
    fn hold(
        &mut self,
        held: Held,
        clauses: &[Clause],
        barrier: &Clause,
        frame: &mut Frame,
    ) -> Result<Held> {
        let bound = clauses.iter().flat_map(Clause::bindings).map(|variable| variable.slot);
        let slots: Vec<usize> = held.slots.iter().copied().chain(bound).collect();
        let (mut tuples, mut keys): (Vec<Vec<Sequence>>, Vec<Vec<Option<Atomic>>>) =
            (Vec::new(), Vec::new());
        self.release(held, clauses, frame, &mut |evaluator, frame| {
            if tuples.len() >= MAX_TUPLES {
                bail!("XPDY0130", "at most {MAX_TUPLES} tuples can be sorted or grouped");
            }
            keys.push(evaluator.tuple_keys(barrier, frame)?);
            tuples.push(slots.iter().map(|slot| frame.slots[*slot].clone()).collect());
            Ok(true)
        })?;
        let tuples = match &barrier.kind {
            ClauseKind::OrderBy(order) => {
                let sorted = self.sort_tuples(order, keys)?;
                sorted.into_iter().map(|index| std::mem::take(&mut tuples[index])).collect()
            }
            ClauseKind::GroupBy { keys: grouping, .. } => {
                let mut merged = Vec::new();
                for group in self.group_tuples(grouping, &keys, barrier.place.0)? {
                    let value = |(column, slot): (usize, &usize)| match grouping
                        .iter()
                        .position(|key| key.variable.slot == *slot)
                    {
                        Some(key) => Ok(keys[group[0]][key].clone().into()),
                        None => self.concatenate(
                            group.iter().map(|member| tuples[*member][column].clone()),
                        ),
                    };
                    merged.push(slots.iter().enumerate().map(value).collect::<Result<_>>()?);
                }
                merged
            }
            _ => tuples,
        };
        Ok(Held { slots, tuples })
    }

    pub fn concatenate(&mut self, mut values: impl Iterator<Item = Sequence>) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        values.try_for_each(|value| self.append(&mut items, value))?;
        Ok(items.finish())
    }

    fn tuple_keys(&mut self, barrier: &Clause, frame: &mut Frame) -> Result<Vec<Option<Atomic>>> {
        match &barrier.kind {
            ClauseKind::OrderBy(keys) => {
                keys.iter().map(|key| self.operand(&key.key, "a sort key", frame)).collect()
            }
            ClauseKind::GroupBy { keys, .. } => keys
                .iter()
                .map(|key| frame.slots[key.variable.slot].optional_atomic("a grouping key"))
                .collect(),
            _ => Ok(Vec::new()),
        }
    }

    /// Sends the tuple in the frame through `clauses`. `counts` has a counter for each `count`.
    fn stream(
        &mut self,
        clauses: &[Clause],
        counts: &mut [usize],
        frame: &mut Frame,
        sink: Sink<'_, 'a>,
    ) -> Result<bool> {
        self.descend()?;
        let Some((clause, rest)) = clauses.split_first() else { return sink(self, frame) };
        match &clause.kind {
            ClauseKind::For { variable, position, score, allowing_empty, source } => {
                let items = self.eval(source, frame)?;
                for index in 0..items.len().max(usize::from(*allowing_empty)) {
                    frame.slots[variable.slot] = items.get(index).into();
                    if let Some(position) = position {
                        frame.slots[position.slot] = (index + 1).min(items.len()).into();
                    }
                    if let Some(score) = score {
                        frame.slots[score.slot] = self.degree(&items.slice(index, 1))?.into();
                    }
                    if !self.stream(rest, counts, frame, sink)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            ClauseKind::Let { variable, score, value } => {
                let value = self.eval(value, frame)?;
                if let Some(score) = score {
                    frame.slots[score.slot] = self.degree(&value)?.into();
                }
                if let Some(variable) = variable {
                    frame.slots[variable.slot] = value;
                }
                self.stream(rest, counts, frame, sink)
            }
            ClauseKind::Where(test) if !self.truth(test, frame)? => Ok(true),
            ClauseKind::Count(variable) => {
                counts[0] += 1;
                frame.slots[variable.slot] = counts[0].into();
                self.stream(rest, &mut counts[1..], frame, sink)
            }
            ClauseKind::Window(window) => self.windows(window, frame, &mut |evaluator, frame| {
                evaluator.stream(rest, counts, frame, sink)
            }),
            ClauseKind::Where(_) | ClauseKind::OrderBy(_) | ClauseKind::GroupBy { .. } => {
                self.stream(rest, counts, frame, sink)
            }
        }
    }
}
