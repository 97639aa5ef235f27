//! Whether a query writes files, so that the order of its reads and writes can be seen.
//!
//! In `let $old := file:read-text($f) return (file:write-text($f, "x"), $old)` the read must be
//! neither delayed nor moved. In a query that writes nothing, it may be both.

use rustc_hash::FxHashSet;
use xqlens_syntax::ast::{Callee, Expr, ExprKind, Program};
use xqlens_xdm::ns;

use super::Uses;
use crate::functions::{self, BuiltinId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum FileOrder {
    /// Nothing is written.
    #[default]
    Free,
    /// Reads and writes keep their order.
    Kept,
    /// So do the calls of function items, since one of them reads or writes.
    KeptWithItems,
}

/// Kept on the main module's memo.
#[derive(Default)]
pub(crate) struct FileUse {
    pub order: FileOrder,
    /// The prolog variables that must be computed before the body, in their order, each with
    /// whether it may write.
    pub variables: Vec<(usize, bool)>,
}

pub(crate) fn file_order(program: &Program) -> FileOrder {
    with_file_use(program, |found| found.order)
}

pub(crate) fn with_file_use<T>(program: &Program, read: impl FnOnce(&FileUse) -> T) -> T {
    match program.modules.first() {
        Some(main) => read(&main.memo.get_or_init(|| find(program))),
        None => read(&FileUse::default()),
    }
}

fn find(program: &Program) -> FileUse {
    let own_initializers = program.initializers_of(&program.modules[0]);
    let roots: Vec<&Expr> = own_initializers.chain(program.top_level_bodies()).collect();
    let all = reached(program, &roots);
    let finds_by_name = || {
        let loads = |expr: &Expr| names(expr, BuiltinId::LoadXqueryModule);
        all.effects.declarations || bodies(program, &roots, &all).any(|body| holds(body, &loads))
    };
    let is_indirect = || all.effects.files && mentions_writing(program) && finds_by_name();
    if !all.effects.writes && !is_indirect() {
        return FileUse::default();
    }
    let is_item_with_files = |expr: &Expr| {
        matches!(expr.kind, ExprKind::InlineFunction { .. } | ExprKind::FunctionRef { .. })
            && reached(program, &[expr]).effects.files
    };
    let has_items = finds_by_name()
        || bodies(program, &roots, &all).any(|body| holds(body, &is_item_with_files));

    let mut variables = Vec::new();
    for (index, variable) in program.variables.iter().enumerate() {
        let Some(value) = &variable.value else { continue };
        let uses = reached(program, &[&value.expr]);
        let may_write = uses.effects.writes || (has_items && uses.calls_items);
        let is_used = all.effects.declarations || all.globals.contains(&index);
        let is_own = variable.place.0.module == 0;
        if (may_write && is_own) || (is_used && (may_write || uses.effects.files)) {
            variables.push((index, may_write));
        }
    }
    FileUse { order: if has_items { FileOrder::KeptWithItems } else { FileOrder::Kept }, variables }
}

/// What some expressions use, with all the functions and prolog variables that they lead to.
fn reached(program: &Program, roots: &[&Expr]) -> Uses {
    let mut all = Uses::default();
    let mut seen = FxHashSet::default();
    let mut pending = roots.to_vec();
    while !pending.is_empty() {
        for expr in pending.drain(..) {
            all.add(expr, true, &mut Vec::new());
        }
        all.follow_calls(program);
        let new = all.globals.iter().filter(|&&index| seen.insert(index));
        pending.extend(new.filter_map(|&index| initializer(program, index)));
    }
    all
}

fn initializer(program: &Program, variable: usize) -> Option<&Expr> {
    program.variables[variable].value.as_ref().map(|body| &body.expr)
}

fn bodies<'p>(
    program: &'p Program,
    roots: &'p [&'p Expr],
    all: &'p Uses,
) -> impl Iterator<Item = &'p Expr> {
    let functions = all.functions.iter().map(|&index| &program.functions[index].function.body);
    let variables = all.globals.iter().filter_map(|&index| initializer(program, index));
    roots.iter().copied().chain(functions).chain(variables)
}

fn holds(body: &Expr, is_it: &dyn Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    body.walk(&mut |part| found = found || is_it(part));
    found
}

fn names(expr: &Expr, builtin: BuiltinId) -> bool {
    let (ExprKind::Call { callee, .. } | ExprKind::FunctionRef { callee, .. }) = &expr.kind else {
        return false;
    };
    matches!(callee, Callee::Builtin { id, .. } if *id == builtin.index())
}

/// Whether a function that is found by its name is likely to write. One that does so all the same
/// raises an error, which tells how to make this true.
fn mentions_writing(program: &Program) -> bool {
    let writers = || functions::all().iter().filter(|builtin| builtin.effects.writes);
    program.modules.iter().map(|module| &module.source.text).any(|text| {
        text.contains(ns::FILE)
            || (text.contains("file:") && writers().any(|it| text.contains(it.lexical_name())))
    })
}
