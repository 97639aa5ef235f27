//! The concrete tree into the resolved tree, with the static errors found on the way.

mod calls;
mod categories;
mod constructors;
mod control;
mod decimal_format;
mod declarations;
mod dialect;
mod direct;
mod expr;
mod flwor;
mod full_text;
mod literals;
mod match_options;
mod module;
mod names;
mod nexi;
mod outline;
mod paths;
mod procedures;
mod prolog;
mod scope;
mod types;
mod updates;
mod xcext;

use xqlens_xdm::{Code, Error, OwnCode, Span, Str};

use crate::ast::{Environment, Expr, ExprKind, FtOptions, StaticContext};
use crate::parse::Node;
pub use control::ERROR_VARIABLES;
use declarations::Globals;
pub(crate) use module::{FailedImport, Imported, Offsets};
pub use module::{Links, Lowered};
pub use names::{PREDECLARED, RESERVED_FUNCTION_NAMES};
pub use outline::Outline;
pub(crate) use prolog::Import;
pub use prolog::SERIALIZATION_PARAMETERS;
use scope::Scope;

/// Lowers one module.
struct Lowerer<'e> {
    environment: &'e dyn Environment,
    /// Its namespaces change inside direct constructors.
    context: StaticContext,
    /// The target namespace of a library module.
    target: Option<Str>,
    function_namespace: Str,
    preserve_boundary_space: bool,
    empty_greatest: bool,
    match_options: FtOptions,
    /// The namespace declaration attributes of the direct constructors around this point.
    declarations: Vec<(Str, Str)>,
    globals: Globals,
    scope: Scope,
    /// Whether an update has been seen. Until then no category needs a check.
    has_updates: bool,
    errors: Vec<Error>,
}

impl Lowerer<'_> {
    /// Gives `None`, for the caller to return. What a repair made up gets no error.
    fn fail<T>(&mut self, node: Node<'_>, code: Code, message: impl Into<String>) -> Option<T> {
        self.report(node, code, message);
        None
    }

    fn report(&mut self, node: Node<'_>, code: Code, message: impl Into<String>) {
        if !node.is_invented() {
            self.report_at(node.span(), code, message);
        }
    }

    fn report_at(&mut self, span: Span, code: Code, message: impl Into<String>) {
        self.errors.push(Error::new(code, message).at(span));
    }

    /// `what` is a plural, such as "updates".
    fn unsupported(&mut self, node: Node<'_>, what: &str) {
        let error = Error::own(OwnCode::Unsupported, format!("{what} are not supported"));
        self.errors.push(error.at(node.span()));
    }
}

fn missing(span: Span) -> Expr {
    Expr::new(ExprKind::Missing(Vec::new()), span)
}
