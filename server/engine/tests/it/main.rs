//! Tests of the engine through queries.

mod atomic;

use std::path::Path;

use xqlens_engine::{CompileOptions, Evaluator, FileHost, Inputs, Interrupt, Query};
use xqlens_store::{Access, Disk, Library, Settings};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Result, Sequence};

/// Runs a query that needs no context item.
fn evaluate(text: &str) -> Result<Sequence> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (disk, settings) =
        (Disk::new(Access::below(vec![folder.into()]), Vec::new()), Settings::default());
    let library = Library { files: &disk, folder, settings: &settings };
    let host = FileHost { library, attended: false };
    let source = Source { text: text.into(), uri: None };
    let query = Query::compile(source, &host, &CompileOptions::default());
    Evaluator::new(&query, &host, &Inputs::default(), Interrupt::default()).run()
}
