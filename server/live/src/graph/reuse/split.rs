//! A step over a whole collection has one row. With a row for each document, most can be reused.

use std::sync::Arc;

use xqlens_engine::{Uses, is_positional};
use xqlens_syntax::ast::{Expr, ExprKind, Variable};

use crate::graph::{Job, Op, Table};

/// The variable from whose nodes an expression starts, if it treats each document on its own.
fn distributes_over(expr: &Expr) -> Option<&Variable> {
    let (left, right, looks_across): (&Expr, &Expr, bool) = match &expr.kind {
        ExprKind::Path { left, right, .. } | ExprKind::SimpleMap(left, right) => {
            (left, right, Uses::of(right).effects.position)
        }
        ExprKind::Filter { base, predicate, by_parent } => {
            (base, &predicate.test, !by_parent && is_positional(&predicate.test))
        }
        _ => return None,
    };
    let variable = stays_in_documents_of(left.unbracketed())?;
    let reads_all = Uses::of(right).locals.iter().any(|used| used.slot == variable.slot);
    (!looks_across && !reads_all).then_some(variable)
}

/// The variable in whose documents, taken one after the other, an expression finds its nodes.
fn stays_in_documents_of(expr: &Expr) -> Option<&Variable> {
    match &expr.kind {
        ExprKind::Local(variable) => Some(variable),
        ExprKind::Filter { .. } => distributes_over(expr),
        ExprKind::Path { right, .. } if matches!(right.kind, ExprKind::Step(_)) => {
            distributes_over(expr)
        }
        _ => None,
    }
}

impl Job {
    pub(super) fn by_document(&self) -> Option<Job> {
        let Op::Apply { expr, locals, focus } = &self.op else { return None };
        // The variable is used first, and so is the first of the job's.
        let (documents, spots) = locals.first().filter(|_| self.rows == 1)?.nodes()?;
        if documents.count() < 2
            || !self.columns().all(|column| column.is_constant())
            || distributes_over(expr)?.slot != self.uses.locals.first()?.slot
        {
            return None;
        }
        let content = locals[0].as_table(1)?.content().clone();
        let mut ends = Vec::new();
        for (pair, end) in spots.windows(2).zip(1..) {
            if pair[0].document() != pair[1].document() {
                // A document that comes twice would have its nodes counted apart.
                ends.push((pair[0] < pair[1]).then_some(end)?);
            }
        }
        ends.push(spots.len() as u32);
        let (rows, mut locals) = (Some(ends.len()).filter(|&rows| rows > 1)?, locals.clone());
        locals[0] = Table::new(content, ends).into();
        let op = Op::Apply { expr: expr.clone(), locals, focus: focus.clone() };
        Some(Job { op, rows, lead: None, is_split: true, ..self.clone() })
    }

    /// The one row, from the values for each document. `None` if a path would have to sort them.
    pub(super) fn joined(&self, values: &Table) -> Option<Arc<Table>> {
        let whole = Table::whole(values.content().clone());
        let is_path = matches!(&self.op, Op::Apply { expr, .. } if matches!(expr.kind, ExprKind::Path { .. }));
        (!is_path || whole.is_result_of_path()).then_some(whole)
    }
}
