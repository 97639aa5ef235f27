//! Finds what depends on some expressions: on their values, or on what those let through.
//!
//! In `let $a := X where $a return $b/c`, all depend on `X`: the `where` reads it, and `$b/c` runs
//! only behind that.

use rustc_hash::FxHashSet;
use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_call_of;
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, Flwor, Role, SyntaxId};

use super::{Key, Part};

type Test<'t> = &'t dyn Fn(&Expr) -> bool;

pub(crate) struct Dependents<'t> {
    is_source: Test<'t>,
    is_watched: Test<'t>,
    /// Whether the operands of a watched expression depend on a source, or whether it runs does.
    pub reaches_watched: bool,
    exprs: FxHashSet<SyntaxId>,
    clauses: FxHashSet<Key>,
    slots: FxHashSet<usize>,
}

pub(super) fn is_fold(expr: &Expr) -> bool {
    use BuiltinId::{ArrayFoldLeft, ArrayFoldRight, FoldLeft, FoldRight};
    [FoldLeft, FoldRight, ArrayFoldLeft, ArrayFoldRight].iter().any(|&name| is_call_of(expr, name))
}

impl<'t> Dependents<'t> {
    pub fn of<'q>(
        bodies: impl IntoIterator<Item = &'q Expr>,
        is_source: Test<'t>,
        is_watched: Test<'t>,
    ) -> Dependents<'t> {
        let mut found = Dependents {
            is_source,
            is_watched,
            reaches_watched: false,
            exprs: FxHashSet::default(),
            clauses: FxHashSet::default(),
            slots: FxHashSet::default(),
        };
        for body in bodies {
            found.slots.clear();
            found.add(body, false);
        }
        found
    }

    pub fn holds(&self, key: Key) -> bool {
        match key.1 {
            Part::Clause(_) => self.clauses.contains(&key),
            _ => self.exprs.contains(&key.0),
        }
    }

    /// `is_guarded` says that a source decides where the expression runs.
    fn add(&mut self, expr: &Expr, is_guarded: bool) -> bool {
        let has_dependent_input = match &expr.kind {
            ExprKind::Local(variable) => is_guarded || self.slots.contains(&variable.slot),
            ExprKind::Flwor(flwor) => self.add_flwor(expr, flwor, is_guarded),
            _ => self.add_operands(expr, is_guarded),
        };
        // A fold gives its function what that has returned.
        if has_dependent_input && !is_guarded && is_fold(expr) {
            expr.each_operand(&mut |operand, _| {
                if self.exprs.contains(&operand.id) && is_function(operand) {
                    self.add(operand, true);
                }
            });
        }
        self.reaches_watched |= has_dependent_input && (self.is_watched)(expr);
        let depends = has_dependent_input || (self.is_source)(expr);
        if depends {
            self.exprs.insert(expr.id);
        }
        depends
    }

    fn add_operands(&mut self, expr: &Expr, is_guarded: bool) -> bool {
        let mut any = is_guarded;
        // Only what always runs decides on the rest: one branch does not decide on another.
        let mut decides = false;
        expr.each_operand(&mut |operand, role| {
            let follows = role != Role::Strict || is_function(operand);
            let depends = self.add(operand, is_guarded || (decides && follows));
            decides |= depends && role == Role::Strict;
            any |= depends;
        });
        any
    }

    fn add_flwor(&mut self, expr: &Expr, flwor: &Flwor, mut is_guarded: bool) -> bool {
        let mut any = false;
        for (index, clause) in flwor.clauses.iter().enumerate() {
            let mut depends = is_guarded;
            clause.each_operand(&mut |operand| depends |= self.add(operand, is_guarded));
            if let ClauseKind::GroupBy { keys, .. } = &clause.kind {
                depends |= keys.iter().any(|key| self.slots.contains(&key.variable.slot));
            }
            if depends {
                self.clauses.insert(Key(expr.id, Part::Clause(index)));
                self.slots.extend(clause.bindings().iter().map(|variable| variable.slot));
                is_guarded |= !matches!(clause.kind, ClauseKind::Let { .. });
                any = true;
            }
        }
        self.add(&flwor.body, is_guarded) || any
    }
}

fn is_function(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::InlineFunction { .. } | ExprKind::FunctionRef { .. })
}
