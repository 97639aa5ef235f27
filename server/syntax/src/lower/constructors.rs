//! Computed node constructors, and the constructors of maps and strings.

use xqlens_xdm::{Atomic, Code};

use super::literals::{normalize_line_ends, string_expr};
use super::{Lowerer, missing};
use crate::ast::{Element, Expr, ExprKind, Literal, NodeName};
use crate::parse::Node;

impl Lowerer<'_> {
    pub(super) fn map(&mut self, node: Node<'_>) -> ExprKind {
        let entry =
            |entry: Node<'_>| (self.expr(entry.field("key")), self.expr(entry.field("value")));
        ExprKind::Map(node.parts().map(entry).collect())
    }

    pub(super) fn string_constructor(&mut self, node: Node<'_>) -> ExprKind {
        let parts = node.parts().map(|part| match part.kind() {
            "interpolation" => self.enclosed(part),
            _ => string_expr(&*normalize_line_ends(part.text()), part.span()),
        });
        ExprKind::StringConstructor(parts.collect())
    }

    pub(super) fn constructed_name(&mut self, node: Node<'_>, is_element: bool) -> NodeName {
        if node.kind() == "enclosed_expr" {
            self.require_expression(node);
            let namespaces = Some(self.context.namespaces.clone());
            return NodeName { expr: Box::new(self.enclosed(node)), namespaces };
        }
        let expr = match self.node_name(node, is_element) {
            Some(name) => Expr::new(ExprKind::Literal(Literal(Atomic::QName(name))), node.span()),
            None => missing(node.span()),
        };
        NodeName { expr: Box::new(expr), namespaces: None }
    }

    fn require_expression(&mut self, name: Node<'_>) {
        if name.parts().next().is_none() && !name.is_unfinished() {
            self.report(
                name,
                Code::XPST0003,
                "expected an expression for the name between `{` and `}`",
            );
        }
    }

    /// An element or an attribute.
    pub(super) fn computed_named(&mut self, node: Node<'_>) -> ExprKind {
        let is_element = node.kind() == "computed_element";
        let name = self.constructed_name(node.field("name"), is_element);
        let body = self.body(node);
        if !is_element {
            return ExprKind::Attribute { name, value: vec![*body] };
        }
        ExprKind::Element(Box::new(Element {
            name,
            declarations: self.declarations.clone(),
            attributes: Vec::new(),
            content: vec![Expr::new(ExprKind::Parenthesized(body), node.field("body").span())],
        }))
    }

    /// A processing instruction or a namespace.
    pub(super) fn computed_unprefixed(&mut self, node: Node<'_>) -> ExprKind {
        let name = node.field("name");
        let expr = Box::new(match name.kind() {
            "enclosed_expr" => self.enclosed(name),
            _ => self
                .ncname(name)
                .map_or(missing(name.span()), |text| string_expr(text, name.span())),
        });
        if node.kind() == "computed_namespace" {
            return ExprKind::Namespace { prefix: expr, uri: self.body(node) };
        }
        if name.kind() == "enclosed_expr" {
            self.require_expression(name);
        }
        ExprKind::ProcessingInstruction { target: expr, content: self.body(node) }
    }
}
