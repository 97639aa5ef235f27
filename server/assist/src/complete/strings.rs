//! Completions inside string literals: paths, namespaces and the values of options.

use std::path::{Path, PathBuf};

use xqlens_syntax::Node;

use super::{Completion, CompletionKind, Completions};
use crate::links::{FileKind, file_literals, resolve};
use crate::module::Module;
use crate::{Workspace, catalog, is_query_file};

/// A folder of a collection may hold far more files than a list can show.
const MAX_FILES: usize = 500;

/// `around` are the nodes down to the literal.
pub fn complete(
    workspace: &Workspace,
    module: &Module,
    around: &[Node<'_>],
    offset: usize,
) -> Completions {
    let [.., parent, literal] = around else { return Completions::default() };
    let range = literal.span().range().start + 1..offset;
    if let Some((_, kind)) = file_literals(module).find(|(it, _)| it.span() == literal.span()) {
        return paths(workspace, module, kind, module.slice(&range), offset);
    }
    let value = |(label, detail): (&str, &str)| Completion {
        detail: detail.to_owned(),
        ..Completion::new(label, CompletionKind::Value)
    };
    let items = match parent.kind() {
        "option_decl" => {
            let name = module.name_in(&parent.span().range()).map(|name| &name.name);
            let option = catalog::options().find(|option| Some(&option.name) == name);
            option.iter().flat_map(|it| &it.values).map(|label| value((label, ""))).collect()
        }
        "namespace_decl" | "default_namespace_decl" => {
            let mut usual = catalog::USUAL.map(|(prefix, uri)| (uri, prefix)).to_vec();
            usual.sort_by_key(|(_, prefix)| *prefix != parent.field("prefix").text());
            let mut seen = rustc_hash::FxHashSet::default();
            usual.into_iter().filter(|(uri, _)| seen.insert(*uri)).map(value).collect()
        }
        "module_import" => (workspace.modules(|text| text.contains("module")).iter())
            .filter(|library| library.location != module.location)
            .filter_map(|library| Some(value((library.target.as_ref()?, &library.file_name()))))
            .collect(),
        _ => Vec::new(),
    };
    Completions { range, is_all: !items.is_empty(), items, is_incomplete: false }
}

/// A name as a URI reference in a string literal needs it.
fn escaped(name: &str) -> String {
    let escape = |c: char| match c {
        '%' | '#' | '?' | '"' | '\'' | '&' | ':' => format!("%{:02X}", u32::from(c)),
        _ => c.to_string(),
    };
    name.chars().map(escape).collect()
}

fn paths(
    workspace: &Workspace,
    module: &Module,
    kind: FileKind,
    typed: &str,
    offset: usize,
) -> Completions {
    let (folder, begun) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
    let settings = workspace.settings(module);
    let mut folders: Vec<PathBuf> = Vec::from_iter(resolve(module, &format!("{folder}.")));
    let mut items = Vec::new();
    if kind == FileKind::Module {
        let below = |root: &PathBuf| root.join(folder.trim_start_matches('/'));
        folders.extend(settings.module_roots.iter().map(below));
    } else if kind == FileKind::Collection && folder.is_empty() {
        let names = settings.collections.keys();
        items.extend(names.map(|name| Completion::new(name.as_str(), CompletionKind::Value)));
    }
    let listings: Vec<_> =
        folders.iter().filter_map(|it| workspace.files.entries(it).ok()).collect();
    let entries: Vec<_> = listings.iter().flat_map(|listing| listing.iter()).collect();
    let is_incomplete = entries.len() > MAX_FILES;
    for entry in entries {
        let name = entry.name.to_string_lossy();
        let is_query = is_query_file(Path::new(&entry.name));
        let is_wanted = entry.is_folder
            || match kind {
                FileKind::Module => is_query && module.file_name() != name,
                FileKind::Xml => !is_query && name != xqlens_store::Settings::FILE_NAME,
                FileKind::Collection => false,
                FileKind::Any => true,
            };
        let item = match entry.is_folder {
            true => Completion::new(escaped(&name) + "/", CompletionKind::Folder),
            false => Completion::new(escaped(&name), CompletionKind::File),
        };
        if is_wanted
            && !name.starts_with('.')
            && (!is_incomplete || (name.starts_with(begun) && items.len() < MAX_FILES))
            && items.iter().all(|known: &Completion| known.label != item.label)
        {
            items.push(item);
        }
    }
    Completions { range: offset - begun.len()..offset, items, is_incomplete, is_all: true }
}
