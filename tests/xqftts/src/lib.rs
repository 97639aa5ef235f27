//! Runs the W3C XQuery and XPath Full Text test suite, with all its optional features.
//! It treats no case specially, and changes no query.

mod case;
mod catalog;
mod host;

pub use case::TestCase;
use xqlens_conformance_kit::Suite;

const USAGE: &str = "\
Runs the W3C Full Text test suite from ../shared/suites/xqftts, or below $XQLENS_SHARED.

Usage: cargo run -q --example xqftts -- [OPTIONS] [PATTERN...]

  cargo run -q --example xqftts -- -a                  every case, showing the known failures
  cargo run -q --example xqftts -- -v 'FTWindow*'      test groups or cases, with their queries
";

pub fn suite() -> Suite<TestCase> {
    Suite {
        usage: USAGE,
        known_failures: xqlens_testkit::repository().join("tests/xqftts/known-failures.txt"),
        load: |selection| {
            let root = xqlens_testkit::shared("suites/xqftts");
            root.map(|root| catalog::load(&root, selection)).transpose()
        },
    }
}
