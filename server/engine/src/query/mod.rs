//! A compiled query: its modules, and the options that evaluation reads.

mod collect;
mod cycles;
mod serialization;
mod xfirm_literal;

use std::sync::OnceLock;

pub use collect::Collect;
pub use xfirm_literal::LiteralCall;
use xqlens_store::{Dialect, QueryLimits};
use xqlens_syntax::ast::{
    self, Callee, Declarations, Environment, Expr, ExprKind, Predeclared, Program, Source,
    StaticContext,
};
use xqlens_syntax::{ImportCache, Imports};
use xqlens_xdm::update::{PendingUpdates, Update};
use xqlens_xdm::{Collation, QName, Result, Sequence, Span, Str, ns};

use crate::analysis::{FileOrder, file_order};
use crate::functions::BuiltinId;
use crate::runtime::{Norm, query_depth, updates};
use crate::step_form::{filter_before_extending, split_into_steps};
use crate::{Host, Procedures, SourceRef, functions};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CompileOptions {
    pub predeclared: Predeclared,
    /// Values for `mf:` options that the query does not declare, by local name.
    pub options: Vec<(Str, Str)>,
    pub limits: QueryLimits,
    pub dialect: Dialect,
    /// Leaves the conditions that follow an `Xcext` clause where they are.
    pub as_written: bool,
}

impl CompileOptions {
    /// What a single module is compiled in. It finds no imports.
    pub fn environment(&self) -> impl Environment + '_ {
        Linker { import: &|_, _, _| Ok(Vec::new()), options: self }
    }
}

#[derive(Debug)]
pub struct Query {
    pub program: Program,
    /// The module that the user is looking at: the main one, unless [`Query::show`] chose another.
    pub shown: u32,
    /// By default no program may start.
    pub procedures: Procedures,
    /// The `mf:` options in force, the query's own first.
    options: Vec<(Str, Str)>,
    /// Each module's default collation.
    collations: Vec<Collation>,
    pub(crate) norm: Norm,
    compiled_with: CompileOptions,
    imports: Imports,
    literal_sources: OnceLock<(Vec<SourceRef>, bool)>,
}

impl Query {
    /// Always gives a query; one with `program.errors` cannot be run as a whole.
    pub fn compile(source: Source, host: &dyn Host, options: &CompileOptions) -> Query {
        Query::compile_with(source, host, options, &mut Imports::default())
    }

    /// Like [`Query::compile`], but takes the library modules that are unchanged from `cache`.
    pub fn compile_with(
        source: Source,
        host: &dyn Host,
        options: &CompileOptions,
        cache: &mut dyn ImportCache,
    ) -> Query {
        let import: &Import = &|namespace, hints, base| host.import(namespace, hints, base);
        Query::link(source, options, import, cache)
    }

    /// Compiles another text in this one's place, against the modules that this one imported.
    pub fn with_text(&self, text: &str) -> Query {
        self.relink(0, text, &self.compiled_with, self.imports.clone())
    }

    /// The same for the module that is shown.
    pub fn with_shown_text(&self, text: &str) -> Query {
        self.relink(self.shown, text, &self.compiled_with, self.imports.clone())
    }

    /// Shows the module at a URI. False if the query does not import it.
    pub fn show(&mut self, uri: &str) -> bool {
        let is_it = |module: &ast::Module| module.source.uri.as_deref() == Some(uri);
        let found = self.program.modules.iter().position(is_it);
        self.shown = found.unwrap_or(0) as u32;
        found.is_some()
    }

    pub fn shown_module(&self) -> &ast::Module {
        &self.program.modules[self.shown as usize]
    }

    pub fn shown_text(&self) -> &str {
        &self.shown_module().source.text
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.compiled_with.dialect
    }

    /// The same query under [`CompileOptions::as_written`].
    pub fn as_written(&self) -> Query {
        let options = CompileOptions { as_written: true, ..self.compiled_with.clone() };
        let mut imports = self.imports.clone();
        imports.forget_callers_of_procedures();
        self.relink(0, &self.program.modules[0].source.text, &options, imports)
    }

    /// Compiles again, with another text for one module.
    fn relink(
        &self,
        module: u32,
        text: &str,
        options: &CompileOptions,
        mut imports: Imports,
    ) -> Query {
        let modules = &self.program.modules;
        let source_of = |index: usize| {
            let own = &modules[index].source;
            if index == module as usize {
                Source { text: text.into(), uri: own.uri.clone() }
            } else {
                own.clone()
            }
        };
        let import: &Import = &|namespace, _, _| {
            let has_it = |index: &usize| modules[*index].namespace.as_deref() == Some(namespace);
            Ok((0..modules.len()).filter(has_it).map(source_of).collect())
        };
        let mut query = Query::link(source_of(0), options, import, &mut imports);
        if let Some(uri) = &self.shown_module().source.uri {
            query.show(uri);
        }
        query
    }

    fn link(
        source: Source,
        options: &CompileOptions,
        import: &Import,
        cache: &mut dyn ImportCache,
    ) -> Query {
        let _span = tracing::info_span!("compile").entered();
        let compiled_with = options.clone();
        let (mut program, imports) =
            xqlens_syntax::compile_with(source, &Linker { import, options }, cache);
        program.errors.extend(cycles::certain_cycle(&program));

        let declared = program.modules.iter().take(1).flat_map(|main| &main.options);
        let declared: Vec<_> =
            declared.filter(|option| option.name.uri() == ns::MF).rev().collect();
        let norm_span = declared
            .iter()
            .find(|option| option.name.local() == "norm")
            .map(|option| option.place.0);
        let own = declared.iter().map(|option| (option.name.local().into(), option.value.clone()));
        let options = own.chain(options.options.iter().cloned()).collect();

        let collation = |module: &ast::Module| {
            Collation::from_uri(module.context.default_collation.as_ref()?).ok()
        };
        let collations =
            program.modules.iter().map(|module| collation(module).unwrap_or_default()).collect();
        let mut query = Query {
            program,
            shown: 0,
            procedures: Procedures::default(),
            options,
            collations,
            norm: Norm::Zadeh,
            compiled_with,
            imports,
            literal_sources: OnceLock::new(),
        };
        match query.option("norm").map(|name| Norm::named(name, &query.program)) {
            Some(Ok(norm)) => query.norm = norm,
            Some(Err(error)) => query.program.errors.push(error.at(norm_span.unwrap_or_default())),
            None => {}
        }
        let errors = xfirm_literal::syntax_errors(&query);
        query.program.errors.extend(errors);
        query
    }

    /// Takes the updates out of the query's value, and checks them against each other.
    pub fn split_updates(&self, value: Sequence) -> Result<(Sequence, PendingUpdates)> {
        let is_updating = self.program.body.as_ref().is_some_and(|body| body.expr.is_updating());
        if !is_updating && value.get(0).is_none_or(|first| Update::of(&first).is_none()) {
            return Ok((value, PendingUpdates::default()));
        }
        PendingUpdates::split(value, self.program.modules[0].context.copy_mode.inherit_namespaces)
            .map_err(updates::with_place_of_node)
    }

    /// Whether it may write with the File module. It must then run as a whole, in one evaluator.
    pub fn writes_files(&self) -> bool {
        file_order(&self.program) != FileOrder::Free
    }

    pub fn has_procedures(&self) -> bool {
        self.program.functions.iter().any(|declared| declared.procedure.is_some())
    }

    /// The value of an `mf:` option, by its local name.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|(declared, _)| declared == name).map(|(_, value)| value.as_str())
    }

    pub fn options(&self) -> &[(Str, Str)] {
        &self.options
    }

    pub fn limits(&self) -> QueryLimits {
        self.compiled_with.limits
    }

    /// The user's own t-norm and s-norm, as indexes of functions.
    pub fn norm_functions(&self) -> Option<[usize; 2]> {
        if let Norm::Declared(functions) = self.norm { Some(functions) } else { None }
    }

    /// The static context of the module that holds `span`.
    pub fn context(&self, span: Span) -> &StaticContext {
        &self.program.modules[span.module as usize].context
    }

    pub fn collation(&self, span: Span) -> &Collation {
        &self.collations[span.module as usize]
    }

    /// Visits every expression of every module. What runs on each edit should use
    /// [`Query::collect`] or [`Query::walk_shown`] instead.
    pub fn walk<'q>(&'q self, visit: &mut dyn FnMut(&'q Expr)) {
        self.bodies(&self.program.modules).for_each(|body| body.walk(visit));
    }

    /// Visits every expression of the module that is shown.
    pub fn walk_shown<'q>(&'q self, visit: &mut dyn FnMut(&'q Expr)) {
        self.shown_bodies().for_each(|body| body.walk(visit));
    }

    /// The expressions of the module that is shown that stand inside no other.
    pub fn shown_bodies(&self) -> impl Iterator<Item = &Expr> {
        let bodies = self.bodies(std::slice::from_ref(self.shown_module()));
        bodies.filter(|body| body.span().module == self.shown)
    }

    fn bodies<'q>(&'q self, modules: &'q [ast::Module]) -> impl Iterator<Item = &'q Expr> {
        let program = &self.program;
        let initializers = modules.iter().flat_map(|module| program.initializers_of(module));
        let functions = modules.iter().flat_map(|module| program.function_bodies_of(module));
        initializers.chain(program.top_level_bodies()).chain(functions)
    }

    /// The sources that the query names by a literal, and whether it names no others.
    pub fn literal_sources(&self) -> (Vec<SourceRef>, bool) {
        let find = || {
            let mut sources = Vec::new();
            let mut complete = true;
            for call in self.collect() {
                match call {
                    SourceCall::Literal(source) if sources.contains(&source) => {}
                    SourceCall::Literal(source) => sources.push(source),
                    SourceCall::Computed => complete = false,
                }
            }
            (sources, complete)
        };
        self.literal_sources.get_or_init(find).clone()
    }

    /// The line and column, both from 1, at which a span starts. Columns count characters.
    pub fn line_and_column(&self, span: Span) -> Option<(usize, usize)> {
        let before = self
            .program
            .modules
            .get(span.module as usize)?
            .source
            .text
            .get(..span.start as usize)?;
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Some((before.matches('\n').count() + 1, before[line_start..].chars().count() + 1))
    }
}

/// A use of `doc` or `collection`.
#[derive(Clone)]
enum SourceCall {
    Literal(SourceRef),
    Computed,
}

impl Collect for SourceCall {
    fn collect(query: &Query, expr: &Expr, found: &mut Vec<SourceCall>) {
        let (ExprKind::Call { callee, .. } | ExprKind::FunctionRef { callee, .. }) = &expr.kind
        else {
            return;
        };
        let Callee::Builtin { id, .. } = callee else { return };
        let builtin = functions::get(*id);
        let collection = builtin.opens_collection();
        if !collection && !builtin.is(BuiltinId::Doc) {
            return;
        }
        let ExprKind::Call { arguments, .. } = &expr.kind else {
            return found.push(SourceCall::Computed);
        };
        let literal = |argument: &Expr| match &argument.kind {
            ExprKind::Literal(literal) => Some(literal.0.to_str()),
            _ => None,
        };
        let Some(literals) = arguments.iter().map(literal).collect::<Option<Vec<_>>>() else {
            return found.push(SourceCall::Computed);
        };
        let reference = builtin.reference(&literals);
        let base_uri = query.context(expr.span()).base_uri.clone();
        found.push(SourceCall::Literal(SourceRef { collection, reference, base_uri }));
    }
}

/// Whether a call of a built-in function updates, gives a value, or does neither.
pub(crate) fn builtin_category(id: usize) -> ast::Category {
    let builtin = functions::get(id);
    match builtin.lexical_name() {
        "fn:put" => ast::Category::Updating,
        "fn:error" => ast::Category::Vacuous,
        _ if builtin.declaration.ends_with(") as empty-sequence()") => ast::Category::Vacuous,
        _ => ast::Category::Simple,
    }
}

type Import<'a> = dyn Fn(&str, &[Str], Option<&str>) -> Result<Vec<Source>> + 'a;

struct Linker<'a> {
    import: &'a Import<'a>,
    options: &'a CompileOptions,
}

impl Environment for Linker<'_> {
    fn builtin(&self, name: &QName, arity: usize) -> Option<ast::Builtin> {
        let id = functions::find(name).filter(|&id| functions::get(id).takes(arity))?;
        Some(ast::Builtin {
            id,
            uses_namespaces: functions::get(id).effects.namespaces,
            category: builtin_category(id),
        })
    }

    fn builtin_arities(&self, name: &QName) -> Vec<usize> {
        // A variadic function is named by its first few arities.
        functions::find(name)
            .map(functions::get)
            .map(|builtin| builtin.arities().filter(|&n| builtin.takes(n)).take(5).collect())
            .unwrap_or_default()
    }

    fn import(
        &self,
        namespace: &str,
        hints: &[Str],
        base_uri: Option<&str>,
    ) -> Result<Vec<Source>> {
        (self.import)(namespace, hints, base_uri)
    }

    fn is_built_in(&self, namespace: &str) -> bool {
        functions::is_module(namespace)
    }

    fn predeclared(&self) -> &Predeclared {
        &self.options.predeclared
    }

    fn dialect(&self) -> Dialect {
        self.options.dialect
    }

    fn max_depth(&self) -> usize {
        query_depth(&self.options.limits)
    }

    fn rewrite(&self, module: &mut Declarations) {
        split_into_steps(module);
        if !self.options.as_written {
            filter_before_extending(module);
        }
    }
}
