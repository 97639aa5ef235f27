//! Lifts a FLWOR expression: each clause leads to a scope whose rows are its tuples.

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::{SortKey, is_only_counted};
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, GroupKey, Literal, Variable};

use super::fragment::{hole, reference};
use super::lets::readers_after;
use super::steps::Found;
use super::{Failure, Later, Lifted, Lifter, Scope};
use crate::StepKind;
use crate::graph::{Column, Kept, Link, Op, Table, View};
use crate::outline::{Label, Part, Shows};
use crate::snapshot::{self, Listing, Values};

/// The tuples so far, and the links from them to the rows for which the FLWOR is evaluated.
#[derive(Clone)]
pub(super) struct Tuples<'q> {
    pub flwor: &'q Expr,
    is_evaluated: bool,
    pub scope: Scope<'q>,
    links: Vec<Link>,
    /// The indexes of the `where` clauses that a join or an index has applied ahead of their place.
    pub answered: Vec<usize>,
    /// The index of the last clause that gave those a condition. Up to there, the tuples are fewer
    /// than the text has.
    pub narrowed_until: usize,
    /// The index of a `let` whose value a plain run may compute in only some tuples.
    pub lazy_clause: Option<usize>,
    /// Whether the evaluator is to run the FLWOR first, though tables could hold its tuples.
    is_postponed: bool,
}

impl<'q> Lifter<'q> {
    pub(super) fn flwor(&mut self, expr: &'q Expr, flwor: &'q Flwor, outer: &Scope<'q>) -> Lifted {
        let mut tuples = Tuples {
            flwor: expr,
            is_evaluated: outer.rows > 0,
            scope: outer.clone(),
            links: Vec::new(),
            answered: Vec::new(),
            narrowed_until: 0,
            lazy_clause: None,
            is_postponed: false,
        };
        let (mut failure, has_tuples) = self.clauses(flwor, 0..flwor.clauses.len(), &mut tuples);
        if tuples.is_postponed {
            self.later.push(Later::Flwor(expr, flwor, outer.clone()));
        }
        if let Some(failure) = failure.take_if(|it| !has_tuples || matches!(it, Failure::TooLarge))
        {
            return Err(failure);
        }
        let Tuples { scope, links, .. } = tuples;
        let label = self.outline.label(expr, Part::Return);
        let is_sound = failure.is_none();
        let value = self.attempt(&mut failure, |lifter| {
            lifter.items_step(label, outer, |lifter| {
                let values = lifter.lift(&flwor.body, &scope)?;
                if !is_sound {
                    return Err(Failure::Unsound);
                }
                let gather = Op::Gather { values, tuples: scope.rows, links };
                lifter.run(gather, outer.rows).map(Column::from)
            })
        });
        failure.map_or(value.ok_or(Failure::Unsound), Err)
    }

    /// Applies some clauses. Gives the first failure, and whether the tuples are known in spite of it.
    pub(super) fn clauses(
        &mut self,
        flwor: &'q Flwor,
        range: Range<usize>,
        tuples: &mut Tuples<'q>,
    ) -> (Option<Failure>, bool) {
        let mut failure = None;
        let mut waiting = 0..0;
        for index in range {
            let is_first_try = failure.is_none();
            if is_first_try
                && !waiting.contains(&index)
                && let Some(range) = self.muted_if(tuples.narrowed_until > index, |lifter| {
                    lifter.for_by_shortcut(flwor, index, tuples)
                })
            {
                waiting = range;
                continue;
            }
            let is_muted = waiting.contains(&index) || tuples.narrowed_until > index;
            let applied = self.muted_if(is_muted, |lifter| {
                lifter.attempt(&mut failure, |lifter| {
                    if is_first_try && let Some(stand_in) = lifter.counted(flwor, index, tuples) {
                        for bound in flwor.clauses[index].bindings() {
                            tuples.scope.bind(bound, Some(stand_in.clone()));
                        }
                        return Ok(());
                    }
                    lifter
                        .lazy_let(flwor, index, tuples)
                        .unwrap_or_else(|| lifter.clause_step(flwor, index, tuples))
                })
            });
            let is_let = matches!(flwor.clauses[index].kind, ClauseKind::Let { .. });
            if matches!(failure, Some(Failure::TooLarge)) || (applied.is_none() && !is_let) {
                return (failure, false);
            }
        }
        (failure, true)
    }

    pub(super) fn clause_step(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        tuples: &mut Tuples<'q>,
    ) -> Lifted<()> {
        let label = self.outline.label(tuples.flwor, Part::Clause(index));
        self.step(label, |lifter| {
            let hides_operands =
                tuples.narrowed_until >= index.max(1) || tuples.lazy_clause == Some(index);
            let joined =
                lifter.muted_if(hides_operands, |lifter| lifter.clause(flwor, index, tuples))?;
            let scope = &tuples.scope;
            let plain = || lifter.tuples_found(tuples, index, scope.rows, |it| scope.values(it));
            Ok(((), joined.unwrap_or_else(plain)))
        })
    }

    /// What the step of a clause shows.
    pub(super) fn tuples_found(
        &self,
        tuples: &Tuples<'q>,
        index: usize,
        count: usize,
        values: impl Fn(&Variable) -> Values,
    ) -> Found {
        match self.outline.label(tuples.flwor, Part::Clause(index)) {
            _ if !tuples.is_evaluated => Found::NotEvaluated,
            Some(Label { shows: Shows::Tuples { variables, layout, .. }, .. })
                if !tuples.scope.is_reduced =>
            {
                let columns = variables.iter().copied().map(values).collect();
                let table = snapshot::Tuples { layout: layout.clone(), columns, count, len: count };
                Found::Listing(Listing::Tuples(Arc::new(table)))
            }
            _ => Found::Nothing,
        }
    }

    pub(super) fn follow(&mut self, tuples: &mut Tuples<'q>, link: Link) {
        tuples.scope = self.enter(&tuples.scope, &link);
        tuples.links.push(link);
    }

    /// Applies a clause. Gives what its step shows, if that is not the tuples that it leads to.
    fn clause(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        tuples: &mut Tuples<'q>,
    ) -> Lifted<Option<Found>> {
        let clause = &flwor.clauses[index];
        match &clause.kind {
            ClauseKind::For { allowing_empty: true, source, .. } => {
                self.unpacked(flwor, index, source, tuples)?;
            }
            ClauseKind::Window(window) => self.window(clause, window, tuples)?,
            ClauseKind::For { source, .. } => {
                let items = self.lift(source, &tuples.scope)?;
                if self.is_long_calculation(source, &items, tuples) {
                    tuples.is_postponed = true;
                    return Err(Failure::TooLarge);
                }
                if let Some(joined) = self.join(flwor, index, &items, tuples) {
                    return joined.map(Some);
                }
                let items = self.spread(&items, &tuples.scope)?;
                self.follow(tuples, Self::each(&items)?);
                self.bind_items(clause, &items, &mut tuples.scope)?;
                self.mark_as_step(&items)?;
            }
            ClauseKind::Let { variable, score, value } => {
                let value = self.lift(value, &tuples.scope)?;
                if let Some(variable) = variable {
                    tuples.scope.bind(variable, Some(value.clone()));
                }
                self.bind_score(score.as_ref(), value.clone(), &mut tuples.scope)?;
                self.mark_as_step(value.table())?;
            }
            ClauseKind::Where(_) if tuples.answered.contains(&index) => {
                if let Some(Link::Each(table)) = tuples.links.last() {
                    self.run(
                        Op::Spread(table.clone().into(), Some(StepKind::Predicate)),
                        table.rows(),
                    )?;
                }
            }
            ClauseKind::Where(test) => {
                let verdicts = self.condition(test, &tuples.scope)?;
                let passing = self.run(Op::Select(verdicts, true), tuples.scope.rows)?;
                self.follow(tuples, Link::Each(passing));
            }
            ClauseKind::Count(variable) => {
                let counts =
                    self.run(Op::Count { links: tuples.links.clone() }, tuples.scope.rows)?;
                tuples.scope.bind(variable, Some(counts.into()));
            }
            ClauseKind::OrderBy(order) => {
                let keys = order.iter().map(|key| self.lift(&key.key, &tuples.scope));
                let sort = Op::Sort {
                    order: order.iter().map(SortKey::of).collect(),
                    keys: keys.collect::<Lifted<_>>()?,
                    links: tuples.links.clone(),
                };
                let sorted = self.run(sort, tuples.scope.rows)?;
                self.follow(tuples, Link::First(sorted));
            }
            ClauseKind::GroupBy { keys, others } => {
                self.group(flwor, index, keys, others, tuples)?
            }
        }
        Ok(None)
    }

    /// Gives a clause that only binds values a job, which tells whether those are new.
    pub(super) fn mark_as_step(&mut self, values: &Arc<Table>) -> Lifted<()> {
        self.run(Op::Spread(values.clone().into(), Some(StepKind::Clause)), values.rows()).map(drop)
    }

    /// Binds the variables of a `for`, in a scope with a row for each of its items.
    pub(super) fn bind_items(
        &mut self,
        clause: &Clause,
        items: &Arc<Table>,
        scope: &mut Scope,
    ) -> Lifted<()> {
        let ClauseKind::For { variable, position, score, .. } = &clause.kind else { return Ok(()) };
        let view = |view| Column::new(items.clone(), view);
        scope.bind(variable, Some(view(View::Item)));
        if let Some(position) = position {
            scope.bind(position, Some(view(View::Position)));
        }
        self.bind_score(score.as_ref(), view(View::ScoredItem), scope)
    }

    fn bind_score(
        &mut self,
        score: Option<&Variable>,
        value: Column,
        scope: &mut Scope,
    ) -> Lifted<()> {
        if let Some(score) = score {
            let degrees = self.run(Op::Degree(value), scope.rows)?;
            scope.bind(score, Some(degrees.into()));
        }
        Ok(())
    }

    fn group(
        &mut self,
        flwor: &Flwor,
        index: usize,
        grouping: &[GroupKey],
        others: &[Variable],
        tuples: &mut Tuples<'q>,
    ) -> Lifted<()> {
        let before = tuples.scope.clone();
        let variables = grouping.iter().map(|key| (&key.variable, true));
        let variables = variables.chain(others.iter().map(|variable| (variable, false)));
        // If grouping fails, no later step may show the ungrouped values.
        variables.clone().for_each(|(variable, _)| tuples.scope.bind(variable, None));
        tuples.scope.deferred.clear();
        let value_of =
            |variable: &Variable| before.local(variable).cloned().ok_or(Failure::Unsound);
        let keys = grouping.iter().map(|key| value_of(&key.variable)).collect::<Lifted<_>>()?;
        let op = Op::Group {
            collations: grouping.iter().map(|key| key.collation.clone()).collect(),
            keys,
            links: tuples.links.clone(),
            place: flwor.clauses[index].place,
        };
        let groups = self.run(op, before.rows)?;
        self.follow(tuples, Link::First(groups.clone()));
        for (variable, is_key) in variables {
            let is_counted = |reader: &&Expr| is_only_counted(variable, reader);
            // One that has no value is missed only by the steps that read it.
            let values = before.local(variable);
            let kept = match readers_after(variable, flwor, index) {
                _ if is_key => Some(Kept::Key),
                Some(readers) if readers.is_empty() => None,
                Some(readers)
                    if values.is_some_and(Column::is_plain) && readers.iter().all(is_counted) =>
                {
                    Some(Kept::Count)
                }
                _ => Some(Kept::All),
            };
            if let (Some(values), Some(kept)) = (values.cloned(), kept) {
                let merged =
                    self.run(Op::Merge { groups: groups.clone(), values, kept }, groups.rows())?;
                let view = if kept == Kept::Count { View::Counted } else { View::Row };
                tuples.scope.bind(variable, Some(Column::new(merged, view)));
            }
            let is_whole =
                values.is_some_and(|values| !values.is_counted()) && kept == Some(Kept::All);
            if !is_key && !is_whole {
                let grouped = Values::Grouped(groups.clone(), Arc::new(before.values(variable)));
                tuples.scope.unread.push((variable.slot, grouped));
            }
        }
        Ok(())
    }

    /// Has the evaluator run a `for … allowing empty` and return each tuple as an array, then takes those apart.
    fn unpacked(
        &mut self,
        flwor: &Flwor,
        index: usize,
        source: &'q Expr,
        tuples: &mut Tuples<'q>,
    ) -> Lifted<()> {
        let clause = &flwor.clauses[index];
        let bindings = clause.bindings();
        let items = self.lift(source, &tuples.scope)?;
        let (variable, span) = (hole(0, &tuples.scope), clause.place.0);
        let mut copy = clause.clone();
        let mut replacement = Some(reference(&variable, source));
        copy.each_operand_mut(&mut |operand| {
            replacement.take().into_iter().for_each(|first| *operand = first)
        });
        let members = bindings.iter().map(|bound| reference(bound, source)).collect();
        let body = Expr::new(ExprKind::SquareArray(members), span);
        let packing = ExprKind::Flwor(Box::new(Flwor {
            clauses: vec![copy],
            body,
            return_place: clause.place,
        }));
        let packed =
            self.apply(Expr::new(packing, span), vec![(variable.clone(), items)], &tuples.scope)?;
        let packed = self.spread(&packed, &tuples.scope)?;
        self.follow(tuples, Self::each(&packed)?);
        let arrays = Column::new(packed, View::Item);
        for (member, bound) in bindings.into_iter().enumerate() {
            if member > 0 && readers_after(bound, flwor, index).is_some_and(|all| all.is_empty()) {
                tuples.scope.unread.push((bound.slot, Values::Member(arrays.clone(), member)));
                continue;
            }
            let key =
                Some(Box::new(Expr::new(ExprKind::Literal(Literal((member + 1).into())), span)));
            let lookup = Expr::new(
                ExprKind::Lookup { base: Box::new(reference(&variable, source)), key },
                span,
            );
            let value =
                self.apply(lookup, vec![(variable.clone(), arrays.clone())], &tuples.scope)?;
            tuples.scope.bind(bound, Some(value));
        }
        Ok(())
    }
}
