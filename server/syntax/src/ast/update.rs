//! The expressions of the Update Facility, and the category of any expression.

use super::{Callee, Expr, ExprKind, FunctionBody, Namespaces, Variable};

/// An `insert`, `delete`, `replace` or `rename`.
#[derive(Clone, Debug, Hash)]
pub struct Update {
    pub kind: UpdateKind,
    pub target: Expr,
    /// The new nodes, value or name. Only `delete` has none.
    pub source: Option<Expr>,
}

#[derive(Clone, Debug, Hash)]
pub enum UpdateKind {
    Insert(InsertPosition),
    Delete,
    Replace,
    ReplaceValue,
    /// With the bindings that expand the new name.
    Rename(Namespaces),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InsertPosition {
    Into,
    First,
    Last,
    Before,
    After,
}

/// `copy $a := A, $b := B modify M return R`
///
/// `N transform with { U }` is `copy $v := N modify $v ! (U) return $v`, where the text cannot
/// name `$v`.
#[derive(Clone, Debug, Hash)]
pub struct CopyModify {
    pub copies: Vec<CopyBinding>,
    /// Updating or vacuous.
    pub modify: Expr,
    /// Never updating.
    pub result: Expr,
}

impl CopyModify {
    /// What is between the braces, if this was written as `transform with`.
    pub fn transform_body(&self) -> Option<&Expr> {
        match (&self.modify.kind, self.copies.first()) {
            (ExprKind::SimpleMap(_, body), Some(copy)) if copy.variable.is_hidden() => Some(body),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Hash)]
pub struct CopyBinding {
    pub variable: Variable,
    pub source: Expr,
}

/// Whether an expression gives a value, updates, or neither. None gives both.
///
/// An expression with several branches has the greatest of their categories.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Category {
    /// Known to give nothing, as `()` and `error()` do, so it may stand beside either of the others.
    Vacuous,
    #[default]
    Simple,
    Updating,
}

impl FunctionBody {
    /// The category of a call.
    pub fn category(&self) -> Category {
        if self.updating { Category::Updating } else { Category::Simple }
    }
}

impl Callee {
    /// The category of a call of this function.
    pub fn category(&self) -> Category {
        match self {
            Callee::Declared(function) => function.category,
            Callee::Builtin { category, .. } => *category,
            Callee::Constructor(_) => Category::Simple,
        }
    }
}

impl Expr {
    /// Whether this may add to the pending update list around it. Its value is then empty.
    pub fn is_updating(&self) -> bool {
        self.category() == Category::Updating
    }

    pub fn category(&self) -> Category {
        match &self.kind {
            ExprKind::Update(_) | ExprKind::UpdatingCall { .. } => Category::Updating,
            ExprKind::Call { callee, .. } => callee.category(),
            // It may become anything, so it must not clash with its neighbours.
            ExprKind::Missing(_) => Category::Vacuous,
            _ => match self.update_branches() {
                Some(branches) => {
                    branches.into_iter().map(Expr::category).max().unwrap_or(Category::Vacuous)
                }
                None => Category::Simple,
            },
        }
    }

    /// The operands whose updates become this expression's own, if it is of a kind that has such.
    pub fn update_branches(&self) -> Option<Vec<&Expr>> {
        use ExprKind::*;
        Some(match &self.kind {
            Parenthesized(inner) | SimpleMap(_, inner) => vec![inner],
            Sequence(operands) => operands.iter().collect(),
            Flwor(flwor) => vec![&flwor.body],
            If { then, otherwise, .. } => vec![then, otherwise],
            Switch { cases, default, .. } => {
                cases.iter().map(|case| &case.body).chain([&**default]).collect()
            }
            Typeswitch { cases, .. } => cases.iter().map(|case| &case.body).collect(),
            Try { body, catches } => {
                std::iter::once(&**body).chain(catches.iter().map(|catch| &catch.body)).collect()
            }
            _ => return None,
        })
    }
}
