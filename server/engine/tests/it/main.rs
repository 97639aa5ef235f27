//! Tests of the engine through queries.

mod atomic;
mod basex;
mod catalogue;
mod expressions;
mod fast_paths;
mod file_module;
mod file_order;
mod library;
mod modules;
mod passes;
mod plans;
mod recursion;
mod regex;
mod serialization;
mod updates;

use std::path::Path;

use xqlens_engine::{CompileOptions, Evaluator, FileHost, Inputs, Interrupt, Query};
use xqlens_store::{Access, Disk, Library, Settings};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Result, Sequence};

fn with_query<T>(text: &str, work: impl FnOnce(&Query, &FileHost) -> T) -> T {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (disk, settings) =
        (Disk::new(Access::below(vec![folder.into()]), Vec::new()), Settings::default());
    let library = Library { files: &disk, folder, settings: &settings };
    let host = FileHost { library, attended: false };
    let source = Source { text: text.into(), uri: None };
    work(&Query::compile(source, &host, &CompileOptions::default()), &host)
}

/// Runs a query that needs no context item.
fn evaluate(text: &str) -> Result<Sequence> {
    with_query(text, |query, host| {
        Evaluator::new(query, host, &Inputs::default(), Interrupt::default()).run()
    })
}

/// Each line is a query, `=>`, and either its items joined by `|` or an error code.
#[track_caller]
fn check(cases: &str) {
    for case in cases.lines().map(str::trim) {
        let (query, expected) = case.split_once(" => ").unwrap();
        let actual = match evaluate(query) {
            Ok(items) => {
                items.iter().map(|item| item.string_value().unwrap()).collect::<Vec<_>>().join("|")
            }
            Err(error) => error.code_text(),
        };
        assert_eq!(actual, expected, "{query}");
    }
}
