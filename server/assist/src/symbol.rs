//! What the name at a cursor stands for, where that is declared, and where else it is named.

use std::sync::Arc;

use crate::module::{Binding, Module, Name, Role};
use crate::scope::{Global, Scope};
use crate::{Range, Workspace, links, touches};

#[derive(Clone)]
pub(crate) enum Symbol {
    Local(usize),
    Prefix(usize),
    Global(Global),
    /// Built in, or declared nowhere that we can see: it is known by its name alone.
    Outside,
}

/// One place where a symbol is named.
pub struct Mention {
    /// The whole name, or only the prefix if that is the symbol.
    pub range: Range,
    /// The part that renaming changes.
    pub(crate) own: Range,
    pub declares: bool,
}

pub enum Definition {
    Declared {
        module: Arc<Module>,
        range: Range,
    },
    File(std::path::PathBuf),
    /// The cursor is on a name that has none, such as that of a built-in function.
    Nowhere,
}

impl Symbol {
    /// A variable or a function, even if the cursor is on its prefix; else the name's prefix.
    pub fn of(scope: &Scope, name: &Name, offset: usize) -> Symbol {
        match (name.role, name.binding) {
            (Role::Local(index), _) => Symbol::Local(index),
            (Role::Variable | Role::Function(_), _) => {
                scope.resolve(name).map_or(Symbol::Outside, Symbol::Global)
            }
            (_, Binding::Declared(index)) if touches(&name.prefix, offset) => Symbol::Prefix(index),
            _ => Symbol::Outside,
        }
    }

    /// `example` is one name of the symbol.
    fn mentions(&self, scope: &Scope, example: &Name) -> Vec<Mention> {
        let is_meant = |name: &&Name| match self {
            Symbol::Local(index) => name.role == Role::Local(*index),
            Symbol::Prefix(index) => name.binding == Binding::Declared(*index),
            _ if name.name != example.name => false,
            Symbol::Global(global) => scope.resolve(name).is_some_and(|found| found.is(global)),
            Symbol::Outside => {
                std::mem::discriminant(&name.role) == std::mem::discriminant(&example.role)
            }
        };
        let mention = |name: &Name| match self {
            Symbol::Prefix(_) => Mention {
                range: name.prefix.clone(),
                own: name.prefix.clone(),
                declares: name.role == Role::Prefix,
            },
            _ => Mention {
                range: name.range.clone(),
                own: name.local.clone(),
                declares: name.declares,
            },
        };
        scope.module.names.iter().filter(is_meant).map(mention).collect()
    }

    /// The mentions in each module that has any.
    pub fn search(
        &self,
        workspace: &Workspace,
        scope: &Scope,
        example: &Name,
    ) -> Vec<(Arc<Module>, Vec<Mention>)> {
        let mut found = vec![(scope.module.clone(), self.mentions(scope, example))];
        let home = match self {
            Symbol::Global(global) if global.module.target.is_some() => Some(&global.module),
            Symbol::Outside if matches!(example.role, Role::Function(_)) => None,
            _ => return found,
        };
        let others = workspace.modules(|text| text.contains(example.name.local()));
        // The home module and its siblings may lie outside the workspace's folders.
        for module in
            home.cloned().into_iter().chain(workspace.visible_from(&scope.module)).chain(others)
        {
            let is_new = found.iter().all(|(known, _)| known.location != module.location);
            if is_new && module.names.iter().any(|name| name.name == example.name) {
                let mentions = self.mentions(&Scope::new(workspace, &module), example);
                found.push((module, mentions));
            }
        }
        found.retain(|(_, mentions)| !mentions.is_empty());
        found
    }
}

pub fn definition(
    workspace: &Workspace,
    module: &Arc<Module>,
    offset: usize,
) -> Option<Definition> {
    let Some(name) = module.name_at(offset) else {
        let link = links(workspace, module).into_iter().find(|link| touches(&link.range, offset));
        let searched = || {
            let import = module.imports.iter().find(|import| touches(&import.range, offset))?;
            workspace.search(module, import)?.into_iter().next()
        };
        return link.map(|link| link.target).or_else(searched).map(Definition::File);
    };
    let (module, range) = match Symbol::of(&Scope::new(workspace, module), name, offset) {
        Symbol::Local(index) => (module.clone(), module.locals[index].name_range.clone()),
        Symbol::Global(global) => (global.module.clone(), global.declaration().name_range.clone()),
        Symbol::Prefix(index) => {
            let prefix = &module.prefixes[index];
            // From an import, the way leads on into the module.
            let import = module.imports.iter().find(|import| import.range == prefix.range);
            let imported = match import {
                Some(import) if name.declares => workspace.modules_of(module, import),
                _ => Vec::new(),
            };
            match imported.first() {
                Some(library) => (library.clone(), library.prefixes.first()?.name_range.clone()),
                None => (module.clone(), prefix.name_range.clone()),
            }
        }
        // A function of another engine has only the declaration of its prefix here.
        Symbol::Outside => match name.binding {
            Binding::Declared(index) if touches(&name.prefix, offset) => {
                (module.clone(), module.prefixes[index].name_range.clone())
            }
            _ => return Some(Definition::Nowhere),
        },
    };
    Some(Definition::Declared { module, range })
}

pub fn references(
    workspace: &Workspace,
    module: &Arc<Module>,
    offset: usize,
) -> Vec<(Arc<Module>, Vec<Mention>)> {
    let Some(name) = module.name_at(offset) else { return Vec::new() };
    let scope = Scope::new(workspace, module);
    Symbol::of(&scope, name, offset).search(workspace, &scope, name)
}

/// The mentions in this module. For a tag, they are itself and the tag that matches it.
pub fn highlights(workspace: &Workspace, module: &Arc<Module>, offset: usize) -> Vec<Mention> {
    let Some(name) = module.name_at(offset) else { return Vec::new() };
    let scope = Scope::new(workspace, module);
    let symbol = Symbol::of(&scope, name, offset);
    let mut mentions = symbol.mentions(&scope, name);
    if let (Symbol::Outside, [.., element, tag, _]) =
        (&symbol, &module.nodes_around(&name.range)[..])
        && tag.kind().ends_with("_tag")
    {
        let tags = element.parts().filter(|part| part.kind().ends_with("_tag"));
        let names: Vec<Range> = tags.map(|tag| tag.field("name").span().range()).collect();
        mentions.retain(|mention| names.contains(&mention.range));
    }
    mentions
}
