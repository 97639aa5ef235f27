//! `$nodes/name`, or `name`, for all rows of a table of stored nodes.

use std::borrow::Cow;

use xqlens_engine::{Evaluator, Step, Walker};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Axis, checkpoint};

use super::too_large;
use crate::graph::operation::Attempt;
use crate::graph::table::{Content, Documents, Spot};
use crate::graph::{Column, Job, Table};

pub(super) fn run(
    evaluator: &mut Evaluator,
    job: &Job,
    expr: &Expr,
    locals: &[Column],
    focus: Option<&Column>,
) -> Option<Attempt> {
    let (step, sources, at_root) = match &expr.kind {
        ExprKind::Path { left, right, descendants } => {
            let step =
                bare_step(right).filter(|step| !descendants || step.axis == Axis::Attribute)?;
            let step = Step { is_deep: *descendants, ..step };
            match (&left.unbracketed().kind, locals) {
                (ExprKind::Local(_), [sources]) => (step, sources, false),
                (ExprKind::Root, _) => (step, focus?, true),
                _ => return None,
            }
        }
        _ => (bare_step(expr)?, focus?, false),
    };
    let (documents, spots) = sources.nodes()?;
    let walker = Walker::new(&step);
    let mut reached = Vec::with_capacity(job.rows);
    let mut ends = Vec::with_capacity(job.rows);
    let mut has_several = false;
    for row in 0..job.rows {
        if walker.reads_nodes() {
            sources.prefetch(row, job.rows, false);
        }
        let work = match spots[sources.range(row)] {
            [] => 0,
            [source] => {
                // A stored tree's root is a document.
                let from = if at_root { 0 } else { source.pre() };
                let before = reached.len();
                let work = walker.walk(documents.tree(source), from, |nodes| {
                    reached.extend(nodes.iter().map(|&pre| Spot::new(source.document(), pre)));
                    true
                });
                work + (reached.len() - before) / 8
            }
            ref several => {
                has_several = true;
                reach_from_all(&walker, documents, several, &mut reached)
            }
        };
        evaluator.spend(work).ok()?;
        if reached.len() > job.max_items() {
            return too_large(job);
        }
        ends.push(reached.len() as u32);
    }
    let table = Table::new(Content::of_nodes(documents, reached), ends);
    let has_one_parent = step.axis == Axis::Child && !has_several;
    Some(Ok(if has_one_parent { table.of_siblings() } else { table }))
}

fn bare_step(expr: &Expr) -> Option<Step> {
    let ExprKind::Step(step) = &expr.kind else { return None };
    step.predicates.is_empty().then(|| Step::new(step.axis, step.test.clone()))
}

/// Appends what any of the sources reaches, in document order. Gives the work done.
fn reach_from_all(
    walker: &Walker,
    documents: &Documents,
    sources: &[Spot],
    reached: &mut Vec<Spot>,
) -> usize {
    let mut sources = Cow::from(sources);
    if !sources.is_sorted_by(|a, b| a < b) {
        sources.to_mut().sort();
        sources.to_mut().dedup();
    }
    let mut starts = Vec::new();
    let mut found = Vec::new();
    let mut work = 0;
    for own in sources.chunk_by(|a, b| a.document() == b.document()) {
        checkpoint();
        starts.clear();
        starts.extend(own.iter().map(|source| source.pre()));
        found.clear();
        work +=
            walker.reach_from_all(documents.tree(own[0]), &starts, &mut found) + found.len() / 8;
        reached.extend(found.iter().map(|&pre| Spot::new(own[0].document(), pre)));
    }
    work
}
