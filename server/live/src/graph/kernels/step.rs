//! `$nodes/name`, or `name`, for all rows of a table of stored nodes.

use std::borrow::Cow;

use xqlens_engine::{Evaluator, Walker};
use xqlens_syntax::ast::{Expr, ExprKind, Step};
use xqlens_xdm::{Axis, NodeKind, PREFETCH_BATCH, Pre};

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
    let (step, sources, starts) = match (&expr.kind, locals) {
        (ExprKind::Path { left, right, descendants }, _) => {
            let step =
                bare_step(right).filter(|step| !descendants || step.axis == Axis::Attribute)?;
            let (sources, at_root) = match (&left.unbracketed().kind, locals) {
                (ExprKind::Local(_), [sources]) => (sources, false),
                (ExprKind::Root, _) => (focus?, true),
                _ => return None,
            };
            (step, sources, Starts { at_root, below: *descendants })
        }
        _ => (bare_step(expr)?, focus?, Starts::default()),
    };
    // The evaluator has an index for these, and avoids reaching the same siblings again and again.
    if matches!(step.axis, Axis::Following | Axis::Preceding) {
        return None;
    }
    let overlaps = matches!(step.axis, Axis::FollowingSibling | Axis::PrecedingSibling);
    let (documents, spots) = sources.nodes()?;
    let (found, reached) = (Vec::new(), Vec::with_capacity(job.rows));
    let mut steps = Steps { documents, step, starts, walker: None, found, reached };
    let (mut ends, mut has_several) = (Vec::with_capacity(job.rows), false);
    for row in 0..job.rows {
        if steps.reads_nodes() {
            sources.warm(row, job.rows, false);
        }
        match &spots[sources.range(row)] {
            [] => {}
            [source] => evaluator.spend(steps.take(*source)).ok()?,
            _ if overlaps => return None,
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

fn bare_step(expr: &Expr) -> Option<&Step> {
    let ExprKind::Step(step) = &expr.kind else { return None };
    step.predicates.is_empty().then_some(step)
}

/// Where the step starts, if not at a source itself.
#[derive(Clone, Copy, Default)]
struct Starts {
    /// After a leading `/`. A stored tree's root is a document.
    at_root: bool,
    /// After `//`, for an attribute step.
    below: bool,
}

struct Steps<'s> {
    documents: &'s Documents,
    step: &'s Step,
    starts: Starts,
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
        let from = if self.starts.at_root { 0 } else { source.pre() };
        let (found, work) = if self.starts.below {
            self.found.clear();
            let work = walker.reach_below(from, &mut self.found);
            (&self.found[..], work)
        } else {
            walker.reach(from, &mut self.found)
        };
        self.reached.extend(found.iter().map(|&pre| Spot::new(document, pre)));
        work
    }

    /// Adds what any of the sources reaches, in document order; or more than `most` in all.
    fn take_all(&mut self, evaluator: &mut Evaluator, sources: &[Spot], most: usize) -> Option<()> {
        let mut sources = Cow::from(sources);
        if !ascend(&sources) {
            sort(sources.to_mut(), 0);
        }
        if matches!(self.step.axis, Axis::Ancestor | Axis::AncestorOrSelf) {
            return self.take_ancestors(evaluator, &sources);
        }
        let descends = self.starts.below
            || matches!(self.step.axis, Axis::Descendant | Axis::DescendantOrSelf);
        let (start, mut covered) = (self.reached.len(), Spot::new(0, 0));
        for batch in sources.chunks(PREFETCH_BATCH) {
            if sources.len() > PREFETCH_BATCH && self.reads_nodes() {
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
    /// An ancestor that comes before the previous source holds that one too, and so was seen.
    fn take_ancestors(&mut self, evaluator: &mut Evaluator, sources: &[Spot]) -> Option<()> {
        let (or_self, mut unseen) = (self.step.axis == Axis::AncestorOrSelf, Spot::new(0, 0));
        for &source in sources {
            let (tree, document, pre) =
                (self.documents.tree(source), source.document(), source.pre());
            let upwards = or_self.then_some(pre).into_iter().chain(tree.ancestors(pre));
            self.found.clear();
            self.found.extend(upwards.take_while(|&pre| Spot::new(document, pre) >= unseen));
            let passing = self.found.iter().rev().filter(|&&pre| self.step.test.matches(tree, pre));
            self.reached.extend(passing.map(|&pre| Spot::new(document, pre)));
            unseen = Spot::new(document, pre + Pre::from(or_self));
            evaluator.spend(1 + self.found.len()).ok()?;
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
