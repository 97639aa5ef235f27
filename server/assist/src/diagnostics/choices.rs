//! Says which file an import took, where several declare its namespace.

use std::path::Path;

use xqlens_engine::Query;
use xqlens_store::uri;

use super::{Diagnostic, Severity};
use crate::Workspace;
use crate::module::{Import, Module};

pub(super) const CODE: &str = "mf:several-modules";
/// How many of the other files are named.
const LISTED: usize = 3;

/// The warnings for a module that has been compiled to `query`.
pub fn import_choices(workspace: &Workspace, module: &Module, query: &Query) -> Vec<Diagnostic> {
    let sources = query.program.modules.iter().filter_map(|module| module.source.uri.as_deref());
    let taken = Vec::from_iter(sources.filter_map(uri::to_path));
    let folder = module.path().and_then(|path| Some(path.parent()?.to_owned()));
    let folder = folder.or_else(|| uri::to_path(&module.location)).unwrap_or_default();
    let warning = |import: &Import| {
        let mut files = workspace.search(module, import).filter(|files| files.len() > 1)?;
        let chosen = files.remove(files.iter().position(|file| taken.contains(file))?);
        let mut others = Vec::from_iter(files.iter().take(LISTED).map(|it| shown(it, &folder)));
        if files.len() > LISTED {
            others.push(format!("{} more", files.len() - LISTED));
        }
        let message = format!(
            "several files declare the module \"{}\": this is {}, not {}; choose one with `at`",
            import.namespace,
            shown(&chosen, &folder),
            others.join(" or ")
        );
        Some(Diagnostic::new(import.range.clone(), Severity::Warning, CODE, message))
    };
    module.imports.iter().filter_map(warning).collect()
}

/// The way from `folder` to `file`.
fn shown(file: &Path, folder: &Path) -> String {
    let way = |(levels, above): (usize, &Path)| {
        let steps = file.strip_prefix(above).ok()?.iter().map(|step| step.to_string_lossy());
        Some("../".repeat(levels) + &Vec::from_iter(steps).join("/"))
    };
    folder.ancestors().enumerate().find_map(way).unwrap_or_else(|| file.display().to_string())
}
