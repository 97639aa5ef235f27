//! The whole Full Text suite, against the list of known failures.

#[test]
fn only_the_known_cases_fail() {
    if let Err(report) = xqftts::suite().check() {
        panic!("{report}");
    }
}

#[test]
fn formatting_is_idempotent_and_changes_no_result() {
    if let Err(report) = xqftts::suite().check_formatting(600) {
        panic!("{report}");
    }
}
