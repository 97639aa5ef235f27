//! What each kind of job computes. The meaning of the language stays in the evaluator.

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::{Evaluator, Keys, Sorter, group_numbers, xfirm};
use xqlens_store::memory;
use xqlens_xdm::{Error, Sequence, SequenceBuilder};

use super::{Column, Content, Job, Kept, Link, Op, Table, WindowPart, kernels, windows};

/// The most items in a table of several rows. A larger value is computed inside the step that
/// uses it, one row at a time.
const MAX_TABLE_ITEMS: usize = 4_000_000;
/// A longer row is left to the evaluator, which fails cleanly where it gets no memory.
const MAX_ROW_ITEMS: usize = 32_000_000;

pub(super) enum JobError {
    Error(Error),
    TooLarge,
}

impl From<Error> for JobError {
    fn from(error: Error) -> JobError {
        JobError::Error(error)
    }
}

pub(super) type Attempt = Result<Arc<Table>, JobError>;

impl Job {
    pub(super) fn max_items(&self) -> usize {
        let is_one_row = self.rows == 1 || self.is_split;
        if is_one_row && memory::address_space().is_none() {
            MAX_ROW_ITEMS
        } else {
            self.worth.map_or(MAX_TABLE_ITEMS, |worth| worth.min(MAX_TABLE_ITEMS))
        }
    }

    pub(super) fn content_of(&self, items: Sequence) -> Content {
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
                return Err(JobError::TooLarge);
            }
            if !value.is_empty() {
                evaluator.append(&mut items, value)?;
            }
            ends.push(items.len() as u32);
        }
        Ok(Table::new(self.content_of(items.finish()).without_items(), ends))
    }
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

/// A row for each group, with the numbers of its tuples.
fn members_of_groups(group_of: &[u32], count: usize) -> Arc<Table> {
    let mut ends = vec![0; count];
    group_of.iter().for_each(|&group| ends[group as usize] += 1);
    // Each group's end starts at its beginning, and moves on as it is filled.
    ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
    let mut members = vec![0; group_of.len()];
    for (tuple, &group) in (0..).zip(group_of) {
        members[ends[group as usize] as usize] = tuple;
        ends[group as usize] += 1;
    }
    Table::new(Content::of_integers(members), ends)
}

fn keys_of(keys: &[Column], tuples: Range<usize>) -> xqlens_xdm::Result<Vec<Keys>> {
    let end = tuples.end;
    let value = |key: &Column, tuple| {
        key.prefetch(tuple, end, true);
        key.get(tuple).optional_atomic("a key")
    };
    tuples.map(|tuple| keys.iter().map(|key| value(key, tuple)).collect()).collect()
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
            Op::Probe { .. } => Ok(Table::of(Sequence::empty())),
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
                evaluator.keep(&items, |index| {
                    let index = judged.as_ref().map_or(index, |at| at[index] as usize);
                    verdicts.get(start + index)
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
            Op::WindowStarts(bounds) => Ok(windows::starts(bounds)),
            Op::Window { bounds, part: WindowPart::Position(edge), .. } => {
                Ok(edge.positions(bounds))
            }
            Op::Window { items, bounds, part } => self.tabulate(evaluator, rows, |_, window| {
                let items = items.get(window);
                let own = part.range(bounds, window, items.len());
                Ok(match part {
                    WindowPart::Items => items.slice(own.start, own.len()),
                    _ => own.into_iter().filter_map(|index| items.get(index)).collect(),
                })
            }),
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
                    let rules = evaluator.comparison(order[0].place.0);
                    let keys = keys_of(keys, run.clone())?;
                    let indexes =
                        Sorter::new(order, keys, &rules, evaluator.budget())?.next(usize::MAX);
                    sorted.extend(indexes.into_iter().map(|index| (run.start + index) as i64));
                }
                Ok(Table::each(Content::of_integers(sorted)))
            }
            Op::Group { collations, keys, links, place } => {
                let rules = evaluator.comparison(place.0);
                let mut group_of = Vec::with_capacity(rows);
                let mut count = 0;
                for (_, run) in runs(links, rows) {
                    let keys = keys_of(keys, run)?;
                    let numbers = group_numbers(collations, &keys, &rules, evaluator.budget())?;
                    group_of.extend(numbers.iter().map(|number| count + number));
                    count += numbers.iter().max().map_or(0, |last| last + 1);
                }
                Ok(members_of_groups(&group_of, count as usize))
            }
            Op::Merge { groups, values, kept } => {
                self.tabulate(evaluator, rows, |evaluator, row| {
                    let mut members = groups.numbers(row).map(|tuple| values.get(tuple));
                    match kept {
                        Kept::Key => {
                            Ok(members.next().unwrap_or_default().optional_atomic("a key")?.into())
                        }
                        Kept::All => evaluator.concatenate(members),
                        Kept::Count => Ok(groups
                            .numbers(row)
                            .map(|tuple| values.range(tuple).len())
                            .sum::<usize>()
                            .into()),
                    }
                })
            }
        }
    }
}
