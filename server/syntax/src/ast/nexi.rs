//! The operations that NEXI adds to paths.

use std::sync::Arc;

use xqlens_xdm::Str;

#[derive(Clone, Debug, Hash)]
pub enum Fuzzy {
    /// The operand's nodes that are about the terms at all, each with its degree.
    About(Arc<[AboutTerm]>),
    /// Whether the operand has an item, with the s-norm of their scores.
    /// `about(...)` is this around [`Fuzzy::About`].
    Verdict,
    /// The operand without its scores, and with its documents pooled for statistics. The planner
    /// puts it around the start of a path.
    Start,
    /// True, with a score of 0 where the operand is false. It goes around the predicates of a
    /// path whose threshold turns out to be 0.
    Degree,
}

#[derive(Clone, Debug, Hash)]
pub struct AboutTerm {
    /// True for `+`, and false for `-`.
    pub required: Option<bool>,
    pub text: Str,
    pub quoted: bool,
}
