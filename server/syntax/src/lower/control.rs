//! Quantified, conditional and try expressions.

use xqlens_xdm::{QName, SequenceType, ns};

use super::Lowerer;
use crate::ast::{Catch, Expr, ExprKind, SwitchCase, TypeCase};
use crate::parse::Node;

pub const ERROR_VARIABLES: [&str; 7] =
    ["code", "description", "value", "module", "line-number", "column-number", "additional"];

impl Lowerer<'_> {
    pub(super) fn quantified(&mut self, node: Node<'_>) -> ExprKind {
        let mark = self.scope.mark();
        let mut bindings = Vec::new();
        for binding in node.parts_of("quantified_binding") {
            let source = self.expr(binding.field("value"));
            let source = Box::new(self.checked(binding, source, true));
            bindings.push((self.bind(binding.field("variable")), source, binding.span()));
        }
        let mut test = self.expr(node.field("condition"));
        self.scope.leave(mark);
        let every = node.first_child().kind() == "every";
        for (variable, source, start) in bindings.into_iter().rev() {
            let kind = ExprKind::Quantified { every, variable, source, test: Box::new(test) };
            test = Expr::new(kind, start.to(node.span()));
        }
        test.kind
    }

    pub(super) fn conditional(&mut self, node: Node<'_>) -> ExprKind {
        ExprKind::If {
            condition: self.operand(node, "condition"),
            then: self.operand(node, "consequence"),
            otherwise: Box::new(match node.optional("alternative") {
                Some(alternative) => self.expr(alternative),
                None => self.absent_else(node),
            }),
        }
    }

    pub(super) fn switch(&mut self, node: Node<'_>) -> ExprKind {
        let operand = self.operand(node, "operand");
        let cases = node.parts_of("switch_case").map(|case| SwitchCase {
            values: self.exprs(case.fields("operand")),
            body: self.expr(case.field("value")),
        });
        ExprKind::Switch { operand, cases: cases.collect(), default: self.operand(node, "default") }
    }

    pub(super) fn typeswitch(&mut self, node: Node<'_>) -> ExprKind {
        let operand = self.operand(node, "operand");
        let mut sound = true;
        let mut cases = Vec::new();
        for case in node.parts_of("typeswitch_case").chain(node.optional("default")) {
            let types: Option<Vec<_>> =
                case.fields("type").map(|t| self.sequence_type(t)).collect();
            sound &= types.is_some();
            let types = types.filter(|types| !types.is_empty()).unwrap_or(vec![SequenceType::ANY]);
            let mark = self.scope.mark();
            let variable = self.bind_optional(case, "variable");
            cases.push(TypeCase { variable, types, body: self.expr(case.field("value")) });
            self.scope.leave(mark);
        }
        if sound {
            ExprKind::Typeswitch { operand, cases }
        } else {
            ExprKind::Missing(vec![*operand])
        }
    }

    pub(super) fn try_catch(&mut self, node: Node<'_>) -> ExprKind {
        let body = self.body(node);
        let mut sound = true;
        let mut catches = Vec::new();
        for clause in node.parts_of("catch_clause") {
            let codes = clause.parts_of("name_test").map(|test| self.error_test(test));
            let codes: Option<Vec<_>> = codes.collect();
            sound &= codes.is_some();
            let mark = self.scope.mark();
            for local in ERROR_VARIABLES {
                self.scope.bind(QName::new("err", ns::ERR, local));
            }
            for parameter in clause.field("parameters").parts() {
                sound = false;
                self.bind(parameter.field("variable"));
            }
            let body = *self.body(clause);
            let variables = self.scope.leave(mark);
            catches.push(Catch { codes: codes.unwrap_or_default(), variables, body });
        }
        if sound { ExprKind::Try { body, catches } } else { ExprKind::Missing(vec![*body]) }
    }
}
