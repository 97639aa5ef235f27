//! `nexi` and `about`.

use super::Lowerer;
use crate::ast::{AboutTerm, Expr, ExprKind, Fuzzy};
use crate::parse::Node;

impl Lowerer<'_> {
    pub(super) fn nexi(&mut self, node: Node<'_>) -> ExprKind {
        let path = self.operand(node, "path");
        ExprKind::Nexi { path, threshold: self.operand(node, "threshold") }
    }

    pub(super) fn about(&mut self, node: Node<'_>) -> ExprKind {
        let path = self.operand(node, "path");
        let terms: Vec<_> = node.parts_of("about_term").map(|term| self.about_term(term)).collect();
        match terms.into_iter().collect::<Option<Vec<_>>>() {
            Some(terms) if !terms.is_empty() => {
                let hits = ExprKind::Fuzzy(Fuzzy::About(terms.into()), path);
                ExprKind::Fuzzy(Fuzzy::Verdict, Box::new(Expr::new(hits, node.span())))
            }
            _ => ExprKind::Missing(vec![*path]),
        }
    }

    fn about_term(&mut self, node: Node<'_>) -> Option<AboutTerm> {
        let written = node.optional("text").filter(|text| !text.is_invented())?;
        let quoted = written.kind() == "string_literal";
        Some(AboutTerm {
            required: node.optional("sign").map(|sign| sign.kind() == "+"),
            text: if quoted { self.string(written)? } else { written.text().into() },
            quoted,
        })
    }
}
