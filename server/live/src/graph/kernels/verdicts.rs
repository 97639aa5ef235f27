//! Conditions on the values of steps, simple enough to be read off the tables.

use xqlens_engine::{Evaluator, is_call_of};
use xqlens_syntax::ast::{Expr, ExprKind, Variable};
use xqlens_xdm::{Atomic, CompOp, Comparison};

use crate::graph::Column;

/// A deeper condition is left to the evaluator, which watches its stack.
const MAX_DEPTH: u8 = 8;

pub(super) enum Condition<'c> {
    /// The effective boolean value.
    Truth(&'c Column),
    Exists(&'c Column),
    /// Nodes against a literal.
    Compare(&'c Column, CompOp, Atomic, Comparison<'c>),
    Not(Box<Condition<'c>>),
    /// `or` if the flag is set, else `and`.
    Join(bool, Box<[Condition<'c>; 2]>),
}

/// The columns that a job's variables stand for.
pub(super) type Columns<'f, 'c> = &'f dyn Fn(&Variable) -> Option<&'c Column>;

impl<'c> Condition<'c> {
    /// For an expression that gives one boolean.
    pub fn of(evaluator: &Evaluator<'c>, expr: &Expr, columns: Columns<'_, 'c>) -> Option<Self> {
        let condition = Condition::within(evaluator, expr, columns, MAX_DEPTH)?;
        (!matches!(condition, Condition::Truth(_))).then_some(condition)
    }

    fn within(
        evaluator: &Evaluator<'c>,
        expr: &Expr,
        columns: Columns<'_, 'c>,
        depth: u8,
    ) -> Option<Self> {
        let inner = |expr| Condition::within(evaluator, expr, columns, depth.checked_sub(1)?);
        let column = |expr: &Expr| match &expr.unbracketed().kind {
            ExprKind::Local(variable) => columns(variable).filter(|column| column.is_plain()),
            _ => None,
        };
        let expr = expr.unbracketed();
        Some(match &expr.kind {
            ExprKind::And(left, right) => {
                Condition::Join(false, [inner(left)?, inner(right)?].into())
            }
            ExprKind::Or(left, right) => {
                Condition::Join(true, [inner(left)?, inner(right)?].into())
            }
            ExprKind::GeneralComparison(op, left, right) => {
                let ExprKind::Literal(literal) = &right.kind else { return None };
                // A node is compared with any number as a double.
                let value = literal.0.to_f64().map_or_else(|| literal.0.clone(), Atomic::Double);
                let nodes = column(left).filter(|nodes| nodes.nodes().is_some())?;
                Condition::Compare(nodes, *op, value, evaluator.comparison(expr.span()))
            }
            ExprKind::Call { arguments, .. } if let [argument] = &arguments[..] => {
                let exists = || column(argument).map(Condition::Exists);
                match ["fn:not", "fn:empty", "fn:exists"].map(|name| is_call_of(expr, name)) {
                    [true, ..] => Condition::Not(inner(argument)?.into()),
                    [_, true, _] => Condition::Not(exists()?.into()),
                    [.., true] => exists()?,
                    _ => return None,
                }
            }
            _ => Condition::Truth(column(expr)?),
        })
    }

    /// `None` where it takes the evaluator to tell, or to raise an error.
    pub fn holds(&self, row: usize, rows: usize) -> Option<bool> {
        match self {
            Condition::Truth(values) => values.truth(row),
            Condition::Exists(values) => Some(!values.range(row).is_empty()),
            Condition::Compare(nodes, op, value, comparison) => {
                nodes.warm(row, rows, true);
                let (documents, spots) = nodes.content().nodes()?;
                for &spot in &spots[nodes.range(row)] {
                    if documents.tree(spot).compare_node(spot.pre(), *op, value, comparison).ok()? {
                        return Some(true);
                    }
                }
                Some(false)
            }
            Condition::Not(inner) => inner.holds(row, rows).map(|holds| !holds),
            Condition::Join(decisive, operands) => match operands[0].holds(row, rows)? {
                first if first == *decisive => Some(first),
                _ => operands[1].holds(row, rows),
            },
        }
    }
}
