//! Finds prolog variables that depend on themselves whatever the data is.

use std::sync::Arc;

use xqlens_syntax::ast::{Callee, Expr, ExprKind, Module, Program, Role};
use xqlens_xdm::{Error, error};

/// A declaration, by its index in the program's table.
#[derive(Clone, Copy)]
enum Declaration {
    Variable(usize),
    Function(usize),
}

/// For each declaration of a module, those that it is certain to evaluate.
struct Needs {
    variables: Vec<Vec<Declaration>>,
    functions: Vec<Vec<Declaration>>,
}

/// How far the search has got with one declaration.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// How many of its needs were followed. None is followed twice.
    followed: usize,
    /// Its position on the current path, while it is on it.
    depth: Option<usize>,
}

/// The error for the first such variable. A cycle through a branch is left to the evaluation.
pub(crate) fn certain_cycle(program: &Program) -> Option<Error> {
    let slot = |declaration| match declaration {
        Declaration::Variable(index) => index,
        Declaration::Function(index) => program.variables.len() + index,
    };
    let mut progress = vec![Progress::default(); program.variables.len() + program.functions.len()];
    for start in program.variable_indexes() {
        let mut path = vec![Declaration::Variable(start)];
        while let Some(&last) = path.last() {
            let own = &mut progress[slot(last)];
            let Some(next) = need_from_end(program, last, own.followed) else {
                own.depth = None;
                path.pop();
                continue;
            };
            own.followed += 1;
            own.depth = Some(path.len() - 1);
            let Some(depth) = progress[slot(next)].depth else {
                path.push(next);
                continue;
            };
            for member in &path[depth..] {
                if let Declaration::Variable(index) = member {
                    let variable = &program.variables[*index];
                    let error = error!(XQDY0054, "${} depends on itself", variable.name);
                    return Some(error.at(variable.place.0));
                }
            }
        }
    }
    None
}

fn need_from_end(program: &Program, of: Declaration, skipped: usize) -> Option<Declaration> {
    let place = match of {
        Declaration::Variable(index) => program.variables[index].place,
        Declaration::Function(index) => program.functions[index].place,
    };
    let module = &program.modules[place.0.module as usize];
    let needs = needs_of(program, module);
    let own = match of {
        Declaration::Variable(index) => &needs.variables[index - module.variables.start],
        Declaration::Function(index) => &needs.functions[index - module.functions.start],
    };
    own.iter().rev().nth(skipped).copied()
}

fn needs_of(program: &Program, module: &Module) -> Arc<Needs> {
    let of_body = |body: &Expr| {
        let mut needed = Vec::new();
        add_needs(body, &mut needed);
        needed
    };
    module.memo.get_or_init(|| {
        let variables = program.variables[module.variables.clone()].iter();
        let variables = variables.map(|variable| match &variable.value {
            Some(body) if !variable.external => of_body(&body.expr),
            _ => Vec::new(),
        });
        let functions = program.function_bodies_of(module).map(of_body);
        Needs { variables: variables.collect(), functions: functions.collect() }
    })
}

fn add_needs(expr: &Expr, needed: &mut Vec<Declaration>) {
    match &expr.kind {
        ExprKind::Global(global) => needed.push(Declaration::Variable(global.index)),
        ExprKind::Call { callee: Callee::Declared(function), .. } => {
            needed.push(Declaration::Function(function.index));
        }
        _ => {}
    }
    expr.each_operand(&mut |operand, role| {
        if role == Role::Strict {
            add_needs(operand, needed);
        }
    });
}
