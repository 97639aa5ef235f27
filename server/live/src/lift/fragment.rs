//! Cuts the steps out of an expression, so that the evaluator runs only what is left.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Uses, is_call_of, prefix_length};
use xqlens_syntax::ast::{Expr, ExprKind, Role, SyntaxId, Variable};
use xqlens_xdm::QName;

use super::{Failure, Later, Lifted, Lifter, Need, Scope, makes_nodes};
use crate::graph::Column;

/// How an operand is reached from the expression that is being cut.
#[derive(Clone, Copy)]
struct Route {
    /// It is evaluated whenever that expression is.
    certain: bool,
    /// It is evaluated at most once.
    once: bool,
    same_focus: bool,
    /// Its step shows it in all rows of the scope: it runs there, or it is an operand of `and` or `or`.
    is_shown: bool,
    /// An expression around it checks its updates, and must see them in the text to do so.
    keeps_updates: bool,
}

#[derive(Default)]
struct Cut {
    holes: Vec<(SyntaxId, Column)>,
    failure: Option<Failure>,
    /// Whether an operand failed, and was left to the evaluator.
    has_spared_error: bool,
}

/// A variable that no query can name, for the `index`th operand cut out of an expression.
pub(super) fn hole(index: usize, scope: &Scope) -> Variable {
    Variable { name: QName::plain("#"), slot: scope.free_slot + index }
}

pub(super) fn reference(variable: &Variable, like: &Expr) -> Expr {
    Expr::new(ExprKind::Local(variable.clone()), like.span())
}

impl<'q> Lifter<'q> {
    /// Lifts the steps among the operands, at any depth, and evaluates the rest as one job.
    /// Unless `certain`, an operand that fails is left for the evaluator to fail on.
    pub(super) fn with_operands_lifted(
        &mut self,
        expr: &'q Expr,
        scope: &Scope<'q>,
        certain: bool,
    ) -> Lifted {
        self.with_operands_lifted_and(expr, scope, certain, |_| {})
    }

    /// The same, with a last change to what is evaluated.
    pub(super) fn with_operands_lifted_and(
        &mut self,
        expr: &'q Expr,
        scope: &Scope<'q>,
        certain: bool,
        adjust: impl FnOnce(&mut Expr),
    ) -> Lifted {
        let mut cut = Cut::default();
        let route =
            Route { certain, once: true, same_focus: true, is_shown: true, keeps_updates: false };
        self.cut_operands(expr, scope, route, &mut cut);
        if cut.has_spared_error && !self.is_muted {
            self.spoiled.push(expr);
        }
        if let Some(source) = self.prolog_source(expr, scope) {
            cut.holes.push(source);
        }
        match cut.failure {
            Some(failure) => Err(failure),
            None => self.apply_with_holes(expr, cut.holes, scope, adjust),
        }
    }

    /// The nodes of a prolog variable from which a step starts. As an input, they can be taken
    /// document by document.
    fn prolog_source(&mut self, expr: &Expr, scope: &Scope) -> Option<(SyntaxId, Column)> {
        let (ExprKind::Path { left, .. }
        | ExprKind::Filter { base: left, .. }
        | ExprKind::SimpleMap(left, _)) = &expr.kind
        else {
            return None;
        };
        let ExprKind::Global(global) = &left.kind else { return None };
        let value =
            (scope.rows > 0).then(|| self.speculate(|lifter| lifter.global(global.index)))?;
        let nodes = value.ok().filter(|value| value.content().nodes().is_some())?;
        Some((left.id, nodes.into()))
    }

    /// Evaluates a copy of `expr`, after `adjust`, with values in place of some operands.
    pub(super) fn apply_with_holes(
        &mut self,
        expr: &Expr,
        holes: Vec<(SyntaxId, Column)>,
        scope: &Scope,
        adjust: impl FnOnce(&mut Expr),
    ) -> Lifted {
        let mut copy = expr.clone();
        fill(&mut copy, &|operand| {
            Some(hole(holes.iter().position(|(at, _)| *at == operand)?, scope))
        });
        adjust(&mut copy);
        let holes =
            holes.into_iter().enumerate().map(|(index, (_, column))| (hole(index, scope), column));
        self.apply(copy, holes.collect(), scope)
    }

    fn cut_operands(&mut self, expr: &'q Expr, scope: &Scope<'q>, route: Route, cut: &mut Cut) {
        if let ExprKind::Nexi { threshold, .. } = &expr.kind {
            // With a threshold of 0 the evaluator needs the path itself, and not its value.
            return self.cut_operand(threshold, scope, route, cut);
        }
        if let ExprKind::Call { arguments, .. } = &expr.kind
            && is_call_of(expr, BuiltinId::Count)
            && self.is_better_counted(&arguments[0], scope)
            && self.is_available(&arguments[0], scope, route)
        {
            self.show_later(&arguments[0], scope, route);
            return self.cut_operands(arguments[0].unbracketed(), scope, route, cut);
        }
        let repeats = matches!(
            expr.kind,
            ExprKind::Flwor(_) | ExprKind::Quantified { .. } | ExprKind::ContainsText(_)
        );
        let mut partly_read = prefix_length(expr).is_some();
        expr.each_operand(&mut |operand, role| {
            let strict = role == Role::Strict;
            let route = Route {
                certain: route.certain && strict && !std::mem::take(&mut partly_read),
                once: route.once && (strict || (role == Role::Conditional && !repeats)),
                same_focus: route.same_focus && role != Role::Focused,
                is_shown: route.is_shown && (strict || runs_for_all(expr, operand)),
                keeps_updates: route.keeps_updates
                    || matches!(expr.kind, ExprKind::Try { .. } | ExprKind::CopyModify(_)),
            };
            if role != Role::Body {
                self.cut_operand(operand, scope, route, cut);
            }
        });
    }

    fn cut_operand(&mut self, operand: &'q Expr, scope: &Scope<'q>, route: Route, cut: &mut Cut) {
        // The plan stops at the first item that decides, and probes find the steps inside.
        if matches!(operand.kind, ExprKind::Quantified { .. }) && self.is_left_whole(operand, scope)
        {
            return;
        }
        // Values for all rows are wasted on an operand that has no step here and that few rows reach.
        let is_wasted = !route.is_shown && scope.rows > 1 && !self.is_invariant(operand, scope);
        let is_shared = self.is_shared(operand, scope);
        let is_kept = route.keeps_updates && operand.is_updating();
        let is_lifted = !is_kept && (is_shared || self.is_lifted(operand));
        if is_wasted || !is_lifted || !self.is_available(operand, scope, route) {
            return self.cut_operands(operand, scope, route, cut);
        }
        if is_shared || self.is_left_whole(operand, scope) {
            return self.show_later(operand, scope, route);
        }
        let certain = route.certain && cut.failure.is_none();
        let lifted = self.muted_if(!route.is_shown, |lifter| match certain {
            true => lifter.lift(operand, scope),
            false => lifter.speculate(|lifter| lifter.lift(operand, scope)),
        });
        match lifted {
            Ok(column) => cut.holes.push((operand.id, column)),
            Err(Failure::TooLarge) => {
                if self.has_put_off_tables && self.need != Need::LensOnly {
                    self.show_later(operand, scope, route);
                }
                self.cut_operands(operand, scope, route, cut)
            }
            Err(failure) if certain => cut.failure = Some(failure),
            Err(failure) => {
                if matches!(failure, Failure::OutOfFuel) && self.need < Need::LensOnly {
                    self.show_later(operand, scope, route);
                }
                cut.has_spared_error |= route.is_shown && matches!(failure, Failure::Error(_));
                self.cut_operands(operand, scope, Route { certain: false, ..route }, cut);
            }
        }
    }

    fn is_available(&self, operand: &Expr, scope: &Scope, route: Route) -> bool {
        can_run_ahead(&self.uses(operand), scope, route.same_focus, route.once)
    }

    fn show_later(&mut self, operand: &'q Expr, scope: &Scope<'q>, route: Route) {
        if route.is_shown {
            self.later.push(Later::Expr(operand, scope.clone()));
        }
    }
}

/// Whether an operand has the same value if it is evaluated in `scope`, ahead of its place. There
/// it may have the scope's focus, and be evaluated at most once.
pub(super) fn can_run_ahead(uses: &Uses, scope: &Scope, same_focus: bool, once: bool) -> bool {
    uses.locals.iter().all(|variable| scope.local(variable).is_some())
        && (same_focus || !uses.effects.focus)
        && (once || !makes_nodes(uses))
}

/// Whether an operand that need not run is shown for all contexts, as it is by probes.
fn runs_for_all(outer: &Expr, operand: &Expr) -> bool {
    match outer.kind {
        ExprKind::And(..) | ExprKind::Or(..) => !Uses::of(operand).calls_functions(),
        ExprKind::Extend(_) => true,
        _ => false,
    }
}

/// Replaces the operands, at any depth, for which `hole_at` gives a variable.
pub(super) fn fill(expr: &mut Expr, hole_at: &dyn Fn(SyntaxId) -> Option<Variable>) {
    expr.each_operand_mut(&mut |operand, _| match hole_at(operand.id) {
        Some(variable) => *operand = reference(&variable, operand),
        None => fill(operand, hole_at),
    });
}
