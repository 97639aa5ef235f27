//! What each kind of job computes. The meaning of the language stays in the evaluator.

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::{Evaluator, Frame, Turns, xfirm};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Atomic, Error, Sequence, SequenceBuilder};

use super::{Column, Earlier, Job, Link, Op, Table, kernels};

/// The most items in a table of several rows. A larger value is computed inside the step that
/// uses it, one row at a time.
pub(super) const MAX_TABLE_ITEMS: usize = 4_000_000;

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

/// Builds a table from the value of each row.
fn tabulate<'a>(
    evaluator: &mut Evaluator<'a>,
    rows: usize,
    mut value: impl FnMut(&mut Evaluator<'a>, usize) -> xqlens_xdm::Result<Sequence>,
) -> Attempt {
    if rows == 1 {
        return Ok(Table::of(value(evaluator, 0)?));
    }
    let (mut items, mut ends) = (SequenceBuilder::with_capacity(rows), Vec::with_capacity(rows));
    for row in 0..rows {
        evaluator.tick()?;
        let value = value(evaluator, row)?;
        if value.len() > MAX_TABLE_ITEMS - items.len() {
            return Err(Fault::TooLarge);
        }
        if !value.is_empty() {
            evaluator.append(&mut items, value)?;
        }
        ends.push(items.len());
    }
    Ok(Table::new(items.finish(), ends))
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
            true => contexts = Some(column).filter(|column| column.holds_only_plain_nodes()),
            false if column.is_constant() => frame.slots[slot] = column.get(0),
            false => return Ok(None),
        }
    }
    let Some(contexts) = contexts else { return Ok(None) };
    evaluator.may_have_hits(test, (0..rows).map(|row| contexts.items(row)), frame)
}

/// The items whose verdict is not empty, where that spares many: as when hits are the verdicts.
fn with_verdicts(base: &Table, verdicts: &Column) -> Option<Vec<u32>> {
    let table = verdicts.as_table(base.items().len())?;
    let judged = (0..table.rows() as u32).filter(|&row| !table.range(row as usize).is_empty());
    (table.items().len() < table.rows()).then(|| judged.collect())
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

fn keys_of(keys: &[Column], tuples: Range<usize>) -> xqlens_xdm::Result<Vec<Vec<Option<Atomic>>>> {
    tuples
        .map(|tuple| keys.iter().map(|key| key.get(tuple).optional_atomic("a key")).collect())
        .collect()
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
    pub(super) fn operate(&self, evaluator: &mut Evaluator, earlier: Option<&Earlier>) -> Attempt {
        let rows = self.rows;
        if let Some(table) = kernels::run(evaluator, self) {
            return table;
        }
        match &self.op {
            Op::Apply { expr, locals, focus } => {
                let slots: Vec<usize> =
                    self.uses.locals.iter().map(|variable| variable.slot).collect();
                let mut frame = Frame::new(frame_size(expr, &slots), None);
                let may_hit = rows_with_hits(evaluator, expr, &slots, locals, rows, &mut frame)?;
                let mut known = earlier.and_then(|earlier| earlier.values_for(self));
                // The rows to evaluate, if not all. The others are known, or else empty.
                let due: Option<Vec<usize>> = match (may_hit, &known) {
                    (Some(may_hit), _) => Some((0..rows).filter(|row| may_hit[*row]).collect()),
                    (None, Some(known)) => {
                        Some((0..rows).filter(|row| known[*row].is_none()).collect())
                    }
                    (None, None) => None,
                };
                let enter = |frame: &mut Frame, turn: usize| {
                    let row = due.as_ref().map_or(turn, |due| due[turn]);
                    for (slot, column) in slots.iter().zip(locals) {
                        if due.is_none() {
                            column.warm_for_all(row, rows);
                        }
                        frame.slots[*slot] = column.get(row);
                    }
                    frame.focus = focus.as_ref().and_then(|focus| focus.focus(row));
                };
                let (mut turns, mut turn) =
                    (Turns::new(expr, due.as_ref().map_or(rows, Vec::len), &enter), 0);
                tabulate(evaluator, rows, |evaluator, row| {
                    if due.as_ref().is_some_and(|due| due.get(turn) != Some(&row)) {
                        return Ok(known
                            .as_mut()
                            .and_then(|known| known[row].take())
                            .unwrap_or_default());
                    }
                    turn += 1;
                    turns.value(evaluator, &mut frame, turn - 1)
                })
            }
            Op::Whole => Ok(Table::of(evaluator.run()?)),
            Op::ContextItem => {
                Ok(Table::of(evaluator.initial_focus()?.map(|focus| focus.item).into()))
            }
            Op::External => {
                tabulate(evaluator, 1, |evaluator, _| evaluator.global(self.uses.globals[0]))
            }
            Op::Spread(column, _) => match column.as_table(rows) {
                Some(table) => Ok(table.clone()),
                None => tabulate(evaluator, rows, |_, row| Ok(column.get(row))),
            },
            Op::Keep(base, verdicts) => tabulate(evaluator, rows, |evaluator, row| {
                let start = base.range(row).start;
                let judged = (rows == 1).then(|| with_verdicts(base, verdicts)).flatten();
                let items =
                    judged.as_ref().map_or_else(|| base.row(row), |at| base.items().select(at));
                evaluator.keep(&items, usize::MAX, |_, index| {
                    let index = judged.as_ref().map_or(index, |at| at[index] as usize);
                    Ok((verdicts.get(start + index), index + 1))
                })
            }),
            Op::Reach { base, reached, path } => tabulate(evaluator, rows, |evaluator, row| {
                let mut items = SequenceBuilder::new();
                for index in base.range(row) {
                    evaluator.append_reached(
                        &mut items,
                        base.items().score(index),
                        reached.get(index),
                    )?;
                }
                if *path { evaluator.path_result(items.finish()) } else { Ok(items.finish()) }
            }),
            Op::Select(condition, wanted) => tabulate(evaluator, rows, |_, row| {
                Ok((condition.get(row).effective_boolean()? == *wanted).then_some(true).into())
            }),
            Op::Branches { taken, then, otherwise } => tabulate(evaluator, rows, |_, row| {
                let earlier = taken.range(row);
                Ok(if earlier.is_empty() {
                    otherwise.get(row - earlier.start)
                } else {
                    then.get(earlier.start)
                })
            }),
            Op::Verdict(hits) => {
                tabulate(evaluator, rows, |evaluator, row| evaluator.verdict(&hits.get(row)))
            }
            Op::Degree(value) => tabulate(evaluator, rows, |evaluator, row| {
                Ok(evaluator.degree(&value.get(row))?.into())
            }),
            Op::Passing(subject, verdicts) => tabulate(evaluator, rows, |evaluator, row| {
                let (mut passing, verdict) = (SequenceBuilder::new(), verdicts.get(row));
                if verdict.effective_boolean().unwrap_or(false) {
                    let score = evaluator.joint_score(&verdict)?;
                    evaluator.append_reached(&mut passing, score, subject.get(row))?;
                }
                Ok(passing.finish())
            }),
            Op::XfirmPart { operation, nodes, options, operands } => {
                tabulate(evaluator, rows, |evaluator, row| {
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
            Op::XfirmRank(hits) => tabulate(evaluator, rows, |_, row| xfirm::rank(&hits.get(row))),
            Op::Gather { values, tuples, links } => {
                let mut members = vec![0..0; rows];
                match &mut members[..] {
                    [all] => *all = 0..*tuples,
                    _ => runs(links, *tuples).into_iter().for_each(|(row, run)| members[row] = run),
                }
                let in_place = (*tuples > 1)
                    .then(|| kernels::gather(evaluator, values, rows, |row| members[row].clone()));
                in_place.flatten().unwrap_or_else(|| {
                    tabulate(evaluator, rows, |evaluator, row| match members[row].clone() {
                        run if run.len() == 1 => Ok(values.get(run.start)),
                        run => evaluator.concatenate(run.map(|tuple| values.get(tuple))),
                    })
                })
            }
            Op::Count { links } => {
                let mut counts = runs(links, rows).into_iter().flat_map(|(_, run)| 1..=run.len());
                tabulate(evaluator, rows, |_, _| Ok(counts.next().into()))
            }
            Op::Sort { order, keys, links } => {
                let mut sorted = Vec::with_capacity(rows);
                for (_, run) in runs(links, rows) {
                    let indexes =
                        evaluator.sort_tuples(order, keys_of(keys, run.clone())?, usize::MAX)?;
                    sorted.extend(indexes.into_iter().map(|index| run.start + index));
                }
                tabulate(evaluator, rows, |_, row| Ok(sorted[row].into()))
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
                tabulate(evaluator, groups.len(), |_, row| Ok(groups[row].clone()))
            }
            Op::Merge { groups, values, key } => tabulate(evaluator, rows, |evaluator, row| {
                let mut members = groups.numbers(row).map(|tuple| values.get(tuple));
                if *key {
                    Ok(members.next().unwrap_or_default().optional_atomic("a key")?.into())
                } else {
                    evaluator.concatenate(members)
                }
            }),
        }
    }
}
