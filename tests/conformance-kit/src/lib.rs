//! Runs the cases of a conformance suite under guard, and checks them against a list of known failures.
//! It knows no suite's catalog, and never runs a query itself.

mod command;
mod guard;
mod known;
mod outcome;
pub mod xml;

pub use command::{Selection, Suite};
pub use guard::{Case, Guard};
pub use known::KnownFailures;
pub use outcome::{Outcome, Tally, excerpt};
