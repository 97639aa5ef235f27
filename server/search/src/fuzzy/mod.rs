//! Search by what a passage is about: NEXI's `about`, and XFIRM. Both weigh the terms of text nodes.

mod about;
mod analyzer;
mod export;
mod terms;
pub mod xfirm;

pub use about::{About, Vectors, Weighting};
pub use analyzer::{Analyzer, Keyword};
use xqlens_xdm::Result;

/// Whether a keyword has a `+`, a `-` or neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Optional,
    Required,
    Excluded,
}

/// A calculation that the query may supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formula {
    SNorm,
    Model,
    And,
    Or,
    Propagate,
}

/// The evaluation on whose behalf a search runs.
pub trait Caller {
    /// Counts units of work. An error ends the search.
    fn spend(&mut self, work: usize) -> Result<()>;

    /// `None` leaves the calculation to its default.
    fn compute(&mut self, formula: Formula, arguments: &[f64]) -> Result<Option<f64>>;
}
