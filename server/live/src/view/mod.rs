//! What an editor shows of a snapshot: lenses, hints, hovers and pages of items.

mod added;
mod entry;
mod hover;
mod lens;

pub use entry::{Entry, Paging};
pub use hover::hover;
pub use lens::{Lens, LensAction, ViewState, lenses};

use crate::{Snapshot, Step, StepKind};

/// A step's count, to stand in the text.
pub struct Hint<'s> {
    pub offset: usize,
    pub label: String,
    pub step: &'s Step,
}

pub fn hints<'s>(snapshot: &'s Snapshot) -> Vec<Hint<'s>> {
    let hint = |step: &'s Step| {
        let count = match step {
            Step { stopped: true, .. } => "stopped".to_owned(),
            Step { error: Some(_), .. } => "error".to_owned(),
            _ => step.count().to_string(),
        };
        // The marks keep a count from being read as part of the query.
        let label = format!("‹{}{count}›", if step.kind == StepKind::Result { "⇒ " } else { "" });
        let length = match step.kind {
            // A clause ends where its last step does, so its count stands after its keywords.
            StepKind::Clause | StepKind::Variable => keywords(&snapshot.text()[step.span.range()]),
            _ => None,
        };
        Hint {
            offset: length
                .map_or(step.span.end as usize, |length| step.span.start as usize + length),
            label,
            step,
        }
    };
    snapshot.steps.iter().map(hint).collect()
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

/// The innermost step at an offset.
pub fn step_at(snapshot: &Snapshot, offset: usize) -> Option<&Step> {
    let touching = snapshot
        .steps
        .iter()
        .filter(|step| (step.span.start..=step.span.end).contains(&(offset as u32)));
    touching.min_by_key(|step| (step.span.end as usize == offset, step.span.end - step.span.start))
}
