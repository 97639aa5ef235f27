//! Help that comes from the documents: completion, reasons for empty steps, rules for picks, and
//! the nodes behind IDs. All of it asks a [`Probe`] which items reach a place in the query.

mod budget;
mod complete;
mod empty;
mod ids;
mod probe;
mod prolog;
mod reach;
mod route;
mod rule;
mod site;
mod spelling;
mod surroundings;
mod walker;

pub use complete::{Completion, CompletionKind, Completions, wants_data};
pub use empty::{Finding, Level};
pub use ids::Named;
pub use probe::Probe;
pub use surroundings::Surroundings;

use crate::Edit;

/// A change to offer.
#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
}
