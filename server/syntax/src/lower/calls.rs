//! References to variables and functions, calls, and inline functions.

use std::sync::Arc;

use xqlens_xdm::{Code, QName, SequenceType, Signature};

use super::Lowerer;
use super::declarations::Annotated;
use crate::ast::{Callee, Category, Declared, Expr, ExprKind, FunctionBody};
use crate::parse::Node;

/// `concat#N` has a signature of N types, so N needs a bound.
const MAX_ARITY: usize = 1_000_000;

/// "2 arguments", "1 or 2 arguments", "0, 1 or 2 arguments"
fn describe_arities(arities: &[usize]) -> String {
    let words: Vec<String> = arities.iter().map(ToString::to_string).collect();
    let list = match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    };
    format!("{list} argument{}", if arities == [1] { "" } else { "s" })
}

impl Lowerer<'_> {
    pub(super) fn variable_reference(&mut self, node: Node<'_>) -> Option<ExprKind> {
        let name = self.variable_name(node)?;
        if let Some(local) = self.scope.resolve(&name) {
            return Some(ExprKind::Local(local));
        }
        let message = match self.globals.variables.get(&name) {
            Some(index) if Some(*index) == self.globals.initializing => "is used in its own value",
            Some(&index) => {
                return Some(ExprKind::Global(Declared {
                    name,
                    index,
                    category: Category::Simple,
                }));
            }
            None if self.globals.is_unloaded(&name) => return None,
            None if self.globals.hidden.contains(&(name.clone(), None)) => {
                "is private to its module"
            }
            None => "is not declared",
        };
        self.fail(node, Code::XPST0008, format!("the variable `${name}` {message}"))
    }

    pub(super) fn builtin(&self, name: &QName, arity: usize) -> Option<Callee> {
        let builtin = self.environment.builtin(name, arity)?;
        let namespaces = builtin.uses_namespaces.then(|| self.context.namespaces.clone());
        Some(Callee::Builtin { id: builtin.id, category: builtin.category, namespaces })
    }

    /// Like [`Self::any_callee`], but refuses a procedure.
    fn callee(&mut self, node: Node<'_>, arity: usize, unfinished: bool) -> Option<Callee> {
        match self.any_callee(node, arity, unfinished)? {
            Callee::Declared(own) if self.globals.procedures.contains_key(&own.index) => {
                let name = node.text();
                let message =
                    format!("`{name}` is a procedure: only an `Xcext` clause can call it");
                self.misuse(node.span(), message)
            }
            callee => Some(callee),
        }
    }

    /// `unfinished` says that more arguments may be on their way.
    pub(super) fn any_callee(
        &mut self,
        node: Node<'_>,
        arity: usize,
        unfinished: bool,
    ) -> Option<Callee> {
        let name = self.called_name(node)?;
        let key = (name.clone(), arity);
        if let Some(index) = self.globals.functions.get(&key) {
            let category = self.globals.categories.get(index).copied().unwrap_or_default();
            return Some(Callee::Declared(Declared { name, index: *index, category }));
        }
        let constructor = self.cast_to(&name, true);
        if arity == 1 && constructor.is_some() {
            return constructor.map(Callee::Constructor);
        }
        if let Some(builtin) = self.builtin(&name, arity) {
            return Some(builtin);
        }
        let mut arities = self.environment.builtin_arities(&name);
        arities.extend(constructor.map(|_| 1));
        arities.extend(self.globals.functions.keys().filter(|key| key.0 == name).map(|key| key.1));
        arities.sort_unstable();
        let is_unsure = unfinished || self.globals.unsure.contains(&name);
        if self.globals.is_unloaded(&name) || (is_unsure && !arities.is_empty()) {
            return None;
        }
        let written = node.text();
        let message = if self.globals.hidden.contains(&(name, Some(arity))) {
            format!("the function `{written}` is private to its module")
        } else if arities.is_empty() {
            format!("there is no function `{written}`")
        } else {
            format!("`{written}` takes {}, not {arity}", describe_arities(&arities))
        };
        self.fail(node, Code::XPST0017, message)
    }

    pub(super) fn function_reference(&mut self, node: Node<'_>) -> Option<ExprKind> {
        let literal = node.optional("arity").filter(|arity| !arity.is_invented())?;
        let Some(arity) = literal.text().parse().ok().filter(|arity| *arity <= MAX_ARITY) else {
            let message = format!("a function takes at most {MAX_ARITY} arguments");
            return self.fail(literal, Code::FOAR0002, message);
        };
        Some(ExprKind::FunctionRef {
            callee: self.callee(node.field("name"), arity, false)?,
            arity,
        })
    }

    /// A static call, a dynamic call or an arrow.
    pub(super) fn call(&mut self, node: Node<'_>) -> ExprKind {
        let mut arguments: Vec<_> =
            node.fields("operand").map(|first| Some(self.expr(first))).collect();
        let target = node.optional("function").unwrap_or(node.first_child());
        let function = (target.kind() != "name").then(|| Box::new(self.expr(target)));
        let list = node.field("arguments");
        for argument in list.parts() {
            arguments
                .push((argument.kind() != "argument_placeholder").then(|| self.expr(argument)));
        }
        if let Some(function) = function {
            return ExprKind::DynamicCall { function, arguments };
        }
        let arity = arguments.len();
        // `name(` is not yet a call of `name#0`.
        let is_begun = arity > 0 || !list.is_unfinished();
        let callee = self.callee(target, arity, list.is_repaired());
        let callee = if is_begun && !list.has_invented_comma() { callee } else { None };
        match callee {
            Some(callee) if arguments.iter().any(Option::is_none) => {
                let function = Expr::new(ExprKind::FunctionRef { callee, arity }, target.span());
                ExprKind::DynamicCall { function: Box::new(function), arguments }
            }
            callee => {
                let mut arguments: Vec<Expr> = arguments.into_iter().flatten().collect();
                match callee {
                    Some(Callee::Constructor(cast)) if let Some(operand) = arguments.pop() => {
                        ExprKind::Cast(Box::new(operand), cast)
                    }
                    Some(callee) => {
                        self.has_updates |= callee.category() == Category::Updating;
                        ExprKind::Call { callee, arguments }
                    }
                    None => ExprKind::Missing(arguments),
                }
            }
        }
    }

    pub(super) fn inline_function(&mut self, node: Node<'_>) -> ExprKind {
        let updating = self.annotations(node, Annotated::InlineFunction).updating;
        self.scope.enter_function();
        let function = self.function_body(node, updating);
        ExprKind::InlineFunction { function, captures: self.scope.leave_function() }
    }

    /// Leaves the parameters in scope. If `updating` is `None`, the body decides.
    pub(super) fn function_body(
        &mut self,
        node: Node<'_>,
        updating: Option<bool>,
    ) -> Arc<FunctionBody> {
        let mark = self.scope.mark();
        let mut parameters = Vec::new();
        let mut types = Vec::new();
        for parameter in node.field("parameters").parts() {
            parameters.push(self.bind_distinct(parameter.field("variable"), mark, Code::XQST0039));
            types.push(self.declared_type(parameter).unwrap_or(SequenceType::ANY));
        }
        let result = self.declared_type(node).unwrap_or(SequenceType::ANY);
        let body = match node.optional("body") {
            Some(body) => self.enclosed(body),
            None => super::missing(node.span()),
        };
        let updating = match updating {
            Some(true) => {
                self.require_updating(&body, "the body of an updating function");
                true
            }
            Some(false) => {
                self.require_simple(&body, "this function is not declared as `%updating`");
                false
            }
            None => self.categorize(&body) == Category::Updating,
        };
        if let Some(written) = node.optional("type")
            && updating
            && result != SequenceType::Empty
        {
            self.report(written, Code::XUST0028, "an updating function gives no value of any type");
        }
        let signature = Arc::new(Signature { parameters: types, result });
        Arc::new(FunctionBody { parameters, signature, updating, body })
    }
}
