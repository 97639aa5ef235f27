//! A whole query: its modules, their declarations and their static contexts.

use std::ops::Range;
use std::sync::Arc;

use xqlens_store::Dialect;
use xqlens_xdm::{CopyMode, Error, ItemType, Memo, QName, Result, SequenceType, Str};

use super::{Category, Expr, FunctionBody, Place, Procedure};

/// What [`compile`](crate::compile) needs from outside.
pub trait Environment {
    fn builtin(&self, name: &QName, arity: usize) -> Option<Builtin>;

    /// The arities that a built-in function of this name has, for error messages.
    fn builtin_arities(&self, name: &QName) -> Vec<usize>;

    /// The library modules of an import. `hints` are the locations as written, and `base_uri` is
    /// the importing module's. Sources with the same `uri` are the same module.
    fn import(&self, namespace: &str, hints: &[Str], base_uri: Option<&str>)
    -> Result<Vec<Source>>;

    /// Whether the functions of a namespace are built in, so that importing it needs no module.
    fn is_built_in(&self, _namespace: &str) -> bool {
        false
    }

    /// What the main module may use without declaring it.
    fn predeclared(&self) -> &Predeclared;

    fn dialect(&self) -> Dialect {
        Dialect::Standard
    }

    /// How deep a module's syntax tree may be.
    fn max_depth(&self) -> usize {
        crate::MAX_DEPTH
    }

    /// Changes a module that has just been lowered, before any program shares it.
    fn rewrite(&self, _: &mut Declarations) {}
}

#[derive(Clone, Copy, Debug)]
pub struct Builtin {
    pub id: usize,
    pub uses_namespaces: bool,
    pub category: Category,
}

/// Additions to the main module's static context. Its prolog overrides them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Predeclared {
    /// The empty prefix is the default element namespace.
    pub namespaces: Vec<(Str, Str)>,
    /// External variables.
    pub variables: Vec<QName>,
    pub default_collation: Option<Str>,
    pub decimal_formats: Vec<DecimalFormat>,
}

/// The text of one module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub text: Arc<str>,
    /// Where the text came from: the base URI, unless the prolog declares another.
    pub uri: Option<Str>,
}

impl Source {
    /// What the log calls it: the last segment of its URI. A query that is in no file has its
    /// folder's URI, and a text that the engine wrote has none.
    pub fn name(&self) -> &str {
        match self.uri.as_deref().and_then(|uri| uri.rsplit('/').next()) {
            None => "generated",
            Some("") => "query",
            Some(name) => name,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Program {
    /// The module that was compiled comes first. A span's `module` is an index in this list.
    pub modules: Vec<Module>,
    /// In both tables, the declarations of module 0 come after those of the libraries.
    pub variables: Vec<Arc<VariableDecl>>,
    pub functions: Vec<Arc<FunctionDecl>>,
    /// The main module's declaration, and the type constraints of library modules.
    pub context_items: Vec<ContextItemDecl>,
    /// `None` for a library module. `Missing` if the body is not written yet.
    pub body: Option<Body>,
    /// Syntax errors, then the other static errors, each with a span. A program with errors is not run.
    pub errors: Vec<Error>,
}

impl Program {
    /// The indexes of all variables, module by module, so the main module's first.
    pub fn variable_indexes(&self) -> impl Iterator<Item = usize> {
        self.modules.iter().flat_map(|module| module.variables.clone())
    }

    /// The indexes of all functions, module by module, so the main module's first.
    pub fn function_indexes(&self) -> impl Iterator<Item = usize> {
        self.modules.iter().flat_map(|module| module.functions.clone())
    }

    pub fn initializers_of(&self, module: &Module) -> impl Iterator<Item = &Expr> + use<'_> {
        let variables = self.variables[module.variables.clone()].iter();
        variables.filter_map(|variable| Some(&variable.value.as_ref()?.expr))
    }

    pub fn function_bodies_of(&self, module: &Module) -> impl Iterator<Item = &Expr> + use<'_> {
        self.functions[module.functions.clone()].iter().map(|declared| &declared.function.body)
    }

    /// The context item's initializer, and the query body.
    pub fn top_level_bodies(&self) -> impl Iterator<Item = &Expr> {
        let initializers = self.context_items.iter().map(|item| &item.value);
        initializers.chain([&self.body]).flatten().map(|body| &body.expr)
    }
}

/// The part of a [`Program`] that one module gives.
#[derive(Default)]
pub struct Declarations {
    pub variables: Vec<Arc<VariableDecl>>,
    pub functions: Vec<Arc<FunctionDecl>>,
    pub context_items: Vec<ContextItemDecl>,
    pub body: Option<Body>,
}

impl Declarations {
    /// Every expression that stands inside no other.
    pub fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let variables = self.variables.iter_mut().map(|own| &mut Arc::make_mut(own).value);
        let context_items = self.context_items.iter_mut().map(|item| &mut item.value);
        let bodies = variables.chain(context_items).chain([&mut self.body]).flatten();
        let functions = self.functions.iter_mut().map(|own| &mut Arc::make_mut(own).function);
        bodies.map(|body| &mut body.expr).chain(functions.map(|own| &mut Arc::make_mut(own).body))
    }
}

#[derive(Clone, Debug)]
pub struct Module {
    pub source: Source,
    /// The target namespace of a library module.
    pub namespace: Option<Str>,
    pub context: StaticContext,
    /// `declare option`, the serialization parameters included.
    pub options: Vec<OptionDecl>,
    /// Its part of [`Program::variables`].
    pub variables: Range<usize>,
    /// Its part of [`Program::functions`].
    pub functions: Range<usize>,
    /// Holds what is derived from the module's declarations. Two programs share it only if they
    /// agree on all that those declarations reach: bodies, table indexes and module numbers.
    pub memo: Arc<Memo>,
}

/// The parts of a module's static context that evaluation reads.
#[derive(Clone, Debug, Default)]
pub struct StaticContext {
    /// Absolute where the module's location allows.
    pub base_uri: Option<Str>,
    /// An absolute URI that is known to be supported; `None` for codepoints.
    pub default_collation: Option<Str>,
    pub copy_mode: CopyMode,
    pub decimal_formats: Vec<DecimalFormat>,
    /// The bindings at the end of the prolog.
    pub namespaces: Namespaces,
}

/// The statically known `(prefix, uri)` bindings, one for each prefix. The empty prefix is the
/// default element namespace.
#[derive(Clone, Debug, Default, Hash)]
pub struct Namespaces(pub Arc<Vec<(Str, Str)>>);

impl Namespaces {
    pub fn get(&self, prefix: &str) -> Option<&Str> {
        self.0.iter().find(|(bound, _)| bound == prefix).map(|(_, uri)| uri)
    }
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct DecimalFormat {
    /// `None` for the default format.
    pub name: Option<QName>,
    /// The properties that were declared, such as `("decimal-separator", ",")`, already checked.
    pub properties: Vec<(Str, Str)>,
}

#[derive(Clone, Debug, Hash)]
pub struct OptionDecl {
    pub name: QName,
    pub value: Str,
    pub place: Place,
}

/// An expression with a frame of its own.
#[derive(Clone, Debug)]
pub struct Body {
    pub expr: Expr,
    /// More than any slot that the expression uses.
    pub frame_size: usize,
}

/// A variable may depend on itself here: that is a dynamic error, XQDY0054.
#[derive(Clone, Debug)]
pub struct VariableDecl {
    pub name: QName,
    pub expected: Option<SequenceType>,
    pub external: bool,
    pub private: bool,
    /// The initializer, or the default of an external variable.
    pub value: Option<Body>,
    /// From `declare` to just before `;`. Empty for a predeclared variable.
    pub place: Place,
}

/// A function declared `external` is a static error, XPST0017.
#[derive(Clone, Debug)]
pub struct FunctionDecl {
    pub name: QName,
    pub private: bool,
    pub function: Arc<FunctionBody>,
    /// Present for `declare Xext`, which only an `Xcext` clause may call.
    pub procedure: Option<Arc<Procedure>>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct ContextItemDecl {
    pub expected: ItemType,
    pub external: bool,
    pub value: Option<Body>,
    pub place: Place,
}
