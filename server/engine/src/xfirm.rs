//! XFIRM for the step graph and the command line, which evaluate a query part by part.

pub use xqlens_search::fuzzy::xfirm::{Operation, Part, SyntaxError, parse};
use xqlens_search::fuzzy::xfirm::{Options, keywords};
use xqlens_xdm::{Result, Sequence};

use crate::functions::ranking::xfirm;
pub use crate::functions::ranking::xfirm::rank;
pub use crate::query::LiteralCall;
use crate::{Evaluator, Highlighter, Query};

/// What `mf:xfirm` gives.
pub fn search(
    evaluator: &mut Evaluator,
    parts: &[Part],
    nodes: &Sequence,
    options: &Sequence,
) -> Result<Sequence> {
    xfirm::search_in(evaluator, parts, nodes, options)
}

/// The hits of one part, in document order and with their raw scores.
pub fn apply(
    evaluator: &mut Evaluator,
    operation: &Operation,
    nodes: &Sequence,
    options: &Sequence,
    operands: &[Sequence],
) -> Result<Sequence> {
    xfirm::apply(evaluator, operation, nodes, options, operands)
}

/// Marks the words of a part. Faulty options are for evaluation to report.
pub fn highlighter(query: &Query, parts: &[Part], part: usize, options: &Sequence) -> Highlighter {
    let marks = |(options, _): (Options, _)| options.analyzer.highlighter(keywords(parts, part));
    xfirm::read_options(query, options).map(marks).unwrap_or_default()
}
