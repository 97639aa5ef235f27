//! The whole QT3 suite against the list of known failures, and the runner against a suite of its own.

use std::path::Path;

use xqlens_conformance_kit::{Case, Guard, Selection};

#[test]
fn only_the_known_cases_fail() {
    if let Err(report) = qt3::suite().check() {
        panic!("{report}");
    }
}

#[test]
fn only_the_known_cases_on_updates_and_files_fail() {
    if let Err(report) = qt3::qt4_suite().check() {
        panic!("{report}");
    }
}

#[test]
fn formatting_changes_no_case_on_updates_and_files() {
    if let Err(report) = qt3::qt4_suite().check_formatting(900) {
        panic!("{report}");
    }
}

#[test]
fn every_assertion_can_fail() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/suite");
    let cases = qt3::load(&root, &Selection::default()).unwrap().into();
    let results = Guard::default().run(&cases);
    assert!(!results.is_empty());
    for (case, (outcome, _)) in cases.iter().zip(results) {
        assert!(case.name().starts_with(outcome.label()), "{}: {outcome:?}", case.name());
    }
}

#[test]
fn formatting_is_idempotent_and_changes_no_result() {
    if let Err(report) = qt3::suite().check_formatting(30_000) {
        panic!("{report}");
    }
}
