//! What a step inherits from the expressions around it.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::{Uses, is_call_of, reads_only_root};
use xqlens_syntax::ast::{Category, Expr, ExprKind, Fuzzy, Role, UpdateKind, Variable};

use super::dependents::is_fold;

/// What a condition is about.
#[derive(Clone, Copy)]
pub(super) enum Subject<'q> {
    None,
    Focus,
    Variable(&'q Variable),
}

/// What an expression inherits from those around it.
#[derive(Clone, Copy)]
pub(super) struct Around<'q> {
    pub subject: Subject<'q>,
    /// Whether it lies inside a condition, a sort key or a path step.
    pub is_nested: bool,
    /// False where a pick would change what is tested or sorted by, rather than what is kept.
    pub offers_picks: bool,
}

pub(super) const TOP: Around =
    Around { subject: Subject::None, is_nested: false, offers_picks: true };

impl Around<'_> {
    pub fn nested(self) -> Self {
        Around { is_nested: true, ..self }
    }

    pub fn without_picks(self) -> Self {
        Around { offers_picks: false, ..self }
    }
}

/// Whether an operand of an update or a write differs from turn to turn of a loop. A pick there would
/// leave the other turns to fail, or to write an empty value, so it is made on the loop.
fn is_needed_in_each_turn(outer: &Expr, operand: &Expr) -> bool {
    let is_needed = match &outer.kind {
        ExprKind::Update(update) => !matches!(update.kind, UpdateKind::Delete),
        ExprKind::CopyModify(copy) => copy.copies.iter().any(|it| it.source.id == operand.id),
        // The functions that write files give nothing.
        ExprKind::Call { .. } | ExprKind::UpdatingCall { .. } => {
            outer.category() != Category::Simple && !is_call_of(outer, BuiltinId::Error)
        }
        _ => false,
    };
    if !is_needed {
        return false;
    }
    let uses = Uses::of(operand);
    !uses.locals.is_empty() || (uses.effects.focus && !reads_only_root(operand))
}

/// What an operand inherits from `outer`.
pub(super) fn inherited<'q>(
    outer: &'q Expr,
    operand: &Expr,
    role: Role,
    around: Around<'q>,
) -> Around<'q> {
    let is_first = role == Role::Strict;
    match &outer.kind {
        ExprKind::Filter { .. } | ExprKind::Step(_) if role == Role::Focused => {
            Around { subject: Subject::Focus, ..around.nested() }
        }
        ExprKind::Path { .. } if !is_first => Around { subject: Subject::None, ..around.nested() },
        ExprKind::SimpleMap(..) if !is_first => Around { subject: Subject::None, ..around },
        // A pick on its path would choose from the ranking.
        ExprKind::Fuzzy(Fuzzy::About(_), _) => around.without_picks(),
        ExprKind::Filter { .. }
        | ExprKind::Path { .. }
        | ExprKind::SimpleMap(..)
        | ExprKind::Parenthesized(_)
        | ExprKind::Checked { .. }
        | ExprKind::Fuzzy(..)
        | ExprKind::Set(..) => around,
        ExprKind::Quantified { variable, .. } if !is_first => {
            Around { subject: Subject::Variable(variable), ..around.nested().without_picks() }
        }
        ExprKind::If { .. } | ExprKind::Switch { .. } | ExprKind::Typeswitch { .. } if is_first => {
            around.without_picks()
        }
        ExprKind::ContainsText(_) => around.nested().without_picks(),
        ExprKind::Nexi { threshold, .. } if threshold.id == operand.id => around.nested(),
        ExprKind::Nexi { .. } => around,
        _ if is_needed_in_each_turn(outer, operand) => around.without_picks(),
        // Each call gets what the last one gave.
        _ if is_fold(outer) && matches!(operand.kind, ExprKind::InlineFunction { .. }) => {
            around.without_picks()
        }
        _ if around.is_nested => around.without_picks(),
        _ => around,
    }
}
