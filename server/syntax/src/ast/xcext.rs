//! `declare Xext`, and the `Xcext` clause.

use std::sync::Arc;

use xqlens_xdm::{QName, SequenceType, Str};

use super::{Clause, ClauseKind, Declared, Expr, ExprKind, Place, Variable};

/// What a procedure has beyond a function. Its [`FunctionDecl`](super::FunctionDecl) has the input
/// parameters only, and the body `()` if it is external.
#[derive(Clone, Debug, Hash)]
pub struct Procedure {
    /// Inputs and outputs, as declared.
    pub parameters: Vec<ProcedureParameter>,
    /// The program and its arguments, if it is external.
    pub command: Option<Vec<Str>>,
}

#[derive(Clone, Debug, Hash)]
pub struct ProcedureParameter {
    pub name: QName,
    pub out: bool,
    pub expected: Option<SequenceType>,
}

impl Procedure {
    pub fn inputs(&self) -> impl Iterator<Item = &ProcedureParameter> {
        self.parameters.iter().filter(|parameter| !parameter.out)
    }

    pub fn outputs(&self) -> impl Iterator<Item = &ProcedureParameter> {
        self.parameters.iter().filter(|parameter| parameter.out)
    }
}

/// The extended copy of a node. An `Xcext` clause is a `let` that binds this to a new variable of
/// the old name, and it stands nowhere else. Its operands see the old variable.
#[derive(Clone, Debug, Hash)]
pub struct Extend {
    /// The old variable.
    pub subject: Expr,
    /// The `add` path.
    pub target: Expr,
    /// The same without its predicates.
    pub target_steps: Vec<NameStep>,
    /// A call of `fn:doc`, or a constructor.
    pub template: Expr,
    pub callee: Declared,
    pub procedure: Arc<Procedure>,
    /// One for each input parameter.
    pub inputs: Vec<Input>,
    /// One for each `out` parameter.
    pub outputs: Vec<Output>,
}

#[derive(Clone, Debug, Hash)]
pub struct Input {
    pub value: Expr,
    /// Whether it names a leaf of an earlier clause, and so counts as empty if that has no text.
    pub is_leaf: bool,
}

#[derive(Clone, Debug, Hash)]
pub struct Output {
    /// From the parent of the template's root to the leaf.
    pub steps: Vec<NameStep>,
    /// The whole argument.
    pub place: Place,
}

/// A step down to elements or attributes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NameStep {
    /// Whether it follows `//`.
    pub deep: bool,
    pub attribute: bool,
    /// `None` for a wildcard.
    pub name: Option<QName>,
    /// The `n` of `[n]`.
    pub position: Option<usize>,
}

impl Clause {
    /// The new variable and the operation, if this is an `Xcext` clause.
    pub fn as_extend(&self) -> Option<(&Variable, &Extend)> {
        match &self.kind {
            ClauseKind::Let {
                variable: Some(variable),
                value: Expr { kind: ExprKind::Extend(extend), .. },
                ..
            } => Some((variable, extend)),
            _ => None,
        }
    }
}
