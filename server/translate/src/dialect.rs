//! Translates BaseX's operators, and warns of updates.

use xqlens_syntax::Node;
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::OwnCode;

use crate::Translator;
use crate::text::Edit;

/// How a part of an expression is translated: for its items, or with their scores.
pub(crate) type Part<'q> = fn(&mut Translator<'q>, &Expr) -> String;

impl<'q> Translator<'q> {
    /// The node of this kind that `expr` was made of.
    fn written_as(&self, expr: &Expr, kind: &str) -> Option<Node<'q>> {
        let span = expr.span();
        self.text(span).node(kind, span).filter(|node| node.span() == span)
    }

    /// A primary expression for one of BaseX's operators. `value` translates what it may give.
    pub(crate) fn standard_form(&mut self, expr: &Expr, value: Part<'q>) -> Option<String> {
        match &expr.kind {
            ExprKind::If { condition, then, otherwise } => {
                let is_short = otherwise.span().range().is_empty();
                if !is_short {
                    self.written_as(expr, "ternary_expr")?;
                }
                let condition = self.plain(condition);
                let then = value(self, then);
                let otherwise = if is_short { "()".to_owned() } else { value(self, otherwise) };
                Some(format!("(if ({condition}) then {then} else {otherwise})"))
            }
            ExprKind::Typeswitch { operand, cases } if let [empty, other] = &cases[..] => {
                other.variable.as_ref().filter(|variable| variable.is_hidden())?;
                let first = value(self, operand);
                let fallback = value(self, &empty.body);
                Some(format!(
                    "(typeswitch ({first}) case empty-sequence() return {fallback} \
                     default $xql-value return $xql-value)"
                ))
            }
            ExprKind::SimpleMap(nodes, each) if let ExprKind::CopyModify(copy) = &each.kind => {
                // In `a ! (b transform with { })` the `!` is the writer's own.
                copy.copies.first().filter(|own| own.source.span().range().is_empty())?;
                let updates = copy.transform_body()?;
                let nodes = self.plain(nodes);
                self.warn_of_updates(each);
                let updates = if updates.span() == copy.modify.span() && !updates.is_updating() {
                    String::new()
                } else {
                    self.plain(updates)
                };
                Some(format!("(({nodes}) ! (. transform with {{ {updates} }}))"))
            }
            ExprKind::SimpleMap(nodes, update) if update.is_updating() => {
                let is_written = !nodes.span().range().is_empty();
                let reason = "only BaseX has it; use `for`";
                is_written.then(|| self.refuse(update.span(), "an update after `!` or `/`", reason))
            }
            _ => None,
        }
    }

    pub(crate) fn edit_update(&mut self, expr: &Expr, edits: &mut Vec<Edit>) {
        match &expr.kind {
            ExprKind::Update(_) | ExprKind::CopyModify(_) => {}
            ExprKind::Call { .. } if expr.is_updating() => {}
            ExprKind::UpdatingCall { .. } => {
                if self.written_as(expr, "updating_call").is_some_and(|call| !call.has("invoke")) {
                    edits.push(Edit::before(expr.span(), "invoke "));
                }
            }
            _ => return,
        }
        self.warn_of_updates(expr);
    }

    fn warn_of_updates(&mut self, expr: &Expr) {
        let message = "updates need an engine with the Update Facility, such as BaseX, which may \
            write a changed file anew";
        self.warn_once(expr.span(), OwnCode::Updates, message);
    }
}
