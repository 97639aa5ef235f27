//! The procedures that `Xcext` calls: their processes, what is sent to them, and their answers.

pub(crate) mod answers;
pub(crate) mod program;
pub(crate) mod wire;

pub use answers::Procedures;
use xqlens_syntax::ast::Procedure;
use xqlens_xdm::{Error, OwnCode, Result, Sequence, Str};

use crate::runtime::convert::coerce;

/// The most characters of a value that a message quotes.
const QUOTED: usize = 80;

/// The text for each `out` parameter.
pub(crate) type Answer = Vec<Str>;

pub(crate) fn failure(message: impl Into<String>) -> Error {
    Error::own(OwnCode::Procedure, message)
}

pub(crate) fn excerpt(text: &str) -> String {
    let mut chars = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = chars.by_ref().take(QUOTED).collect();
    if chars.next().is_some() { start + "…" } else { start }
}

/// Turns what a procedure gave for each `out` parameter into its leaf's text.
pub(crate) fn texts(
    procedure: &Procedure,
    value_of: impl Fn(&str) -> Option<Sequence>,
) -> Result<Answer> {
    let mut answer = Vec::new();
    for output in procedure.outputs() {
        let Some(mut value) = value_of(output.name.local()) else {
            return Err(failure(format!("its result has no entry \"{}\"", output.name)));
        };
        if let Some(expected) = output.expected.as_ref().filter(|_| !value.is_empty()) {
            value = coerce(value, expected, &|| format!("the result for ${}", output.name))?;
        }
        let words: Result<Vec<Str>> = value.atomized()?.iter().map(|v| v.string_value()).collect();
        answer.push(words?.join(" ").into());
    }
    Ok(answer)
}
