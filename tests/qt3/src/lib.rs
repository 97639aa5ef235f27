//! Runs the W3C QT3 test suite as its guide describes, and the QT4 sets on updates and files.
//! What applies and what passes follow from the catalog alone, but for the two `repairs`.

mod assertion;
mod case;
mod catalog;
mod changed;
mod claims;
mod environment;
mod host;
mod repairs;
mod sandbox;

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

const QT4_USAGE: &str = "\
Runs the QT4 test sets for updates and for the File module from ../shared/suites/qt4, or below
$XQLENS_SHARED.

Usage: cargo run -q --example qt4 -- [OPTIONS] [PATTERN...]

  cargo run -q --example qt4 -- 'upd/*'               sets, named by their files
  cargo run -q --example qt4 -- -v 'EXPath-file-copy*'   cases, with their queries
";

pub fn qt4_suite() -> Suite<TestCase> {
    Suite {
        usage: QT4_USAGE,
        known_failures: xqlens_testkit::repository().join("tests/qt3/known-failures-qt4.txt"),
        load: |selection| {
            xqlens_testkit::shared("suites/qt4")
                .map(|root| catalog::load_folders(&root, &["upd", "file"], selection))
                .transpose()
        },
    }
}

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
