//! `and`, `or`, `not`, `exists` and `empty`, for all rows at once, where each operand has a table.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Evaluator, is_call_of};
use xqlens_syntax::ast::{Expr, ExprKind};

use crate::graph::operation::Attempt;
use crate::graph::{Column, Content, Job, Table};

pub(super) fn run(
    evaluator: &mut Evaluator,
    job: &Job,
    expr: &Expr,
    locals: &[Column],
) -> Option<Attempt> {
    let operands = Operands { job, locals };
    let is_boolean = !matches!(expr.unbracketed().kind, ExprKind::Local(_));
    if job.rows < 2 || !is_boolean || !operands.suits(expr) {
        return None;
    }
    let truths = operands.truths(expr)?;
    evaluator.spend(job.rows).ok()?;
    Some(Ok(Table::each(Content::of_booleans(truths))))
}

struct Operands<'j> {
    job: &'j Job,
    locals: &'j [Column],
}

/// The argument of a call of one of these functions.
fn argument<'e>(expr: &'e Expr, functions: &[BuiltinId]) -> Option<&'e Expr> {
    match &expr.kind {
        ExprKind::Call { arguments, .. } if functions.iter().any(|&id| is_call_of(expr, id)) => {
            arguments.first()
        }
        _ => None,
    }
}

impl Operands<'_> {
    /// The values of a variable, if they have no scores.
    fn column(&self, expr: &Expr) -> Option<&Column> {
        let ExprKind::Local(variable) = &expr.unbracketed().kind else { return None };
        let at = self.job.uses.locals.iter().position(|it| it.slot == variable.slot)?;
        Some(&self.locals[at]).filter(|column| column.is_plain())
    }

    fn suits(&self, expr: &Expr) -> bool {
        let expr = expr.unbracketed();
        match &expr.kind {
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                self.suits(left) && self.suits(right)
            }
            _ if let Some(operand) = argument(expr, &[BuiltinId::Not]) => self.suits(operand),
            _ if let Some(items) = argument(expr, &[BuiltinId::Exists, BuiltinId::Empty]) => {
                // Other items might stand for the error of a `let`.
                self.column(items).is_some_and(|column| column.table().holds_only_nodes())
            }
            _ => self.column(expr).is_some(),
        }
    }

    /// `None` if some operand's truth takes the evaluator to tell, or is an error.
    fn truths(&self, expr: &Expr) -> Option<Vec<bool>> {
        let expr = expr.unbracketed();
        let combine = |left, right, with: fn(bool, bool) -> bool| {
            let pairs = self.truths(left)?.into_iter().zip(self.truths(right)?);
            Some(pairs.map(|(left, right)| with(left, right)).collect())
        };
        match &expr.kind {
            ExprKind::And(left, right) => combine(left, right, |left, right| left & right),
            ExprKind::Or(left, right) => combine(left, right, |left, right| left | right),
            _ if let Some(operand) = argument(expr, &[BuiltinId::Not, BuiltinId::Empty]) => {
                Some(self.truths(operand)?.into_iter().map(|holds| !holds).collect())
            }
            _ => {
                let column = self.column(argument(expr, &[BuiltinId::Exists]).unwrap_or(expr))?;
                let mut truths = Vec::with_capacity(self.job.rows);
                for row in 0..self.job.rows {
                    truths.push(column.truth(row)?);
                }
                Some(truths)
            }
        }
    }
}
