//! `declare Xext`.

use std::sync::Arc;

use xqlens_xdm::{Code, Error, OwnCode, SequenceType, Signature, Span, Str};

use super::Lowerer;
use super::declarations::Heading;
use super::scope::Scope;
use crate::ast::{
    Expr, ExprKind, FunctionBody, FunctionDecl, Place, Procedure, ProcedureParameter,
};
use crate::parse::Node;

/// Splits a command at white space outside quotes. `None` if a quote stays open.
fn words(command: &str) -> Option<Vec<Str>> {
    let mut words = Vec::new();
    let mut word = None::<String>;
    let mut quote = None;
    for c in command.chars() {
        match quote {
            Some(open) if c == open => quote = None,
            None if c.is_whitespace() => words.extend(word.take().map(Str::from)),
            None if matches!(c, '"' | '\'') => {
                word.get_or_insert_default();
                quote = Some(c);
            }
            _ => word.get_or_insert_default().push(c),
        }
    }
    words.extend(word.map(Str::from));
    quote.is_none().then_some(words)
}

impl Lowerer<'_> {
    /// Reports a misuse of `Xext` or `Xcext`, and gives `None`.
    pub(super) fn misuse<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        if !span.range().is_empty() {
            self.errors.push(Error::own(OwnCode::Xcext, message).at(span));
        }
        None
    }

    /// All that a clause needs to know of a declaration.
    pub(super) fn procedure(&mut self, node: Node<'_>) -> Procedure {
        let list = node.field("parameters");
        self.scope = Scope::default();
        let mut parameters: Vec<ProcedureParameter> = Vec::new();
        for parameter in list.parts() {
            let variable = parameter.field("variable");
            let name = self.bind_distinct(variable, 0, Code::XQST0039).name;
            if !name.uri().is_empty() {
                let message = "a procedure's parameters are known by name, so they take no prefix";
                self.misuse::<()>(variable.span(), message);
            }
            let out = parameter.kind() == "out_parameter";
            parameters.push(ProcedureParameter {
                name,
                out,
                expected: self.declared_type(parameter),
            });
        }
        if !list.is_repaired() && parameters.iter().all(|parameter| !parameter.out) {
            let message = "a procedure needs a parameter for its result, such as `out $price`";
            self.misuse::<()>(list.span(), message);
        }
        let command = node.optional("command").map(|text| self.command(text).unwrap_or_default());
        Procedure { parameters, command }
    }

    fn command(&mut self, literal: Node<'_>) -> Option<Vec<Str>> {
        let text = self.string(literal)?;
        // Half a command must never be started.
        if literal.is_repaired() {
            return None;
        }
        match words(&text) {
            Some(words) if words.first().is_some_and(|program| !program.is_empty()) => Some(words),
            Some(_) => self.misuse(literal.span(), "expected a command, such as \"python3 f.py\""),
            None => self.misuse(literal.span(), "a quote in this command is not closed"),
        }
    }

    pub(super) fn procedure_decl(
        &mut self,
        heading: &Heading,
        node: Node<'_>,
        procedure: &Arc<Procedure>,
    ) -> FunctionDecl {
        self.scope = Scope::default();
        let parameters: Vec<_> =
            procedure.inputs().map(|input| self.scope.bind(input.name.clone())).collect();
        // In scope only so that a use of one gets a better message than "not declared".
        let outputs: Vec<_> =
            procedure.outputs().map(|output| self.scope.bind(output.name.clone()).slot).collect();
        let body = match (node.optional("body"), &procedure.command) {
            (Some(body), _) => self.enclosed(body),
            (None, Some(command)) if !command.is_empty() => {
                Expr::new(ExprKind::Sequence(Vec::new()), node.field("command").span())
            }
            (None, _) => super::missing(node.span()),
        };
        body.walk(&mut |expr| {
            if let ExprKind::Local(variable) = &expr.kind
                && outputs.contains(&variable.slot)
            {
                let name = &variable.name;
                let message = format!(
                    "`${name}` is an `out` parameter and has no value: \
                     return `map {{ \"{name}\": ... }}` to give it one"
                );
                self.misuse::<()>(expr.span(), message);
            }
        });
        let types =
            procedure.inputs().map(|input| input.expected.clone().unwrap_or(SequenceType::ANY));
        let signature =
            Arc::new(Signature { parameters: types.collect(), result: SequenceType::ANY });
        FunctionDecl {
            name: heading.name.clone(),
            private: heading.private,
            function: Arc::new(FunctionBody { parameters, signature, updating: false, body }),
            procedure: Some(procedure.clone()),
            place: Place(node.span()),
        }
    }
}
