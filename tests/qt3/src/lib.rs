//! Runs the W3C QT3 test suite as its guide describes.
//! It treats no case specially: what applies and what passes follow from the catalog alone.

mod assertion;
mod case;
mod catalog;
mod claims;
mod environment;
mod host;

pub use case::TestCase;
pub use catalog::load;
use xqlens_conformance_kit::Suite;

const USAGE: &str = "\
Runs the W3C QT3 test suite from ../shared/suites/qt3, or below $XQLENS_SHARED.

Usage: cargo run -q --example qt3 -- [OPTIONS] [PATTERN...]

  cargo run -q --example qt3 -- fn/substring 'op/date*'    sets, named by their files
  cargo run -q --example qt3 -- -v 'K2-Axes-*'             cases, with their queries
  cargo run -q --example qt3 -- -q -s 'fn/*' '!fn/matches*'   counts only

The optional features that xqlens claims are in tests/qt3/src/claims.rs.
";

pub fn suite() -> Suite<TestCase> {
    Suite {
        usage: USAGE,
        known_failures: xqlens_testkit::repository().join("tests/qt3/known-failures.txt"),
        load: |selection| {
            xqlens_testkit::shared("suites/qt3")
                .map(|root| catalog::load(&root, selection))
                .transpose()
        },
    }
}
