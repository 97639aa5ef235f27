//! Evaluates a case twice: as a plain run, and through the step graph.

use std::sync::Arc;

use xqlens_engine::{Evaluator, Host, Inputs, Interrupt, Query};
use xqlens_live::{Graph, Monitor};
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Item, Result, Sequence};

use crate::{Outcome, excerpt};

/// How many items of two results are compared one by one. The assertions see all of them.
const COMPARED: usize = 10_000;

/// `judge` checks a result against the case's assertions. The case fails if the two evaluations
/// differ in their items, in their error's code or place, or in what `judge` says.
pub fn execute(
    query: &Arc<Query>,
    host: Arc<dyn Host + Send + Sync>,
    inputs: Inputs,
    interrupt: &Interrupt,
    judge: &dyn Fn(&Result<Sequence>) -> Outcome,
) -> Outcome {
    let inputs = Arc::new(inputs);
    let run = || {
        query
            .serialization(&*host)
            .and(Evaluator::new(query, &*host, &inputs, interrupt.clone()).run())
    };
    let plain = match query.program.errors.first() {
        Some(error) => Err(error.clone()),
        None => run(),
    };
    let outcome = judge(&plain);
    let monitor = Monitor::new(interrupt.clone(), || {});
    let snapshot = Graph::with_fixed_host(host.clone()).evaluate(query, &inputs, &monitor);
    let Some(live) = snapshot.and_then(|snapshot| snapshot.result) else {
        return Outcome::Hung("in the step graph".to_owned());
    };
    let (expected, found) = (describe(&plain), describe(&live));
    // Two plain runs differ too where a result holds the identifier of a constructed node.
    if (expected != found && describe(&run()) == expected)
        || judge(&live).label() != outcome.label()
    {
        let (expected, found) = (excerpt(&expected, 100), excerpt(&found, 100));
        return Outcome::Failed(format!("the step graph gave {found}, and a plain run {expected}"));
    }
    outcome
}

fn describe(result: &Result<Sequence>) -> String {
    let item = |item: Item| match &item {
        Item::Atomic(value) => format!("{value:?}"),
        _ => item_text(&item).unwrap_or_else(|error| error.code_text()),
    };
    match result {
        Ok(items) => format!(
            "{} items {:?}",
            items.len(),
            Vec::from_iter(items.iter().take(COMPARED).map(item))
        ),
        Err(error) => format!("{} at {:?}", error.code_text(), error.span()),
    }
}
