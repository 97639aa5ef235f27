//! Lifts the expressions that give their operand a focus, and `contains text`.

use std::sync::Arc;

use xqlens_engine::is_positional;
use xqlens_syntax::ast::{ContainsText, Expr, ExprKind, Step};
use xqlens_xdm::{Axis, NodeTest};

use super::fragment::{hole, reference};
use super::{Failure, Later, Lifted, Lifter, Need, Scope};
use crate::graph::{Column, Op, Table, View};
use crate::outline::Part;

impl<'q> Lifter<'q> {
    /// Lifts a predicate, a path or a simple map whose right side holds steps; `None` for others.
    pub(super) fn over_items(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Option<Lifted> {
        if let Some(kept) = self.filter_by_shortcut(expr, scope) {
            return Some(Ok(kept));
        }
        let (left, right): (&Expr, &Expr) = match &expr.kind {
            ExprKind::Filter { base, predicate, .. } if !is_positional(&predicate.test) => {
                (base, &predicate.test)
            }
            ExprKind::Path { left, right, .. } if !matches!(right.kind, ExprKind::Step(_)) => {
                (left, right)
            }
            ExprKind::SimpleMap(left, right) => (left, right),
            _ => return None,
        };
        self.holds_steps(right).then(|| self.for_each_item(expr, left, right, scope))
    }

    /// The steps inside a predicate that was answered in one job.
    pub(super) fn steps_inside(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        let ExprKind::Filter { base, predicate, .. } = &expr.kind else {
            return Err(Failure::Unsound);
        };
        let test = predicate.test.unbracketed();
        let (_, inner) = self.item_scope(expr, base, scope)?;
        let ExprKind::ContainsText(search) = &test.kind else { return self.lift(test, &inner) };
        let context = self.search_context(search, &inner)?;
        self.ranking(test, context, &inner)
    }

    /// The items that the left side of `expr` gives its right side, and a scope with a row for each.
    fn item_scope(
        &mut self,
        expr: &'q Expr,
        left: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted<(Arc<Table>, Scope<'q>)> {
        let mut base = self.lift(left, scope)?;
        if let ExprKind::Path { descendants, .. } = expr.kind {
            base = self.path_sources(base, descendants, left, scope)?;
        }
        if self.need != Need::LensOnly && self.is_large_join(expr, &base, scope) {
            self.later.push(Later::Inside(expr, scope.clone()));
            return Err(Failure::TooLarge);
        }
        let base = self.spread(&base, scope)?;
        let mut inner = self.enter(scope, &Self::each(&base)?);
        inner.focus = Some(Column::new(base.clone(), View::Item));
        self.leave_focus(&mut inner);
        Ok((base, inner))
    }

    fn for_each_item(
        &mut self,
        expr: &'q Expr,
        left: &'q Expr,
        right: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted {
        let (base, inner) = self.item_scope(expr, left, scope)?;
        let reached = self.lift(right, &inner)?;
        let filters = matches!(expr.kind, ExprKind::Filter { .. });
        let path = matches!(expr.kind, ExprKind::Path { .. });
        let op = if filters { Op::Keep(base, reached) } else { Op::Reach { base, reached, path } };
        self.run(op, scope.rows).map(Column::from)
    }

    /// The nodes from which the right side of a path starts.
    fn path_sources(
        &mut self,
        base: Column,
        descendants: bool,
        left: &Expr,
        scope: &Scope,
    ) -> Lifted {
        if !descendants && base.table().holds_only_nodes() {
            return Ok(base);
        }
        // Without `//`, this step only raises the error for an item that is no node.
        let axis = if descendants { Axis::DescendantOrSelf } else { Axis::Self_ };
        let step = Step { axis, test: NodeTest::Any, predicates: Vec::new(), place: left.place };
        let (variable, right) =
            (hole(0, scope), Box::new(Expr::new(ExprKind::Step(step), left.span())));
        let path = ExprKind::Path {
            left: Box::new(reference(&variable, left)),
            right,
            descendants: false,
        };
        let sources =
            self.apply(Expr::new(path, left.span()), vec![(variable, base.clone())], scope)?;
        Ok(if descendants { sources } else { base })
    }

    pub(super) fn contains_text(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        let ExprKind::ContainsText(test) = &expr.kind else { return Err(Failure::Unsound) };

        let context = self.search_context(test, scope)?;
        let hits = match &test.judge {
            None => self.ranking(expr, context, scope)?,
            Some(_) => {
                // Only the lenses need the ranking under a judgment.
                if self.need == Need::LensOnly {
                    let _ = self.ranking(expr, context.clone(), scope);
                } else {
                    self.later.push(Later::Ranking(expr, context.clone(), scope.clone()));
                }
                let label = self.outline.label(expr, Part::JudgedHits);
                self.items_step(label, scope, |lifter| lifter.hits(expr, context, true, scope))?
            }
        };
        // As a whole predicate, nodes with scores say just what a boolean with their score does.
        if self.outline.is_whole_predicate(expr) && hits.table().holds_only_nodes() {
            return Ok(hits);
        }
        let rows = scope.rows_for(hits.is_constant());
        self.run(Op::Verdict(hits), rows).map(Column::from)
    }

    fn search_context(&mut self, test: &'q ContainsText, scope: &Scope<'q>) -> Lifted {
        match (&test.context.kind, &scope.focus) {
            // Only a focus that is the same in all rows can be absent.
            (ExprKind::ContextItem, Some(focus)) if !focus.is_constant() => Ok(focus.clone()),
            _ => self.lift(&test.context, scope),
        }
    }

    /// The step of a `contains text` test: its matching items, whatever was judged.
    pub(super) fn ranking(&mut self, expr: &'q Expr, context: Column, scope: &Scope<'q>) -> Lifted {
        self.items_step(self.outline.label(expr, Part::Hits), scope, |lifter| {
            lifter.hits(expr, context, false, scope)
        })
    }

    fn hits(&mut self, expr: &Expr, context: Column, judged: bool, scope: &Scope) -> Lifted {
        let ExprKind::ContainsText(test) = &expr.kind else { return Err(Failure::Unsound) };
        self.apply_with_holes(expr, vec![(test.context.id, context)], scope, |copy| {
            if let ExprKind::ContainsText(test) = &mut copy.kind {
                test.hits = true;
                test.judge = test.judge.take().filter(|_| judged);
            }
        })
    }
}
