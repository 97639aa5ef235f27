//! What a view of the result needs beside its rows: the words to mark, and where to pick.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Highlighter, about_highlighter, highlighter, is_call_of};
use xqlens_results::reading::Marks;
use xqlens_syntax::ast::{Expr, ExprKind, Fuzzy};
use xqlens_xdm::{Axis, Span};

use crate::data::string_literal;
use crate::snapshot::Listing;
use crate::{Snapshot, Step, StepKind};

/// Each search of a query reads a passage once more.
const MAX_SEARCHES: usize = 16;

impl Step {
    /// Whether it is a `let` outside any loop, which has one tuple and offers that tuple's items.
    pub(super) fn is_lone_let(&self) -> bool {
        self.has_tuples() && self.offered().and_then(Listing::items).is_some()
    }

    /// Whether `inner` is evaluated for each of this step's tuples or items. A pick there would
    /// leave gaps in the rows of the result, rather than choose among them.
    fn repeats(&self, inner: &Step) -> bool {
        let is_within = |whole: Span| whole.contains(inner.span) && inner.extent != Some(whole);
        match self.kind {
            StepKind::Clause if self.has_tuples() && !self.is_lone_let() => {
                self.span.end <= inner.span.start && self.extent.is_some_and(is_within)
            }
            StepKind::Map => inner.extent != self.extent && self.span.contains(inner.span),
            _ => false,
        }
    }
}

impl Snapshot {
    /// The step at which a view of the result lets users pick: the result itself if it is stored
    /// nodes, and else the last step on the way to it that has some.
    pub fn pick_step(&self) -> Option<&Step> {
        let is_on_the_way = |step: &&Step| {
            // A selection comes and goes with its picks.
            step.kind != StepKind::Selection
                && !(step.nested || step.is_judged() || step.is_lone_let())
                && step.function.is_none()
                && !self.steps.iter().any(|other| other.repeats(step))
        };
        // The way to an empty result is no place to pick at, unless the picks are why it is empty.
        let can_pick = |step: &&Step| {
            let has_updates = self.updates().is_some_and(|updates| !updates.is_empty());
            step.is_selectable()
                && (self.result_count() > 0 || has_updates || step.picked_count() > 0)
        };
        self.steps.iter().rev().filter(is_on_the_way).find(can_pick)
    }

    /// Where the items of an empty step or result ran out, with a sentence that says so: at the step
    /// after the last one that had some.
    pub fn where_items_end(&self, step: Option<&Step>) -> Option<(Span, String)> {
        const WIDTH: usize = 60;
        let end = step.map_or(u32::MAX, |step| step.span.end);
        let is_on_the_way = |step: &&Step| {
            let is_outermost = !step.nested && step.function.is_none();
            is_outermost && step.is_evaluated() && step.span.end <= end
        };
        let steps = Vec::from_iter(self.steps.iter().filter(is_on_the_way));
        let last = steps.iter().rposition(|step| step.count() > 0)?;
        let empty = steps.get(last + 1)?;
        let before = steps[last].summary();
        let text = self.excerpt(empty, WIDTH);
        Some((
            empty.span,
            format!("Nothing is left after `{text}`. The step before it has {before}."),
        ))
    }

    /// What the query has searched for up to a step, or in all.
    pub fn marks(&self, step: Option<&Step>) -> Marks {
        let mut marks = Marks::default();
        if let Some(own) = step.map(|step| &step.highlighter).filter(|own| !own.is_empty()) {
            marks.words.push(own.clone());
            return marks;
        }
        let end = step.map_or(u32::MAX, |step| step.span.end);
        self.query.walk_shown(&mut |expr| {
            if expr.span().start < end {
                marks.words.extend(self.highlighter_of(expr));
                marks.strings.extend(sought_string(expr));
            }
        });
        // It takes values to know what the parts of an XFIRM query look for.
        let parts = self.steps.iter().filter(|it| it.key.is_none() && it.span.start < end);
        marks.words.extend(parts.map(|part| part.highlighter.clone()));
        marks.words.retain(|words| !words.is_empty());
        marks.words.truncate(MAX_SEARCHES);
        marks.strings.truncate(MAX_SEARCHES);
        marks
    }

    fn highlighter_of(&self, expr: &Expr) -> Option<Highlighter> {
        match &expr.kind {
            ExprKind::ContainsText(test) => Some(highlighter(&self.query, test)),
            ExprKind::Fuzzy(Fuzzy::About(_), _) => about_highlighter(&self.query, expr),
            _ => None,
        }
    }
}

/// The literal in `contains(., "word")`. A test of an attribute says nothing of the text.
fn sought_string(expr: &Expr) -> Option<String> {
    let ExprKind::Call { arguments, .. } = &expr.kind else { return None };
    let [text, sought, ..] = &arguments[..] else { return None };
    if !is_call_of(expr, BuiltinId::Contains) {
        return None;
    }
    let mut reads_attribute = false;
    text.walk(&mut |inner| {
        reads_attribute |=
            matches!(&inner.kind, ExprKind::Step(step) if step.axis == Axis::Attribute);
    });
    if reads_attribute { None } else { Some(string_literal(sought)?.to_string()) }
}
