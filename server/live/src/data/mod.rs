//! Help that comes from the documents: completion, reasons for empty steps, rules for picks, and
//! the nodes behind IDs. All of it asks a [`Probe`] which items reach a place in the query.

mod budget;
mod complete;
mod empty;
mod follow;
mod ids;
mod probe;
mod prolog;
mod reach;
mod route;
mod rule;
mod site;
mod spelling;

pub use complete::{Completion, CompletionKind, Completions, wants_data};
pub use empty::{Finding, Level};
pub use ids::Named;
pub use probe::Probe;

use crate::Edit;

/// A change to offer.
#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
}
