//! Lifts a FLWOR expression: each clause leads to a scope whose rows are its tuples.

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::{SortKey, is_only_counted};
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, GroupKey, Literal, Variable};

use super::fragment::{hole, reference};
use super::lets::readers_after;
use super::steps::Label;
use super::{Failure, Lifted, Lifter, Scope};
use crate::StepKind;
use crate::graph::{Column, Kept, Link, Op, Table, View};

/// The tuples so far, and the links from them to the rows for which the FLWOR is evaluated.
#[derive(Clone)]
pub(super) struct Tuples<'q> {
    pub scope: Scope<'q>,
    links: Vec<Link>,
    /// The indexes of the `where` clauses that a join or an index has applied ahead of their place.
    pub answered: Vec<usize>,
}

impl<'q> Lifter<'q> {
    pub(super) fn flwor(&mut self, flwor: &'q Flwor, outer: &Scope<'q>) -> Lifted {
        let mut tuples = Tuples {
            scope: Scope { subject: None, ..outer.clone() },
            links: Vec::new(),
            answered: Vec::new(),
        };
        let mut failure = self.clauses(flwor, 0..flwor.clauses.len(), &mut tuples);
        if let Some(Failure::TooLarge) = failure {
            return Err(Failure::TooLarge);
        }
        let Tuples { mut scope, links, .. } = tuples;
        scope.subject = None;
        let label = Label::of_expr(StepKind::Clause, flwor.return_place.0, &flwor.body, &scope);
        let sound = failure.is_none();
        let value = self.attempt(&mut failure, |lifter| {
            lifter.step(label, |lifter| {
                let values = lifter
                    .lift(&flwor.body, &scope)
                    .and_then(|values| sound.then_some(values).ok_or(Failure::Unsound))?;
                lifter
                    .run(Op::Gather { values, tuples: scope.rows, links }, outer.rows)
                    .map(Column::from)
            })
        });
        failure.map_or(value.ok_or(Failure::Unsound), Err)
    }

    /// Applies some clauses, and gives the first failure.
    pub(super) fn clauses(
        &mut self,
        flwor: &'q Flwor,
        range: Range<usize>,
        tuples: &mut Tuples<'q>,
    ) -> Option<Failure> {
        let mut failure = None;
        let mut waiting = 0..0;
        for index in range {
            if failure.is_none()
                && !waiting.contains(&index)
                && let Some(range) = self.for_by_shortcut(flwor, index, tuples)
            {
                waiting = range;
                continue;
            }
            let is_first_try = failure.is_none();
            self.muted_if(waiting.contains(&index), |lifter| {
                lifter.attempt(&mut failure, |lifter| {
                    if is_first_try
                        && let Some(stand_in) = lifter.counted(flwor, index, &tuples.scope)
                    {
                        let bound = flwor.clauses[index].bindings();
                        bound
                            .iter()
                            .for_each(|bound| tuples.scope.bind(bound, Some(stand_in.clone())));
                        return Ok(());
                    }
                    lifter
                        .lazy_let(flwor, index, tuples)
                        .unwrap_or_else(|| lifter.clause_step(flwor, index, tuples))
                })
            });
            if let Some(Failure::TooLarge) = failure {
                break;
            }
        }
        failure
    }

    pub(super) fn clause_step(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        tuples: &mut Tuples<'q>,
    ) -> Lifted<()> {
        let label = Label::of_clause(&flwor.clauses[index], &flwor.clauses, &tuples.scope);
        self.step(label, |lifter| lifter.clause(flwor, index, tuples)).map(drop)
    }

    pub(super) fn follow(&mut self, tuples: &mut Tuples<'q>, link: Link) {
        tuples.scope = self.enter(&tuples.scope, &link);
        tuples.links.push(link);
    }

    /// Applies a clause, and gives what its step shows.
    fn clause(&mut self, flwor: &'q Flwor, index: usize, tuples: &mut Tuples<'q>) -> Lifted {
        let clause = &flwor.clauses[index];
        match &clause.kind {
            ClauseKind::For { allowing_empty: true, source, .. } => {
                self.unpacked(flwor, index, source, tuples)
            }
            ClauseKind::Window(window) => self.unpacked(flwor, index, &window.source, tuples),
            ClauseKind::For { variable, position, score, source, .. } => {
                let items = self.lift(source, &tuples.scope)?;
                if let Some(joined) = self.join(flwor, index, &items, tuples) {
                    return joined;
                }
                let items = self.spread(&items, &tuples.scope)?;
                self.follow(tuples, Self::each(&items)?);
                let view = |view| Column::new(items.clone(), view);
                tuples.scope.bind(variable, Some(view(View::Item)));
                tuples.scope.subject = Some((view(View::Item), source));
                position
                    .iter()
                    .for_each(|position| tuples.scope.bind(position, Some(view(View::Position))));
                self.bind_score(score.as_ref(), view(View::ScoredItem), &mut tuples.scope)?;
                self.show(items.clone().into(), items.rows())
            }
            ClauseKind::Let { value, .. } if let Some((variable, extend)) = clause.as_extend() => {
                let copies = self.lift(value, &tuples.scope.nested())?;
                super::xcext::show_copies(extend, &copies, &mut tuples.scope);
                tuples.scope.bind(variable, Some(copies.clone()));
                self.show(copies, tuples.scope.rows)
            }
            ClauseKind::Let { variable, score, value } => {
                let value = self.lift(value, &tuples.scope)?;
                variable
                    .iter()
                    .for_each(|variable| tuples.scope.bind(variable, Some(value.clone())));
                self.bind_score(score.as_ref(), value.clone(), &mut tuples.scope)?;
                let rows = tuples.scope.rows_for(value.is_constant());
                self.show(value, rows)
            }
            ClauseKind::Where(_)
                if tuples.answered.contains(&index)
                    && let Some((subject, _)) = &tuples.scope.subject =>
            {
                self.show(subject.clone(), tuples.scope.rows)
            }
            ClauseKind::Where(test) => {
                let verdicts = self.condition(test, &tuples.scope.nested())?;
                let passing = self.run(Op::Select(verdicts, true), tuples.scope.rows)?;
                self.follow(tuples, Link::Each(passing.clone()));
                self.show_subject(passing, &tuples.scope)
            }
            ClauseKind::Count(variable) => {
                let counts =
                    self.run(Op::Count { links: tuples.links.clone() }, tuples.scope.rows)?;
                tuples.scope.bind(variable, Some(counts.clone().into()));
                Ok(counts.into())
            }
            ClauseKind::OrderBy(order) => {
                let keys = order
                    .iter()
                    .map(|key| self.lift(&key.key, &tuples.scope.nested()))
                    .collect::<Lifted<_>>()?;
                let sort = Op::Sort {
                    order: order.iter().map(SortKey::of).collect(),
                    keys,
                    links: tuples.links.clone(),
                };
                let sorted = self.run(sort, tuples.scope.rows)?;
                self.follow(tuples, Link::First(sorted.clone()));
                self.show_subject(sorted, &tuples.scope)
            }
            ClauseKind::GroupBy { keys, others } => self.group(flwor, index, keys, others, tuples),
        }
    }

    pub(super) fn show(&mut self, values: Column, rows: usize) -> Lifted {
        self.run(Op::Spread(values, Some(StepKind::Clause)), rows).map(Column::from)
    }

    /// The step of a `let` that the result did not wait for.
    pub(super) fn late_let(
        &mut self,
        clause: &'q Clause,
        value: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted {
        self.step(Label::of_clause(clause, &[], scope), |lifter| {
            let value = lifter.lift(value, scope)?;
            let rows = scope.rows_for(value.is_constant());
            lifter.show(value, rows)
        })
    }

    /// Shows each tuple by the item of its last `for`.
    fn show_subject(&mut self, otherwise: Arc<Table>, scope: &Scope) -> Lifted {
        match &scope.subject {
            Some((subject, _)) => self.show(subject.clone(), scope.rows),
            None => Ok(otherwise.into()),
        }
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
    ) -> Lifted {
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
        tuples.scope.subject = None;
        let mut shown = None;
        for (variable, is_key) in variables {
            // One that has no value is missed only by the steps that read it.
            let Ok(values) = value_of(variable) else { continue };
            let is_counted = |reader: &&Expr| is_only_counted(variable, reader);
            let kept = match readers_after(variable, flwor, index) {
                _ if is_key => Kept::Key,
                Some(readers) if readers.is_empty() => continue,
                Some(readers) if values.is_plain() && readers.iter().all(is_counted) => Kept::Count,
                _ => Kept::All,
            };
            let merged =
                self.run(Op::Merge { groups: groups.clone(), values, kept }, groups.rows())?;
            let merged =
                Column::new(merged, if kept == Kept::Count { View::Counted } else { View::Row });
            shown.get_or_insert(merged.clone());
            tuples.scope.bind(variable, Some(merged));
        }
        shown.ok_or(Failure::Unsound)
    }

    /// Has the evaluator run a clause and return each tuple as an array, then takes those apart.
    fn unpacked(
        &mut self,
        flwor: &Flwor,
        index: usize,
        source: &'q Expr,
        tuples: &mut Tuples<'q>,
    ) -> Lifted {
        let clause = &flwor.clauses[index];
        let mut bindings = clause.bindings();
        let shown_slot = bindings[0].slot;
        bindings.retain(|bound| {
            bound.slot == shown_slot
                || readers_after(bound, flwor, index).is_none_or(|readers| !readers.is_empty())
        });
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
        tuples.scope.subject = None;

        let mut shown = None;
        for (index, bound) in bindings.into_iter().enumerate() {
            let key =
                Some(Box::new(Expr::new(ExprKind::Literal(Literal((index + 1).into())), span)));
            let lookup = Expr::new(
                ExprKind::Lookup { base: Box::new(reference(&variable, source)), key },
                span,
            );
            let arrays = vec![(variable.clone(), Column::new(packed.clone(), View::Item))];
            let value = self.apply(lookup, arrays, &tuples.scope)?;
            shown.get_or_insert(value.clone());
            tuples.scope.bind(bound, Some(value));
        }
        shown.ok_or(Failure::Unsound)
    }
}
