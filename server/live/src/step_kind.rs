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
        }
    }
}
