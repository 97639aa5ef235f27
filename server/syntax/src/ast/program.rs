//! A whole query: its modules, their declarations and their static contexts.

use std::sync::Arc;

use xqlens_xdm::{CopyMode, Error, ItemType, Memo, QName, Result, SequenceType, Str};

use super::{Expr, FunctionBody, Place, Procedure};

/// What `compile(source: Source, environment: &dyn Environment) -> Program` needs from outside.
pub trait Environment {
    fn builtin(&self, name: &QName, arity: usize) -> Option<Builtin>;

    /// The arities that a built-in function of this name has, for error messages.
    fn builtin_arities(&self, name: &QName) -> Vec<usize>;

    /// The library modules of an import. `hints` are the locations as written, and `base_uri` is
    /// the importing module's. Sources with the same `uri` are the same module.
    fn import(&self, namespace: &str, hints: &[Str], base_uri: Option<&str>)
    -> Result<Vec<Source>>;

    /// What the main module may use without declaring it.
    fn predeclared(&self) -> &Predeclared;

    /// How deep a module's syntax tree may be.
    fn max_depth(&self) -> usize {
        crate::MAX_DEPTH
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Builtin {
    pub id: usize,
    pub uses_namespaces: bool,
}

/// Additions to the main module's static context. Its prolog overrides them.
#[derive(Clone, Debug, Default)]
pub struct Predeclared {
    /// The empty prefix is the default element namespace.
    pub namespaces: Vec<(Str, Str)>,
    /// External variables.
    pub variables: Vec<QName>,
    pub default_collation: Option<Str>,
    pub decimal_formats: Vec<DecimalFormat>,
}

/// The text of one module.
#[derive(Clone, Debug)]
pub struct Source {
    pub text: Arc<str>,
    /// Where the text came from: the base URI, unless the prolog declares another.
    pub uri: Option<Str>,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// The module that was compiled comes first. A span's `module` is an index in this list.
    pub modules: Vec<Module>,
    pub variables: Vec<VariableDecl>,
    pub functions: Vec<FunctionDecl>,
    /// The main module's declaration, and the type constraints of library modules.
    pub context_items: Vec<ContextItemDecl>,
    /// `None` for a library module. `Missing` if the body is not written yet.
    pub body: Option<Body>,
    /// Syntax errors, then the other static errors, each with a span. A program with errors is not run.
    pub errors: Vec<Error>,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub source: Source,
    /// The target namespace of a library module.
    pub namespace: Option<Str>,
    pub context: StaticContext,
    /// `declare option`, the serialization parameters included.
    pub options: Vec<OptionDecl>,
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

#[derive(Clone, Debug, Hash)]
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
