//! Evaluates NEXI and XFIRM with the search crate.

mod literal;
mod nexi;
mod options;
pub(crate) mod plan;
pub mod xfirm;

pub(crate) use literal::syntax_errors;
pub(crate) use nexi::Cache;
pub use nexi::about_highlighter;
pub use options::weighting;
pub use plan::keep_zeros;
