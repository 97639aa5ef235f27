//! The most common jobs on items without scores, read in place and with no sequence for each row.
//! Each gives `None` for a job that is not of its kind, and where the evaluator must place an error.

use std::hint::black_box;
use std::ops::Range;

use xqlens_engine::{Evaluator, is_call_of, plain_step};
use xqlens_syntax::ast::{Expr, ExprKind, Variable};
use xqlens_xdm::{Item, Node, SequenceBuilder};

use super::operation::{Attempt, Fault, MAX_TABLE_ITEMS};
use super::verdicts::{Condition, truth};
use super::{Column, Job, Op, Table};

pub(super) fn run(evaluator: &mut Evaluator, job: &Job) -> Option<Attempt> {
    let rows = job.rows;
    match &job.op {
        Op::Apply { expr, locals, focus } if rows > 1 => {
            let column = |wanted: &Variable| {
                locals.get(job.uses.locals.iter().position(|own| own.slot == wanted.slot)?)
            };
            match Condition::of(evaluator, expr, &column) {
                Some(condition) => build(evaluator, rows, |_, verdicts, row| {
                    verdicts.push(condition.holds(row, rows)?.into()).ok()
                }),
                None => step(evaluator, expr, locals, focus.as_ref(), rows)
                    .or_else(|| first_or_last(evaluator, expr, locals, rows)),
            }
        }
        Op::Keep(base, verdicts) => keep(evaluator, base, verdicts, rows),
        Op::Select(verdicts, wanted) if verdicts.is_plain() => {
            build(evaluator, rows, |_, taken, row| match truth(verdicts.items(row))? == *wanted {
                true => taken.push(true.into()).ok(),
                false => Some(()),
            })
        }
        Op::Spread(column, _) if column.as_table(rows).is_none() && rows > 1 => {
            gather(evaluator, column, rows, |row| row..row + 1)
        }
        _ => None,
    }
}

/// How many rows are fetched from memory together.
const BATCH: usize = 32;

/// A row's nodes lie far from those of the last row, and a job would wait for each in turn. Reading
/// a batch of them in a loop with nothing else in it lets the processor wait for all at once.
impl Column {
    #[inline]
    fn warm(&self, row: usize, rows: usize, read: impl Fn(&Node) -> u32) {
        if row.is_multiple_of(BATCH)
            && rows > BATCH
            && !self.is_constant()
            && self.holds_only_plain_nodes()
        {
            let nodes =
                (row..rows.min(row + BATCH)).filter_map(|row| self.items(row).first()?.as_node());
            black_box(nodes.fold(0, |all, node| all ^ read(node)));
        }
    }

    #[inline]
    pub(super) fn warm_text(&self, row: usize, rows: usize) {
        self.warm(row, rows, first_byte);
    }

    /// For any expression: it may read the text of a leaf, and go down from any other node.
    #[inline]
    pub(super) fn warm_for_all(&self, row: usize, rows: usize) {
        self.warm(row, rows, |node| match node.tree().end(node.pre()) - node.pre() {
            ..=2 => first_byte(node),
            size => size,
        });
    }
}

fn first_byte(node: &Node) -> u32 {
    node.string_value().bytes().next().map_or(0, u32::from)
}

/// Builds a table by having `fill` append each row.
fn build(
    evaluator: &mut Evaluator,
    rows: usize,
    mut fill: impl FnMut(&mut Evaluator, &mut SequenceBuilder, usize) -> Option<()>,
) -> Option<Attempt> {
    let (mut items, mut ends) = (SequenceBuilder::with_capacity(rows), Vec::with_capacity(rows));
    for row in 0..rows {
        let before = items.len();
        fill(evaluator, &mut items, row)?;
        evaluator.spend(1 + items.len() - before).ok()?;
        if rows > 1 && items.len() > MAX_TABLE_ITEMS {
            return Some(Err(Fault::TooLarge));
        }
        ends.push(items.len());
    }
    Some(Ok(Table::new(items.finish(), ends)))
}

/// `$nodes/name`, or `name`.
fn step(
    evaluator: &mut Evaluator,
    expr: &Expr,
    locals: &[Column],
    focus: Option<&Column>,
    rows: usize,
) -> Option<Attempt> {
    let (step, sources) = match (&expr.kind, locals) {
        (ExprKind::Path { left, right, descendants: false }, [sources])
            if matches!(left.kind, ExprKind::Local(_)) =>
        {
            (plain_step(right)?, sources)
        }
        _ => (plain_step(expr)?, focus?),
    };
    let sources = Some(sources).filter(|sources| sources.holds_only_plain_nodes())?;
    build(evaluator, rows, |evaluator, items, row| {
        sources.warm(row, rows, |node| node.tree().end(node.pre()));
        evaluator.append_step(items, sources.items(row), step).ok()
    })
}

/// `$nodes[1]` or `$nodes[last()]`, where positions are not counted under several parents.
fn first_or_last(
    evaluator: &mut Evaluator,
    expr: &Expr,
    locals: &[Column],
    rows: usize,
) -> Option<Attempt> {
    let (ExprKind::Filter { base, predicate, by_parent }, [nodes]) = (&expr.kind, locals) else {
        return None;
    };
    let is_first =
        matches!(&predicate.test.kind, ExprKind::Literal(one) if one.0.as_i64() == Some(1));
    let suits = matches!(base.kind, ExprKind::Local(_)) && nodes.holds_only_plain_nodes();
    if !suits || !(is_first || is_call_of(&predicate.test, "fn:last")) {
        return None;
    }
    build(evaluator, rows, |_, kept, row| {
        let nodes = Some(nodes.items(row))
            .filter(|all| !by_parent || all.is_sorted_by(Item::is_sibling_of))?;
        let chosen = if is_first { nodes.first() } else { nodes.last() };
        chosen.into_iter().try_for_each(|node| kept.push(node.clone())).ok()
    })
}

fn keep(
    evaluator: &mut Evaluator,
    base: &Table,
    verdicts: &Column,
    rows: usize,
) -> Option<Attempt> {
    let candidates = base.items().as_slice().filter(|_| base.items().scores().is_none())?;
    let verdicts = Some(verdicts).filter(|verdicts| verdicts.is_plain())?;
    build(evaluator, rows, |_, kept, row| {
        for index in base.range(row) {
            if truth(verdicts.items(index))? {
                kept.push(candidates[index].clone()).ok()?;
            }
        }
        Some(())
    })
}

/// Joins, for each row, the values that `values` has in a range of its own rows.
pub(super) fn gather(
    evaluator: &mut Evaluator,
    values: &Column,
    rows: usize,
    mut members: impl FnMut(usize) -> Range<usize>,
) -> Option<Attempt> {
    let values = Some(values).filter(|values| values.is_plain())?;
    build(evaluator, rows, |evaluator, items, row| {
        let mut joined = members(row).flat_map(|member| values.items(member));
        joined.try_for_each(|item| evaluator.tick().and_then(|()| items.push(item.clone())).ok())
    })
}
