//! What a module can name, and how it would spell each.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use xqlens_engine::functions::{self, Builtin};
use xqlens_syntax::MODULE_PREFIXES;
use xqlens_xdm::{AtomicType, QName, ns};

use crate::module::{Declaration, DeclarationKind, Local, Module, Name, Role};
use crate::signature::Signature;
use crate::{Workspace, catalog, touches};

/// A declaration in a prolog.
#[derive(Clone)]
pub struct Global {
    pub module: Arc<Module>,
    index: usize,
}

impl Global {
    pub fn declaration(&self) -> &Declaration {
        &self.module.declarations[self.index]
    }

    pub fn is(&self, other: &Global) -> bool {
        self.module.location == other.module.location && self.index == other.index
    }
}

/// A function with all the arities that one declaration gives it.
#[derive(Clone)]
pub enum Callable {
    Declared(Global),
    Builtin(&'static Builtin),
    Constructor(&'static str),
}

impl Callable {
    pub fn name(&self) -> QName {
        match self {
            Callable::Declared(global) => global.declaration().name.clone(),
            Callable::Builtin(builtin) => builtin.name(),
            Callable::Constructor(local) => QName::new("xs", ns::XS, *local),
        }
    }

    pub fn is_procedure(&self) -> bool {
        matches!(self, Callable::Declared(it) if it.declaration().kind == DeclarationKind::Procedure)
    }

    /// Shortest first; never empty.
    pub fn signatures(&self) -> Vec<Signature> {
        match self {
            Callable::Declared(global) => vec![global.declaration().signature.clone()],
            Callable::Builtin(builtin) => catalog::builtin_signatures(builtin),
            Callable::Constructor(local) => vec![catalog::constructor_signature(local)],
        }
    }
}

pub struct Scope {
    pub module: Arc<Module>,
    /// The module's own declarations, then the public ones of its imports.
    pub globals: Vec<Global>,
    /// The private ones of its imports.
    hidden: Vec<Global>,
}

impl Scope {
    pub fn new(workspace: &Workspace, module: &Arc<Module>) -> Scope {
        let of_module = |module: Arc<Module>| {
            (0..module.declarations.len())
                .map(move |index| Global { module: module.clone(), index })
        };
        let (hidden, globals) = (workspace.visible_from(module).into_iter().flat_map(of_module))
            .partition(|one| one.declaration().is_private && !Arc::ptr_eq(&one.module, module));
        Scope { module: module.clone(), globals, hidden }
    }

    /// The declarations of this name and kind, of any arity, private ones included.
    pub fn named<'s>(&'s self, name: &'s QName, role: Role) -> impl Iterator<Item = &'s Global> {
        self.globals.iter().chain(&self.hidden).filter(move |global| {
            let declaration = global.declaration();
            let is_same_kind = matches!(
                (declaration.role, role),
                (Role::Variable, Role::Variable) | (Role::Function(_), Role::Function(_))
            );
            is_same_kind && declaration.name == *name
        })
    }

    /// What a name refers to. A call with the wrong number of arguments, as while it is being
    /// typed, means the function with the nearest arity.
    pub fn resolve(&self, name: &Name) -> Option<Global> {
        let distance = |global: &&Global| {
            let declaration = global.declaration();
            let is_itself = name.declares && declaration.name_range == name.range;
            match (declaration.role, name.role) {
                (Role::Function(declared), Role::Function(given)) => {
                    (declared.abs_diff(given), !is_itself)
                }
                _ => (0, !is_itself),
            }
        };
        self.named(&name.name, name.role).min_by_key(distance).cloned()
    }

    pub fn callables_named(&self, name: &QName) -> Vec<Callable> {
        let declared = self.named(name, Role::Function(0)).cloned().map(Callable::Declared);
        let builtin = functions::find(name).map(functions::get).map(Callable::Builtin);
        let constructor = catalog::constructors().find(|local| name.is(ns::XS, local));
        declared.chain(builtin).chain(constructor.map(Callable::Constructor)).collect()
    }

    pub fn callables(&self) -> impl Iterator<Item = Callable> {
        let declared = self.globals.iter().filter(|one| one.declaration().role != Role::Variable);
        let builtins = functions::all().iter().copied().map(Callable::Builtin);
        let constructors = catalog::constructors().map(Callable::Constructor);
        declared.cloned().map(Callable::Declared).chain(builtins).chain(constructors)
    }

    /// The variables in scope, innermost first, without those that others hide.
    pub fn variables_at(&self, offset: usize) -> (Vec<&Local>, Vec<&Global>) {
        let mut seen = FxHashSet::default();
        let locals = self.module.locals.iter().rev();
        let locals = locals.filter(|local| touches(&local.visible, offset));
        let locals = locals.filter(|local| seen.insert(local.name.clone())).collect();
        let globals = self.globals.iter().filter(|global| {
            let Declaration { role, name, range, .. } = global.declaration();
            let is_own_value = Arc::ptr_eq(&global.module, &self.module) && range.contains(&offset);
            *role == Role::Variable && !is_own_value && seen.insert(name.clone())
        });
        (locals, globals.collect())
    }
}

pub fn atomic_types() -> impl Iterator<Item = QName> {
    AtomicType::ALL.iter().map(|atomic| QName::new("xs", ns::XS, atomic.local_name()))
}

/// Writes names as they must be written at one place.
pub struct Speller<'m> {
    module: &'m Module,
    pub namespaces: Vec<(&'m str, &'m str)>,
    /// The prefix that the writer has chosen, if any.
    typed: &'m str,
}

impl<'m> Speller<'m> {
    pub fn new(module: &'m Module, offset: usize, typed: &'m str) -> Speller<'m> {
        Speller { module, namespaces: module.namespaces_at(offset), typed }
    }

    /// `default` is the namespace of an unprefixed name.
    pub fn spell(&self, name: &QName, default: &str) -> String {
        let uri = name.uri();
        let local = name.local();
        let bound = self.namespaces.iter().filter(|bound| bound.1 == uri && !bound.0.is_empty());
        let prefixes: Vec<&str> = bound.map(|(prefix, _)| *prefix).collect();
        match prefixes.first() {
            _ if prefixes.contains(&self.typed) => format!("{}:{local}", self.typed),
            _ if uri == default => local.to_owned(),
            Some(prefix) => format!("{prefix}:{local}"),
            None if uri.ends_with(' ') => name.to_string(),
            None => format!("Q{{{uri}}}{local}"),
        }
    }

    pub fn variable(&self, name: &QName) -> String {
        format!("${}", self.spell(name, ""))
    }

    pub fn function(&self, name: &QName) -> String {
        let is_unbound = |prefix: &str| self.namespaces.iter().all(|bound| bound.0 != prefix);
        let spelling = self.spell(name, &self.module.function_namespace);
        match MODULE_PREFIXES.iter().find(|(_, uri)| *uri == name.uri()) {
            Some((prefix, _)) if spelling.starts_with("Q{") && is_unbound(prefix) => {
                format!("{prefix}:{}", name.local())
            }
            _ => spelling,
        }
    }

    pub fn type_name(&self, name: &QName) -> String {
        let default = self.namespaces.iter().find(|(prefix, _)| prefix.is_empty());
        self.spell(name, default.map_or("", |(_, uri)| uri))
    }
}
