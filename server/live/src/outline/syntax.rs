//! What an expression's own form says of its steps and its variables.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_call_of;
use xqlens_syntax::ast::{Clause, Expr, ExprKind, Fuzzy, Variable};
use xqlens_xdm::Span;

use crate::StepKind;
use crate::shape::is_selection;

/// The kind of step that an expression is wherever it stands, and the text that stands for it.
pub(crate) fn kind_of(expr: &Expr) -> Option<(StepKind, Span)> {
    const SOURCES: [BuiltinId; 2] = [BuiltinId::Doc, BuiltinId::MfNode];
    match &expr.kind {
        ExprKind::Path { right, .. } => Some((StepKind::Path, right.span())),
        ExprKind::Step(_) | ExprKind::Set(..) => Some((StepKind::Path, expr.span())),
        ExprKind::Filter { predicate, .. } if is_selection(expr) => {
            Some((StepKind::Selection, predicate.place.0))
        }
        ExprKind::Filter { predicate, .. } => Some((StepKind::Predicate, predicate.place.0)),
        ExprKind::Nexi { threshold, .. } => Some((StepKind::Predicate, threshold.span())),
        ExprKind::Update(_) => Some((StepKind::Update, expr.span())),
        ExprKind::Fuzzy(Fuzzy::About(_), _) => Some((StepKind::Match, expr.span())),
        _ if is_call_of(expr, BuiltinId::MfXfirm) => Some((StepKind::Match, expr.span())),
        _ if xqlens_engine::opens_collection(expr)
            || SOURCES.iter().any(|&name| is_call_of(expr, name)) =>
        {
            Some((StepKind::Source, expr.span()))
        }
        _ => None,
    }
}

/// The variables that `outer` binds for one of its operands.
pub(crate) fn inner_variables<'q>(outer: &'q Expr, operand: &Expr) -> Vec<&'q Variable> {
    let is_it = |other: &Expr| other.id == operand.id;
    match &outer.kind {
        ExprKind::Flwor(flwor) => {
            let is_before = |clause: &&Clause| {
                let mut holds_it = false;
                clause.each_operand(&mut |own| holds_it |= is_it(own));
                !holds_it
            };
            flwor.clauses.iter().take_while(is_before).flat_map(Clause::bindings).collect()
        }
        ExprKind::Quantified { variable, test, .. } if is_it(test) => vec![variable],
        ExprKind::Typeswitch { cases, .. } => {
            cases.iter().filter(|case| is_it(&case.body)).flat_map(|case| &case.variable).collect()
        }
        ExprKind::Try { catches, .. } => {
            catches.iter().filter(|it| is_it(&it.body)).flat_map(|it| &it.variables).collect()
        }
        ExprKind::CopyModify(copy) => {
            let earlier = copy.copies.iter().take_while(|binding| !is_it(&binding.source));
            earlier.map(|binding| &binding.variable).filter(|it| !it.is_hidden()).collect()
        }
        ExprKind::InlineFunction { function, .. } => function.parameters.iter().collect(),
        _ => Vec::new(),
    }
}

pub(super) fn holds_steps(expr: &Expr) -> bool {
    let mut holds = false;
    expr.walk(&mut |part| {
        holds |= matches!(part.kind, ExprKind::Flwor(_) | ExprKind::ContainsText(_))
            || kind_of(part).is_some();
    });
    holds
}

pub(super) fn is_logical(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::And(..) | ExprKind::Or(..))
}

/// Whether a condition lacks a step that says where it holds.
pub(super) fn needs_passing_step(test: &Expr) -> bool {
    use ExprKind::{ContainsText, Fuzzy, Missing};
    !matches!(test.kind, ContainsText(_) | Fuzzy(..) | Missing(_))
}
