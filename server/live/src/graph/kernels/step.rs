//! `$nodes/name`, or `name`, for all rows of a table of stored nodes.

use std::borrow::Cow;

use xqlens_engine::{Evaluator, Walker, plain_step};
use xqlens_syntax::ast::{Expr, ExprKind, Step};
use xqlens_xdm::{Axis, NodeKind, Pre};

use super::too_large;
use crate::graph::operation::Attempt;
use crate::graph::table::{Content, Documents, Spot};
use crate::graph::{Column, Job, Table};

/// How many sources of one row are fetched from memory together.
const BATCH: usize = 64;

pub(super) fn run(
    evaluator: &mut Evaluator,
    job: &Job,
    expr: &Expr,
    locals: &[Column],
    focus: Option<&Column>,
) -> Option<Attempt> {
    let (step, sources) = match (&expr.kind, locals) {
        (ExprKind::Path { left, right, descendants: false }, [sources])
            if matches!(left.unbracketed().kind, ExprKind::Local(_)) =>
        {
            (plain_step(right)?, sources)
        }
        _ => (plain_step(expr)?, focus?),
    };
    let (documents, spots) = sources.nodes()?;
    let (found, reached) = (Vec::new(), Vec::with_capacity(job.rows));
    let mut steps = Steps { documents, step, walker: None, found, reached };
    let (mut ends, mut has_several) = (Vec::with_capacity(job.rows), false);
    for row in 0..job.rows {
        if steps.reads_nodes() {
            sources.warm(row, job.rows, false);
        }
        match &spots[sources.range(row)] {
            [] => {}
            [source] => evaluator.spend(steps.take(*source)).ok()?,
            several => {
                has_several = true;
                steps.take_all(evaluator, several, job.max_items())?;
            }
        }
        if steps.reached.len() > job.max_items() {
            return too_large(job);
        }
        ends.push(steps.reached.len() as u32);
    }
    let table = Table::new(Content::of_nodes(documents, steps.reached), ends);
    let has_one_parent = step.axis == Axis::Child && !has_several;
    Some(Ok(if has_one_parent { table.of_siblings() } else { table }))
}

struct Steps<'s> {
    documents: &'s Documents,
    step: &'s Step,
    /// In the document of the last source.
    walker: Option<(u32, Walker<'s>)>,
    found: Vec<Pre>,
    reached: Vec<Spot>,
}

impl Steps<'_> {
    #[inline]
    fn reads_nodes(&self) -> bool {
        self.walker.as_ref().is_none_or(|(_, walker)| walker.reads_nodes())
    }

    /// Gives the work done.
    #[inline(always)]
    fn take(&mut self, source: Spot) -> usize {
        let document = source.document();
        let walker = match &mut self.walker {
            Some((own, walker)) if *own == document => walker,
            other => {
                &mut other.insert((document, Walker::new(self.documents.tree(source), self.step))).1
            }
        };
        self.found.clear();
        let work = walker.reach(source.pre(), &mut self.found);
        self.reached.extend(self.found.iter().map(|&pre| Spot::new(document, pre)));
        work
    }

    /// Adds what any of the sources reaches, in document order; or more than `most` in all.
    fn take_all(&mut self, evaluator: &mut Evaluator, sources: &[Spot], most: usize) -> Option<()> {
        let mut sources = Cow::from(sources);
        if !ascend(&sources) {
            sort(sources.to_mut(), 0);
        }
        let descends = matches!(self.step.axis, Axis::Descendant | Axis::DescendantOrSelf);
        let (start, mut covered) = (self.reached.len(), Spot::new(0, 0));
        for batch in sources.chunks(BATCH) {
            if sources.len() > BATCH && self.reads_nodes() {
                self.documents.warm(batch.iter().copied(), false);
            }
            for &source in batch {
                if descends {
                    let (tree, pre) = (self.documents.tree(source), source.pre());
                    if source < covered && tree.kind(pre) != NodeKind::Attribute {
                        continue;
                    }
                    covered = covered.max(Spot::new(source.document(), tree.end(pre)));
                }
                evaluator.spend(self.take(source)).ok()?;
                if self.reached.len() > most {
                    return Some(());
                }
            }
        }
        if !ascend(&self.reached[start..]) {
            sort(&mut self.reached, start);
        }
        Some(())
    }
}

fn ascend(spots: &[Spot]) -> bool {
    spots.is_sorted_by(|a, b| a < b)
}

/// Sorts the spots from `start` on, and drops their duplicates.
fn sort(spots: &mut Vec<Spot>, start: usize) {
    let mut tail = spots.split_off(start);
    tail.sort();
    tail.dedup();
    spots.append(&mut tail);
}
