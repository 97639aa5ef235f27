//! FLWOR expressions.

use xqlens_xdm::{SequenceType, Str};

use super::{Expr, Place, Variable};

#[derive(Clone, Debug, Hash)]
pub struct Flwor {
    pub clauses: Vec<Clause>,
    /// `Missing` if there is no `return` yet.
    pub body: Expr,
    /// From `return` to the end of the body.
    pub return_place: Place,
}

/// `for` and `let` with several bindings give one clause for each.
#[derive(Clone, Debug, Hash)]
pub struct Clause {
    pub kind: ClauseKind,
    /// From the keyword (after a comma, from the binding) to the end.
    pub place: Place,
}

#[derive(Clone, Debug, Hash)]
pub enum ClauseKind {
    For {
        variable: Variable,
        position: Option<Variable>,
        score: Option<Variable>,
        allowing_empty: bool,
        source: Expr,
    },
    /// `let $x`, `let score $s` or `let $x score $s`.
    Let {
        variable: Option<Variable>,
        score: Option<Variable>,
        value: Expr,
    },
    Window(Box<Window>),
    Where(Expr),
    Count(Variable),
    OrderBy(Vec<OrderKey>),
    /// The variables keep their slots. `group by $k := E` has a `let` before it, whose value is
    /// `fn:data(E)` if `$k` has a type. `others` are the remaining variables of the tuples.
    GroupBy {
        keys: Vec<GroupKey>,
        others: Vec<Variable>,
    },
}

#[derive(Clone, Debug, Hash)]
pub struct OrderKey {
    pub key: Expr,
    pub descending: bool,
    /// With the prolog's default applied.
    pub empty_greatest: bool,
    /// An absolute URI that is known to be supported; `None` for the default collation.
    pub collation: Option<Str>,
}

#[derive(Clone, Debug, Hash)]
pub struct GroupKey {
    pub variable: Variable,
    pub collation: Option<Str>,
}

#[derive(Clone, Debug, Hash)]
pub struct Window {
    pub sliding: bool,
    pub variable: Variable,
    pub expected: Option<SequenceType>,
    pub source: Expr,
    pub start: WindowCondition,
    pub end: Option<WindowCondition>,
    pub only_end: bool,
}

#[derive(Clone, Debug, Hash)]
pub struct WindowCondition {
    pub current: Option<Variable>,
    pub position: Option<Variable>,
    pub previous: Option<Variable>,
    pub next: Option<Variable>,
    pub when: Expr,
}
