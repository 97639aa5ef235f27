//! The counts that stand in the text.

use super::preview::items_text;
use crate::outline::{Key, Part};
use crate::snapshot::Listing;
use crate::{Snapshot, Step, StepKind, shorten};

/// The most characters of what a `trace` shows.
const TRACE_WIDTH: usize = 40;

#[derive(Clone, Debug)]
pub struct Hint {
    pub offset: usize,
    pub label: String,
    pub tooltip: String,
}

pub fn hints(snapshot: &Snapshot) -> Vec<Hint> {
    let mut hints: Vec<Hint> = Vec::new();
    for (index, step) in snapshot.steps.iter().enumerate() {
        let hint = hint(snapshot, step);
        let is_double = |last: &Hint| last.offset == hint.offset && last.label == hint.label;
        let is_news = !repeats(snapshot, step, &snapshot.steps[..index]);
        if step.kind != StepKind::Function && is_news && !hints.last().is_some_and(is_double) {
            hints.push(hint);
        }
    }
    hints
}

/// What a hint says, without its marks.
fn content(step: &Step) -> String {
    match &step.listing {
        _ if step.error.is_some() && !step.stopped => "error".to_owned(),
        None if step.stopped && !step.is_partial => "stopped".to_owned(),
        None => "–".to_owned(),
        Some(Listing::Items(items)) if step.kind == StepKind::Trace && step.count() > 0 => {
            let values = items_text(items.page(0, TRACE_WIDTH).map(|(item, _)| item), TRACE_WIDTH);
            format!("{}: {}", step.count_text(step.count()), shorten(values, TRACE_WIDTH))
        }
        Some(listing) => step.count_text(listing.count()),
    }
}

fn hint(snapshot: &Snapshot, step: &Step) -> Hint {
    // The marks keep a count from being read as part of the query.
    let arrow = if step.kind == StepKind::Result { "⇒ " } else { "" };
    let label = format!("‹{arrow}{}›", content(step));
    // A clause ends where its last step does, so its count stands after its keywords.
    let has_keywords =
        matches!(step.kind, StepKind::Clause | StepKind::Variable) || step.has_tuples();
    let length = if has_keywords { keywords(&snapshot.text()[step.span.range()]) } else { None };
    let offset = length.map_or(step.span.end as usize, |length| step.span.start as usize + length);
    Hint { offset, label, tooltip: step.summary() }
}

/// Whether a step only hands on what one of the `earlier` ones has counted.
fn repeats(snapshot: &Snapshot, step: &Step, earlier: &[Step]) -> bool {
    let is_same = |other: &Step| step.error.is_none() && content(other) == content(step);
    // Its own expression is the last step that ends where it does.
    let own = earlier.last().filter(|last| last.span.end == step.span.end && !last.nested);
    match step.key {
        Some(Key(flwor, Part::Clause(_))) => {
            let is_clause =
                |other: &&Step| matches!(other.key, Some(Key(of, Part::Clause(_))) if of == flwor);
            let text = &snapshot.text()[step.span.range()];
            match earlier.iter().rev().find(is_clause) {
                // A condition that lets all pass is news.
                _ if text.starts_with("where") && step.is_evaluated() => false,
                Some(before) if is_same(before) => true,
                None if text.starts_with("let") => step.count() == 1,
                _ => own.is_some_and(is_same),
            }
        }
        Some(Key(_, Part::Return)) => own.is_some_and(is_same),
        // A variable or the result.
        None if !step.nested => own.is_some_and(is_same),
        // One dash says it for a whole path.
        _ => {
            !step.is_evaluated()
                && earlier
                    .last()
                    .is_some_and(|last| is_same(last) && step.span.start <= last.span.end + 2)
        }
    }
}

/// The length of the keywords that a clause or a declaration starts with. A binding after a comma
/// has none, and its variable serves.
fn keywords(text: &str) -> Option<usize> {
    let last = match text.split_whitespace().next()? {
        "order" | "stable" | "group" => "by",
        "declare" => "variable",
        first if first.starts_with('$') => first,
        first => first.split(|c: char| !c.is_ascii_alphabetic()).next()?,
    };
    Some(text.find(last)? + last.len())
}
