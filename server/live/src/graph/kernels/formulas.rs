//! Jobs whose expression is a formula, or applies one to each node of a row.

use std::ops::Range;

use xqlens_engine::{Bindings, Evaluator, Formula, Scalar, Uses, is_positional};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{PREFETCH_BATCH, SequenceBuilder};

use super::{select, too_large};
use crate::graph::operation::Attempt;
use crate::graph::{Column, Content, Job, Table};

/// A job's inputs in one of its rows.
struct Row<'j> {
    job: &'j Job,
    locals: &'j [Column],
    row: usize,
    focus: Option<Scalar<'j>>,
}

impl Row<'_> {
    #[inline(always)]
    fn column(&self, slot: usize) -> Option<&Column> {
        self.locals.get(self.job.uses.locals.iter().position(|own| own.slot == slot)?)
    }
}

impl Bindings for Row<'_> {
    #[inline(always)]
    fn items(&self, slot: usize) -> Option<Range<usize>> {
        Some(self.column(slot)?.range(self.row))
    }

    #[inline(always)]
    fn item(&self, slot: usize, index: usize) -> Option<Scalar<'_>> {
        self.column(slot)?.content().scalar(index)
    }

    #[inline(always)]
    fn focus(&self) -> Option<Scalar<'_>> {
        self.focus
    }

    #[inline]
    fn is_own(&self, slot: usize) -> bool {
        let rows = self.job.rows;
        rows > 1 && self.column(slot).is_some_and(|column| column.as_table(rows).is_some())
    }
}

/// The values of a formula. They stay compact for as long as all are booleans.
#[derive(Default)]
struct Values {
    booleans: Vec<bool>,
    others: SequenceBuilder,
    ends: Vec<u32>,
}

impl Values {
    #[inline(always)]
    fn push(&mut self, value: Scalar) -> Option<()> {
        match value {
            Scalar::Empty => {}
            // A formula gives values of one kind.
            Scalar::Boolean(truth) => self.booleans.push(truth),
            _ => self.others.push(value.to_atomic()?.into()).ok()?,
        }
        Some(())
    }

    fn len(&self) -> usize {
        self.booleans.len() + self.others.len()
    }

    fn finish(self) -> Option<Attempt> {
        let content = match self.others.is_empty() {
            true => Content::of_booleans(self.booleans),
            false => Content::new(self.others.finish(), []),
        };
        Some(Ok(Table::new(content, self.ends)))
    }
}

pub(super) fn run(
    evaluator: &mut Evaluator,
    job: &Job,
    expr: &Expr,
    locals: &[Column],
    focus: Option<&Column>,
) -> Option<Attempt> {
    if !locals.iter().all(Column::is_unscored) {
        return None;
    }
    let Some(formula) = Formula::of(evaluator, expr, false) else {
        return for_each_node(evaluator, job, expr, locals);
    };
    let reads_nodes = formula.reads_nodes();
    let mut values = Values { ends: Vec::with_capacity(job.rows), ..Values::default() };
    for row in 0..job.rows {
        if reads_nodes && row.is_multiple_of(PREFETCH_BATCH) {
            locals.iter().chain(focus).for_each(|column| column.warm(row, job.rows, true));
        }
        let focus = focus.and_then(|focus| focus.content().scalar(focus.range(row).start));
        let bindings = Row { job, locals, row, focus };
        let (value, work) = formula.value(&bindings)?;
        values.push(value)?;
        values.ends.push(values.len() as u32);
        evaluator.spend(work).ok()?;
    }
    values.finish()
}

/// `$nodes[formula]`, `$nodes/formula` or `$nodes ! formula`.
fn for_each_node(
    evaluator: &mut Evaluator,
    job: &Job,
    expr: &Expr,
    locals: &[Column],
) -> Option<Attempt> {
    let (left, right): (&Expr, &Expr) = match &expr.kind {
        ExprKind::Filter { base, predicate, .. } if !is_positional(&predicate.test) => {
            (base, &predicate.test)
        }
        ExprKind::Path { left, right, descendants: false } | ExprKind::SimpleMap(left, right) => {
            (left, right)
        }
        _ => return None,
    };
    let filters = matches!(expr.kind, ExprKind::Filter { .. });
    // The variable is used first, and so is the first of the job's.
    let nodes = locals.first().filter(|_| matches!(left.unbracketed().kind, ExprKind::Local(_)))?;
    let (documents, spots) = nodes.nodes()?;
    let formula =
        Formula::of(evaluator, right, filters).filter(|_| Uses::of(right).effects.focus)?;
    let each_node = |evaluator: &mut Evaluator,
                     row: usize,
                     take: &mut dyn FnMut(usize, Scalar) -> Option<()>| {
        let own = nodes.range(row);
        for index in own.clone() {
            if own.len() > PREFETCH_BATCH && index.is_multiple_of(PREFETCH_BATCH) {
                documents.warm(spots[index..own.end].iter().copied(), true);
            }
            let focus = Some(Scalar::Node(documents.tree(spots[index]), spots[index].pre()));
            let bindings = Row { job, locals, row, focus };
            let (value, work) = formula.value(&bindings)?;
            take(index, value)?;
            evaluator.spend(work).ok()?;
        }
        Some(())
    };
    if filters {
        return select(evaluator, job, nodes, |evaluator, kept, row| {
            each_node(evaluator, row, &mut |index, verdict| {
                verdict.truth().map(|holds| kept.extend(holds.then_some(index as u32)))
            })
        });
    }
    let mut values = Values::default();
    for row in 0..job.rows {
        each_node(evaluator, row, &mut |_, value| values.push(value))?;
        if values.len() > job.max_items() {
            return too_large(job);
        }
        values.ends.push(values.len() as u32);
    }
    values.finish()
}
