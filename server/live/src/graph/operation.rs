//! What each kind of job computes. The meaning of the language stays in the evaluator.

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::{Evaluator, Frame, Keys, Turns, is_only_counted, xfirm};
use xqlens_store::memory;
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Error, Sequence, SequenceBuilder};

use super::{Column, Content, Job, Link, Op, Table, kernels};

/// The most items in a table of several rows. A larger value is computed inside the step that
/// uses it, one row at a time.
const MAX_TABLE_ITEMS: usize = 4_000_000;
/// A longer row is left to the evaluator, which fails cleanly where it gets no memory.
const MAX_ROW_ITEMS: usize = 32_000_000;

pub(super) enum Fault {
    Error(Error),
    TooLarge,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::Error(error)
    }
}

pub(super) type Attempt = Result<Arc<Table>, Fault>;

impl Job {
    pub(super) fn max_items(&self) -> usize {
        let is_one_row = self.rows == 1 || self.is_split;
        if is_one_row && memory::address_space().is_none() {
            MAX_ROW_ITEMS
        } else {
            MAX_TABLE_ITEMS
        }
    }

    fn content_of(&self, items: Sequence) -> Content {
        Content::new(items, self.tables().filter_map(|table| Some(table.content().nodes()?.0)))
    }

    /// Builds a table from the value of each row.
    fn tabulate<'a>(
        &self,
        evaluator: &mut Evaluator<'a>,
        rows: usize,
        mut value: impl FnMut(&mut Evaluator<'a>, usize) -> xqlens_xdm::Result<Sequence>,
    ) -> Attempt {
        if rows == 1 {
            return Ok(Table::whole(self.content_of(value(evaluator, 0)?)));
        }
        let (mut items, mut ends) =
            (SequenceBuilder::with_capacity(rows), Vec::with_capacity(rows));
        let most = self.max_items();
        for row in 0..rows {
            evaluator.tick()?;
            let value = value(evaluator, row)?;
            if value.len() > most - items.len() {
                return Err(Fault::TooLarge);
            }
            if !value.is_empty() {
                evaluator.append(&mut items, value)?;
            }
            ends.push(items.len() as u32);
        }
        Ok(Table::new(self.content_of(items.finish()).without_items(), ends))
    }

    fn apply(
        &self,
        evaluator: &mut Evaluator,
        expr: &Expr,
        locals: &[Column],
        focus: Option<&Column>,
    ) -> Attempt {
        let (rows, variables) = (self.rows, &self.uses.locals);
        let slots: Vec<usize> = variables.iter().map(|variable| variable.slot).collect();
        let mut frame = Frame::new(frame_size(expr, &slots), None);
        let may_hit = rows_with_hits(evaluator, expr, &slots, locals, rows, &mut frame)?;
        // The rows to evaluate, if not all. The others are empty.
        let due: Option<Vec<usize>> =
            may_hit.map(|may_hit| (0..rows).filter(|row| may_hit[*row]).collect());
        let is_counted =
            |(variable, column): (_, &Column)| column.is_plain() && is_only_counted(variable, expr);
        let counted: Vec<bool> = variables.iter().zip(locals).map(is_counted).collect();
        for (column, &is_counted) in locals.iter().zip(&counted) {
            if rows > 1 && column.is_constant() && !is_counted {
                evaluator.expect_again(column.get(0));
            }
        }
        let enter = |frame: &mut Frame, turn: usize| {
            let row = due.as_ref().map_or(turn, |due| due[turn]);
            for ((slot, column), &is_counted) in slots.iter().zip(locals).zip(&counted) {
                if due.is_none() && !is_counted {
                    column.warm(row, rows, true);
                }
                frame.slots[*slot] = if is_counted {
                    Sequence::range(1, column.range(row).len())
                } else {
                    column.get(row)
                };
            }
            if let Some(focus) = focus {
                if due.is_none() {
                    focus.warm(row, rows, true);
                }
                frame.focus = focus.focus(row);
            }
        };
        let (mut turns, mut turn) =
            (Turns::new(expr, due.as_ref().map_or(rows, Vec::len), &enter), 0);
        self.tabulate(evaluator, rows, |evaluator, row| {
            if due.as_ref().is_some_and(|due| due.get(turn) != Some(&row)) {
                return Ok(Sequence::empty());
            }
            turn += 1;
            turns.value(evaluator, &mut frame, turn - 1)
        })
    }
}

/// For the job that lists the hits of a `contains text`, the rows that may have any.
fn rows_with_hits(
    evaluator: &mut Evaluator,
    expr: &Expr,
    slots: &[usize],
    locals: &[Column],
    rows: usize,
    frame: &mut Frame,
) -> xqlens_xdm::Result<Option<Vec<bool>>> {
    let ExprKind::ContainsText(test) = &expr.kind else { return Ok(None) };
    let ExprKind::Local(hole) = &test.context.kind else { return Ok(None) };
    if !test.hits || rows < 2 {
        return Ok(None);
    }
    let mut contexts = None;
    for (&slot, column) in slots.iter().zip(locals) {
        match slot == hole.slot {
            true => contexts = Some(column),
            false if column.is_constant() => frame.slots[slot] = column.get(0),
            false => return Ok(None),
        }
    }
    let Some((contexts, (documents, spots))) = contexts.and_then(|it| Some((it, it.nodes()?)))
    else {
        return Ok(None);
    };
    let context = |row| {
        contexts.warm(row, rows, false);
        spots[contexts.range(row)].iter().map(|&spot| (documents.root(spot), spot.pre()))
    };
    evaluator.may_have_hits(test, (0..rows).map(context), frame)
}

/// The items whose verdict is not empty, where that spares many: as when hits are the verdicts.
fn with_verdicts(base: &Table, verdicts: &Column) -> Option<Vec<u32>> {
    let table = verdicts.as_table(base.len())?;
    let judged = (0..table.rows() as u32).filter(|&row| !table.range(row as usize).is_empty());
    (table.len() < table.rows()).then(|| judged.collect())
}

/// The tuples of each evaluation of a FLWOR. They always stand together, and in order.
fn runs(links: &[Link], tuples: usize) -> Vec<(usize, Range<usize>)> {
    let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
    for tuple in 0..tuples {
        let row = Link::follow(links, tuple);
        match runs.last_mut() {
            Some((last, run)) if *last == row => run.end += 1,
            _ => runs.push((row, tuple..tuple + 1)),
        }
    }
    runs
}

fn keys_of(keys: &[Column], tuples: Range<usize>) -> xqlens_xdm::Result<Vec<Keys>> {
    let end = tuples.end;
    let value = |key: &Column, tuple| {
        key.warm(tuple, end, true);
        key.get(tuple).optional_atomic("a key")
    };
    tuples.map(|tuple| keys.iter().map(|key| value(key, tuple)).collect()).collect()
}

/// One more than the highest slot that an expression uses.
fn frame_size(expr: &Expr, free: &[usize]) -> usize {
    let mut highest = free.iter().copied().max();
    expr.walk(&mut |expr| {
        highest = highest.max(expr.bindings().iter().map(|variable| variable.slot).max())
    });
    highest.map_or(0, |slot| slot + 1)
}

impl Job {
    pub(super) fn operate(&self, evaluator: &mut Evaluator) -> Attempt {
        let rows = self.rows;
        if let Some(table) = kernels::run(evaluator, self) {
            return table;
        }
        match &self.op {
            Op::Apply { expr, locals, focus } => {
                self.apply(evaluator, expr, locals, focus.as_ref())
            }
            Op::Whole => Ok(Table::of(evaluator.run()?)),
            Op::ContextItem => {
                Ok(Table::of(evaluator.initial_focus()?.map(|focus| focus.item).into()))
            }
            Op::External => {
                self.tabulate(evaluator, 1, |evaluator, _| evaluator.global(self.uses.globals[0]))
            }
            Op::Spread(column, _) => match column.as_table(rows) {
                Some(table) => Ok(table.clone()),
                None => self.tabulate(evaluator, rows, |_, row| Ok(column.get(row))),
            },
            Op::Keep(base, verdicts) => self.tabulate(evaluator, rows, |evaluator, row| {
                let start = base.range(row).start;
                let judged = (rows == 1).then(|| with_verdicts(base, verdicts)).flatten();
                let items =
                    judged.as_ref().map_or_else(|| base.row(row), |at| base.content().pick(at));
                evaluator.keep(&items, usize::MAX, |_, index| {
                    let index = judged.as_ref().map_or(index, |at| at[index] as usize);
                    Ok((verdicts.get(start + index), index + 1))
                })
            }),
            Op::Reach { base, reached, path } => {
                self.tabulate(evaluator, rows, |evaluator, row| {
                    let mut items = SequenceBuilder::new();
                    for index in base.range(row) {
                        evaluator.append_reached(
                            &mut items,
                            base.content().score(index),
                            reached.get(index),
                        )?;
                    }
                    if *path { evaluator.path_result(items.finish()) } else { Ok(items.finish()) }
                })
            }
            Op::Select(condition, wanted) => self.tabulate(evaluator, rows, |_, row| {
                Ok((condition.get(row).effective_boolean()? == *wanted).then_some(true).into())
            }),
            Op::Branches { taken, then, otherwise } => self.tabulate(evaluator, rows, |_, row| {
                let earlier = taken.range(row);
                Ok(if earlier.is_empty() {
                    otherwise.get(row - earlier.start)
                } else {
                    then.get(earlier.start)
                })
            }),
            Op::Verdict(hits) => {
                self.tabulate(evaluator, rows, |evaluator, row| evaluator.verdict(&hits.get(row)))
            }
            Op::Degree(value) => self.tabulate(evaluator, rows, |evaluator, row| {
                Ok(evaluator.degree(&value.get(row))?.into())
            }),
            Op::Passing(subject, verdicts) => self.tabulate(evaluator, rows, |evaluator, row| {
                let (mut passing, verdict) = (SequenceBuilder::new(), verdicts.get(row));
                if verdict.effective_boolean().unwrap_or(false) {
                    let score = evaluator.joint_score(&verdict)?;
                    evaluator.append_reached(&mut passing, score, subject.get(row))?;
                }
                Ok(passing.finish())
            }),
            Op::XfirmPart { operation, nodes, options, operands } => {
                self.tabulate(evaluator, rows, |evaluator, row| {
                    let operands: Vec<_> = operands.iter().map(|hits| hits.get(row)).collect();
                    xfirm::apply(
                        evaluator,
                        operation,
                        &nodes.get(row),
                        &options.get(row),
                        &operands,
                    )
                })
            }
            Op::XfirmRank(hits) => {
                self.tabulate(evaluator, rows, |_, row| xfirm::rank(&hits.get(row)))
            }
            Op::Gather { values, tuples, links } => {
                let mut members = vec![0..0; rows];
                match &mut members[..] {
                    [all] => *all = 0..*tuples,
                    _ => runs(links, *tuples).into_iter().for_each(|(row, run)| members[row] = run),
                }
                let in_place = (*tuples > 1)
                    .then(|| kernels::gather(evaluator, self, values, |row| members[row].clone()));
                in_place.flatten().unwrap_or_else(|| {
                    self.tabulate(evaluator, rows, |evaluator, row| match members[row].clone() {
                        run if run.len() == 1 => Ok(values.get(run.start)),
                        run => evaluator.concatenate(run.map(|tuple| values.get(tuple))),
                    })
                })
            }
            Op::Count { links } => {
                let mut counts = runs(links, rows).into_iter().flat_map(|(_, run)| 1..=run.len());
                self.tabulate(evaluator, rows, |_, _| Ok(counts.next().into()))
            }
            Op::Sort { order, keys, links } => {
                let mut sorted = Vec::with_capacity(rows);
                for (_, run) in runs(links, rows) {
                    let indexes =
                        evaluator.sort_tuples(order, keys_of(keys, run.clone())?, usize::MAX)?;
                    sorted.extend(indexes.into_iter().map(|index| run.start + index));
                }
                self.tabulate(evaluator, rows, |_, row| Ok(sorted[row].into()))
            }
            Op::Group { grouping, keys, links, place } => {
                let mut groups: Vec<Sequence> = Vec::new();
                for (_, run) in runs(links, rows) {
                    let found =
                        evaluator.group_tuples(grouping, &keys_of(keys, run.clone())?, place.0)?;
                    groups.extend(
                        found
                            .iter()
                            .map(|group| group.iter().map(|index| run.start + index).collect()),
                    );
                }
                self.tabulate(evaluator, groups.len(), |_, row| Ok(groups[row].clone()))
            }
            Op::Merge { groups, values, key } => {
                self.tabulate(evaluator, rows, |evaluator, row| {
                    let mut members = groups.numbers(row).map(|tuple| values.get(tuple));
                    if *key {
                        Ok(members.next().unwrap_or_default().optional_atomic("a key")?.into())
                    } else {
                        evaluator.concatenate(members)
                    }
                })
            }
        }
    }
}
