//! Renames a variable, a function or a prefix, if that changes the meaning of nothing.

use std::sync::Arc;

use xqlens_syntax::RESERVED_FUNCTION_NAMES;
use xqlens_xdm::{QName, is_ncname};

use crate::module::{Binding, DeclarationKind, Module, Name, Role};
use crate::scope::{Global, Scope};
use crate::symbol::Symbol;
use crate::{Edit, Range, Workspace, covers, is_among, touches};

/// The error says why not, in words for the user.
type Result<T> = std::result::Result<T, String>;

/// On a declared prefix it is the prefix that is renamed, if `may_be_prefix`.
fn subject(scope: &Scope, offset: usize, may_be_prefix: bool) -> Result<(&Name, Symbol)> {
    let module = &scope.module;
    let name =
        module.name_at(offset).ok_or("only variables, functions and prefixes can be renamed")?;
    let symbol = match name.binding {
        Binding::Declared(index) if may_be_prefix && touches(&name.prefix, offset) => {
            Symbol::Prefix(index)
        }
        _ => Symbol::of(scope, name, offset),
    };
    let why = match (&symbol, name.role) {
        (Symbol::Local(index), _) => match local_obstacle(module, *index) {
            Some(why) => why,
            None => return Ok((name, symbol)),
        },
        (Symbol::Outside, Role::Function(_)) if !scope.callables_named(&name.name).is_empty() => {
            "is built in"
        }
        (Symbol::Outside, Role::Function(_) | Role::Variable) => "has no declaration to be found",
        (Symbol::Outside, _) => "is not a variable, a function or a declared prefix",
        _ => return Ok((name, symbol)),
    };
    Err(format!("`{}` {why}, so it cannot be renamed", module.slice(&name.range)))
}

fn local_obstacle(module: &Module, index: usize) -> Option<&'static str> {
    let local = &module.locals[index];
    let owner = module.declarations.iter().find(|one| covers(&one.heading, &local.name_range));
    if local.name_range.is_empty() {
        Some("is built in")
    } else if local.binder == "out_parameter" {
        Some("names an entry of the map that the procedure returns")
    } else if owner.is_some_and(|it| it.kind == DeclarationKind::Procedure && it.is_external) {
        Some("is known by this name to the external program")
    } else if owner.is_some_and(|owner| is_named_in_annotation(module, &owner.heading, &local.name))
    {
        Some("is bound by this name in an annotation")
    } else {
        None
    }
}

/// RESTXQ binds parameters through templates such as `"/books/{$id}"`.
fn is_named_in_annotation(module: &Module, heading: &Range, name: &QName) -> bool {
    let template = format!("{{${name}");
    module.slice(heading).split(&template).skip(1).any(|rest| rest.starts_with(['}', '=', ' ']))
}

/// The part of the name at the cursor that a new name would replace.
pub fn prepare_rename(workspace: &Workspace, module: &Arc<Module>, offset: usize) -> Result<Range> {
    Ok(match subject(&Scope::new(workspace, module), offset, true)? {
        (name, Symbol::Prefix(_)) => name.prefix.clone(),
        (name, _) if offset < name.local.start && !name.prefix.is_empty() => {
            name.prefix.start..name.local.end
        }
        (name, _) => name.local.clone(),
    })
}

/// The edits for each module. The new name may come with its `$`, and with the prefix that it has.
pub fn rename(
    workspace: &Workspace,
    module: &Arc<Module>,
    offset: usize,
    given: &str,
) -> Result<Vec<(Arc<Module>, Vec<Edit>)>> {
    let scope = Scope::new(workspace, module);
    let (name, symbol) = subject(&scope, offset, !given.contains([':', '$']))?;
    let new = new_name(name, &symbol, given.trim())?;
    let old = if let Symbol::Prefix(_) = symbol { name.name.prefix() } else { name.name.local() };
    if new == old {
        return Ok(Vec::new());
    }
    let renamed = QName::new(name.name.prefix(), name.name.uri(), new);
    match &symbol {
        Symbol::Local(index) => check_group(module, *index, &renamed)?,
        Symbol::Prefix(index) => check_prefix(module, *index, new)?,
        Symbol::Global(global) => check_declarations(workspace, &scope, global, &renamed)?,
        Symbol::Outside => {}
    }
    let mut changes = Vec::new();
    for (module, mentions) in symbol.search(workspace, &scope, name) {
        let edit = |range| Edit { range, text: new.to_owned() };
        let edits: Vec<Edit> = mentions.into_iter().map(|mention| edit(mention.own)).collect();
        check_meaning(&module, &edits, new)?;
        changes.push((module, edits));
    }
    Ok(changes)
}

fn new_name<'g>(name: &Name, symbol: &Symbol, given: &'g str) -> Result<&'g str> {
    let is_prefix = matches!(symbol, Symbol::Prefix(_));
    let is_variable = !is_prefix && matches!(name.role, Role::Local(_) | Role::Variable);
    let bare = if is_variable { given.strip_prefix('$').unwrap_or(given) } else { given };
    match QName::split_lexical(bare) {
        Some(("", local)) if is_ncname(local) => Ok(local),
        Some((prefix, local)) if !is_prefix && prefix == name.name.prefix() => Ok(local),
        Some(_) if !is_prefix => {
            Err(format!("`{given}` has another prefix, and renaming keeps the namespace"))
        }
        _ => Err(format!("`{given}` is not a valid name")),
    }
}

fn check_group(module: &Module, index: usize, renamed: &QName) -> Result<()> {
    let local = &module.locals[index];
    let count = |name: &QName| {
        module.locals.iter().filter(|it| it.group == local.group && it.name == *name).count()
    };
    if count(renamed) > 0 {
        Err(format!("`${renamed}` is already bound here"))
    } else if local.binder == "grouping_spec" && count(&local.name) > 1 {
        Err(format!("`${}` names two keys, and a new name would change the groups", local.name))
    } else {
        Ok(())
    }
}

fn check_prefix(module: &Module, index: usize, new: &str) -> Result<()> {
    let bound = module.namespaces_at(module.prefixes[index].name_range.start);
    match new == "xmlns" || bound.iter().any(|(prefix, _)| *prefix == new) {
        true => Err(format!("the prefix `{new}` is already in use")),
        false => Ok(()),
    }
}

/// No module may come to see two declarations of the new name.
fn check_declarations(
    workspace: &Workspace,
    scope: &Scope,
    global: &Global,
    renamed: &QName,
) -> Result<()> {
    let declaration = global.declaration();
    let mut modules = vec![scope.module.clone(), global.module.clone()];
    if global.module.target.is_some() {
        let imports_it = |module: &Arc<Module>| {
            module.imports.iter().any(|import| import.namespace == declaration.name.uri())
        };
        modules.extend(
            workspace.modules(|text| text.contains("import")).into_iter().filter(imports_it),
        );
    }
    for scope in modules.iter().map(|module| Scope::new(workspace, module)) {
        let is_rival = |other: &&Global| {
            other.declaration().role == declaration.role && other.declaration().name == *renamed
        };
        if let Some(rival) = scope.globals.iter().find(is_rival)
            && scope.globals.iter().any(|visible| visible.is(global))
        {
            let name = &rival.declaration().signature.name;
            return Err(format!("`{name}` is already declared in {}", rival.module.file_name()));
        }
    }
    Ok(())
}

/// Reads the edited text anew: each name must stand for what it stood for.
fn check_meaning(module: &Module, edits: &[Edit], new: &str) -> Result<()> {
    let mut text = String::new();
    let mut copied = 0;
    for edit in edits {
        text.extend([module.slice(&(copied..edit.range.start)), &edit.text]);
        copied = edit.range.end;
    }
    text.push_str(module.slice(&(copied..module.text().len())));
    let after = Module::new(text.into(), module.location.clone());
    let is_reserved = |name: &Name| {
        matches!(name.role, Role::Function(_))
            && is_among(after.slice(&name.range), RESERVED_FUNCTION_NAMES)
    };
    if after.names.len() != module.names.len()
        || (is_among(new, RESERVED_FUNCTION_NAMES) && after.names.iter().any(is_reserved))
    {
        return Err(format!("`{new}` would be read as a keyword in {}", module.file_name()));
    }
    let differs = |(old, new): &(&Name, &Name)| (old.role, old.binding) != (new.role, new.binding);
    match module.names.iter().zip(&after.names).find(differs) {
        Some((old, _)) => Err(format!(
            "`{}` on line {} of {} would come to mean something else",
            module.slice(&old.range),
            module.slice(&(0..old.range.start)).matches('\n').count() + 1,
            module.file_name()
        )),
        None => Ok(()),
    }
}
