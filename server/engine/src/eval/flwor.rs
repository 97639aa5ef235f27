//! FLWOR expressions. Tuples stream through the frame, and are held only to be sorted or grouped.

use xqlens_syntax::ast::{Clause, ClauseKind, ExprKind, Flwor};
use xqlens_xdm::{Result, Sequence, SequenceBuilder, bail};

use super::{ALL, Evaluator, Frame, Keys};
use crate::flow::{FlworPlan, Sieve, Stage, Test};

/// The most tuples that `order by` or `group by` may hold.
const MAX_TUPLES: usize = xqlens_xdm::MAX_ITEMS / 5;

/// Takes the tuple in the frame, and says whether more are wanted.
pub(super) type Sink<'s, 'a> = &'s mut dyn FnMut(&mut Evaluator<'a>, &mut Frame) -> Result<bool>;

/// Tuples set aside: for each, the values of `slots`.
struct Held {
    slots: Vec<usize>,
    tuples: Vec<Vec<Sequence>>,
}

/// The stages that a tuple has yet to pass.
#[derive(Clone, Copy)]
struct Route<'r> {
    clauses: &'r [Clause],
    stages: &'r [Stage],
    /// How many tuples are wanted of the last stage, if that is a sort.
    wanted: usize,
}

/// Whether `return` is sure to give something for every tuple.
fn always_gives_items(flwor: &Flwor) -> bool {
    match &flwor.body.unbracketed().kind {
        ExprKind::Element(_) | ExprKind::Map(_) | ExprKind::Concat(..) => true,
        ExprKind::Local(returned) => {
            flwor.clauses.iter().all(|clause| match &clause.kind {
                ClauseKind::For { allowing_empty, .. } => !allowing_empty,
                ClauseKind::GroupBy { .. } => false,
                _ => clause.bindings().iter().all(|bound| bound.slot != returned.slot),
            }) && flwor
                .clauses
                .iter()
                .flat_map(Clause::bindings)
                .any(|bound| bound.slot == returned.slot)
        }
        _ => false,
    }
}

impl<'r> Route<'r> {
    fn of(flwor: &'r Flwor, plan: &'r FlworPlan) -> Route<'r> {
        Route { clauses: &flwor.clauses, stages: &plan.stages, wanted: ALL }
    }

    fn first(self, count: usize) -> Route<'r> {
        Route { stages: &self.stages[..count.min(self.stages.len())], ..self }
    }

    fn after(self, count: usize) -> Route<'r> {
        Route { stages: &self.stages[count..], ..self }
    }

    fn each_clause(self) -> impl Iterator<Item = &'r Clause> {
        self.stages.iter().filter_map(move |stage| Some(&self.clauses[stage.clause()?]))
    }
}

impl<'a> Evaluator<'a> {
    /// Gives `sink` each tuple that comes to the end of the route.
    fn tuples(&mut self, mut route: Route, frame: &mut Frame, sink: Sink<'_, 'a>) -> Result<()> {
        let barrier = |route: Route<'_>| {
            route.stages.iter().enumerate().find_map(|(at, stage)| {
                let index = stage.clause()?;
                matches!(
                    route.clauses[index].kind,
                    ClauseKind::OrderBy(_) | ClauseKind::GroupBy { .. }
                )
                .then_some((at, index))
            })
        };
        let mut held = None;
        while let Some((at, index)) = barrier(route) {
            let clause = &route.clauses[index];
            let wanted = if at + 1 == route.stages.len() { route.wanted } else { ALL };
            let next = self.hold(held, Route { wanted, ..route.first(at) }, clause, frame);
            held = Some(next.map_err(|fault| fault.at(clause.place.0))?);
            route = route.after(at + 1);
        }
        self.release(held, route, frame, sink)
    }

    pub(super) fn flwor(
        &mut self,
        flwor: &Flwor,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        let plan = self.plan_of(flwor);
        let mut route = Route::of(flwor, &plan);
        if wanted != ALL && always_gives_items(flwor) {
            route.wanted = wanted;
        }
        // The first value is kept apart, so that a FLWOR of one tuple copies nothing.
        let (mut first, mut items) = (Sequence::empty(), SequenceBuilder::new());
        self.tuples(route, frame, &mut |evaluator, frame| {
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

    /// The number of items that a FLWOR gives. If it ends in a join and returns the joined item,
    /// that is the number of matches.
    pub(super) fn count_flwor(&mut self, flwor: &Flwor, frame: &mut Frame) -> Result<usize> {
        let plan = self.plan_of(flwor);
        let route = Route::of(flwor, &plan);
        let Some((Stage::Source(index, sieve), before)) = plan.stages.split_last() else {
            return self.count_tuples(flwor, route, frame);
        };
        let clause = &flwor.clauses[*index];
        let (ClauseKind::For { variable, source, .. }, ExprKind::Local(returned)) =
            (&clause.kind, &flwor.body.unbracketed().kind)
        else {
            return self.count_tuples(flwor, route, frame);
        };
        let runs_ahead = |test: &Test| test.ahead_of > 0;
        if returned.slot != variable.slot || before.iter().flat_map(Stage::tests).any(runs_ahead) {
            return self.count_tuples(flwor, route, frame);
        }
        let mut count = 0;
        self.tuples(route.first(before.len()), frame, &mut |evaluator, frame| {
            let items = evaluator.eval(source, frame)?;
            let bind = |evaluator: &mut Evaluator, frame: &mut Frame, index| {
                evaluator.bind_item(clause, &items, index, frame)
            };
            match evaluator.count_sifted(sieve, &items, frame, &bind)? {
                Some(matches) => count += matches,
                None => {
                    evaluator.source(
                        clause,
                        sieve,
                        &items,
                        route.first(0),
                        frame,
                        &mut |_, _| {
                            count += 1;
                            Ok(true)
                        },
                    )?;
                }
            }
            Ok(true)
        })?;
        Ok(count)
    }

    fn count_tuples(&mut self, flwor: &Flwor, route: Route, frame: &mut Frame) -> Result<usize> {
        let mut count: usize = 0;
        self.tuples(route, frame, &mut |evaluator, frame| {
            let more = evaluator.count(&flwor.body, frame)?;
            match count.checked_add(more).filter(|&sum| sum < i64::MAX as usize) {
                Some(sum) => count = sum,
                None => bail!(XPDY0130, "there are too many items to count"),
            }
            Ok(true)
        })?;
        Ok(count)
    }

    /// Runs clauses that give at most one tuple, and says whether they gave it.
    pub(super) fn bind_single_tuple(&mut self, flwor: &Flwor, frame: &mut Frame) -> Result<bool> {
        let plan = self.plan_of(flwor);
        let route = Route::of(flwor, &plan);
        Ok(!self.stream(route, &mut [], frame, &mut |_, _| Ok(false))?)
    }

    /// Sends each held tuple along the route, or else the one in the frame.
    fn release(
        &mut self,
        held: Option<Held>,
        route: Route,
        frame: &mut Frame,
        sink: Sink<'_, 'a>,
    ) -> Result<()> {
        let is_count = |clause: &&Clause| matches!(clause.kind, ClauseKind::Count(_));
        let mut counts = vec![0; route.each_clause().filter(is_count).count()];
        let Some(held) = held else {
            return self.stream(route, &mut counts, frame, sink).map(drop);
        };
        for tuple in held.tuples {
            held.slots.iter().zip(tuple).for_each(|(slot, value)| frame.slots[*slot] = value);
            if !self.stream(route, &mut counts, frame, sink)? {
                break;
            }
        }
        Ok(())
    }

    /// Sends `held` along the route, and sorts or groups what comes out as `barrier` says.
    fn hold(
        &mut self,
        held: Option<Held>,
        route: Route,
        barrier: &Clause,
        frame: &mut Frame,
    ) -> Result<Held> {
        let bound = route.each_clause().flat_map(Clause::bindings).map(|variable| variable.slot);
        let slots: Vec<usize> =
            held.iter().flat_map(|held| held.slots.clone()).chain(bound).collect();
        let (mut tuples, mut keys): (Vec<Vec<Sequence>>, Vec<Keys>) = (Vec::new(), Vec::new());
        self.release(held, route, frame, &mut |evaluator, frame| {
            if tuples.len() >= MAX_TUPLES {
                bail!(XPDY0130, "at most {MAX_TUPLES} tuples can be sorted or grouped");
            }
            keys.push(evaluator.tuple_keys(barrier, frame)?);
            tuples.push(slots.iter().map(|slot| frame.slots[*slot].clone()).collect());
            Ok(true)
        })?;
        let tuples = match &barrier.kind {
            ClauseKind::OrderBy(order) => {
                let sorted = self.sort_tuples(order, keys, route.wanted)?;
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

    fn tuple_keys(&mut self, barrier: &Clause, frame: &mut Frame) -> Result<Keys> {
        match &barrier.kind {
            ClauseKind::OrderBy(keys) => {
                keys.iter().map(|key| self.operand(&key.key, "a sort key", frame)).collect()
            }
            ClauseKind::GroupBy { keys, .. } => keys
                .iter()
                .map(|key| frame.slots[key.variable.slot].optional_atomic("a grouping key"))
                .collect(),
            _ => Ok(Keys::new()),
        }
    }

    /// Sends the tuple in the frame along the route. `counts` has a counter for each `count`.
    fn stream(
        &mut self,
        route: Route,
        counts: &mut [usize],
        frame: &mut Frame,
        sink: Sink<'_, 'a>,
    ) -> Result<bool> {
        self.descend()?;
        let Some(stage) = route.stages.first() else { return sink(self, frame) };
        let rest = route.after(1);
        let clause = match stage {
            Stage::Test(test) if !self.passes(test, rest, frame)? => return Ok(true),
            Stage::Test(_) => return self.stream(rest, counts, frame, sink),
            Stage::Clause(index) | Stage::Counted(index) | Stage::Source(index, _) => {
                &route.clauses[*index]
            }
        };
        match &clause.kind {
            ClauseKind::For { allowing_empty, source, .. } => {
                let items = self.eval(source, frame)?;
                if let Stage::Source(_, sieve) = stage {
                    return self.source(
                        clause,
                        sieve,
                        &items,
                        rest,
                        frame,
                        &mut |evaluator, frame| evaluator.stream(rest, counts, frame, sink),
                    );
                }
                for index in 0..items.len().max(usize::from(*allowing_empty)) {
                    self.bind_item(clause, &items, index, frame)?;
                    if !self.stream(rest, counts, frame, sink)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            ClauseKind::Let { variable, score, value } => {
                let value = match stage {
                    // Any sequence of that length will do, and a range takes no memory.
                    Stage::Counted(_) => Sequence::range(1, self.count(value, frame)?),
                    _ => self.eval(value, frame)?,
                };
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

    /// Binds the variables of a `for` for one of its items.
    #[inline]
    fn bind_item(
        &mut self,
        clause: &Clause,
        items: &Sequence,
        index: usize,
        frame: &mut Frame,
    ) -> Result<()> {
        let ClauseKind::For { variable, position, score, .. } = &clause.kind else { return Ok(()) };
        frame.slots[variable.slot] = items.get(index).into();
        if let Some(position) = position {
            frame.slots[position.slot] = (index + 1).min(items.len()).into();
        }
        if let Some(score) = score {
            frame.slots[score.slot] = self.degree(&items.slice(index, 1))?.into();
        }
        Ok(())
    }

    /// Gives `sink` a tuple for each item of a `for` that passes the sieve. `rest` follows it.
    fn source(
        &mut self,
        clause: &Clause,
        sieve: &Sieve,
        items: &Sequence,
        rest: Route,
        frame: &mut Frame,
        sink: Sink<'_, 'a>,
    ) -> Result<bool> {
        let bind = |evaluator: &mut Evaluator, frame: &mut Frame, index| {
            evaluator.bind_item(clause, items, index, frame)
        };
        let sifted = self.sift(sieve, items, frame, &bind)?;
        'items: for at in 0..sifted.as_ref().map_or(items.len(), |sifted| sifted.found.len()) {
            self.tick()?;
            let index = sifted.as_ref().map_or(at, |sifted| sifted.found[at] as usize);
            self.bind_item(clause, items, index, frame)?;
            for (number, test) in sieve.tests.iter().enumerate() {
                let is_done =
                    sifted.as_ref().is_some_and(|sifted| sieve.answers(sifted.join, number));
                if !is_done && !self.passes(test, rest, frame)? {
                    continue 'items;
                }
            }
            if !sink(self, frame)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// An error counts only if the tuple would have come to the place where the test is written.
    fn passes(&mut self, test: &Test, rest: Route, frame: &mut Frame) -> Result<bool> {
        if test.ahead_of == 0 {
            return self.truth(&test.expr, frame);
        }
        match self.tentatively(|evaluator| evaluator.truth(&test.expr, frame))? {
            Ok(holds) => Ok(holds),
            Err(_) => {
                let mut fail = |evaluator: &mut Evaluator, frame: &mut Frame| {
                    evaluator.truth(&test.expr, frame)
                };
                self.stream(rest.first(test.ahead_of), &mut [], frame, &mut fail).map(|_| false)
            }
        }
    }
}
