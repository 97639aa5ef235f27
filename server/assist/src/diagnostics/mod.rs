//! The static errors of a module as an editor shows them, with warnings and fixes.
//!
//! The errors are the compiler's own, so this and a run cannot disagree on what is wrong. What only
//! another engine can run is taken out of them, and told in one note.

mod choices;
mod declare;
mod evidence;
mod foreign;
mod lenient;
mod suggest;
mod unused;

use std::path::Path;
use std::sync::Arc;

pub use choices::import_choices;
pub(crate) use evidence::names_another_engine;
use foreign::{Judge, Need};
use xqlens_engine::Query;
use xqlens_store::{Files, Patched, decode_query, uri};
use xqlens_xdm::{Code, Error, Result};

use crate::module::Module;
use crate::scope::Scope;
use crate::{Edit, Range, Workspace};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
    Hint,
}

pub struct Diagnostic {
    pub range: Range,
    pub severity: Severity,
    pub code: String,
    pub message: String,
    /// The text could be left out.
    pub is_unused: bool,
    pub origin: Option<Origin>,
    fixes: Vec<Fix>,
}

/// The error in an imported module that a diagnostic tells of.
pub struct Origin {
    pub module: Arc<Module>,
    pub range: Range,
    pub message: String,
}

#[derive(Clone)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
}

impl Fix {
    fn replacing(title: String, range: Range, text: impl Into<String>) -> Fix {
        Fix { title, edits: vec![Edit { range, text: text.into() }] }
    }
}

impl Diagnostic {
    fn new(range: Range, severity: Severity, code: &str, message: String) -> Diagnostic {
        let code = code.to_owned();
        let fixes = Vec::new();
        Diagnostic { range, severity, code, message, is_unused: false, origin: None, fixes }
    }
}

pub struct Report {
    /// The errors in the compiler's order, then the rest.
    pub diagnostics: Vec<Diagnostic>,
    /// Whether it needs another engine, so that what evaluating it here gives means nothing.
    pub is_foreign: bool,
    /// The compiler's errors, however they are told.
    pub errors: Vec<Error>,
}

/// `compile` compiles a text in the module's place, and reads imports through the given files.
pub fn diagnose(
    workspace: &Workspace,
    module: &Arc<Module>,
    compile: &dyn Fn(&str, &dyn Files) -> Query,
) -> Report {
    let patch = |path: &Path, bytes: Result<Arc<[u8]>>| {
        let bytes = bytes?;
        if crate::is_query_file(path)
            && let Ok(text) = decode_query(&bytes)
        {
            let module = workspace.read(text.into(), uri::from_path(path).into());
            return Ok(module.standard.text.as_bytes().into());
        }
        Ok(bytes)
    };
    let query = compile(&module.standard.text, &Patched { files: workspace.files, patch });
    let choices = import_choices(workspace, module, &query);
    let program = query.program;
    let mut diagnostics = Vec::new();
    let mut needs = Vec::new();
    for (index, compiled) in program.modules.iter().enumerate() {
        let location = compiled.source.uri.clone().unwrap_or_default();
        let own = match index {
            0 => module.clone(),
            _ => workspace.load(&location, &compiled.source.text),
        };
        let is_own = |error: &&Error| error.span().unwrap_or_default().module as usize == index;
        let errors: Vec<&Error> = program.errors.iter().filter(is_own).collect();
        if errors.is_empty() && !foreign::has_silent_needs(&own) {
            continue;
        }
        let scope = Scope::new(workspace, &own);
        let (mistakes, found) = Judge::new(workspace, &scope).sort(&errors);
        let mistakes = mistakes.into_iter().map(|error| suggest::explain(&scope, error));
        if index == 0 {
            diagnostics.extend(mistakes);
            needs.extend(found);
        } else {
            let at = import_leading_to(workspace, module, &own);
            // A library's errors go first, since they may explain those of its importer.
            diagnostics.splice(0..0, mistakes.map(|mistake| imported(&own, mistake, &at)));
            let of_library = |need: Need| need.of_library(&own, at.clone());
            needs.extend(found.into_iter().next().map(of_library));
        }
    }
    let is_foreign = !needs.is_empty();
    diagnostics.extend(foreign::note(module, needs));
    diagnostics.extend(choices);
    // In unfinished text, what is unused is about to be used. Other engines bind variables for
    // the effects of their values, and through annotations.
    if !is_foreign && !program.errors.iter().any(|error| error.is(Code::XPST0003)) {
        diagnostics.extend(unused::unused(module));
    }
    Report { diagnostics, is_foreign, errors: program.errors }
}

/// The location, in one of the module's imports, through which `library` is reached.
fn import_leading_to(workspace: &Workspace, module: &Module, library: &Module) -> Range {
    // Each module that is imported directly, with its location or else its whole import.
    let mut ways = Vec::new();
    for import in &module.imports {
        if workspace.search(module, import).is_some() {
            let found = workspace.modules_of(module, import).into_iter();
            ways.extend(found.map(|found| (found, &import.range)));
        }
        let located = import.locations.iter();
        ways.extend(located.filter_map(|(hint, at)| Some((workspace.locate(module, hint)?, at))));
    }
    let is_library = |other: &Arc<Module>| other.location == library.location;
    let leads_there = |first| workspace.reached_from(first).iter().any(is_library);
    let found = (ways.iter().find(|(first, _)| is_library(first)))
        .or_else(|| ways.iter().find(|(first, _)| leads_there(first)));
    found.or(ways.first()).map(|(_, range)| (*range).clone()).unwrap_or_default()
}

fn imported(library: &Arc<Module>, mistake: Diagnostic, at: &Range) -> Diagnostic {
    let Diagnostic { range, code, message, .. } = mistake;
    let before = library.slice(&(0..range.start));
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
    let placed = format!("{}:{line}:{column}: {message}", library.file_name());
    let plain = Diagnostic::new(at.clone(), Severity::Error, &code, placed);
    Diagnostic { origin: Some(Origin { module: library.clone(), range, message }), ..plain }
}

/// Best first. Some need a search of the workspace, so they are made only on request.
pub fn fixes(workspace: &Workspace, module: &Module, diagnostic: &Diagnostic) -> Vec<Fix> {
    let mut fixes = Vec::new();
    if matches!(diagnostic.code.as_str(), "XQST0059" | foreign::CODE | choices::CODE) {
        fixes = declare::location_fixes(workspace, module, diagnostic);
    }
    if fixes.is_empty() && matches!(diagnostic.code.as_str(), "XPST0081" | foreign::CODE) {
        fixes = declare::prefix_fixes(workspace, module, diagnostic);
    }
    // A misspelt prefix comes before the declaration that leaves the URI to the writer.
    let at = fixes.len() - usize::from(fixes.last().is_some_and(declare::is_blank));
    fixes.splice(at..at, diagnostic.fixes.iter().cloned());
    fixes
}
