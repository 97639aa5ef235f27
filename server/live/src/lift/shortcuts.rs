//! Follows the plan where it does far less work than the steps as written.
//!
//! The planner answers `//person[@id = "p1"]` from an index, while its steps list all persons and
//! then all their IDs. So the result comes from one job, and the steps inside follow when it is out.

use std::ops::Range;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{EACH_ROW, Shortcut, ShortcutKind, leaves_subtree, shortcuts, wrap_in_call};
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, Flwor, SyntaxId};
use xqlens_xdm::Span;

use super::conditions::Conditions;
use super::flwor::Tuples;
use super::{Later, Lifted, Lifter, Need, Scope};
use crate::graph::Column;

/// With fewer nodes to search in each row, the steps are as quick as an index of values.
const MANY_NODES: usize = 4_000;
/// In fewer rows, a search may as well be repeated, and go on to its end.
const MANY_ROWS: usize = 20;
/// With fewer, a loop over a range is quick either way.
const MANY_NUMBERS: usize = 2_000;
const MANY_LOOKUPS: usize = 50_000;
/// A table whose rows may repeat each other's items is quick to list up to this size, and so many
/// more for each row.
const FEW_ITEMS: usize = 50_000;
const ITEMS_PER_ROW: usize = 32;

pub(super) const JOINS: [ShortcutKind; 2] = [ShortcutKind::HashJoin, ShortcutKind::SortedJoin];
const INDEXES: [ShortcutKind; 3] =
    [ShortcutKind::ValueIndex, ShortcutKind::WordIndex, ShortcutKind::NameTest];

type Holes = Vec<(SyntaxId, Column)>;

/// The part of a path before the step at `step`, if it has one.
fn start_of(expr: &Expr, step: Span) -> Option<&Expr> {
    match &expr.kind {
        _ if !expr.span().contains(step) => Some(expr),
        ExprKind::Filter { base: inner, .. }
        | ExprKind::Path { left: inner, .. }
        | ExprKind::Parenthesized(inner) => start_of(inner, step),
        _ => None,
    }
}

impl<'q> Lifter<'q> {
    /// The shortcuts of some kinds that spare listing `source`, for a condition within `conditions`.
    pub(super) fn shortcuts(
        &self,
        kinds: &[ShortcutKind],
        source: Span,
        conditions: Span,
    ) -> impl Iterator<Item = &Shortcut> {
        let all = self.shortcuts.get_or_init(|| {
            let program = &self.query.program;
            let library = if self.query.shown > 0 { Some(self.query.shown_module()) } else { None };
            let modules = program.modules[..1].iter().chain(library);
            let initializers = modules.flat_map(|module| program.initializers_of(module));
            let bodies = initializers.chain(program.body.iter().map(|body| &body.expr));
            bodies.flat_map(|body| shortcuts(program, body)).collect()
        });
        all.iter().filter(move |found| {
            kinds.contains(&found.kind)
                && source.contains(found.source)
                && conditions.contains(found.condition)
        })
    }

    /// The value of the part of `source` from which an indexed step starts. `None` if the steps are
    /// just as quick.
    fn start_for_index(
        &mut self,
        source: &'q Expr,
        index: Shortcut,
        scope: &Scope<'q>,
    ) -> Option<Holes> {
        let start = start_of(source, index.source);
        let nodes = match start {
            Some(start) => Some(self.lift(start, scope).ok()?),
            None if self.uses(source).effects.focus => scope.focus.clone(),
            None => None,
        };
        let mut is_below = true;
        source.walk(&mut |part| {
            let is_far = matches!(&part.kind, ExprKind::Step(step) if leaves_subtree(step.axis));
            is_below &= !is_far || !index.source.contains(part.span());
        });
        let is_small = |nodes: &Column| is_below && nodes.size_per_row() < MANY_NODES;
        let pays_anyway = match index.kind {
            ShortcutKind::ValueIndex => false,
            ShortcutKind::NameTest => scope.rows >= MANY_NODES,
            _ => true,
        };
        if !pays_anyway && nodes.as_ref().is_some_and(is_small) {
            return None;
        }
        Some(start.map(|start| start.id).zip(nodes).into_iter().collect())
    }

    /// Gets a predicate's nodes in one job. `None` lifts it as any other, which also finds the step
    /// that an error belongs to.
    pub(super) fn filter_by_shortcut(
        &mut self,
        expr: &'q Expr,
        scope: &Scope<'q>,
    ) -> Option<Column> {
        let ExprKind::Filter { base, predicate, .. } = &expr.kind else { return None };
        if self.need == Need::LensOnly || scope.rows == 0 {
            return None;
        }
        let find =
            |kinds: &[_]| self.shortcuts(kinds, base.span(), predicate.place.0).next().copied();
        let holes = match find(&INDEXES) {
            _ if self.is_left_whole(base, scope)
                || (self.repeats(base, scope) && find(&JOINS).is_some()) =>
            {
                Vec::new()
            }
            Some(index) => self.start_for_index(base, index, scope)?,
            None if [ShortcutKind::EarlyExit, ShortcutKind::Shared]
                .into_iter()
                .any(|kind| self.has_shortcut(kind, &predicate.test)) =>
            {
                vec![(base.id, self.lift(base, scope).ok()?)]
            }
            None => return None,
        };
        let kept = self
            .without_blame(|lifter| lifter.apply_with_holes(expr, holes, scope, |_| {}))
            .ok()?;
        self.later.push(Later::Inside(expr, scope.clone()));
        Some(kept)
    }

    /// Whether the plan keeps the value of `expr` from row to row: for all turns of an inner loop, or
    /// for all children of a node.
    pub(super) fn is_shared(&self, expr: &Expr, scope: &Scope) -> bool {
        self.need != Need::LensOnly
            && scope.rows >= MANY_ROWS
            && (self.has_shortcut(ShortcutKind::Shared, expr)
                || (self.has_shortcut(ShortcutKind::Invariant, expr) && self.repeats(expr, scope)))
    }

    /// Runs such an expression as one job. `None` lifts it as any other expression.
    pub(super) fn shared_value(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Option<Column> {
        if !self.is_shared(expr, scope) {
            return None;
        }
        let found = self.without_blame(|lifter| lifter.apply(expr.clone(), Vec::new(), scope));
        let found = found.ok()?;
        self.later.push(Later::Operands(expr, scope.clone()));
        Some(found)
    }

    /// Applies the `for` at `index` together with the conditions after it that an index answers, or a
    /// join whose source changes with an outer loop.
    /// Gives the clauses whose steps must wait, since the tuples are now fewer than they show.
    pub(super) fn for_by_shortcut(
        &mut self,
        flwor: &'q Flwor,
        index: usize,
        tuples: &mut Tuples<'q>,
    ) -> Option<Range<usize>> {
        let ClauseKind::For { source, .. } = &flwor.clauses[index].kind else { return None };
        if self.need == Need::LensOnly || tuples.scope.rows == 0 {
            return None;
        }
        let after = flwor.clauses.get(index + 1)?.place.0.to(flwor.clauses.last()?.place.0);
        let is_joined = self.repeats(source, &tuples.scope);
        let kinds: &[_] = if is_joined { &JOINS } else { &INDEXES };
        let found: Vec<Shortcut> = self.shortcuts(kinds, source.span(), after).copied().collect();
        let conditions = Conditions::up_to(self, flwor, index, &found, &tuples.scope)?;
        let holes = if is_joined {
            Vec::new()
        } else {
            self.start_for_index(source, *found.first()?, &tuples.scope)?
        };
        let before = tuples.clone();
        self.without_blame(|lifter| lifter.for_with_conditions(&conditions, holes, tuples)).ok()?;
        tuples.answered.extend(&conditions.whole);
        let waiting = index..conditions.last + 1;
        self.later.push(Later::Clauses(flwor, waiting.clone(), before));
        Some(waiting)
    }

    fn has_shortcut(&self, kind: ShortcutKind, expr: &Expr) -> bool {
        let span = expr.unbracketed().span();
        let anywhere = Span { start: 0, end: u32::MAX, ..span };
        // What a shortcut is about may stand in brackets or not.
        self.shortcuts(&[kind], expr.span(), anywhere).any(|found| found.source.contains(span))
    }

    /// Whether an expression has one value in many rows, and other values in others.
    fn repeats(&self, expr: &Expr, scope: &Scope) -> bool {
        if scope.rows < MANY_ROWS {
            return false;
        }
        let uses = self.uses(expr);
        let focus = scope.focus.as_ref().filter(|_| uses.effects.focus);
        let inputs = uses.locals.iter().filter_map(|variable| scope.local(variable)).chain(focus);
        inputs.map(Column::level).max().is_some_and(|level| (1..EACH_ROW).contains(&level))
    }

    /// Whether listing the items of `expr` in each row may take far longer than what the plan does.
    pub(super) fn is_left_whole(&self, expr: &Expr, scope: &Scope) -> bool {
        let is_kept =
            || self.has_shortcut(ShortcutKind::Invariant, expr) && self.repeats(expr, scope);
        self.need != Need::LensOnly
            && scope.rows >= MANY_ROWS
            && (self.has_shortcut(ShortcutKind::EarlyExit, expr) || is_kept())
    }

    /// How many items a table for `expr` may get before the result, if its rows may repeat each
    /// other's. In `count(. | $all)` or `following-sibling::*` they do, and the plan of what stands
    /// around it seldom needs to list them all.
    pub(super) fn worth_listing<'c>(
        &self,
        expr: &Expr,
        mut inputs: impl Iterator<Item = &'c Column>,
        rows: usize,
    ) -> Option<usize> {
        if self.need == Need::LensOnly || rows < MANY_ROWS {
            return None;
        }
        let mut may_repeat = inputs.any(|input| {
            let is_large =
                input.table().holds_only_nodes() || input.items_per_row() > ITEMS_PER_ROW;
            input.level() < EACH_ROW && is_large
        });
        expr.walk(&mut |part| {
            may_repeat |= matches!(&part.kind, ExprKind::Step(step) if leaves_subtree(step.axis));
        });
        if may_repeat { Some(FEW_ITEMS + ITEMS_PER_ROW * rows) } else { None }
    }

    /// Whether the tuples that a `for` makes of `items` take longer to keep than to calculate with.
    pub(super) fn is_long_calculation(
        &self,
        source: &Expr,
        items: &Column,
        tuples: &Tuples,
    ) -> bool {
        let count = match items.is_constant() {
            true => items.get(0).len().saturating_mul(tuples.scope.rows),
            false => items.table().len(),
        };
        if self.need == Need::LensOnly
            || count < MANY_NUMBERS
            || !matches!(source.unbracketed().kind, ExprKind::Range(..))
        {
            return false;
        }
        // The values of calls and paths are worth keeping for the next edit.
        let mut has_step = false;
        tuples.flwor.walk(&mut |part| has_step |= matches!(part.kind, ExprKind::Step(_)));
        let uses = self.uses(tuples.flwor);
        // So many dynamic calls are most likely lookups, as in `$matrix($row)($column)`.
        let are_lookups = count >= MANY_LOOKUPS && uses.functions.is_empty();
        !has_step && (are_lookups || !uses.calls_functions())
    }

    /// Lifts an expression of which only the effective boolean value counts.
    pub(super) fn condition(&mut self, test: &'q Expr, scope: &Scope<'q>) -> Lifted {
        if !self.is_left_whole(test, scope) {
            return self.lift(test, scope);
        }
        self.later.push(Later::Expr(test, scope.clone()));
        self.apply_with_holes(test, Vec::new(), scope, |test| {
            wrap_in_call(test, BuiltinId::Boolean)
        })
    }
}
