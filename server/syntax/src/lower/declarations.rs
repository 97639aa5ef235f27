//! The variables, functions and context item of a prolog.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{Code, ItemType, QName, Span, Str, ns};

use super::Lowerer;
use super::names::RESERVED;
use super::scope::Scope;
use crate::ast::{Body, Category, ContextItemDecl, FunctionDecl, Place, Procedure, VariableDecl};
use crate::parse::Node;

/// The prolog variables and functions that a module sees, by their indexes in the program.
#[derive(Default)]
pub struct Globals {
    pub variables: FxHashMap<QName, usize>,
    pub functions: FxHashMap<(QName, usize), usize>,
    /// Those of the functions whose calls are not simple.
    pub categories: FxHashMap<usize, Category>,
    /// Those of the functions that are procedures.
    pub procedures: FxHashMap<usize, Arc<Procedure>>,
    /// What imported modules keep private. A variable has no arity.
    pub hidden: FxHashSet<(QName, Option<usize>)>,
    /// The namespaces of imports that failed, whose names give no further errors.
    pub unloaded: Vec<Str>,
    /// The functions whose parameters are broken, so that no call has the wrong number.
    pub unsure: FxHashSet<QName>,
    /// The variable whose initializer is being lowered, which that may not name.
    pub initializing: Option<usize>,
}

impl Globals {
    pub fn is_unloaded(&self, name: &QName) -> bool {
        self.unloaded.iter().any(|namespace| namespace == name.uri())
    }
}

/// What is known of a declaration before any expression is lowered.
#[derive(Hash)]
pub struct Heading {
    pub name: QName,
    /// `None` for a variable.
    pub arity: Option<usize>,
    pub private: bool,
    /// That of a call.
    pub category: Category,
    /// Its position among the variables, or the functions, of its module.
    pub index: usize,
    pub has_broken_parameters: bool,
    pub procedure: Option<Arc<Procedure>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Annotated {
    Variable,
    Function,
    InlineFunction,
    FunctionTest,
}

/// What the annotations of a declaration say.
pub struct Annotations {
    pub private: bool,
    /// `Some(false)` for `%simple`.
    pub updating: Option<bool>,
}

impl Lowerer<'_> {
    pub(super) fn annotations(&mut self, node: Node<'_>, annotated: Annotated) -> Annotations {
        let mut updating = None;
        for keyword in node.children().filter(|child| child.kind() == "updating") {
            self.check_updating_mark(keyword, annotated, updating.replace(true).is_some());
        }
        let mut visibility = None;
        for annotation in node.parts_of("annotation") {
            self.exprs(annotation.fields("value"));
            let Some(name) = self.name_in(annotation.field("name"), ns::XQUERY) else { continue };
            let standard = if name.uri() == ns::XQUERY { name.local() } else { "" };
            match (standard, annotated) {
                ("public" | "private", Annotated::InlineFunction) => {
                    self.report(
                        annotation,
                        Code::XQST0125,
                        "an inline function is not public or private",
                    );
                }
                ("public" | "private", Annotated::Variable | Annotated::Function) => {
                    let earlier = visibility.replace(standard == "private");
                    if earlier.is_some() {
                        let code = if annotated == Annotated::Variable {
                            Code::XQST0116
                        } else {
                            Code::XQST0106
                        };
                        self.report(
                            annotation,
                            code,
                            "`%public` or `%private` may stand only once",
                        );
                    }
                }
                ("public" | "private", Annotated::FunctionTest) => {}
                ("updating" | "simple", _) => {
                    let earlier = updating.replace(standard == "updating");
                    self.check_updating_mark(annotation, annotated, earlier.is_some());
                }
                _ if RESERVED.contains(&name.uri()) => {
                    let message = format!("`%{name}` is unknown, and its namespace is reserved");
                    self.report(annotation, Code::XQST0045, message);
                }
                _ => {}
            }
        }
        Annotations { private: visibility == Some(true), updating }
    }

    /// Checks an `updating`, `%updating` or `%simple`.
    fn check_updating_mark(&mut self, mark: Node<'_>, annotated: Annotated, is_second: bool) {
        if annotated == Annotated::Variable {
            self.report(mark, Code::XUST0032, "a variable is not updating or simple");
        } else if is_second {
            let is_test = annotated == Annotated::FunctionTest;
            let code = if is_test { Code::XUST0034 } else { Code::XUST0033 };
            self.report(mark, code, "`%updating` or `%simple` may stand only once");
        }
    }

    pub(super) fn heading(&mut self, node: Node<'_>, index: usize) -> Option<Heading> {
        let (written, name, arity, annotations) = if node.kind() == "variable_decl" {
            let annotations = self.annotations(node, Annotated::Variable);
            (node.field("variable"), self.variable_name(node.field("variable"))?, None, annotations)
        } else {
            let annotations = self.annotations(node, Annotated::Function);
            let arity = node.field("parameters").parts().count();
            (node.field("name"), self.function_name(node.field("name"))?, Some(arity), annotations)
        };
        // The name may be half typed if nothing follows it yet.
        let is_whole = written.span().end < node.span().end;
        let error = if arity.is_some() && name.uri().is_empty() {
            Some((Code::XQST0060, "needs a namespace, such as that of `local:`"))
        } else if arity.is_some() && RESERVED.contains(&name.uri()) {
            Some((Code::XQST0045, "is in a reserved namespace; use a prefix such as `local:`"))
        } else if self.target.as_ref().is_some_and(|target| target != name.uri()) {
            Some((Code::XQST0048, "is not in the namespace of this library module"))
        } else {
            None
        };
        if let Some((code, message)) = error
            && is_whole
        {
            self.report(written, code, format!("`{}` {message}", written.text()));
        }
        let procedure = (node.kind() == "xext_decl").then(|| Arc::new(self.procedure(node)));
        let has_broken_parameters = node.field("parameters").is_repaired();
        let Annotations { private, updating } = annotations;
        let category = if updating == Some(true) {
            Category::Updating
        } else if self.is_basex() && node.field("type").has("empty-sequence") {
            Category::Vacuous
        } else {
            Category::Simple
        };
        Some(Heading { name, arity, private, category, index, has_broken_parameters, procedure })
    }

    /// Makes a declaration visible, under its `index` in the program's table. A clash is reported at `span`.
    pub(super) fn declare(&mut self, heading: &Heading, index: usize, span: Span) {
        let name = heading.name.clone();
        if heading.has_broken_parameters {
            self.globals.unsure.insert(name.clone());
        }
        if heading.arity.is_some() && heading.category != Category::Simple {
            self.globals.categories.insert(index, heading.category);
        }
        self.globals.procedures.extend(heading.procedure.clone().map(|own| (index, own)));
        let known = match heading.arity {
            Some(arity) => self.globals.functions.entry((name, arity)).or_insert(index),
            None => self.globals.variables.entry(name).or_insert(index),
        };
        if *known != index {
            let (code, what) = match heading.arity {
                Some(arity) => (Code::XQST0034, format!("the function `{}#{arity}`", heading.name)),
                None => (Code::XQST0049, format!("the variable `${}`", heading.name)),
            };
            self.report_at(span, code, format!("{what} is declared twice"));
        }
    }

    pub(super) fn top_level(&mut self, node: Node<'_>) -> Body {
        self.scope = Scope::default();
        Body { expr: self.expr(node), frame_size: self.scope.frame_size() }
    }

    fn initializer(&mut self, node: Node<'_>) -> Body {
        let body = self.top_level(node);
        self.require_simple(&body.expr, "this declaration needs one");
        body
    }

    pub(super) fn variable_decl(
        &mut self,
        heading: &Heading,
        node: Node<'_>,
        index: usize,
    ) -> VariableDecl {
        self.globals.initializing = Some(index);
        let value = node.optional("value").or(node.optional("body"));
        let value = value.map(|value| self.initializer(value));
        self.globals.initializing = None;
        VariableDecl {
            name: heading.name.clone(),
            expected: self.declared_type(node),
            external: node.has("external"),
            private: heading.private,
            value,
            place: Place(node.span()),
        }
    }

    pub(super) fn function_decl(&mut self, heading: &Heading, node: Node<'_>) -> FunctionDecl {
        if let Some(procedure) = &heading.procedure {
            return self.procedure_decl(heading, node, procedure);
        }
        if node.has("external") {
            let message = format!("the external function `{}` has no implementation", heading.name);
            self.report(node.field("name"), Code::XPST0017, message);
        }
        self.scope = Scope::default();
        FunctionDecl {
            name: heading.name.clone(),
            private: heading.private,
            function: self.function_body(node, Some(heading.category == Category::Updating)),
            procedure: None,
            place: Place(node.span()),
        }
    }

    pub(super) fn context_item_decl(&mut self, node: Node<'_>) -> ContextItemDecl {
        if let Some(value) = node.optional("value")
            && self.target.is_some()
        {
            self.report(
                value,
                Code::XQST0113,
                "a library module cannot give the context item a value",
            );
        }
        ContextItemDecl {
            expected: node
                .optional("type")
                .and_then(|t| self.item_type(t))
                .unwrap_or(ItemType::Any),
            external: node.has("external"),
            value: node.optional("value").map(|value| self.initializer(value)),
            place: Place(node.span()),
        }
    }
}
