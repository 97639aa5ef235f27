//! A compiled query: the planned program, and the options that evaluation reads.

use xqlens_store::QueryLimits;
use xqlens_syntax::ast::{
    self, Callee, Environment, Expr, ExprKind, Predeclared, Program, Source, StaticContext,
};
use xqlens_xdm::{Collation, QName, Result, Span, Str, ns};

use crate::eval::{Norm, filter_before_extending, query_depth};
use crate::functions::BuiltinId;
use crate::{Host, Procedures, SourceRef, cycles, functions, fuzzy, plan};

#[derive(Clone, Debug, Default)]
pub struct CompileOptions {
    pub predeclared: Predeclared,
    /// Values for `mf:` options that the query does not declare, by local name.
    pub options: Vec<(Str, Str)>,
    pub limits: QueryLimits,
    /// Leaves the conditions that follow an `Xcext` clause where they are.
    pub as_written: bool,
}

#[derive(Debug)]
pub struct Query {
    pub program: Program,
    /// By default no program may start.
    pub procedures: Procedures,
    /// The `mf:` options in force, the query's own first.
    options: Vec<(Str, Str)>,
    /// Each module's default collation.
    collations: Vec<Collation>,
    pub(crate) norm: Norm,
    compiled_with: CompileOptions,
}

impl Query {
    /// Always gives a query; one with `program.errors` cannot be run as a whole.
    pub fn compile(source: Source, host: &dyn Host, options: &CompileOptions) -> Query {
        Query::link(source, options, &|namespace, hints, base| host.import(namespace, hints, base))
    }

    /// Compiles another text in this one's place, against the modules that this one imported.
    pub fn with_text(&self, text: &str) -> Query {
        self.relink(text, &self.compiled_with)
    }

    /// The same query under [`CompileOptions::as_written`].
    pub fn as_written(&self) -> Query {
        let options = CompileOptions { as_written: true, ..self.compiled_with.clone() };
        self.relink(&self.program.modules[0].source.text, &options)
    }

    fn relink(&self, text: &str, options: &CompileOptions) -> Query {
        let modules = &self.program.modules;
        let source = Source { text: text.into(), uri: modules[0].source.uri.clone() };
        Query::link(source, options, &|namespace, _, _| {
            let found =
                modules.iter().filter(|module| module.namespace.as_deref() == Some(namespace));
            Ok(found.map(|module| module.source.clone()).collect())
        })
    }

    fn link(source: Source, options: &CompileOptions, import: &Import) -> Query {
        let compiled_with = options.clone();
        let mut program = xqlens_syntax::compile(source, &Linker { import, options });
        plan::plan(&mut program);
        if !options.as_written {
            filter_before_extending(&mut program);
        }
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
            procedures: Procedures::default(),
            options,
            collations,
            norm: Norm::Zadeh,
            compiled_with,
        };
        match query.option("norm").map(|name| Norm::named(name, &query.program)) {
            Some(Ok(norm)) => query.norm = norm,
            Some(Err(fault)) => query.program.errors.push(fault.at(norm_span.unwrap_or_default())),
            None => {}
        }
        let faults = fuzzy::syntax_errors(&query);
        query.program.errors.extend(faults);
        query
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

    /// Visits every expression of every module.
    pub fn walk<'q>(&'q self, visit: &mut dyn FnMut(&'q Expr)) {
        let program = &self.program;
        let initializers = program.variables.iter().map(|variable| &variable.value);
        let bodies = initializers
            .chain(program.context_items.iter().map(|item| &item.value))
            .chain([&program.body]);
        bodies.flatten().for_each(|body| body.expr.walk(visit));
        program.functions.iter().for_each(|declared| declared.function.body.walk(visit));
    }

    /// The sources that the query names by a literal, and whether it names no others.
    pub fn literal_sources(&self) -> (Vec<SourceRef>, bool) {
        let (mut sources, mut complete) = (Vec::new(), true);
        self.walk(&mut |expr| {
            let (ExprKind::Call { callee, .. } | ExprKind::FunctionRef { callee, .. }) = &expr.kind
            else {
                return;
            };
            let Callee::Builtin { id, .. } = callee else { return };
            let builtin = functions::get(*id);
            let collection = builtin.is(BuiltinId::Collection);
            if !collection && !builtin.is(BuiltinId::Doc) {
                return;
            }
            let reference = match &expr.kind {
                ExprKind::Call { arguments, .. } => {
                    match arguments.first().map(|argument| &argument.kind) {
                        None => Some(None),
                        Some(ExprKind::Literal(literal)) => Some(Some(literal.0.to_str())),
                        Some(_) => None,
                    }
                }
                _ => None,
            };
            complete &= reference.is_some();
            let base_uri = self.context(expr.span()).base_uri.clone();
            let source = reference.map(|reference| SourceRef { collection, reference, base_uri });
            sources.extend(source.filter(|source| !sources.contains(source)));
        });
        (sources, complete)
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

type Import<'a> = dyn Fn(&str, &[Str], Option<&str>) -> Result<Vec<Source>> + 'a;

struct Linker<'a> {
    import: &'a Import<'a>,
    options: &'a CompileOptions,
}

impl Environment for Linker<'_> {
    fn builtin(&self, name: &QName, arity: usize) -> Option<ast::Builtin> {
        let id = functions::find(name).filter(|&id| functions::get(id).takes(arity))?;
        Some(ast::Builtin { id, uses_namespaces: functions::get(id).effects.namespaces })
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

    fn predeclared(&self) -> &Predeclared {
        &self.options.predeclared
    }

    fn max_depth(&self) -> usize {
        query_depth(&self.options.limits)
    }
}
