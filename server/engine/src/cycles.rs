//! Finds prolog variables that depend on themselves whatever the data is.

use xqlens_syntax::ast::{Callee, Expr, ExprKind, Program, Role};
use xqlens_xdm::{Error, error};

/// The error for the first such variable. A cycle through a branch is left to the evaluation.
pub(crate) fn certain_cycle(program: &Program) -> Option<Error> {
    // The declarations are numbered in one row: variables, then functions.
    let count = program.variables.len();
    let initializers = program.variables.iter().map(|variable| {
        variable.value.as_ref().filter(|_| !variable.external).map(|body| &body.expr)
    });
    let bodies = program.functions.iter().map(|declared| Some(&declared.function.body));
    let needs = |body: Option<&Expr>| {
        let mut needed = Vec::new();
        body.iter().for_each(|body| add_needs(body, count, &mut needed));
        needed
    };
    let mut edges: Vec<Vec<usize>> = initializers.chain(bodies).map(needs).collect();

    // A depth-first search that uses each edge up, so no declaration is explored twice.
    let mut depths: Vec<Option<usize>> = vec![None; edges.len()];
    for start in 0..count {
        let mut path = vec![start];
        while let Some(&last) = path.last() {
            depths[last] = Some(path.len() - 1);
            match edges[last].pop().map(|next| (next, depths[next])) {
                None => depths[path.pop()?] = None,
                Some((next, None)) => path.push(next),
                Some((_, Some(depth))) => {
                    let mut cycle = path[depth..].iter();
                    if let Some(variable) = cycle.find_map(|&at| program.variables.get(at)) {
                        let fault = error!(XQDY0054, "${} depends on itself", variable.name);
                        return Some(fault.at(variable.place.0));
                    }
                }
            }
        }
    }
    None
}

fn add_needs(expr: &Expr, variables: usize, needed: &mut Vec<usize>) {
    match &expr.kind {
        ExprKind::Global(global) => needed.push(global.index),
        ExprKind::Call { callee: Callee::Declared(function), .. } => {
            needed.push(variables + function.index);
        }
        _ => {}
    }
    expr.each_operand(&mut |operand, role| {
        if role == Role::Strict {
            add_needs(operand, variables, needed);
        }
    });
}
