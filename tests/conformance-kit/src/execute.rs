//! Evaluates a case with all passes of the planner, with none, and through the step graph. A last run
//! with a probe on every step checks what the steps show.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use xqlens_engine::{Evaluator, Host, Inputs, Interrupt, Passes, Query};
use xqlens_live::{Graph, Monitor, check_steps};
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::update::{Action, Update};
use xqlens_xdm::{Item, Result, Sequence};

use crate::{Outcome, excerpt};

/// How many items of two results are compared one by one. The assertions see all of them.
const COMPARED: usize = 10_000;

static WHOLE_RUNS: AtomicUsize = AtomicUsize::new(0);
static CHECKED_STEPS: AtomicUsize = AtomicUsize::new(0);

/// How often the step graph has fallen back to a run of the whole query, and how many steps were
/// checked, since this was last asked.
pub(crate) fn take_counts() -> (usize, usize) {
    (WHOLE_RUNS.swap(0, Ordering::Relaxed), CHECKED_STEPS.swap(0, Ordering::Relaxed))
}

/// `judge` checks a result against the case's assertions, and must say the same of all three. The
/// step graph must also give the items of the planned run, or its error's code and place. Updates
/// must be the same primitives in the same order in all three.
pub fn execute(
    query: &Arc<Query>,
    host: Arc<dyn Host + Send + Sync>,
    inputs: Inputs,
    interrupt: &Interrupt,
    judge: &dyn Fn(&Result<Sequence>) -> Outcome,
) -> Outcome {
    let inputs = Arc::new(inputs);
    let without_conflicts = |value: Sequence| query.split_updates(value.clone()).map(|_| value);
    let run_with = |passes| {
        if let Some(error) = query.program.errors.first() {
            return Err(error.clone());
        }
        let mut evaluator = Evaluator::new(query, &*host, &inputs, interrupt.clone());
        evaluator.set_passes(passes);
        query.serialization(&*host).and(evaluator.run()).and_then(without_conflicts)
    };
    let run = || run_with(Passes::ALL);
    let plain = run();
    let outcome = judge(&plain);
    let unplanned = run_with(Passes::NONE);
    let has_updates = plain.as_ref().is_ok_and(|value| value.get(0).is_some_and(is_update));
    if judge(&unplanned).label() != outcome.label()
        || (has_updates && describe(&unplanned) != describe(&plain))
    {
        let [planned, unplanned] =
            [&plain, &unplanned].map(|result| excerpt(&describe(result), 100));
        return Outcome::Failed(format!("all passes gave {planned}, and no pass {unplanned}"));
    }
    let monitor = Monitor::new(interrupt.clone(), || {});
    let snapshot = Graph::with_fixed_host(host.clone()).evaluate(query, &inputs, &monitor);
    let is_whole_run = snapshot.as_ref().is_some_and(|snapshot| snapshot.is_whole_run);
    WHOLE_RUNS.fetch_add(usize::from(is_whole_run), Ordering::Relaxed);
    let Some(live) = snapshot.as_ref().and_then(|snapshot| snapshot.result.clone()) else {
        return Outcome::Hung("in the step graph".to_owned());
    };
    let live = live.and_then(without_conflicts);
    let (expected, found) = (describe(&plain), describe(&live));
    // Two plain runs differ too where a result holds the identifier of a constructed node.
    if (expected != found && describe(&run()) == expected)
        || judge(&live).label() != outcome.label()
    {
        let (expected, found) = (excerpt(&expected, 100), excerpt(&found, 100));
        return Outcome::Failed(format!("the step graph gave {found}, and a plain run {expected}"));
    }
    let evaluator = || Evaluator::new(query, &*host, &inputs, interrupt.clone());
    match snapshot.map_or(Ok(0), |snapshot| check_steps(&snapshot, evaluator)) {
        Ok(steps) => _ = CHECKED_STEPS.fetch_add(steps, Ordering::Relaxed),
        Err(difference) => return Outcome::Failed(excerpt(&difference, 400)),
    }
    outcome
}

fn is_update(item: Item) -> bool {
    Update::of(&item).is_some()
}

fn describe_update(Update { target, action, span }: &Update) -> String {
    let content = match action {
        Action::Insert(_, nodes) | Action::InsertAttributes(nodes) | Action::ReplaceNode(nodes) => {
            &nodes[..]
        }
        _ => &[],
    };
    let content: Vec<_> = content.iter().map(|node| item_text(&node.clone().into()).ok()).collect();
    format!("{action:?} {content:?} on {target:?} at {span:?}")
}

fn describe(result: &Result<Sequence>) -> String {
    let item = |item: Item| match &item {
        Item::Atomic(value) => format!("{value:?}"),
        _ if let Some(update) = Update::of(&item) => describe_update(update),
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
