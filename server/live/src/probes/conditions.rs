//! Finds the steps whose probes keep a plan from answering a condition by a join or an index.
//!
//! A lookup such as `$people[@id = $id]` takes no time in a plain run. Its step `@id` has every person
//! in every call.

use rustc_hash::FxHashSet;
use xqlens_engine::{Query, is_positional};
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind};

use crate::outline::{Key, Part};

/// The steps in conditions, and those that list what the conditions test.
pub(super) fn steps_before(query: &Query) -> FxHashSet<Key> {
    let mut keys = FxHashSet::default();
    query.walk_shown(&mut |expr| match &expr.kind {
        ExprKind::Filter { base, predicate, .. } if !is_positional(&predicate.test) => {
            add_all(base, &mut keys);
            add_all(&predicate.test, &mut keys);
        }
        ExprKind::Quantified { source, test, .. } => {
            add_all(source, &mut keys);
            add_all(test, &mut keys);
        }
        ExprKind::Flwor(flwor) => {
            let mut clauses = flwor.clauses.iter();
            let Some(last) = clauses.rposition(|it| matches!(it.kind, ClauseKind::Where(_))) else {
                return;
            };
            for clause in &flwor.clauses[..=last] {
                clause.each_operand(&mut |operand| add_all(operand, &mut keys));
            }
            keys.extend((0..last).map(|index| Key(expr.id, Part::Clause(index))));
        }
        _ => {}
    });
    keys
}

fn add_all(expr: &Expr, keys: &mut FxHashSet<Key>) {
    expr.walk(&mut |inner| {
        let clauses =
            if let ExprKind::Flwor(flwor) = &inner.kind { flwor.clauses.len() } else { 0 };
        let parts = [Part::Value, Part::Passing, Part::Hits, Part::JudgedHits, Part::Return];
        let parts = parts.into_iter().chain((0..clauses).map(Part::Clause));
        keys.extend(parts.map(|part| Key(inner.id, part)));
    });
}
