//! The most common jobs on items without scores, read in place and with no sequence for each row.
//! Each gives `None` for a job that is not of its kind, and where the evaluator must place an error.

mod logic;
mod step;

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Evaluator, is_call_of};
use xqlens_syntax::ast::{Expr, ExprKind};

use super::operation::{Attempt, JobError};
use super::table::{Content, Spot};
use super::{Column, Job, Kept, Op, Table, WindowPart};

pub(super) fn run(evaluator: &mut Evaluator, job: &Job) -> Option<Attempt> {
    let rows = job.rows;
    match &job.op {
        Op::Apply { expr, locals, focus } => {
            step::run(evaluator, job, expr, locals, focus.as_ref())
                .or_else(|| first_or_last(evaluator, job, expr, locals))
                .or_else(|| logic::run(evaluator, job, expr, locals))
        }
        Op::Keep(base, verdicts) if let Some(kept) = keep_in_one_row(base, verdicts) => {
            Some(Ok(kept))
        }
        Op::Keep(base, verdicts) if verdicts.is_plain() => {
            select(evaluator, job, &base.clone().into(), |_, kept, row| {
                base.range(row).try_for_each(|index| {
                    verdicts.truth(index).map(|holds| kept.extend(holds.then_some(index as u32)))
                })
            })
        }
        Op::Passing(subject, verdicts) if verdicts.is_plain() => {
            select(evaluator, job, subject, |_, kept, row| {
                verdicts.truth(row)?.then(|| add(kept, subject.range(row)));
                Some(())
            })
        }
        Op::Select(verdicts, wanted) if verdicts.is_plain() => {
            let (mut ends, mut taken) = (Vec::with_capacity(rows), 0);
            for row in 0..rows {
                taken += u32::from(verdicts.truth(row)? == *wanted);
                ends.push(taken);
            }
            Some(Ok(Table::new(Content::of_booleans(vec![true; taken as usize]), ends)))
        }
        Op::Spread(column, _) if column.as_table(rows).is_none() => {
            gather(evaluator, job, column, |row| row..row + 1)
        }
        Op::Reach { base, reached, path } if base.content().scores().is_none() => {
            let joined = gather(evaluator, job, reached, |row| base.range(row))?.ok()?;
            (!path || joined.is_result_of_path()).then_some(Ok(joined))
        }
        Op::Window { items, bounds, part } if !matches!(part, WindowPart::Position(_)) => {
            select(evaluator, job, items, |_, kept, window| {
                let all = items.range(window);
                let own = part.range(bounds, window, all.len());
                add(kept, all.start + own.start..all.start + own.end);
                Some(())
            })
        }
        Op::Merge { groups, values, kept: Kept::All } => {
            gather(evaluator, job, values, |row| groups.numbers(row))
        }
        _ => None,
    }
}

#[inline]
fn add(indexes: &mut Vec<u32>, more: Range<usize>) {
    indexes.extend(more.start as u32..more.end as u32);
}

/// Builds a table of items from `from`, by having `choose` append the indexes for each row.
fn select(
    evaluator: &mut Evaluator,
    job: &Job,
    from: &Column,
    mut choose: impl FnMut(&mut Evaluator, &mut Vec<u32>, usize) -> Option<()>,
) -> Option<Attempt> {
    let content = from.is_plain().then(|| from.content())?;
    let (mut indexes, mut ends) = (Vec::with_capacity(job.rows), Vec::with_capacity(job.rows));
    for row in 0..job.rows {
        let before = indexes.len();
        choose(evaluator, &mut indexes, row)?;
        evaluator.spend(1 + indexes.len() - before).ok()?;
        if indexes.len() > job.max_items() {
            return too_large(job);
        }
        ends.push(indexes.len() as u32);
    }
    Some(Ok(Table::new(content.select(&indexes), ends)))
}

/// A condition on all nodes of a collection is applied anew after each change, so it needs no list
/// of indexes.
fn keep_in_one_row(base: &Table, verdicts: &Column) -> Option<Arc<Table>> {
    let is_plain = base.content().scores().is_none() && verdicts.is_plain();
    let (documents, spots) = base.content().nodes().filter(|_| base.rows() == 1 && is_plain)?;
    let verdicts = verdicts.content().booleans().filter(|_| verdicts.is_flat())?;
    let mut kept = vec![Spot::new(0, 0); 1 + verdicts.iter().filter(|&&holds| holds).count()];
    // With no branch to mispredict.
    let write = |count: usize, (&spot, &holds): (&Spot, &bool)| {
        kept[count] = spot;
        count + usize::from(holds)
    };
    let count = spots.iter().zip(verdicts).fold(0, write);
    kept.truncate(count);
    Some(Table::whole(Content::of_nodes(documents, kept)))
}

/// One row has no bound but that of any sequence, whose error is the evaluator's.
fn too_large(job: &Job) -> Option<Attempt> {
    (job.rows > 1).then_some(Err(JobError::TooLarge))
}

/// `$nodes[1]` or `$nodes[last()]`, where positions are not counted under several parents.
fn first_or_last(
    evaluator: &mut Evaluator,
    job: &Job,
    expr: &Expr,
    locals: &[Column],
) -> Option<Attempt> {
    let (ExprKind::Filter { base, predicate, by_parent }, [nodes]) = (&expr.kind, locals) else {
        return None;
    };
    let is_first =
        matches!(&predicate.test.kind, ExprKind::Literal(one) if one.0.as_i64() == Some(1));
    let suits = matches!(base.unbracketed().kind, ExprKind::Local(_))
        && (is_first || is_call_of(&predicate.test, BuiltinId::Last));
    let (documents, spots) = nodes.nodes().filter(|_| suits)?;
    let parent = |index: usize| {
        let spot = spots[index];
        (spot.document(), documents.tree(spot).parent(spot.pre()))
    };
    let may_mix = *by_parent && !nodes.table().holds_siblings();
    select(evaluator, job, nodes, |_, kept, row| {
        let mut all = nodes.range(row);
        if may_mix && all.clone().skip(1).any(|index| parent(index) != parent(all.start)) {
            return None;
        }
        kept.extend(if is_first { all.next() } else { all.next_back() }.map(|index| index as u32));
        Some(())
    })
}

/// Joins, for each row, the values that `values` has in some of its own rows.
pub(super) fn gather<Members: Iterator<Item = usize>>(
    evaluator: &mut Evaluator,
    job: &Job,
    values: &Column,
    mut members: impl FnMut(usize) -> Members,
) -> Option<Attempt> {
    let most = job.max_items();
    select(evaluator, job, values, |_, indexes, row| {
        for member in members(row) {
            if indexes.len() > most {
                break;
            }
            add(indexes, values.range(member));
        }
        Some(())
    })
}
