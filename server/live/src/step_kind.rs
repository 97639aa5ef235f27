//! The kinds of steps.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StepKind {
    Source,
    Path,
    Predicate,
    Match,
    Selection,
    Clause,
    Variable,
    Result,
    Function,
    Call,
    Map,
    Branch,
    Trace,
    Update,
}

impl StepKind {
    pub fn name(self) -> &'static str {
        match self {
            StepKind::Source => "source",
            StepKind::Path => "path",
            StepKind::Predicate => "predicate",
            StepKind::Match => "match",
            StepKind::Selection => "selection",
            StepKind::Clause => "clause",
            StepKind::Variable => "variable",
            StepKind::Result => "result",
            StepKind::Function => "function",
            StepKind::Call => "call",
            StepKind::Map => "map",
            StepKind::Branch => "branch",
            StepKind::Trace => "trace",
            StepKind::Update => "update",
        }
    }

    /// Whether it gets no jobs of its own, and is known to the step graph only if it is all of another.
    pub(crate) fn is_incidental(self) -> bool {
        matches!(self, StepKind::Call | StepKind::Map | StepKind::Branch | StepKind::Trace)
    }

    /// Whether it lists each node once and the best first, rather than its items as evaluated.
    pub(crate) fn is_ranked(self) -> bool {
        use StepKind::{Match, Path, Predicate, Selection, Source, Variable};
        matches!(self, Source | Path | Predicate | Match | Selection | Variable)
    }
}
