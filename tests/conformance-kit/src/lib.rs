//! Runs the cases of a conformance suite under guard, and checks them against a list of known failures.
//! It knows no suite's catalog.

mod command;
mod execute;
mod formatting;
mod guard;
mod known;
mod outcome;
pub mod xml;

pub use command::{Selection, Suite};
pub use execute::execute;
pub use formatting::{Formattable, formatted};
pub use guard::{Case, Guard};
pub use known::KnownFailures;
pub use outcome::{Outcome, Tally, excerpt};
