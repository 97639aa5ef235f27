//! Describes the name at a cursor, in Markdown.

use std::sync::Arc;

use xqlens_xdm::{AtomicType, ns};

use crate::module::{Binding, Local, Module, Name, Role};
use crate::scope::{Callable, Global, Scope};
use crate::signature::Signature;
use crate::symbol::Symbol;
use crate::xqdoc::XqDoc;
use crate::{Range, Workspace, catalog, covers, touches};

const WIDTH: usize = 160;

fn card(code: &str, words: &str) -> String {
    format!("```xquery\n{code}\n```\n\n{words}").trim_end().to_owned()
}

pub fn hover(
    workspace: &Workspace,
    module: &Arc<Module>,
    offset: usize,
) -> Option<(Range, String)> {
    let Some(name) = module.name_at(offset).filter(|name| offset < name.range.end) else {
        let import = module.imports.iter().find(|import| touches(&import.range, offset))?;
        if workspace.search(module, import).is_some() {
            return Some((
                import.range.clone(),
                library(workspace.modules_of(module, import).first()?)?,
            ));
        }
        let (hint, range) = import.locations.iter().find(|(_, range)| touches(range, offset))?;
        return Some((range.clone(), library(&*workspace.locate(module, hint)?)?));
    };
    let scope = Scope::new(workspace, module);
    let text = match Symbol::of(&scope, name, offset) {
        Symbol::Local(index) => local(module, &module.locals[index]),
        Symbol::Global(global) => declared(module, &global),
        Symbol::Prefix(index) => {
            return Some((name.prefix.clone(), prefix(workspace, module, index)));
        }
        Symbol::Outside => outside(&scope, name)?,
    };
    Some((name.range.clone(), text))
}

/// How a local variable is bound, on one line.
pub(crate) fn binding(module: &Module, local: &Local) -> String {
    let keyword = match local.binder {
        "catch_clause" if local.name_range.is_empty() => return format!("${}", local.name),
        "for_binding" => "for ",
        "let_binding" => "let ",
        "copy_binding" => "copy ",
        "grouping_spec" => "group by ",
        _ => "",
    };
    format!("{keyword}{}", module.excerpt(&local.binder_range, WIDTH))
}

fn local(module: &Module, local: &Local) -> String {
    let code = binding(module, local);
    let owner = module.declarations.iter().find(|one| covers(&one.heading, &local.binder_range));
    let words = match owner.map(|owner| &owner.signature) {
        Some(Signature { name, comment, .. }) => {
            let said = XqDoc::read(comment).parameter(&code);
            said.unwrap_or_else(|| format!("A parameter of `{name}`."))
        }
        None if local.name_range.is_empty() => {
            catalog::error_variable(local.name.local()).to_owned()
        }
        None => String::new(),
    };
    card(&code, &words)
}

fn declared(module: &Module, global: &Global) -> String {
    let declaration = global.declaration();
    let is_variable = declaration.role == Role::Variable;
    let shown = if is_variable { &declaration.range } else { &declaration.heading };
    let code = global.module.excerpt(shown, if is_variable { WIDTH } else { 10 * WIDTH });
    let mut words = declaration.signature.documentation();
    if global.module.location != module.location {
        words = format!("{words}\n\nFrom `{}`.", global.module.file_name());
    }
    card(&code, words.trim())
}

fn library(module: &Module) -> Option<String> {
    let words = XqDoc::read(module.own_comment().unwrap_or_default()).markdown();
    let declaration = module.syntax.root().parts_of("module_decl").next()?;
    Some(card(&module.excerpt(&declaration.span().range(), WIDTH), &words))
}

fn prefix(workspace: &Workspace, module: &Module, index: usize) -> String {
    let prefix = &module.prefixes[index];
    let import = module.imports.iter().find(|import| import.namespace == prefix.uri);
    let imported = import.and_then(|import| library(workspace.modules_of(module, import).first()?));
    imported.unwrap_or_else(|| card(&module.excerpt(&prefix.range, WIDTH), ""))
}

fn outside(scope: &Scope, name: &Name) -> Option<String> {
    match name.role {
        Role::Function(_) if let Some(callable) = scope.callables_named(&name.name).first() => {
            Some(function(callable))
        }
        Role::Function(_) => {
            let engine = match name.binding {
                Binding::Unbound => catalog::engine_of_prefix(name.name.prefix()),
                _ => catalog::engine_of_namespace(name.name.uri()),
            };
            let words = format!("A function of {}, which xqlens cannot run.", engine?);
            Some(card(&name.name.to_string(), &words))
        }
        Role::Type if name.name.uri() == ns::XS => {
            let atomic = AtomicType::from_local_name(name.name.local())?;
            Some(card(&format!("xs:{}", atomic.local_name()), &catalog::describe_type(atomic)))
        }
        Role::Option => {
            let option = catalog::options().find(|option| option.name == name.name)?;
            Some(card(&format!("declare option {}", option.name), &option.describe()))
        }
        _ => None,
    }
}

fn function(callable: &Callable) -> String {
    let signatures = callable.signatures();
    let labels: Vec<_> = signatures.iter().map(Signature::label).collect();
    card(&labels.join("\n"), &signatures.first().map(Signature::documentation).unwrap_or_default())
}
