//! The fixes that declare a prefix, import a module, or mend the location of one.

use std::path::Component;

use xqlens_store::uri;

use super::{Diagnostic, Fix, Severity};
use crate::module::{Binding, Module, Role};
use crate::{Workspace, catalog, is_among};

const BLANK: &str = " with a URI to fill in";

pub fn is_blank(fix: &Fix) -> bool {
    fix.title.ends_with(BLANK)
}

/// Puts a declaration after the others of its kind, or else at the top.
fn insertion(module: &Module, title: String, declaration: &str) -> Fix {
    let early = "version_decl module_decl namespace_decl default_namespace_decl module_import";
    let root = module.syntax.root();
    let pairs = root.children().zip(root.children().skip(1));
    let ends = pairs.filter(|(node, end)| is_among(node.kind(), early) && !end.is_invented());
    let last = ends.map(|(node, end)| if node.has(";") { node } else { end }).last();
    let line_end = module.line_end();
    let Some(end) = last.map(|last| last.span().range().end) else {
        let start = module.text().len() - module.text().trim_start_matches('\u{FEFF}').len();
        return Fix::replacing(title, start..start, format!("{declaration}{line_end}"));
    };
    // A comment on the same line stays with its declaration.
    let follows = |at: &&crate::Range| module.slice(&(end..at.start)).trim_matches(' ').is_empty();
    let comment = module.comments.iter().find(|comment| comment.start >= end).filter(follows);
    let end = comment.map_or(end, |comment| comment.end);
    Fix::replacing(title, end..end, format!("{line_end}{declaration}"))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('&', "&amp;").replace('"', "\"\""))
}

/// The reference that leads from the importer's base URI to the library.
fn relative(importer: &Module, library: &Module) -> Option<String> {
    let base = uri::to_path(&importer.base_uri)?;
    let target = library.path()?;
    let folder = if importer.base_uri.ends_with('/') { &base } else { base.parent()? };
    let shared = folder.components().zip(target.components()).take_while(|(a, b)| a == b).count();
    let ups = folder.components().skip(shared).filter(|it| matches!(it, Component::Normal(_)));
    // The library's own URI has its names escaped already.
    let mut names: Vec<_> =
        library.location.rsplit('/').take(target.components().count() - shared).collect();
    names.reverse();
    Some("../".repeat(ups.count()) + &names.join("/"))
}

pub fn prefix_fixes(workspace: &Workspace, module: &Module, diagnostic: &Diagnostic) -> Vec<Fix> {
    let name = module.name_in(&diagnostic.range).filter(|name| name.binding == Binding::Unbound);
    let (Some(name), None) = (name, &diagnostic.origin) else { return Vec::new() };
    let prefix = name.name.prefix();
    let is_declared = matches!(name.role, Role::Function(_) | Role::Variable) && !name.declares;
    let is_error = diagnostic.severity == Severity::Error;
    let usual = catalog::USUAL.iter().filter(|(known, _)| *known == prefix);
    let mut uris: Vec<String> = usual.map(|(_, uri)| (*uri).to_owned()).collect();
    let mut fixes = Vec::new();
    for other in workspace.modules(|text| text.contains(prefix)) {
        let Some(bound) = other.prefixes.iter().find(|bound| bound.name == prefix) else {
            continue;
        };
        if other.target.as_ref() != Some(&bound.uri) {
            uris.extend(Some(bound.uri.to_string()).filter(|uri| !uris.contains(uri)));
        } else if is_declared && let Some(location) = relative(module, &other) {
            let namespace = quoted(&bound.uri);
            let at = quoted(&location);
            let import = format!("import module namespace {prefix} = {namespace} at {at};");
            fixes.push(insertion(module, format!("Import `{prefix}` from {at}"), &import));
        }
    }
    if !is_error || !fixes.is_empty() {
        return fixes;
    }
    let declare = |uri: &str| format!("declare namespace {prefix} = {};", quoted(uri));
    let known = |uri: &String| {
        insertion(module, format!("Declare the prefix `{prefix}` as \"{uri}\""), &declare(uri))
    };
    fixes.extend(uris.iter().filter(|uri| !uri.is_empty()).map(known));
    if fixes.is_empty() {
        let title = format!("Declare the prefix `{prefix}`{BLANK}");
        fixes.push(insertion(module, title, &declare(&format!("urn:{prefix}"))));
    }
    fixes
}

/// For an import that leads nowhere, the modules of the workspace that have its namespace.
pub fn location_fixes(workspace: &Workspace, module: &Module, diagnostic: &Diagnostic) -> Vec<Fix> {
    let Some(import) = module.imports.iter().find(|import| import.range == diagnostic.range) else {
        return Vec::new();
    };
    let (range, keyword) = match &import.locations[..] {
        [] => (import.range.end..import.range.end, " at "),
        [(_, only)] => (only.clone(), ""),
        _ => return Vec::new(),
    };
    let libraries = workspace.modules(|text| text.contains(import.namespace.as_str()));
    let fix = |library: &std::sync::Arc<Module>| {
        if library.target.as_ref() != Some(&import.namespace) {
            return None;
        }
        let at = quoted(&relative(module, library)?);
        Some(Fix::replacing(format!("Import from {at}"), range.clone(), format!("{keyword}{at}")))
    };
    libraries.iter().filter(|library| library.location != module.location).filter_map(fix).collect()
}
