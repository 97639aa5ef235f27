//! The plan of a FLWOR expression: in which order its clauses and conditions run, and which
//! conditions are answered by a join.
//!
//! A plan stands beside the tree and leaves it as written, so steps and picks keep their places.
//! It may spare work that would have failed, but never raises an error that the written order
//! would not.

mod explain;
mod inline;
mod reads;
mod sieve;

pub use explain::explain;
use inline::Inlined;
pub(crate) use reads::{Reads, Seen};
pub use sieve::{Join, Sieve};
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, Program};

use crate::analysis::{Uses, is_only_counted};

/// A longer FLWOR runs as written, since planning takes the square of its length.
const MAX_CLAUSES: usize = 200;

pub struct FlworPlan {
    pub stages: Vec<Stage>,
}

pub enum Stage {
    /// The clause with this index, as written.
    Clause(usize),
    /// A `let` whose variable is only ever counted.
    Counted(usize),
    /// A `for`, with the conditions that follow it directly.
    Source(usize, Sieve),
    Test(Test),
}

/// One operand of the `and` in a `where`.
pub struct Test {
    /// The index of the `where`, and of the operand among its [`conjuncts`].
    pub written: (usize, usize),
    /// The condition, inside the `let` clauses that it needs and runs ahead of.
    pub expr: Expr,
    /// How many stages follow it, up to the last that is written before it. If the test fails, the
    /// error counts only if a tuple passes those.
    pub ahead_of: usize,
}

/// The operands of a condition's `and`, at any depth.
pub fn conjuncts(test: &Expr) -> Vec<&Expr> {
    let (mut found, mut open) = (Vec::new(), vec![test]);
    while let Some(expr) = open.pop() {
        match &expr.unbracketed().kind {
            ExprKind::And(left, right) => open.extend([&**right, &**left]),
            _ => found.push(expr),
        }
    }
    found
}

/// Whether the expression is a FLWOR or a predicate with a join on order, whose matches may be as
/// many as the product of its sides.
pub fn has_sorted_join(expr: &Expr, program: &Program) -> bool {
    let is_sorted = |sieve: &Sieve| sieve.joins.first().is_some_and(|join| !join.is_hashed());
    match &expr.unbracketed().kind {
        ExprKind::Flwor(flwor) => {
            let stages = FlworPlan::of(flwor, program).stages;
            stages.iter().any(|stage| matches!(stage, Stage::Source(_, sieve) if is_sorted(sieve)))
        }
        ExprKind::Filter { base, predicate, .. } => {
            Sieve::of_test(base, None, &predicate.test, program).as_ref().is_some_and(is_sorted)
        }
        _ => false,
    }
}

impl Stage {
    /// Where the earliest part of the stage is written.
    fn written(&self) -> (usize, usize) {
        match self {
            Stage::Clause(index) | Stage::Counted(index) | Stage::Source(index, _) => (*index, 0),
            Stage::Test(test) => test.written,
        }
    }

    /// The index of the clause that it runs.
    pub fn clause(&self) -> Option<usize> {
        (!matches!(self, Stage::Test(_))).then(|| self.written().0)
    }

    pub fn tests(&self) -> &[Test] {
        match self {
            Stage::Source(_, sieve) => &sieve.tests,
            Stage::Test(test) => std::slice::from_ref(test),
            Stage::Clause(_) | Stage::Counted(_) => &[],
        }
    }

    fn tests_mut(&mut self) -> &mut [Test] {
        match self {
            Stage::Source(_, sieve) => &mut sieve.tests,
            Stage::Test(test) => std::slice::from_mut(test),
            Stage::Clause(_) | Stage::Counted(_) => &mut [],
        }
    }
}

impl FlworPlan {
    /// Every clause in its place, and every `for` a loop.
    pub fn as_written(flwor: &Flwor) -> FlworPlan {
        FlworPlan { stages: (0..flwor.clauses.len()).map(Stage::Clause).collect() }
    }

    pub fn of(flwor: &Flwor, program: &Program) -> FlworPlan {
        let clauses = &flwor.clauses[..];
        let conditions = conditions(clauses);
        if clauses.len() + conditions.len() > MAX_CLAUSES {
            return FlworPlan::as_written(flwor);
        }
        // The conditions that run after so many clauses.
        let mut placed: Vec<Vec<Condition>> = vec![Vec::new(); clauses.len() + 1];
        for condition in &conditions {
            placed[condition.earliest(clauses, program)].push(*condition);
        }
        let mut stages = Vec::new();
        for (done, here) in placed.iter().enumerate() {
            let test = |condition: &Condition| condition.test(clauses, done);
            if let Some(index) = done.checked_sub(1) {
                match Sieve::of_clause(clauses, index, here, &conditions, program) {
                    Some(sieve) => {
                        stages.push(Stage::Source(index, sieve));
                        continue;
                    }
                    None if matches!(clauses[index].kind, ClauseKind::Where(_)) => {}
                    None if is_counted_let(flwor, index) => stages.push(Stage::Counted(index)),
                    None => stages.push(Stage::Clause(index)),
                }
            }
            stages.extend(here.iter().map(test).map(Stage::Test));
        }
        for index in 0..stages.len() {
            let (before, later) = stages.split_at_mut(index + 1);
            for test in before[index].tests_mut() {
                let last = later.iter().rposition(|stage| stage.written() < test.written);
                test.ahead_of = last.map_or(0, |last| last + 1);
            }
        }
        FlworPlan { stages }
    }
}

#[derive(Clone, Copy)]
struct Condition<'e> {
    written: (usize, usize),
    expr: &'e Expr,
}

fn conditions(clauses: &[Clause]) -> Vec<Condition<'_>> {
    let mut found = Vec::new();
    for (index, clause) in clauses.iter().enumerate() {
        if let ClauseKind::Where(test) = &clause.kind {
            let numbered = conjuncts(test).into_iter().enumerate();
            found.extend(numbered.map(|(at, expr)| Condition { written: (index, at), expr }));
        }
    }
    found
}

/// Whether what a clause gives depends on which tuples reach it.
fn is_barrier(clause: &Clause) -> bool {
    matches!(
        clause.kind,
        ClauseKind::Count(_) | ClauseKind::OrderBy(_) | ClauseKind::GroupBy { .. }
    )
}

fn is_loop(clause: &Clause) -> bool {
    matches!(clause.kind, ClauseKind::For { .. } | ClauseKind::Window(_))
}

fn binds_any(clause: &Clause, slots: &[usize]) -> bool {
    clause.bindings().iter().any(|variable| slots.contains(&variable.slot))
}

fn free_slots(expr: &Expr) -> Vec<usize> {
    Uses::of(expr).locals.iter().map(|variable| variable.slot).collect()
}

impl Condition<'_> {
    /// How many clauses must run before it.
    fn earliest(&self, clauses: &[Clause], program: &Program) -> usize {
        let before = &clauses[..self.written.0];
        if !may_run_early(self.expr, program) {
            return before.len();
        }
        let mut needed = free_slots(self.expr);
        let mut direct = None;
        let mut through = 0;
        for (index, clause) in before.iter().enumerate().rev() {
            if is_barrier(clause) || binds_any(clause, &needed) {
                direct.get_or_insert(index + 1);
                match inline::value_of(clause, program) {
                    Some(value) => needed.extend(free_slots(value)),
                    None => {
                        through = index + 1;
                        break;
                    }
                }
            }
        }
        // A `let` is computed twice only where that skips a loop or makes a join.
        let direct = direct.unwrap_or(0);
        let joins = || {
            let source = through.checked_sub(1);
            source.is_some_and(|source| Join::of_clause(clauses, source, self, program).is_some())
        };
        if direct > through && (before[through..direct].iter().any(is_loop) || joins()) {
            through
        } else {
            direct
        }
    }

    /// The test that it is when it runs after `done` clauses.
    fn test(&self, clauses: &[Clause], done: usize) -> Test {
        let expr = Inlined::of(self.expr, &clauses[done..self.written.0]).expr();
        Test { written: self.written, expr, ahead_of: 0 }
    }
}

/// An error can be held back, but a call that never returns cannot: an empty loop or an earlier
/// condition may be all that ends a recursion.
fn may_run_early(expr: &Expr, program: &Program) -> bool {
    let mut uses = Uses::of(expr);
    uses.follow_calls(program);
    let is_recursive = |index: &usize| {
        let mut inner = Uses::of(&program.functions[*index].function.body);
        inner.follow_calls(program);
        inner.functions.contains(index)
    };
    !uses.calls_items
        && !uses.procedures
        && !uses.effects.reach
        && !uses.functions.iter().any(is_recursive)
}

/// Whether the clause is a `let` of which nothing but the number of items is ever asked.
fn is_counted_let(flwor: &Flwor, index: usize) -> bool {
    let ClauseKind::Let { variable: Some(variable), score: None, value } =
        &flwor.clauses[index].kind
    else {
        return false;
    };
    let later = &flwor.clauses[index + 1..];
    if !matches!(value.unbracketed().kind, ExprKind::Flwor(_) | ExprKind::Filter { .. })
        || later.iter().any(|clause| matches!(clause.kind, ClauseKind::GroupBy { .. }))
    {
        return false;
    }
    let mut holds = is_only_counted(variable, &flwor.body);
    for clause in later {
        clause.each_operand(&mut |operand| holds &= is_only_counted(variable, operand));
    }
    holds
}
