//! Help that comes from the documents: completion, reasons for empty steps, rules for picks, the
//! nodes behind IDs, and the values at the cursor or at an error. All of it asks an [`Explorer`] which items reach a place in the query.

mod budget;
mod complete;
mod empty;
mod explorer;
mod follow;
mod ids;
mod prolog;
mod reach;
mod route;
mod rule;
mod site;
mod spelling;
mod stack;
pub mod structure;
mod value;

pub use complete::{Completion, CompletionKind, Completions, wants_data};
pub use empty::{Finding, Level, MissedWord, missed_words};
pub use explorer::Explorer;
pub use ids::Named;
pub use prolog::is_library;
pub(crate) use prolog::module_declaration;
pub(crate) use site::string_literal;
pub(crate) use spelling::quoted;
pub use stack::{Frame, frames};

use crate::Edit;

/// A change to offer.
#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
}
