//! `xqlens check`: what an editor would show of each file, without running it.

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Level, Snippet};
use clap::Args;
use xqlens_assist::{Diagnostic, ModuleCache, Severity, Workspace, diagnose, import_choices};
use xqlens_engine::{Query, on_large_stack};
use xqlens_live::compile;
use xqlens_store::{Access, Disk, uri};
use xqlens_xdm::Str;

use super::{QUERY_ERROR, QueryArguments, Task, USAGE_ERROR, parse_variable, report};

#[derive(Args)]
pub struct CheckArguments {
    /// Queries, library modules or folders of them; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// A variable that `run` will be given; may be repeated
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = parse_variable)]
    variables: Vec<(Str, Str)>,
    /// Fail also on warnings, and on queries that need another engine
    #[arg(long)]
    strict: bool,
}

pub fn check(arguments: &CheckArguments) -> ExitCode {
    let folders = arguments.paths.iter().filter(|path| path.is_dir());
    let folders = folders.filter_map(|path| Some(uri::normalize(&std::path::absolute(path).ok()?)));
    let mut checker = Checker { folders: folders.collect(), ..Checker::default() };
    let least = if arguments.strict { Severity::Note } else { Severity::Error };
    let mut status = 0;
    for file in arguments.paths.iter().flat_map(files) {
        if file.is_dir() {
            report::plain_error(&format!("there is no query below {}", file.display()));
            status = USAGE_ERROR;
            continue;
        }
        let variables = arguments.variables.clone();
        match Task::read(&QueryArguments { file: Some(file), variables, ..Default::default() }) {
            Ok(task) if on_large_stack(|| checker.check(&task)).is_some_and(|it| it <= least) => {
                status = status.max(QUERY_ERROR);
            }
            Ok(_) => {}
            Err(message) => {
                report::plain_error(&message);
                status = USAGE_ERROR;
            }
        }
    }
    status.into()
}

/// The modules below a folder, or else the path itself. A folder without any stays, to be refused.
fn files(path: &PathBuf) -> Vec<PathBuf> {
    let disk = Disk::new(Access::everywhere(), Vec::new());
    let cache = ModuleCache::default();
    let below = Workspace::new(&disk, &cache, std::slice::from_ref(path), &[]).paths();
    if below.is_empty() { vec![path.clone()] } else { below }
}

#[derive(Default)]
struct Checker {
    cache: ModuleCache,
    /// The folders to check, which are the workspace of their queries.
    folders: Vec<PathBuf>,
    /// An error in a library is printed once, however many files import it.
    printed: HashSet<(Option<PathBuf>, usize, String)>,
}

impl Checker {
    /// Prints the diagnostics, and gives the gravest one's severity.
    fn check(&mut self, task: &Task) -> Option<Severity> {
        let found = diagnostics(task, &self.cache, &self.folders);
        for diagnostic in &found {
            let module = diagnostic.origin.as_ref().map(|origin| &origin.module);
            let path = module.map_or(task.config.file.clone(), |module| module.path());
            let range =
                diagnostic.origin.as_ref().map_or(&diagnostic.range, |origin| &origin.range);
            if self.printed.insert((path, range.start, diagnostic.code.clone())) {
                print(task, diagnostic);
            }
        }
        found.iter().map(|diagnostic| diagnostic.severity).min()
    }
}

fn diagnostics(task: &Task, cache: &ModuleCache, folders: &[PathBuf]) -> Vec<Diagnostic> {
    let config = &task.config;
    let around = folders.iter().filter(|folder| config.folder.starts_with(folder));
    let disk = Disk::new(config.access().searching(around.cloned().collect()), Vec::new());
    let workspace = Workspace::new(&disk, cache, &[], &[]);
    let module = workspace.read(task.text.as_str().into(), config.location());
    diagnose(&workspace, &module, &|text, files| compile(text, config, files, None)).diagnostics
}

/// Tells why a query was refused, if the reason is that it was written for another engine.
pub fn note_other_engine(task: &Task) {
    let found = diagnostics(task, &ModuleCache::default(), &[]);
    found.iter().filter(|it| it.severity == Severity::Note).for_each(|note| print(task, note));
}

/// Tells which file an import took, where several declare its namespace.
pub fn note_import_choices(task: &Task, query: &Query) {
    if query.program.modules.len() > 1 {
        let disk = Disk::new(task.config.access(), Vec::new());
        let cache = ModuleCache::default();
        let workspace = Workspace::new(&disk, &cache, &[], &[]);
        let module = workspace.read(task.text.as_str().into(), task.config.location());
        import_choices(&workspace, &module, query).iter().for_each(|choice| print(task, choice));
    }
}

fn print(task: &Task, diagnostic: &Diagnostic) {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
        Severity::Hint => Level::NOTE.with_name("hint"),
    };
    let (name, text, range, message) = match &diagnostic.origin {
        Some(origin) => {
            let path = origin.module.path().unwrap_or_default();
            let here = uri::normalize(&std::env::current_dir().unwrap_or_default());
            let name = path.strip_prefix(here).unwrap_or(&path).display().to_string();
            (name, origin.module.text(), &origin.range, &origin.message)
        }
        None => (task.name.clone(), task.text.as_str(), &diagnostic.range, &diagnostic.message),
    };
    let range = text.floor_char_boundary(range.start)..text.floor_char_boundary(range.end);
    let snippet = Snippet::source(text).path(name).annotation(AnnotationKind::Primary.span(range));
    report::print(&[level.primary_title(message).id(&diagnostic.code).element(snippet)]);
}
