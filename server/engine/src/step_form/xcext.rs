//! Runs the conditions that cannot see a graft before the procedure that makes it.
//!
//! A condition that may fail must not overtake one that guards it. A copy of it goes ahead instead,
//! inside a `try` that lets the tuple pass, and the condition itself stays to raise the error.

use xqlens_syntax::ast::{
    Catch, Clause, ClauseKind, Declarations, Expr, ExprKind, Extend, Literal, Place, Variable,
};
use xqlens_xdm::{Atomic, NameTest};

use super::graft_safety::is_blind;
use super::{take, wrap};
use crate::analysis::{Uses, called_builtin, selected_tuples};
use crate::functions::BuiltinId;

/// The most expressions in a condition, with the values of its variables written out.
const MAX_SIZE: usize = 1000;
/// A longer FLWOR runs as written, since planning takes the square of its length.
const MAX_CLAUSES: usize = 200;

pub(crate) fn filter_before_extending(module: &mut Declarations) {
    module.bodies_mut().for_each(rewrite);
}

fn rewrite(expr: &mut Expr) {
    expr.each_operand_mut(&mut |operand, _| rewrite(operand));
    let ExprKind::Flwor(flwor) = &mut expr.kind else { return };
    if flwor.clauses.len() > MAX_CLAUSES {
        return;
    }
    // From the last, so that a condition can pass several.
    for index in (0..flwor.clauses.len()).rev() {
        if let Some((variable, extend)) = flwor.clauses[index].as_extend() {
            let (variable, extend) = (variable.clone(), extend.clone());
            let mut later = flwor.clauses.split_off(index + 1);
            let early = take_conditions(&mut later, &variable, &extend);
            flwor.clauses.splice(index..index, early);
            flwor.clauses.extend(later);
        }
    }
}

/// Gives the `where` clauses that are to run before the extension, and leaves the rest in `later`.
fn take_conditions(later: &mut Vec<Clause>, variable: &Variable, extend: &Extend) -> Vec<Clause> {
    let (mut early, mut is_guarded, mut index) = (Vec::new(), false, 0);
    while let Some((clause, passed)) = later.get_mut(..=index).and_then(<[_]>::split_last_mut) {
        index += 1;
        // A pick stays behind the step that it was made on, whose list must not change.
        if selected_tuples(clause).is_some() {
            is_guarded = true;
            continue;
        }
        let test = match &mut clause.kind {
            ClauseKind::Where(test) => test,
            ClauseKind::Count(_) | ClauseKind::GroupBy { .. } => break,
            ClauseKind::Let { value: Expr { kind: ExprKind::Extend(_), .. }, .. } => break,
            kind => {
                is_guarded |= matches!(kind, ClauseKind::For { .. } | ClauseKind::Window(_));
                continue;
            }
        };
        let whole = test.span();
        let mut stays = |condition: &Expr| {
            let mut moved = condition.clone();
            let inlined = inline(&mut moved, passed, &mut { MAX_SIZE });
            let Some(inlined) = inlined.filter(|_| is_blind(&moved, variable, extend)) else {
                is_guarded = true;
                return true;
            };
            rename(&mut moved, variable, &extend.subject);
            let is_copied = is_guarded && may_fail(&moved);
            if is_copied {
                wrap(&mut moved, None, forgiving);
            }
            // The written one stays for its steps, which show the variables that it names.
            let stays = is_copied || inlined;
            let is_whole = !stays && condition.span() == whole;
            let place = if is_whole { clause.place } else { Place(condition.span()) };
            early.push(Clause { kind: ClauseKind::Where(moved), place });
            stays
        };
        match retain(take(test), &mut stays) {
            Some(rest) => *test = rest,
            None => {
                index -= 1;
                later.remove(index);
            }
        }
    }
    early
}

/// The condition with only those operands of its `and` that `stays` is true of.
fn retain(condition: Expr, stays: &mut dyn FnMut(&Expr) -> bool) -> Option<Expr> {
    let Expr { kind, place, id } = condition;
    let kind = match kind {
        ExprKind::And(left, right) => match (retain(*left, stays), retain(*right, stays)) {
            (Some(left), Some(right)) => ExprKind::And(left.into(), right.into()),
            (left, right) => return left.or(right),
        },
        ExprKind::Parenthesized(inner) if matches!(inner.unbracketed().kind, ExprKind::And(..)) => {
            ExprKind::Parenthesized(retain(*inner, stays)?.into())
        }
        kind => return Some(Expr { kind, place, id }).filter(|condition| stays(condition)),
    };
    Some(Expr { kind, place, id })
}

/// Writes out the variables that the passed clauses bind, and says whether there were any.
/// `None` if the condition needs one of those clauses to have run.
fn inline(expr: &mut Expr, passed: &[Clause], room: &mut usize) -> Option<bool> {
    *room = room.checked_sub(1)?;
    if let ExprKind::Local(variable) = &expr.kind {
        let binds = |clause: &&Clause| clause.bindings().iter().any(|v| v.slot == variable.slot);
        let Some(clause) = passed.iter().find(binds) else { return Some(false) };
        let ClauseKind::Let { score: None, value, .. } = &clause.kind else { return None };
        let uses = Uses::of(value);
        if uses.effects.constructs || uses.effects.focus || uses.makes_functions {
            return None;
        }
        *expr = value.clone();
        return inline(expr, passed, room).map(|_| true);
    }
    // What an inline function captures is fixed.
    let mut inlined = (!matches!(expr.kind, ExprKind::InlineFunction { .. })).then_some(false);
    expr.each_operand_mut(&mut |operand, _| {
        inlined = inlined.and_then(|earlier| Some(inline(operand, passed, room)? | earlier));
    });
    inlined
}

fn rename(expr: &mut Expr, new: &Variable, old: &Expr) {
    if matches!(&expr.kind, ExprKind::Local(variable) if variable.slot == new.slot) {
        expr.kind = old.kind.clone();
    }
    expr.each_operand_mut(&mut |operand, _| rename(operand, new, old));
}

/// `try { if (test) then true() else () } catch * { true() }`
fn forgiving(test: Box<Expr>) -> ExprKind {
    let span = test.span();
    let truth = || Expr::new(ExprKind::Literal(Literal(Atomic::Boolean(true))), span);
    let body = ExprKind::If {
        condition: test,
        then: truth().into(),
        otherwise: Expr::new(ExprKind::Sequence(Vec::new()), span).into(),
    };
    let catch = Catch { codes: vec![NameTest::Any], variables: Vec::new(), body: truth() };
    ExprKind::Try { body: Expr::new(body, span).into(), catches: vec![catch] }
}

/// False for a condition that only compares the text of nodes, or asks whether they exist.
fn may_fail(condition: &Expr) -> bool {
    match &condition.unbracketed().kind {
        ExprKind::And(left, right) | ExprKind::Or(left, right) => may_fail(left) || may_fail(right),
        ExprKind::GeneralComparison(_, left, right) => !is_text(left) || !is_text(right),
        ExprKind::Try { catches, .. } => {
            // Only a copy that has passed a later clause has a `catch` with its own place.
            catches.iter().all(|catch| catch.body.span() != condition.span())
        }
        _ => match called_builtin(condition.unbracketed()) {
            Some((builtin, [operand])) if builtin.is(BuiltinId::Not) => may_fail(operand),
            Some((builtin, [nodes]))
                if builtin.is(BuiltinId::Exists) || builtin.is(BuiltinId::Empty) =>
            {
                !is_path(nodes)
            }
            Some((builtin, [node, ids])) if builtin.is(BuiltinId::MfSelect) => {
                !matches!(node.kind, ExprKind::ContextItem) || !is_text(ids)
            }
            _ => !is_path(condition),
        },
    }
}

fn is_text(expr: &Expr) -> bool {
    match &expr.unbracketed().kind {
        ExprKind::Literal(literal) => literal.0.as_str().is_some(),
        ExprKind::Sequence(operands) => operands.iter().all(is_text),
        _ => is_path(expr),
    }
}

fn is_path(expr: &Expr) -> bool {
    let is_start = |expr: &Expr| matches!(expr.kind, ExprKind::Local(_)) || is_path(expr);
    match &expr.unbracketed().kind {
        ExprKind::Step(step) => step.predicates.is_empty(),
        ExprKind::Path { left, right, .. } => is_start(left) && is_path(right),
        ExprKind::Filter { base, predicate, .. } => is_start(base) && !may_fail(&predicate.test),
        _ => false,
    }
}
