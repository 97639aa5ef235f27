//! Finds the test data and tools that are not part of the repository.
//! It knows nothing of the product.

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Where each folder of the shared data comes from.
const SOURCES: [(&str, &str); 6] = [
    ("suites/qt3", "github.com/w3c/qt3tests"),
    ("suites/qt4", "github.com/qt4cg/qt4tests (upd, file)"),
    ("suites/xqftts", "github.com/LeoWoerteler/XQFTTS (TestSuiteStagingArea)"),
    ("corpora/bosak", "github.com/eXist-db/demo-apps (data)"),
    ("corpora/tei", "github.com/dracor-org/shakedracor (tei)"),
    ("corpora/cranfield", "github.com/akhileshravikumar/cranfield-trec-dataset"),
];

/// The root of the repository.
pub fn repository() -> PathBuf {
    let testkit = Path::new(env!("CARGO_MANIFEST_DIR"));
    testkit.ancestors().nth(2).unwrap_or(testkit).to_owned()
}

/// A path below `../shared` (or `XQLENS_SHARED`). If it is absent, the caller is [`skip`]ped.
pub fn shared(relative: &str) -> Option<PathBuf> {
    let root =
        env::var_os("XQLENS_SHARED").map_or_else(|| repository().join("../shared"), PathBuf::from);
    let path = root.join(relative);
    let found = path.canonicalize().ok();
    if found.is_none() {
        let source = SOURCES.iter().find(|(folder, _)| relative.starts_with(folder));
        let source = source.map_or("the sources in docs/testing.md", |(_, source)| source);
        skip(&format!("{} is missing; get it from {source}", path.display()));
    }
    found
}

/// Says that the running test is skipped, or fails it if `XQLENS_REQUIRE_SHARED` is set.
pub fn skip(reason: &str) {
    assert!(env::var_os("XQLENS_REQUIRE_SHARED").is_none(), "required, but {reason}");
    let thread = std::thread::current();
    // Written to the handle, because the test harness hides `eprintln!` of a passing test.
    let _ = writeln!(std::io::stderr(), "SKIPPED {}: {reason}", thread.name().unwrap_or("test"));
}
