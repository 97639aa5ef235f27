//! The variables that an expression reads whichever way it goes.

use rustc_hash::FxHashSet;
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, Flwor, Role};

type Slots = FxHashSet<usize>;

/// The slots of the `let` variables that are read in every tuple that binds them.
pub fn certainly_read_lets(flwor: &Flwor) -> Slots {
    let mut lets = Slots::default();
    of_flwor(flwor, &mut lets);
    lets
}

fn of_flwor(flwor: &Flwor, lets: &mut Slots) -> Slots {
    let mut read = Slots::default();
    add_reads(&flwor.body, &mut read);
    for clause in flwor.clauses.iter().rev() {
        match &clause.kind {
            ClauseKind::Let { value, .. } => {
                if clause.bindings().iter().any(|variable| read.contains(&variable.slot)) {
                    lets.extend(clause.bindings().iter().map(|variable| variable.slot));
                    add_reads(value, &mut read);
                }
            }
            // What follows these may never run.
            ClauseKind::For { source: first, .. } | ClauseKind::Where(first) => {
                read.clear();
                add_reads(first, &mut read);
            }
            ClauseKind::Window(window) => {
                read.clear();
                add_reads(&window.source, &mut read);
            }
            ClauseKind::GroupBy { keys, .. } => {
                read.extend(keys.iter().map(|key| key.variable.slot));
            }
            _ => clause.each_operand(&mut |key| add_reads(key, &mut read)),
        }
    }
    read
}

fn add_reads(expr: &Expr, read: &mut Slots) {
    match &expr.kind {
        ExprKind::Local(variable) => _ = read.insert(variable.slot),
        ExprKind::Flwor(flwor) => read.extend(of_flwor(flwor, &mut Slots::default())),
        ExprKind::If { then, otherwise, .. } => {
            let [then, otherwise] = [then, otherwise].map(|branch| {
                let mut own = Slots::default();
                add_reads(branch, &mut own);
                own
            });
            read.extend(then.intersection(&otherwise));
        }
        _ => {}
    }
    expr.each_operand(&mut |operand, role| {
        if role == Role::Strict {
            add_reads(operand, read);
        }
    });
}
