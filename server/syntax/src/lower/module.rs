//! Lowers the bodies of one module, given the headings of the modules that it imports.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use xqlens_xdm::{Code, Error, Memo, Span, Str};

use super::declarations::Heading;
use super::outline::{Exports, Outline};
use super::{Lowerer, missing};
use crate::ast::{Body, Declarations, Environment, OptionDecl, Place, VariableDecl};

/// All that lowering a module needs to know of the program around it.
#[derive(Clone, Default, PartialEq)]
pub struct Links {
    pub(crate) offsets: Offsets,
    pub(crate) imported: Vec<Imported>,
    pub(crate) failed: Vec<FailedImport>,
}

/// Where a module's declarations start in the program's tables.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Offsets {
    pub variables: usize,
    pub functions: usize,
}

impl Offsets {
    fn index_of(self, heading: &Heading) -> usize {
        heading.index + if heading.arity.is_some() { self.functions } else { self.variables }
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Imported {
    pub exports: Arc<Exports>,
    pub offsets: Offsets,
    /// The place of the import.
    pub span: Span,
}

#[derive(Clone)]
pub(crate) struct FailedImport {
    pub namespace: Str,
    pub error: Error,
}

impl PartialEq for FailedImport {
    fn eq(&self, other: &FailedImport) -> bool {
        self.namespace == other.namespace
            && self.error.span() == other.error.span()
            && self.error.to_string() == other.error.to_string()
    }
}

/// A module in its final form. Any program that gives its outline the same links may use it.
pub struct Lowered {
    pub(crate) outline: Arc<Outline>,
    pub(crate) links: Links,
    pub(crate) declarations: Declarations,
    pub(crate) options: Vec<OptionDecl>,
    pub(crate) errors: Vec<Error>,
    memo: Mutex<SharedMemo>,
}

#[derive(Default)]
struct SharedMemo {
    memo: Arc<Memo>,
    /// The modules that the imports led to when the memo was made.
    reached: Vec<Weak<Lowered>>,
}

impl Lowered {
    pub fn new(outline: Arc<Outline>, links: Links, environment: &dyn Environment) -> Lowered {
        let _span = tracing::debug_span!("lower", module = outline.source.name()).entered();
        let mut lowerer = outline.lowerer(environment);
        lowerer.errors.extend(outline.prolog_errors.iter().cloned());
        for failed in &links.failed {
            lowerer.errors.push(failed.error.clone());
            lowerer.globals.unloaded.push(failed.namespace.clone());
        }
        lowerer.errors.extend(outline.heading_errors.iter().cloned());
        lowerer.declare_visible(&outline, &links);
        let (mut declarations, options) = lowerer.declarations(&outline, links.offsets);
        environment.rewrite(&mut declarations);

        let mut errors = lowerer.errors;
        // Syntax errors stay in the order found, where each is surer than the next.
        errors.sort_by_key(|error| match error.span() {
            Some(span) if !error.is(Code::XPST0003) => Some(span.start),
            _ => None,
        });
        Lowered { outline, links, declarations, options, errors, memo: Mutex::default() }
    }

    /// Whether the module declares a procedure or imports one.
    pub(crate) fn sees_procedures(&self) -> bool {
        let imported = self.links.imported.iter().map(|imported| &imported.exports);
        let mut headings = imported.chain([&self.outline.exports]).flat_map(|it| &it.headings);
        headings.any(|heading| heading.procedure.is_some())
    }

    /// The same memo as last time if the imports lead to the very same modules, and else a new one.
    pub(crate) fn memo(&self, reached: Vec<Weak<Lowered>>) -> Arc<Memo> {
        let mut shared = self.memo.lock().unwrap_or_else(PoisonError::into_inner);
        if !shared.reached.iter().map(Weak::as_ptr).eq(reached.iter().map(Weak::as_ptr)) {
            *shared = SharedMemo { memo: Arc::default(), reached };
        }
        shared.memo.clone()
    }
}

impl Lowerer<'_> {
    fn declare_visible(&mut self, outline: &Outline, links: &Links) {
        for imported in &links.imported {
            for heading in &imported.exports.headings {
                if heading.private {
                    self.globals.hidden.insert((heading.name.clone(), heading.arity));
                } else {
                    self.declare(heading, imported.offsets.index_of(heading), imported.span);
                }
            }
        }
        for (heading, node) in outline.exports.headings.iter().zip(&outline.nodes) {
            let node = outline.syntax.node(*node);
            let name = node.optional("variable").unwrap_or(node.field("name"));
            self.declare(heading, links.offsets.index_of(heading), name.span());
        }
    }

    fn declarations(
        &mut self,
        outline: &Outline,
        offsets: Offsets,
    ) -> (Declarations, Vec<OptionDecl>) {
        let root = outline.syntax.root();
        let is_first = outline.number == 0;
        let mut predeclared = Vec::new();
        if is_first {
            predeclared = self.predeclare_variables(offsets.variables + outline.exports.variables);
        }
        let mut all = Declarations::default();
        for (heading, node) in outline.exports.headings.iter().zip(&outline.nodes) {
            let node = outline.syntax.node(*node);
            if heading.arity.is_some() {
                all.functions.push(Arc::new(self.function_decl(heading, node)));
            } else {
                let index = offsets.index_of(heading);
                all.variables.push(Arc::new(self.variable_decl(heading, node, index)));
            }
        }
        all.variables.extend(predeclared);
        for node in root.parts_of("context_item_decl") {
            all.context_items.push(self.context_item_decl(node));
        }
        let options = self.options(root);
        if is_first && self.target.is_none() {
            all.body = Some(self.query_body(outline));
        }
        (all, options)
    }

    /// The environment's variables that the prolog does not declare, numbered from `first`.
    fn predeclare_variables(&mut self, first: usize) -> Vec<Arc<VariableDecl>> {
        let mut variables = Vec::new();
        for name in &self.environment.predeclared().variables {
            if !self.globals.variables.contains_key(name) {
                self.globals.variables.insert(name.clone(), first + variables.len());
                variables.push(Arc::new(VariableDecl {
                    name: name.clone(),
                    expected: None,
                    external: true,
                    private: false,
                    value: None,
                    place: Place::default(),
                }));
            }
        }
        variables
    }

    fn query_body(&mut self, outline: &Outline) -> Body {
        let root = outline.syntax.root();
        if let Some(body) = root.optional("body") {
            let body = self.top_level(body);
            self.categorize(&body.expr);
            return body;
        }
        let end = outline.source.text.trim_end().len() as u32;
        let span = Span { module: 0, start: end, end };
        // An error that cut the text short explains this too.
        if !self.errors.iter().any(|error| error.is(Code::XPST0003) || error.is(Code::XPDY0130)) {
            let after = if root.parts().next().is_some() { " after the prolog" } else { "" };
            self.report_at(span, Code::XPST0003, format!("expected an expression{after}"));
        }
        Body { expr: missing(span), frame_size: 0 }
    }
}
