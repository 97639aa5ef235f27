//! Checks the steps of a snapshot against one plain run with no pass and a probe on every step.
//!
//! That run shares no table, job or shortcut with the step graph, so it is what the steps must show.

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::{Evaluator, Passes, Probes};
use xqlens_xdm::serialize::item_start;
use xqlens_xdm::{Item, Sequence};

use super::{Finding, ProbedSteps, reachable_functions};
use crate::graph::Recorded;
use crate::outline::Outline;
use crate::pick::Sites;
use crate::snapshot::{Held, Listing};
use crate::{Snapshot, Step};

/// Longer lists, and longer values in a tuple, are compared by their lengths.
const MAX_ROWS: usize = 2000;
const MAX_ITEMS: usize = 50;
const MAX_TEXT: usize = 200;

/// Gives the number of steps that were compared, or else the first that differs. None are compared if
/// the query or the plain run ends with an error. `evaluator` makes a new one for the snapshot's query.
pub fn check_steps<'e>(
    snapshot: &Snapshot,
    evaluator: impl Fn() -> Evaluator<'e>,
) -> Result<usize, String> {
    if !matches!(snapshot.result, Some(Ok(_))) {
        return Ok(0);
    }
    let shown: FxHashMap<_, &Step> = snapshot.steps.iter().map(|step| (step.key, step)).collect();
    let mut compared = 0;
    for (index, expected) in plain_steps(snapshot, evaluator()).iter().enumerate() {
        let found = shown.get(&expected.key).copied();
        if found.is_some_and(|step| step.stopped || step.is_partial) {
            continue;
        }
        let Some(fault) = difference(found, expected) else {
            compared += 1;
            continue;
        };
        // Two plain runs differ too where a step holds the identifier of a constructed node.
        if difference(plain_steps(snapshot, evaluator()).get(index), expected).is_none() {
            let text = snapshot.excerpt(expected, 60);
            let kind = expected.kind.name();
            return Err(format!("the {kind} step `{text}` at {} {fault}", expected.span.start));
        }
    }
    Ok(compared)
}

fn plain_steps(snapshot: &Snapshot, mut evaluator: Evaluator) -> Vec<Step> {
    let query = &*snapshot.query;
    let sites = Sites::of(query);
    let reachable = reachable_functions(query);
    let bodies = Outline::of_bodies(query, &sites);
    let functions = Outline::of_functions(query, &sites, |index| reachable.contains(&index));
    let probed =
        ProbedSteps::new(query, &sites, bodies.labels.iter().chain(&functions.labels).collect());
    evaluator.set_passes(Passes::NONE);
    let probes = Probes::new(&query.program, probed.probes());
    let observed = evaluator.probe_query(probes, query.shown_module().variables.clone());
    if observed.error.is_some() || observed.is_stopped {
        return Vec::new();
    }
    let finding = |probe: usize| {
        let recorded = Recorded::new(observed.observations[probe].clone());
        Some(Finding { recorded, ..Finding::default() })
    };
    probed.steps(finding, &FxHashSet::default())
}

fn difference(found: Option<&Step>, expected: &Step) -> Option<String> {
    let count = |step: &Step| step.listing.as_ref().map(Listing::count);
    let Some(found) = found else {
        return count(expected).map(|count| format!("is missing, but should count {count}"));
    };
    if count(found) != count(expected) {
        return Some(format!("counts {:?}, but should count {:?}", count(found), count(expected)));
    }
    let listings = [found.listing.as_ref()?, expected.listing.as_ref()?];
    if listings.iter().any(|listing| listing.len() < listing.count() || listing.len() > MAX_ROWS) {
        return None;
    }
    let [mut found_rows, mut expected_rows] = listings.map(rows);
    // A variable that one side has not computed is compared in neither.
    let width = expected_rows.first().map_or(0, Vec::len);
    for column in 0..width {
        if found_rows.iter().chain(&expected_rows).any(|row| row[column].is_none()) {
            found_rows.iter_mut().chain(&mut expected_rows).for_each(|row| row[column] = None);
        }
    }
    // Calls from different steps are listed step by step, and not as they interleave. Which of two
    // constructed trees comes first is open.
    if expected.function.is_some() || listings[1].nodes().any(|node| node.label().is_none()) {
        found_rows.sort();
        expected_rows.sort();
    }
    let (shows, wanted) = found_rows.iter().zip(&expected_rows).find(|(a, b)| a != b)?;
    Some(format!("shows {shows:?}, but should show {wanted:?}"))
}

fn rows(listing: &Listing) -> Vec<Vec<Option<String>>> {
    match listing {
        Listing::Items(items) => {
            let row = |(item, score): (Item, Option<f64>)| {
                vec![Some(describe(&item)), Some(format!("{:.9}", score.unwrap_or(1.0)))]
            };
            items.page(0, MAX_ROWS).map(row).collect()
        }
        Listing::Tuples(tuples) => {
            let cell = |held: Held| match held {
                Held::Value(value) => Some(describe_all(&value)),
                Held::Count(_) | Held::Unknown => None,
            };
            let row = |row| tuples.columns.iter().map(|values| cell(values.get(row))).collect();
            (0..tuples.len).map(row).collect()
        }
    }
}

fn describe_all(value: &Sequence) -> String {
    let items = Vec::from_iter(value.iter().take(MAX_ITEMS).map(|item| describe(&item)));
    format!("{}: {}", value.len(), items.join(", "))
}

fn describe(item: &Item) -> String {
    match item {
        Item::Node(node) if let Some(label) = node.label() => format!("{label}:{}", node.pre()),
        Item::Atomic(value) => format!("{value:?}"),
        _ => item_start(item, MAX_TEXT).unwrap_or_else(|error| error.code_text()),
    }
}
