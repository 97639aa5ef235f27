//! The one place where the query of a case is evaluated.

use xqlens_conformance_kit::Outcome;
use xqlens_engine::{Evaluator, Host, Inputs, Interrupt, Query};
use xqlens_xdm::{Result, Sequence};

/// `judge` checks a result against the case's assertions.
pub(crate) fn execute(
    query: &Query,
    host: &dyn Host,
    inputs: &Inputs,
    interrupt: &Interrupt,
    judge: &dyn Fn(&Result<Sequence>) -> Outcome,
) -> Outcome {
    judge(&Evaluator::new(query, host, inputs, interrupt.clone()).run())
}
