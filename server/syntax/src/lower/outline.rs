//! What a module says about itself: its static context, its imports and the headings of its
//! declarations. None of that depends on another module.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use xqlens_xdm::{Error, Fingerprinter, Str};

use super::Lowerer;
use super::declarations::Heading;
use super::prolog::Import;
use crate::ast::{Environment, FtOptions, Source, StaticContext};
use crate::parse::{Parsed, Syntax};

pub struct Outline {
    pub source: Source,
    pub parsed: Arc<Parsed>,
    /// The `module` of its spans.
    pub number: u32,
    pub(crate) imports: Vec<Import>,
    pub(crate) exports: Arc<Exports>,
    pub(crate) prolog: Prolog,
    pub(super) syntax: Syntax,
    /// The node of each heading in `exports`, by its index in `syntax`.
    pub(super) nodes: Vec<usize>,
    /// Syntax errors, then those of the prolog's first part.
    pub(super) prolog_errors: Vec<Error>,
    pub(super) heading_errors: Vec<Error>,
}

/// The state in which the first part of the prolog leaves a [`Lowerer`].
#[derive(Clone)]
pub(crate) struct Prolog {
    pub context: StaticContext,
    pub target: Option<Str>,
    function_namespace: Str,
    preserve_boundary_space: bool,
    empty_greatest: bool,
    match_options: FtOptions,
    unloaded: Vec<Str>,
}

/// All that an importer sees of a module. It holds no body and no position, so most edits leave it
/// equal.
pub(crate) struct Exports {
    pub headings: Vec<Heading>,
    pub variables: usize,
    pub functions: usize,
    fingerprint: u128,
}

impl PartialEq for Exports {
    fn eq(&self, other: &Exports) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Outline {
    /// `parsed` is the text of `source`. Module number 0 is the one being compiled.
    pub fn new(
        source: Source,
        parsed: Arc<Parsed>,
        number: u32,
        environment: &dyn Environment,
    ) -> Outline {
        let _span = tracing::debug_span!("outline", module = source.name()).entered();
        let mut lowerer = Lowerer::new(environment, &source, number == 0);
        let syntax = parsed.as_module(number, &mut lowerer.errors);
        // A repair may have made one, or left out an `else`.
        if lowerer.errors.is_empty() {
            lowerer.refuse_extensions(&syntax);
        }
        let imports = lowerer.prolog(syntax.root());
        let prolog_errors = std::mem::take(&mut lowerer.errors);
        let (exports, nodes) = lowerer.headings(&syntax);
        Outline {
            source,
            parsed,
            number,
            imports,
            exports: Arc::new(exports),
            syntax,
            nodes,
            prolog_errors,
            heading_errors: lowerer.errors,
            prolog: Prolog {
                context: lowerer.context,
                target: lowerer.target,
                function_namespace: lowerer.function_namespace,
                preserve_boundary_space: lowerer.preserve_boundary_space,
                empty_greatest: lowerer.empty_greatest,
                match_options: lowerer.match_options,
                unloaded: lowerer.globals.unloaded,
            },
        }
    }

    /// A lowerer that has read the first part of the prolog, and has no errors yet.
    pub(super) fn lowerer<'e>(&self, environment: &'e dyn Environment) -> Lowerer<'e> {
        let prolog = self.prolog.clone();
        let mut lowerer = Lowerer {
            environment,
            context: prolog.context,
            target: prolog.target,
            function_namespace: prolog.function_namespace,
            preserve_boundary_space: prolog.preserve_boundary_space,
            empty_greatest: prolog.empty_greatest,
            match_options: prolog.match_options,
            declarations: Vec::new(),
            globals: Default::default(),
            scope: Default::default(),
            has_updates: false,
            errors: Vec::new(),
        };
        lowerer.globals.unloaded = prolog.unloaded;
        lowerer
    }
}

impl fmt::Debug for Outline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "module {} at {:?}", self.number, self.source.uri)
    }
}

impl Lowerer<'_> {
    fn headings(&mut self, syntax: &Syntax) -> (Exports, Vec<usize>) {
        let mut exports =
            Exports { headings: Vec::new(), variables: 0, functions: 0, fingerprint: 0 };
        let mut nodes = Vec::new();
        let mut state = Fingerprinter::new();
        for node in syntax.root().parts() {
            let count = match node.kind() {
                "variable_decl" => &mut exports.variables,
                "function_decl" | "xext_decl" => &mut exports.functions,
                _ => continue,
            };
            let Some(heading) = self.heading(node, *count) else { continue };
            *count += 1;
            // A name's hash leaves out the prefix, but an importer's error messages show it.
            (&heading, heading.name.prefix()).hash(&mut state);
            exports.headings.push(heading);
            nodes.push(node.index());
        }
        exports.fingerprint = state.digest128();
        (exports, nodes)
    }
}
