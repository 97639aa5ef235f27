//! Warns of what is declared and never used, and of options that mean nothing.

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{QName, ns};

use super::suggest::nearest;
use super::{Diagnostic, Fix, Severity};
use crate::module::{Binding, Declaration, DeclarationKind, Import, Local, Module, Name, Role};
use crate::scope::Speller;
use crate::{Range, catalog, covers, is_among};

const CODE: &str = "mf:unused";

pub fn unused(module: &Module) -> Vec<Diagnostic> {
    let mut locals = FxHashSet::default();
    let mut uses: FxHashMap<&QName, Vec<&Name>> = FxHashMap::default();
    for name in module.names.iter().filter(|name| !name.declares) {
        match name.role {
            Role::Local(index) => _ = locals.insert(index),
            _ => uses.entry(&name.name).or_default().push(name),
        }
    }
    // Then any function may be called.
    let looks_up = uses.keys().any(|name| name.is(ns::FN, "function-lookup"));
    let is_used = |declaration: &Declaration| {
        let mut uses = uses.get(&declaration.name).into_iter().flatten();
        let is_variable = declaration.role == Role::Variable;
        (looks_up && !is_variable)
            || uses.any(|name| {
                let is_function = matches!(name.role, Role::Function(_));
                let is_meant = if is_variable { name.role == Role::Variable } else { is_function };
                is_meant && !covers(&declaration.range, &name.range)
            })
    };
    let imports = if looks_up { &[] } else { module.imports.as_slice() };
    let imports = imports.iter().filter_map(|it| import(module, it));
    let declarations = module.declarations.iter().filter(|it| !is_used(it));
    let locals = module.locals.iter().enumerate().filter(|(index, _)| !locals.contains(index));
    let mut found: Vec<_> = (imports.chain(declarations.filter_map(|it| declared(module, it))))
        .chain(locals.filter_map(|(_, it)| local(module, it)))
        .chain(module.names.iter().filter_map(|name| option(module, name)))
        .collect();
    found.sort_by_key(|diagnostic| diagnostic.range.start);
    found
}

fn report(range: &Range, severity: Severity, what: String, fixes: Vec<Fix>) -> Diagnostic {
    let plain = Diagnostic::new(range.clone(), severity, CODE, format!("{what} is never used"));
    Diagnostic { is_unused: true, fixes, ..plain }
}

/// Takes the line too, if nothing else is on it.
fn removal(module: &Module, title: &str, range: Range) -> Fix {
    let text = module.text();
    let before = module.slice(&(0..range.start)).trim_end_matches([' ', '\t']);
    let after = module.slice(&(range.end..text.len())).trim_start_matches([' ', '\t']);
    let next_line = after.strip_prefix("\r\n").or(after.strip_prefix('\n'));
    let range = match next_line {
        Some(rest) if before.is_empty() || before.ends_with('\n') => {
            before.len()..text.len() - rest.len()
        }
        _ => range.start..text.len() - after.len(),
    };
    Fix::replacing(title.to_owned(), range, "")
}

/// Removes a declaration with its xqDoc comment and its `;`.
fn prolog_removal(module: &Module, title: &str, range: &Range) -> Vec<Fix> {
    let mut signs = module.syntax.root().children().filter(|child| child.kind() == ";");
    let end = signs.find(|sign| sign.span().range().start >= range.end);
    let is_first = module.slice(&(0..range.start)).trim_start().starts_with("(:~");
    let comment = module.comment_before(range.start).filter(|comment| {
        // The first comment of a file may describe all of it.
        !is_first || module.comments.first().is_some_and(|first| module.slice(first) != *comment)
    });
    let before = module.slice(&(0..range.start)).trim_end();
    let start = comment.map_or(range.start, |comment| before.len().saturating_sub(comment.len()));
    Vec::from_iter(end.map(|end| removal(module, title, start..end.span().range().end)))
}

fn import(module: &Module, import: &Import) -> Option<Diagnostic> {
    let is_use = |name: &Name| match (name.role, name.binding) {
        (Role::Prefix, _) => false,
        (Role::Function(_) | Role::Variable, _) => name.name.uri() == import.namespace,
        (_, Binding::Declared(index)) => module.prefixes[index].range == import.range,
        _ => false,
    };
    // Importing the module's own namespace shows its other parts to whoever imports it.
    if module.target.as_ref() == Some(&import.namespace) || module.names.iter().any(is_use) {
        return None;
    }
    let fixes = prolog_removal(module, "Remove the import", &import.range);
    let what = format!("the imported module \"{}\"", import.namespace);
    Some(report(&import.range, Severity::Warning, what, fixes))
}

fn declared(module: &Module, declaration: &Declaration) -> Option<Diagnostic> {
    let is_exported = module.target.is_some() && !declaration.is_private;
    if is_exported || declaration.is_annotated || declaration.name.local().starts_with('_') {
        return None;
    }
    let (noun, severity) = match declaration.kind {
        DeclarationKind::Variable => ("variable", Severity::Warning),
        DeclarationKind::Function => ("function", Severity::Hint),
        DeclarationKind::Procedure => ("procedure", Severity::Hint),
    };
    let fixes = prolog_removal(module, "Remove the declaration", &declaration.range);
    let what = format!("the {noun} `{}`", declaration.signature.name);
    Some(report(&declaration.name_range, severity, what, fixes))
}

fn local(module: &Module, local: &Local) -> Option<Diagnostic> {
    let owner = module.declarations.iter().find(|it| covers(&it.heading, &local.name_range));
    // A grouping key has done its work by being bound.
    if is_among(local.binder, "catch_clause grouping_spec out_parameter")
        || local.name.local().starts_with('_')
        || owner.is_some_and(|owner| owner.is_external || owner.is_annotated)
    {
        return None;
    }
    let start = local.name_range.end - local.name.local().len();
    let mark = Fix::replacing(format!("Rename to `$_{}`", local.name.local()), start..start, "_");
    let is_let = local.binder == "let_binding";
    let removal = if is_let { let_removal(module, local) } else { None };
    let fixes = removal.into_iter().chain([mark]).collect();
    // The others cannot always be left out.
    let severity = if is_let { Severity::Warning } else { Severity::Hint };
    let noun = if local.binder == "parameter" { "parameter" } else { "variable" };
    Some(report(&local.name_range, severity, format!("the {noun} `${}`", local.name), fixes))
}

fn let_removal(module: &Module, local: &Local) -> Option<Fix> {
    let around = module.nodes_around(&local.name_range);
    let [.., flwor, clause, binding, _] = around[..] else { return None };
    if binding.optional("variable").is_some() == binding.optional("score").is_some() {
        return None;
    }
    let ranges: Vec<Range> = clause.parts().map(|part| part.span().range()).collect();
    let index = ranges.iter().position(|range| *range == local.binder_range)?;
    let is_first = flwor.first_part().span() == clause.span();
    let second = flwor.parts().nth(1)?;
    let range = match (index.checked_sub(1), ranges.get(index + 1)) {
        (_, Some(next)) => ranges[index].start..next.start,
        (Some(previous), None) => ranges[previous].end..ranges[index].end,
        _ if !is_first || is_among(second.kind(), "for_clause let_clause window_clause") => {
            return Some(removal(module, "Remove the binding", clause.span().range()));
        }
        _ if second.kind() == "return_clause" => {
            clause.span().range().start..second.field("value").span().range().start
        }
        _ => return None,
    };
    Some(Fix::replacing("Remove the binding".to_owned(), range, ""))
}

/// An option that the engine does not know is ignored, so a slip in one goes unseen.
fn option(module: &Module, name: &Name) -> Option<Diagnostic> {
    let is_own = name.role == Role::Option && name.name.uri() == ns::MF;
    if !is_own || catalog::options().any(|option| option.name == name.name) {
        return None;
    }
    let speller = Speller::new(module, name.range.start, name.name.prefix());
    let known = catalog::options().map(|option| speller.spell(&option.name, ns::XQUERY));
    let message = format!("there is no option `{}`", name.name);
    let mut found = Diagnostic::new(name.range.clone(), Severity::Warning, "mf:option", message);
    found.suggest(&name.range, nearest(module.slice(&name.range), known));
    Some(found)
}
