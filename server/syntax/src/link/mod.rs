//! Makes one program of a module and all that it imports.
//!
//! A module goes through three stages, each of which an [`ImportCache`] may answer from memory:
//!
//! | stage | depends on |
//! | --- | --- |
//! | [`Parsed`](crate::Parsed) | its text |
//! | [`Outline`](crate::Outline) | also its location and its number |
//! | [`Lowered`] | also the headings of its imports, and where they all stand in the program's tables |
//!
//! An outline needs no other module, so imports may form a cycle. The main module's declarations
//! come last in the tables, so adding one moves nothing that a library refers to.

mod cache;
mod load;

use std::sync::{Arc, Weak};

pub use cache::{ImportCache, Imports};
use load::{Loaded, load};

use xqlens_xdm::Code;

use crate::ast::{Body, Environment, Module, Program, Source};
use crate::lower::{Imported, Links, Lowered, Offsets};

/// Parses and resolves a module and all that it imports.
///
/// It recurses as deep as the query nests, up to [`MAX_DEPTH`](crate::MAX_DEPTH) levels, and so
/// needs a large stack.
pub fn compile(source: Source, environment: &dyn Environment) -> Program {
    compile_with(source, environment, &mut Imports::default()).0
}

/// Like [`compile`], but takes the library modules from `cache`, and gives them too.
pub fn compile_with(
    source: Source,
    environment: &dyn Environment,
    cache: &mut dyn ImportCache,
) -> (Program, Imports) {
    let modules = load(source, environment, cache);
    let offsets = offsets(&modules);
    let links = |number: usize| {
        let imported = modules[number].imported.iter().map(|&(other, span)| Imported {
            exports: modules[other].outline.exports.clone(),
            offsets: offsets[other],
            span,
        });
        let failed = modules[number].failed.clone();
        Links { offsets: offsets[number], imported: imported.collect(), failed }
    };
    let mut first = Lowered::new(modules[0].outline.clone(), links(0), environment);
    let body = first.declarations.body.take();
    let mut lowered = vec![Arc::new(first)];
    for (number, library) in modules.iter().enumerate().skip(1) {
        lowered.push(cache.lower(&library.outline, links(number), environment));
    }
    let program = assemble(&modules, &lowered, body);
    (program, Imports::new(lowered.split_off(1)))
}

/// The module numbers in the order of the program's tables.
fn table_order(modules: usize) -> impl Iterator<Item = usize> {
    (1..modules).chain([0])
}

fn offsets(modules: &[Loaded]) -> Vec<Offsets> {
    let mut offsets = vec![Offsets::default(); modules.len()];
    let mut next = Offsets::default();
    for number in table_order(modules.len()) {
        offsets[number] = next;
        next.variables += modules[number].outline.exports.variables;
        next.functions += modules[number].outline.exports.functions;
    }
    offsets
}

fn assemble(modules: &[Loaded], lowered: &[Arc<Lowered>], body: Option<Body>) -> Program {
    let mut program = Program {
        modules: Vec::new(),
        variables: Vec::new(),
        functions: Vec::new(),
        context_items: Vec::new(),
        body,
        errors: Vec::new(),
    };
    for number in table_order(lowered.len()) {
        program.variables.extend_from_slice(&lowered[number].declarations.variables);
        program.functions.extend_from_slice(&lowered[number].declarations.functions);
    }
    for (number, module) in lowered.iter().enumerate() {
        let Offsets { variables, functions } = module.links.offsets;
        program.context_items.extend_from_slice(&module.declarations.context_items);
        program.modules.push(Module {
            source: module.outline.source.clone(),
            namespace: module.outline.prolog.target.clone(),
            context: module.outline.prolog.context.clone(),
            options: module.options.clone(),
            variables: variables..variables + module.declarations.variables.len(),
            functions: functions..functions + module.declarations.functions.len(),
            memo: module.memo(reached_from(number, modules, lowered)),
        });
    }
    // A library's errors go first, since they may explain those of its importer.
    program.errors.extend(lowered.iter().rev().flat_map(|module| module.errors.iter().cloned()));
    program.errors.sort_by_key(|error| !error.is(Code::XPST0003));
    program
}

/// The other modules that a chain of imports leads to.
fn reached_from(start: usize, modules: &[Loaded], lowered: &[Arc<Lowered>]) -> Vec<Weak<Lowered>> {
    let mut is_seen = vec![false; modules.len()];
    is_seen[start] = true;
    let mut pending = vec![start];
    let mut reached = Vec::new();
    while let Some(importer) = pending.pop() {
        for &(other, _) in &modules[importer].imported {
            if !std::mem::replace(&mut is_seen[other], true) {
                pending.push(other);
                reached.push(Arc::downgrade(&lowered[other]));
            }
        }
    }
    reached
}
