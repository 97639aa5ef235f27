//! The whole Full Text suite, against the list of known failures.

#[test]
fn only_the_known_cases_fail() {
    if let Err(report) = xqftts::suite().check() {
        panic!("{report}");
    }
}
