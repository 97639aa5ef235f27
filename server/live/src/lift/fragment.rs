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
}

#[derive(Default)]
struct Cut {
    holes: Vec<(SyntaxId, Column)>,
    failure: Option<Failure>,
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
        self.cut_operands(expr, scope, Route { certain, once: true, same_focus: true }, &mut cut);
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
            self.later.push(Later::Expr(&arguments[0], scope.clone()));
            return self.cut_operands(arguments[0].unbracketed(), scope, route, cut);
        }
        self.mark_operands(expr, scope, route);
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
            };
            if role != Role::Body {
                self.cut_operand(operand, scope, route, cut);
            }
        });
    }

    fn cut_operand(&mut self, operand: &'q Expr, scope: &Scope<'q>, route: Route, cut: &mut Cut) {
        if !self.is_lifted(operand) || !self.is_available(operand, scope, route) {
            return self.cut_operands(operand, scope, route, cut);
        }
        if self.is_left_whole(operand, scope) {
            return self.later.push(Later::Expr(operand, scope.nested()));
        }
        let scope = &if route.same_focus { scope.clone() } else { scope.nested() };
        let certain = route.certain && cut.failure.is_none();
        let lifted = if certain {
            self.lift(operand, scope)
        } else {
            self.speculate(|lifter| lifter.lift(operand, scope))
        };
        match lifted {
            Ok(column) => cut.holes.push((operand.id, column)),
            Err(Failure::TooLarge) => self.cut_operands(operand, scope, route, cut),
            Err(failure) if certain => cut.failure = Some(failure),
            Err(failure) => {
                if matches!(failure, Failure::OutOfFuel) && self.need < Need::LensOnly {
                    self.later.push(Later::Expr(operand, scope.clone()));
                }
                self.cut_operands(operand, scope, Route { certain: false, ..route }, cut);
            }
        }
    }

    /// Whether the operand has the same value if it is evaluated in `scope`, ahead of its place.
    fn is_available(&self, operand: &Expr, scope: &Scope, route: Route) -> bool {
        let uses: Uses = self.uses(operand);
        uses.locals.iter().all(|variable| scope.local(variable).is_some())
            && (route.same_focus || !uses.effects.focus)
            && (route.once || !makes_nodes(&uses))
    }

    /// Makes each operand of a condition's `and` or `or` a step.
    fn mark_operands(&mut self, expr: &Expr, scope: &Scope, route: Route) {
        let is_logical = |expr: &Expr| matches!(expr.kind, ExprKind::And(..) | ExprKind::Or(..));
        if is_logical(expr) && route.same_focus && scope.subject.is_some() && self.holds_steps(expr)
        {
            expr.each_operand(&mut |operand, _| {
                let operand = operand.unbracketed();
                if !is_logical(operand)
                    && !matches!(
                        operand.kind,
                        ExprKind::ContainsText(_) | ExprKind::Fuzzy(..) | ExprKind::Missing(_)
                    )
                {
                    self.operands.insert(operand.id);
                }
            });
        }
    }
}

/// Replaces the operands, at any depth, for which `hole_at` gives a variable.
fn fill(expr: &mut Expr, hole_at: &dyn Fn(SyntaxId) -> Option<Variable>) {
    expr.each_operand_mut(&mut |operand, _| match hole_at(operand.id) {
        Some(variable) => *operand = reference(&variable, operand),
        None => fill(operand, hole_at),
    });
}
