//! Splits the conditions on the items of one source: those that need nothing but the item are
//! tested once, and comparisons with a value from outside become joins.

use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Program, Variable};
use xqlens_xdm::{CompOp, Span};

use super::inline::{Inlined, reads_if_repeatable};
use super::reads::FocusRead;
use super::{Condition, Reads, Test, binds_any, conjuncts, is_barrier, is_loop};
use crate::analysis::{Uses, is_positional};

/// The most tables that are kept for one source. The one with the fewest matches is read.
const MAX_JOINS: usize = 4;

#[derive(Default)]
pub struct Sieve {
    /// In the written order.
    pub tests: Vec<Test>,
    /// The indexes of the tests that are part of fetching the source.
    pub filters: Vec<usize>,
    pub joins: Vec<Join>,
    /// What the filters read, besides the item.
    pub(crate) reads: Reads,
}

/// `key op probe`, where the key belongs to an item of the source and the probe does not.
pub struct Join {
    pub op: CompOp,
    /// Whether it is a general comparison, rather than a value comparison.
    pub general: bool,
    pub key: Expr,
    pub probe: Expr,
    /// Whether the key is the comparison's left operand.
    pub key_is_left: bool,
    /// Whether either side has clauses copied into it.
    pub inlined: bool,
    /// The index of the test that it answers. Without one, the keys come from later `for` clauses,
    /// and the join only tells which items are worth their time.
    pub test: Option<usize>,
    pub span: Span,
    /// What the key reads, besides the item.
    pub(crate) reads: Reads,
}

/// How conditions name the item.
#[derive(Clone, Copy)]
enum Subject<'c> {
    Focus,
    Variables(&'c [&'c Variable]),
}

impl Subject<'_> {
    /// Whether the expression reads the item, and what else it reads.
    fn split(self, expr: &Expr, program: &Program) -> Option<(bool, Reads)> {
        let mut reads = reads_if_repeatable(expr, program)?;
        let reads_item = match self {
            Subject::Focus => std::mem::take(&mut reads.focus) != FocusRead::Nothing,
            Subject::Variables(own) => {
                let all = reads.slots.len();
                reads.slots.retain(|slot| own.iter().all(|variable| variable.slot != *slot));
                reads.slots.len() < all
            }
        };
        Some((reads_item, reads))
    }
}

impl Join {
    /// `skipped` are the clauses between the source and the condition.
    fn of(
        condition: &Expr,
        skipped: &[Clause],
        subject: Subject,
        source: &Reads,
        program: &Program,
    ) -> Option<(Join, bool)> {
        let comparison = condition.unbracketed();
        let (op, left, right, general) = match &comparison.kind {
            ExprKind::GeneralComparison(op, left, right) => (*op, left, right, true),
            ExprKind::ValueComparison(op, left, right) => (*op, left, right, false),
            _ => return None,
        };
        if op == CompOp::Ne || skipped.iter().any(is_barrier) {
            return None;
        }
        let side = |operand: &Expr| {
            let inlined = Inlined::of(operand, skipped);
            let (loops, copies) =
                (inlined.clauses.iter().any(|clause| is_loop(clause)), inlined.clauses.len());
            let expr = inlined.expr();
            let (reads_item, reads) = subject.split(&expr, program)?;
            Some((expr, reads_item, reads, loops, copies > 0))
        };
        let (left, right) = (side(left)?, side(right)?);
        let key_is_left = left.1;
        let (key, probe) = if key_is_left { (left, right) } else { (right, left) };
        let mut table_reads = source.clone();
        table_reads.add(&key.2);
        if !key.1 || probe.1 || probe.3 || table_reads.covers(&probe.2) {
            return None;
        }
        let join = Join {
            op: if key_is_left { op } else { op.mirrored() },
            general,
            key: key.0,
            probe: probe.0,
            key_is_left,
            inlined: key.4 || probe.4,
            test: None,
            span: comparison.span(),
            reads: key.2,
        };
        Some((join, key.3))
    }

    /// The join that a condition makes with the `for` at `index`, and whether later loops give its keys.
    pub(super) fn of_clause(
        clauses: &[Clause],
        index: usize,
        condition: &Condition,
        program: &Program,
    ) -> Option<(Join, bool)> {
        let source = lasting_source(clauses, index, program)?;
        let skipped = clauses.get(index + 1..condition.written.0)?;
        let subject = Subject::Variables(&clauses[index].bindings());
        Join::of(condition.expr, skipped, subject, &source, program)
    }

    /// For a join that answers no test, a condition that every useful item meets.
    pub fn hint(&self) -> Option<Expr> {
        let [key, probe] = [&self.key, &self.probe].map(|side| Box::new(side.clone()));
        let comparison = ExprKind::GeneralComparison(self.op, key, probe);
        (self.test.is_none() && self.general).then(|| Expr::new(comparison, self.span))
    }

    pub fn is_hashed(&self) -> bool {
        self.op == CompOp::Eq
    }
}

/// What the source of a `for` reads, unless it is sure to change before each of its loops.
fn lasting_source(clauses: &[Clause], index: usize, program: &Program) -> Option<Reads> {
    let ClauseKind::For { source, allowing_empty: false, .. } = &clauses[index].kind else {
        return None;
    };
    let changes = clauses[..index].iter().rposition(is_loop).is_some_and(|outer| {
        let needed = Inlined::of(source, &clauses[outer + 1..index]).expr();
        binds_any(&clauses[outer], &super::free_slots(&needed))
    });
    Reads::of(source, program).filter(|_| !changes)
}

impl Sieve {
    /// `here` are the conditions that run right after the clause at `index`.
    pub(super) fn of_clause(
        clauses: &[Clause],
        index: usize,
        here: &[Condition],
        all: &[Condition],
        program: &Program,
    ) -> Option<Sieve> {
        if all.is_empty() {
            return None;
        }
        let source = lasting_source(clauses, index, program)?;
        let tests = here.iter().map(|condition| condition.test(clauses, index + 1)).collect();
        let joins = all.iter().filter_map(|condition| {
            let (join, from_loops) = Join::of_clause(clauses, index, condition, program)?;
            let test = here.iter().position(|other| other.written == condition.written);
            (from_loops || test.is_some()).then_some(Join { test, ..join })
        });
        let subject = Subject::Variables(&clauses[index].bindings());
        Sieve::new(tests, joins.collect(), subject, &source, program)
    }

    /// For a predicate, or with a `variable` for the test of `some`.
    pub fn of_test(
        source: &Expr,
        variable: Option<&Variable>,
        test: &Expr,
        program: &Program,
    ) -> Option<Sieve> {
        let own = Vec::from_iter(variable);
        let subject = if own.is_empty() { Subject::Focus } else { Subject::Variables(&own) };
        if own.is_empty() && is_positional(test) {
            return None;
        }
        let mut source = Reads::of(source, program)?;
        if own.is_empty() {
            source.focus = FocusRead::Nothing;
        }
        let conditions = conjuncts(test);
        let joins = conditions.iter().enumerate().filter_map(|(at, condition)| {
            let (join, _) = Join::of(condition, &[], subject, &source, program)?;
            Some(Join { test: Some(at), ..join })
        });
        let joins: Vec<Join> = joins.collect();
        if joins.is_empty() {
            return None;
        }
        let numbered = conditions.into_iter().enumerate();
        let tests =
            numbered.map(|(at, expr)| Test { written: (0, at), expr: expr.clone(), ahead_of: 0 });
        Sieve::new(tests.collect(), joins, subject, &source, program)
    }

    fn new(
        tests: Vec<Test>,
        mut joins: Vec<Join>,
        subject: Subject,
        source: &Reads,
        program: &Program,
    ) -> Option<Sieve> {
        joins.sort_by_key(|join| !join.is_hashed());
        joins.truncate(MAX_JOINS);
        let mut sieve = Sieve { joins, ..Sieve::default() };
        for (at, test) in tests.iter().enumerate() {
            // A costly test that is written after another was meant for the few items that pass it.
            let is_due = sieve.filters.len() == at || is_cheap(&test.expr);
            if let Some((_, reads)) = subject.split(&test.expr, program)
                && source.covers(&reads)
                && is_due
            {
                sieve.filters.push(at);
                sieve.reads.add(&reads);
            }
        }
        sieve.tests = tests;
        (sieve.joins.len() + sieve.filters.len() > 0).then_some(sieve)
    }

    /// Whether the filters and, if there is one, this join leave no need for a test.
    pub fn answers(&self, join: Option<usize>, test: usize) -> bool {
        self.filters.contains(&test) || join.is_some_and(|join| self.joins[join].test == Some(test))
    }

    pub(crate) fn answers_all(&self, join: Option<usize>) -> bool {
        (0..self.tests.len()).all(|test| self.answers(join, test))
    }
}

fn is_cheap(expr: &Expr) -> bool {
    let uses = Uses::of(expr);
    let mut loops = false;
    expr.walk(&mut |expr| {
        loops |= matches!(
            expr.kind,
            ExprKind::Flwor(_) | ExprKind::Quantified { .. } | ExprKind::Range(..)
        );
    });
    !loops && !uses.full_text && uses.functions.is_empty()
}
