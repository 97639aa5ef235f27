//! BaseX's operators, as standard expressions.
//!
//! | BaseX | becomes |
//! | --- | --- |
//! | `C ?? A !! B` | `if (C) then A else B` |
//! | `A otherwise B`, `A ?: B` | `typeswitch (A) case empty-sequence() return B default $v return $v` |
//! | `A update { U }` | `A ! (. transform with { U })` |
//!
//! What the text does not have gets an empty span.

use xqlens_store::Dialect;
use xqlens_xdm::{SequenceType, Span};

use super::Lowerer;
use crate::ast::{Expr, ExprKind, TypeCase};
use crate::extensions::extensions;
use crate::parse::{Node, Syntax};

fn end_of(span: Span) -> Span {
    Span { start: span.end, ..span }
}

impl Lowerer<'_> {
    pub(super) fn is_basex(&self) -> bool {
        self.environment.dialect() == Dialect::BaseX
    }

    /// Reports the syntax that the dialect does not have.
    pub(super) fn refuse_extensions(&mut self, syntax: &Syntax) {
        let is_basex = self.is_basex();
        let refused = extensions(syntax).filter(|found| found.standard.is_some() || !is_basex);
        self.errors.extend(refused.map(|found| found.error()));
    }

    /// Stands for an `else` that is left out. In standard XQuery it is yet to be written.
    pub(super) fn absent_else(&self, conditional: Node<'_>) -> Expr {
        let make = if self.is_basex() { ExprKind::Sequence } else { ExprKind::Missing };
        Expr::new(make(Vec::new()), end_of(conditional.span()))
    }

    pub(super) fn otherwise(&mut self, node: Node<'_>) -> ExprKind {
        let operand = self.operand(node, "left");
        let fallback = self.expr(node.field("right"));
        let variable = self.scope.bind_hidden("value");
        let value = Expr::new(ExprKind::Local(variable.clone()), end_of(node.span()));
        let cases = vec![
            TypeCase { variable: None, types: vec![SequenceType::Empty], body: fallback },
            TypeCase { variable: Some(variable), types: vec![SequenceType::ANY], body: value },
        ];
        ExprKind::Typeswitch { operand, cases }
    }

    /// `update`, and `transform with` as BaseX has it: on any number of nodes.
    pub(super) fn transform_each(&mut self, node: Node<'_>) -> ExprKind {
        let nodes = self.operand(node, "operand");
        let keyword = node.children().find(|child| child.is_fixed()).unwrap_or(node).span();
        let each = Expr::new(ExprKind::ContextItem, Span { end: keyword.start, ..keyword });
        let copy = self.transform(each, node.field("body"));
        ExprKind::SimpleMap(nodes, Box::new(Expr::new(copy, keyword.to(node.span()))))
    }

    /// BaseX lets a path end in an update, whose empty values need no document order.
    pub(super) fn updating_path(&self, path: ExprKind) -> ExprKind {
        match path {
            ExprKind::Path { left, right, descendants: false }
                if self.has_updates && right.is_updating() =>
            {
                ExprKind::SimpleMap(left, right)
            }
            other => other,
        }
    }
}
