//! Lowers the expressions that set the focus: <https://www.w3.org/TR/xquery-31/#id-path-expressions>.

use xqlens_syntax::ast::{self, ExprKind};
use xqlens_xdm::{Axis, NodeTest, Span};

use super::Lowering;
use crate::ir::{ExprId, Op, StepInput};
use crate::runtime::{Step, StepOrder};

impl Lowering<'_> {
    pub(super) fn path(&mut self, expr: &ast::Expr) -> ExprId {
        let span = expr.span();
        match &expr.kind {
            ExprKind::Root => {
                let item = self.context_item(span);
                self.body.add(Op::Root, &[item], span)
            }
            ExprKind::Step(step) => self.lone_step(step, span),
            ExprKind::Filter { base, predicate, by_parent } => {
                let source = self.expr(base);
                self.filter(source, &predicate.test, *by_parent, span)
            }
            ExprKind::SimpleMap(left, right) => {
                let source = self.expr(left);
                self.map_over(source, right, span)
            }
            ExprKind::Path { left, right, descendants } => {
                let mut source = self.expr(left);
                if *descendants {
                    let below = Step::new(Axis::DescendantOrSelf, NodeTest::Any);
                    source = self.body.add(Op::Step(below, StepInput::Path), &[source], span);
                }
                self.slash(source, right, span)
            }
            _ => self.expr(expr),
        }
    }

    fn slash(&mut self, source: ExprId, right: &ast::Expr, span: Span) -> ExprId {
        if let ExprKind::Step(step) = &right.kind
            && step.predicates.is_empty()
        {
            let step = Step::new(step.axis, step.test.clone());
            return self.body.add(Op::Step(step, StepInput::Path), &[source], span);
        }
        let nodes = self.body.add(Op::Nodes, &[source], span);
        let reached = self.map_over(nodes, right, span);
        self.body.add(Op::DocumentOrder, &[reached], right.span())
    }

    /// Predicates count positions along the axis, and the result is in document order again.
    fn lone_step(&mut self, written: &ast::Step, span: Span) -> ExprId {
        let is_reversed = written.axis.is_reverse() && !written.predicates.is_empty();
        let order = if is_reversed { StepOrder::Axis } else { StepOrder::Document };
        let step = Step { order, ..Step::new(written.axis, written.test.clone()) };
        let item = self.context_item(span);
        let mut nodes = self.body.add(Op::Step(step, StepInput::ContextItem), &[item], span);
        for predicate in &written.predicates {
            nodes = self.filter(nodes, &predicate.test, false, span);
        }
        if is_reversed { self.body.add(Op::DocumentOrder, &[nodes], span) } else { nodes }
    }

    fn filter(&mut self, source: ExprId, test: &ast::Expr, by_parent: bool, span: Span) -> ExprId {
        let variables = self.body.new_loop(None, source);
        let mut verdict = self.with_focus(variables, |lowering| lowering.expr(test));
        if self.body.ty(verdict).may_be_numeric() {
            let position = self.body.add_variable(variables.position, test.span());
            verdict = self.body.add(Op::Predicate, &[verdict, position], test.span());
        }
        self.body.add_binding(Op::Filter { by_parent }, &[source, verdict], &variables.all(), span)
    }

    fn map_over(&mut self, source: ExprId, right: &ast::Expr, span: Span) -> ExprId {
        let variables = self.body.new_loop(None, source);
        let each = self.with_focus(variables, |lowering| lowering.expr(right));
        let each = self.skipping_unfinished(each);
        let op = Op::For { allowing_empty: false, passes_scores: true };
        self.body.add_binding(op, &[source, each], &variables.all(), span)
    }
}
