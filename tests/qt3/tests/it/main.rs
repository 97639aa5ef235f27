//! The whole QT3 suite, against the list of known failures.

#[test]
fn only_the_known_cases_fail() {
    if let Err(report) = qt3::suite().check() {
        panic!("{report}");
    }
}
