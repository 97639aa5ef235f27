//! What an editor shows of a snapshot: lenses, hints, hovers and pages of items.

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

pub fn hints(snapshot: &Snapshot) -> Vec<Hint<'_>> {
    let hint = |step| {
        let count = match step {
            &Step { error: Some(_), .. } => "error".to_owned(),
            &Step { stopped: true, .. } => "stopped".to_owned(),
            _ => step.count().to_string(),
        };
        let (text, end) = (&snapshot.text()[step.span.range()], step.span.end as usize);
        // A clause ends where its last step does, so its count stands after its first word.
        let first_word =
            text.find(char::is_whitespace).map_or(end, |length| step.span.start as usize + length);
        match step.kind {
            StepKind::Clause | StepKind::Variable => {
                Hint { offset: first_word, label: count, step }
            }
            StepKind::Result => Hint { offset: end, label: format!("⇒ {count}"), step },
            _ => Hint { offset: end, label: count, step },
        }
    };
    snapshot.steps.iter().map(hint).collect()
}

/// The innermost step at an offset.
pub fn step_at(snapshot: &Snapshot, offset: usize) -> Option<&Step> {
    let touching = snapshot
        .steps
        .iter()
        .filter(|step| (step.span.start..=step.span.end).contains(&(offset as u32)));
    touching.min_by_key(|step| (step.span.end as usize == offset, step.span.end - step.span.start))
}
