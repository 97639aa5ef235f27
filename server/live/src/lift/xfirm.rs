//! Lifts a call of `mf:xfirm` with a literal query: each part of the query is a step.

use std::sync::Arc;

use xqlens_engine::Uses;
use xqlens_engine::xfirm::{LiteralCall, Operation, highlighter};
use xqlens_syntax::ast::Expr;
use xqlens_xdm::{Sequence, fingerprint};

use super::{Failure, Lifted, Lifter, Scope};
use crate::StepKind;
use crate::graph::{Column, Op, Table};
use crate::outline::Label;

impl<'q> Lifter<'q> {
    pub(super) fn xfirm(
        &mut self,
        expr: &Expr,
        call: &LiteralCall<'q>,
        scope: &Scope<'q>,
    ) -> Lifted {
        let nodes = self.lift(call.nodes, scope)?;
        let options = match call.options {
            Some(options) => self.lift(options, scope)?,
            None => Table::of(Sequence::empty()).into(),
        };
        let (parts, is_whole) = call.parts();
        let rows = scope.rows_for(nodes.is_constant() && options.is_constant());
        let first_options = if rows > 0 { options.get(0) } else { Sequence::empty() };
        let query = self.query;
        let marks = |part| Some(highlighter(query, &parts, part, &first_options));
        // The options may hold functions.
        let uses = Uses { calls_items: call.options.is_some(), ..Uses::default() };

        let mut lifted: Vec<(Column, u128)> = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let (operands, shapes): (_, Vec<_>) =
                part.operands.iter().map(|&at| lifted[at].clone()).unzip();
            let kind = match part.operation {
                Operation::Words(_) | Operation::Elements(..) => StepKind::Match,
                Operation::Up | Operation::Down => StepKind::Path,
                _ => StepKind::Predicate,
            };
            let shape = fingerprint(&(&part.operation, shapes));
            let (operation, nodes, options) =
                (Arc::new(part.operation.clone()), nodes.clone(), options.clone());
            let label = Label::of_part(kind, call.span_of(&part.range), shape);
            let hits = self.items_step(Some(&label), scope, |lifter| {
                lifter.account.marks = marks(index);
                let op = Op::XfirmPart { operation, nodes, options, operands };
                lifter.run_using(op, rows, uses.clone(), expr.span()).map(Column::from)
            })?;
            lifted.push((hits, shape));
        }
        let (hits, _) = lifted.pop().filter(|_| is_whole).ok_or(Failure::Unsound)?;
        self.account.marks = marks(lifted.len());
        self.run(Op::XfirmRank(hits), rows).map(Column::from)
    }
}
