//! What an editor shows of a snapshot: lenses, hints, hovers, tables and pages of items.

mod added;
mod changes;
mod entry;
mod grid;
mod hints;
mod hover;
mod lens;
mod list;
mod overview;
mod preview;
mod row;
mod steady;
mod summary;

pub use entry::{Entry, Paging};
pub use grid::{Cell, Grid, GridQuery, MAX_COLUMNS};
pub use hints::{Hint, hints};
pub use hover::hover;
pub(crate) use hover::{column_hover, value_hover};
pub use lens::{Lens, LensAction, ViewState, lenses};
pub(crate) use list::KeptLists;
pub use list::{List, ListQuery, Listed, Origin};
pub(crate) use preview::value_text;
pub use steady::Steady;

use crate::{Snapshot, Step};

/// The innermost step at an offset.
pub fn step_at(snapshot: &Snapshot, offset: usize) -> Option<&Step> {
    let touching = snapshot
        .steps
        .iter()
        .filter(|step| (step.span.start..=step.span.end).contains(&(offset as u32)));
    touching.min_by_key(|step| (step.span.end as usize == offset, step.span.end - step.span.start))
}

/// Tells which line of a text an offset is on. Only the order of the numbers means anything.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &str) -> Lines {
        Lines(text.match_indices(['\n', '\r']).map(|(at, _)| at).collect())
    }

    fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset)
    }
}
