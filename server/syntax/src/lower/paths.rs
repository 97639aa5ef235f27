//! Paths, predicates and lookups.

use xqlens_xdm::{AXES, Axis, Code, NodeKind, NodeTest};

use super::Lowerer;
use super::literals::string_expr;
use crate::ast::{Expr, ExprKind, Place, Predicate, Step};
use crate::parse::Node;

impl Lowerer<'_> {
    pub(super) fn path(&mut self, node: Node<'_>) -> ExprKind {
        let first = node.first_child();
        let is_slash = |node: Node<'_>| matches!(node.kind(), "/" | "//");
        let mut path = if is_slash(first) {
            Expr::new(ExprKind::Root, first.span())
        } else {
            self.expr(first)
        };
        for (slash, step) in node.children().zip(node.children().skip(1)) {
            if is_slash(slash) {
                let left = Box::new(path);
                let right = Box::new(self.expr(step));
                let kind = ExprKind::Path { left, right, descendants: slash.kind() == "//" };
                path = Expr::new(kind, first.span().to(step.span()));
            }
        }
        self.updating_path(path.kind)
    }

    pub(super) fn axis_step(&mut self, node: Node<'_>) -> ExprKind {
        let Some((axis, test)) = self.axis_and_test(node) else {
            // The predicates have no focus to run with, but their errors still count.
            node.parts_of("predicate").for_each(|predicate| drop(self.predicate(predicate)));
            return ExprKind::Missing(Vec::new());
        };
        let predicates = node.parts_of("predicate").map(|part| self.predicate(part)).collect();
        let last = node.optional("test").unwrap_or(node.first_child());
        let place = Place(node.span().to(last.span()));
        ExprKind::Step(Step { axis, test, predicates, place })
    }

    fn axis_and_test(&mut self, step: Node<'_>) -> Option<(Axis, NodeTest)> {
        let Some(test) = step.optional("test") else { return Some((Axis::Parent, NodeTest::Any)) };
        let axis = match (step.optional("axis"), test.kind()) {
            (Some(axis), _) => match AXES.iter().find(|(name, _)| *name == axis.text()) {
                Some((_, axis)) => *axis,
                None => {
                    let message = format!("`{}` is not an axis of XQuery", axis.text());
                    return self.fail(axis, Code::XPST0003, message);
                }
            },
            _ if step.has("@") => Axis::Attribute,
            (_, "attribute_test" | "schema_attribute_test") => Axis::Attribute,
            (_, "namespace_node_test") => {
                return self.fail(test, Code::XQST0134, "XQuery has no namespace axis");
            }
            _ => Axis::Child,
        };
        if test.kind() != "name_test" {
            return Some((axis, self.kind_test(test)?));
        }
        let kind = if axis == Axis::Attribute { NodeKind::Attribute } else { NodeKind::Element };
        Some((axis, NodeTest::Kind(kind, self.name_test(test, kind == NodeKind::Element)?)))
    }

    fn predicate(&mut self, node: Node<'_>) -> Predicate {
        Predicate { test: self.enclosed(node), place: Place(node.span()) }
    }

    pub(super) fn filter(&mut self, node: Node<'_>) -> ExprKind {
        let base = self.operand(node, "base");
        let predicate = Box::new(self.predicate(node.field("predicate")));
        ExprKind::Filter { base, predicate, by_parent: false }
    }

    pub(super) fn lookup(&mut self, node: Node<'_>) -> ExprKind {
        let base = match node.optional("base") {
            Some(base) => self.expr(base),
            None => Expr::new(ExprKind::ContextItem, node.first_child().span()),
        };
        let key = node.field("key");
        let key = match key.kind() {
            "*" if !key.is_invented() => None,
            "name" if !key.is_invented() => Some(string_expr(key.text(), key.span())),
            _ => Some(self.expr(key)),
        };
        ExprKind::Lookup { base: Box::new(base), key: key.map(Box::new) }
    }
}
