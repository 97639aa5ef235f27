//! Turns query text into a resolved tree and a list of static errors, however broken the text is.
//! It evaluates nothing and opens no file.

pub mod ast;

use ast::{Environment, Module, Program, Source, StaticContext};
use xqlens_xdm::{Error, Span};

/// Parses and resolves a module and all that it imports.
pub fn compile(source: Source, _environment: &dyn Environment) -> Program {
    let main =
        Module { source, namespace: None, context: StaticContext::default(), options: Vec::new() };
    Program {
        modules: vec![main],
        variables: Vec::new(),
        functions: Vec::new(),
        context_items: Vec::new(),
        body: None,
        errors: vec![Error::own("unsupported", "there is no parser yet").at(Span::default())],
    }
}
