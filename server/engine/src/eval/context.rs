//! The evaluator as the built-in functions see it.

use std::sync::Arc;

use xqlens_search::MatchOptions;
use xqlens_store::Stage;
use xqlens_syntax::ast::{Callee, Cast, Declared, FtOptions, Namespaces, Source};
use xqlens_xdm::{
    AtomicType, Code, DateTime, Function, Identity, Item, Memo, Node, Pre, QName, Result, Sequence,
    Span, Str, Timezone, bail, ns,
};

use super::{Evaluator, Inputs};
use crate::functions::{self, Caches, Context, Exports, ModuleRequest, Site};
use crate::runtime::Focus;
use crate::{CompileOptions, Host, Query, Resource, SourceRef};

impl<'a> Evaluator<'a> {
    /// What a built-in function sees of the place where it is named.
    #[inline]
    pub(super) fn site<'s>(
        &self,
        span: Span,
        focus: Option<&'s Focus>,
        namespaces: Option<&'s Namespaces>,
    ) -> Site<'s>
    where
        'a: 's,
    {
        let query = self.query;
        Site {
            span,
            focus,
            namespaces,
            static_context: query.context(span),
            collation: query.collation(span),
        }
    }
}

impl Context for Evaluator<'_> {
    fn spend(&mut self, work: usize) -> Result<()> {
        Evaluator::spend(self, work)
    }

    fn trace(&self, line: &str) {
        if self.probing.is_none() {
            Context::host(self).trace(line);
        }
    }

    fn descend(&mut self) -> Result<()> {
        self.budget.descend()
    }

    fn call(&mut self, function: &Item, arguments: &mut [Sequence]) -> Result<Sequence> {
        Evaluator::call(self, function, arguments)
    }

    fn host(&self) -> &dyn Host {
        self.host
    }

    fn stage(&mut self) -> (&dyn Host, &mut Stage) {
        (self.host, &mut self.sources.stage)
    }

    fn keeps_file_order(&self) -> bool {
        self.main_query().writes_files()
    }

    fn resource(&self, reference: &str, base_uri: Option<&str>) -> Result<Resource> {
        self.with_staged_host(|host| host.resource(reference, base_uri))
    }

    fn stored_bytes(&self, reference: &str, base_uri: Option<&str>) -> Result<Arc<[u8]>> {
        self.with_staged_host(|host| {
            let stored = host.library().and_then(|library| {
                library.files.raw_bytes(&library.document_path(reference, base_uri).ok()?).ok()
            });
            // That reads a member of an archive, or tells what is wrong.
            stored.map_or_else(|| Ok(host.resource(reference, base_uri)?.bytes), Ok)
        })
    }

    fn dialect(&self) -> xqlens_store::Dialect {
        self.query.dialect()
    }

    fn now(&self) -> DateTime {
        self.inputs.now
    }

    fn timezone(&self) -> Timezone {
        self.timezone
    }

    fn memo(&self) -> &Memo {
        &self.memo
    }

    fn caches(&mut self) -> &mut Caches {
        &mut self.caches
    }

    fn open(&mut self, source: SourceRef) -> Result<Sequence> {
        Evaluator::open(self, source)
    }

    fn list(&mut self, source: SourceRef) -> Result<Vec<Str>> {
        Evaluator::list(self, source)
    }

    fn notify(&mut self, source: &SourceRef, notice: xqlens_store::Notice) {
        self.add_notice(source, notice);
    }

    fn new_identity(&mut self) -> Identity {
        self.trees_built += 1;
        Identity::Constructed { epoch: self.epoch, serial: self.trees_built }
    }

    fn document_order(&mut self, nodes: &mut Vec<Node>) {
        self.note_order(nodes.iter());
        nodes.sort();
        nodes.dedup();
    }

    fn find_id(&mut self, id: &str, near: &Node) -> Option<Pre> {
        Evaluator::find_id(self, id, near)
    }

    fn is_named(&mut self, node: &Node, ids: &Sequence) -> Result<bool> {
        Evaluator::is_named(self, node, ids)
    }

    fn nodes_with_id(&mut self, id: &str) -> Vec<Node> {
        Evaluator::nodes_with_id(self, id)
    }

    fn option(&self, name: &str) -> Option<&str> {
        self.query.option(name)
    }

    fn match_options(&mut self, written: &FtOptions, span: Span) -> Result<Arc<MatchOptions>> {
        self.searches.options.resolve(self.query, self.host, written, span)
    }

    fn lookup_function(
        &mut self,
        name: &QName,
        arity: usize,
        site: &Site,
    ) -> Result<Option<Function>> {
        let callee = callee(self.query, site, name, arity);
        Ok(callee.map(|callee| self.function_ref(&callee, arity, site.span, site.focus)))
    }

    fn load_module(&mut self, request: ModuleRequest) -> Result<Exports> {
        let query = compile(self, &request)?;
        let ModuleRequest { namespace, context_item, variables, .. } = request;
        let inputs = Inputs { context_item, variables, now: self.inputs.now };
        check_types(&query, &inputs)?;
        self.load(query, inputs, &namespace)
    }
}

fn callee(query: &Query, site: &Site, name: &QName, arity: usize) -> Option<Callee> {
    let namespaces = site.namespaces.cloned();
    if let Some(id) = functions::find(name).filter(|&id| functions::get(id).takes(arity)) {
        return Some(Callee::Builtin {
            id,
            category: crate::query::builtin_category(id),
            namespaces,
        });
    }
    if name.uri() == ns::XS && arity == 1 {
        let (local, list) = match name.local() {
            "NMTOKENS" => ("NMTOKEN", true),
            "IDREFS" => ("IDREF", true),
            "ENTITIES" => ("ENTITY", true),
            local => (local, false),
        };
        let target = AtomicType::from_local_name(local)
            .filter(|target| !matches!(target, AtomicType::AnyAtomic | AtomicType::Notation))?;
        return Some(Callee::Constructor(Cast { target, list, optional: true, namespaces }));
    }
    let index = query.program.function_indexes().find(|&index| {
        let declared = &query.program.functions[index];
        declared.name == *name
            && declared.procedure.is_none()
            && declared.function.parameters.len() == arity
            && (!declared.private || declared.place.0.module == site.span.module)
    })?;
    let category = query.program.functions[index].function.category();
    Some(Callee::Declared(Declared { name: name.clone(), index, category }))
}

/// Compiles a query that only imports the module.
fn compile(evaluator: &mut Evaluator, request: &ModuleRequest) -> Result<Query> {
    let quoted = |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "&quot;"));
    let namespace = &request.namespace;
    let mut text = format!("import module {}", quoted(namespace));
    for (index, hint) in request.location_hints.iter().enumerate() {
        text += if index == 0 { " at " } else { ", " };
        text += &quoted(hint);
    }
    // The base URI is declared, as a location it would make a module that loads itself look loaded.
    let base = request.base_uri.as_deref().map(quoted);
    let base = base.map(|uri| format!("declare base-uri {uri};")).unwrap_or_default();
    // The body never runs. With a write in it, the module too is planned for writes.
    let writes = evaluator.keeps_file_order();
    let body = if writes { format!("Q{{{}}}delete#1", ns::FILE) } else { "()".into() };
    let source = Source { text: format!("{base} {text}; {body}").into(), uri: None };
    let options = evaluator.query.options().to_vec();
    let options = CompileOptions {
        options,
        limits: evaluator.query.limits(),
        dialect: evaluator.query.dialect(),
        ..CompileOptions::default()
    };
    let mut query = Query::compile(source, evaluator.host, &options);
    query.procedures = evaluator.query.procedures.clone();
    evaluator.spend(query.program.modules.iter().map(|m| m.source.text.len()).sum())?;
    match query.program.errors.first() {
        None => Ok(query),
        Some(error)
            if error.is(Code::XQST0059) && error.span().is_some_and(|at| at.module == 0) =>
        {
            bail!(FOQM0002, "{}", error.message())
        }
        Some(error) => bail!(FOQM0003, "the module \"{namespace}\" has the error {error}"),
    }
}

/// What is given to a module is not converted.
fn check_types(query: &Query, inputs: &Inputs) -> Result<()> {
    for variable in &query.program.variables {
        if let Some((value, expected)) = inputs.value_of(variable).zip(variable.expected.as_ref())
            && !expected.matches(value)
        {
            bail!(FOQM0005, "${} must be {expected}, not {}", variable.name, value.describe());
        }
    }
    for expected in query.program.context_items.iter().map(|declared| &declared.expected) {
        if let Some(item) = inputs.context_item.as_ref().filter(|item| !expected.matches(item)) {
            bail!(FOQM0005, "the context item must be {expected}, not {}", item.describe());
        }
    }
    Ok(())
}
