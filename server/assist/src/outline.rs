//! The structure of a module: its symbols, what folds, and what a growing selection takes in.

use std::sync::Arc;

use xqlens_syntax::Node;

use crate::module::{Declaration, DeclarationKind, Local, Module, Role, string_value};
use crate::{Range, Workspace, covers, is_among};

/// What folds besides declarations. These end with a bracket or a tag.
const BRACKETED: &str = "enclosed_expr parenthesized_expr argument_list parameter_list predicate \
    map_constructor square_array direct_element string_constructor";
const UNBRACKETED: &str = "flwor_expr if_expr switch_expr switch_case typeswitch_expr \
    typeswitch_case quantified_expr copy_modify_expr let_clause for_clause window_clause \
    xcext_clause variable_decl string_literal cdata_section";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HeadingKind {
    Module,
    Namespace,
    Option,
    Variable,
    Function,
}

pub struct Heading {
    pub name: String,
    pub detail: String,
    pub kind: HeadingKind,
    pub range: Range,
    pub name_range: Range,
    pub children: Vec<Heading>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FoldKind {
    Comment,
    Imports,
    /// Its last line holds the closing bracket or tag, and stays in view.
    Bracketed,
    Other,
}

pub struct Fold {
    pub range: Range,
    pub kind: FoldKind,
}

fn heading(module: &Module, kind: HeadingKind, range: &Range, name_range: &Range) -> Heading {
    let name = module.slice(name_range).to_owned();
    let range = range.clone();
    let name_range = name_range.clone();
    Heading { name, detail: String::new(), kind, range, name_range, children: Vec::new() }
}

/// The variables of the FLWOR clauses in a part of the text.
fn clause_variables(module: &Module, within: &Range) -> Vec<Heading> {
    let is_listed = |local: &&Local| {
        covers(within, &local.binder_range)
            && is_among(
                local.binder,
                "for_binding let_binding window_clause grouping_spec count_clause",
            )
    };
    let listed = module.locals.iter().filter(is_listed);
    listed
        .map(|it| heading(module, HeadingKind::Variable, &it.binder_range, &it.name_range))
        .collect()
}

fn declared(module: &Module, declaration: &Declaration) -> Heading {
    let Declaration { signature, range, name_range, .. } = declaration;
    let (kind, detail) = match declaration.kind {
        DeclarationKind::Variable => {
            (HeadingKind::Variable, signature.result.clone().unwrap_or_default())
        }
        _ => (HeadingKind::Function, signature.label().split_off(signature.name.len())),
    };
    Heading { detail, ..heading(module, kind, range, name_range) }
}

pub fn outline(module: &Module) -> Vec<Heading> {
    let of_prolog = |node: Node<'_>| {
        let (kind, name, detail) = match node.kind() {
            "module_decl" | "module_import" => (HeadingKind::Module, "prefix", "uri"),
            "namespace_decl" | "schema_import" => (HeadingKind::Namespace, "prefix", "uri"),
            "option_decl" => (HeadingKind::Option, "name", "value"),
            _ => return None,
        };
        let name = node.optional(name).unwrap_or(node.field(detail));
        let plain = heading(module, kind, &node.span().range(), &name.span().range());
        Some(Heading { detail: string_value(node.field(detail)).into(), ..plain })
    };
    let mut headings: Vec<_> = module.syntax.root().parts().filter_map(of_prolog).collect();
    headings.extend(module.declarations.iter().map(|declaration| Heading {
        children: clause_variables(module, &declaration.range),
        ..declared(module, declaration)
    }));
    headings.extend(clause_variables(module, &module.syntax.root().field("body").span().range()));
    headings.retain(|heading| !heading.name.is_empty());
    headings.sort_by_key(|heading| heading.range.start);
    headings
}

/// The variables and functions of all modules whose names hold the letters of `query` in order.
/// Those that hold it in one piece come first.
pub fn search(workspace: &Workspace, query: &str) -> Vec<(Arc<Module>, Heading)> {
    let query = query.trim().to_lowercase();
    let mut found = Vec::new();
    for module in workspace.modules(|text| text.contains("declare")) {
        for declaration in &module.declarations {
            let name = declaration.signature.name.to_lowercase();
            let mut letters = name.chars();
            if query.chars().all(|wanted| letters.any(|letter| letter == wanted)) {
                found.push((module.clone(), declared(&module, declaration)));
            }
        }
    }
    found.sort_by_cached_key(|(_, heading)| !heading.name.to_lowercase().contains(&query));
    found
}

/// Outer ones first. Some may lie on one line.
pub fn folds(module: &Module) -> Vec<Fold> {
    let comments = module.comments.iter().cloned();
    let mut folds: Vec<_> = comments.map(|range| Fold { range, kind: FoldKind::Comment }).collect();
    let is_import = |node: &Node<'_>| {
        is_among(node.kind(), "module_import schema_import namespace_decl default_namespace_decl")
    };
    let prolog: Vec<_> = module.syntax.root().parts().collect();
    for run in prolog.split(|node| !is_import(node)) {
        if let (Some(first), Some(last)) = (run.first(), run.last()) {
            folds.push(Fold {
                range: first.span().to(last.span()).range(),
                kind: FoldKind::Imports,
            });
        }
    }
    for node in module.syntax.nodes().filter(|node| !node.is_fixed()) {
        let kind = match node.kind() {
            "direct_comment" => FoldKind::Comment,
            kind if is_among(kind, BRACKETED) && !node.is_unfinished() => FoldKind::Bracketed,
            kind if is_among(kind, BRACKETED) || is_among(kind, UNBRACKETED) => FoldKind::Other,
            _ => continue,
        };
        folds.push(Fold { range: node.span().range(), kind });
    }
    folds.sort_by_key(|fold| (fold.range.start, std::cmp::Reverse(fold.range.end)));
    folds
}

/// Ever larger ranges around a cursor, up to the whole text.
pub fn selections(module: &Module, offset: usize) -> Vec<Range> {
    // At the end of a name, the name is meant and not the sign after it.
    let name = module.name_at(offset).filter(|name| name.role != Role::Prefix);
    let at = name.map_or(offset..offset, |name| name.range.clone());
    let mut ranges = Vec::new();
    ranges.extend(module.comments.iter().find(|comment| comment.contains(&offset)).cloned());
    for node in module.nodes_around(&at).into_iter().rev() {
        if node.kind() == "string_literal" {
            ranges.push(node.span_of(1..node.text().len() - 1).range());
        }
        // A path is flat in the tree, but grows step by step.
        if node.kind() == "path_expr" {
            let steps = node.parts().map(|step| node.span().to(step.span()).range());
            ranges.extend(steps.filter(|range| covers(range, &at)).take(1));
        }
        ranges.push(node.span().range());
    }
    ranges.push(0..module.text().len());
    let mut nested: Vec<Range> = Vec::new();
    for range in ranges {
        let inner = nested.last().cloned().unwrap_or(offset..offset);
        if covers(&range, &inner) && (range != inner || nested.is_empty()) {
            nested.push(range);
        }
    }
    nested
}
