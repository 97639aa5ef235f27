//! Makes a broken text valid by small edits, and says what was wrong.
//!
//! The automaton finds the first token that cannot follow. Edits around it are tried on the text
//! that comes after, the cheapest one that lets reading go on is kept, and reading starts again.

mod closers;
mod messages;
mod search;
mod suspects;
mod syntax_error;
mod words;

use xqlens_xdm::{Code, Error};

use super::Draft;
use syntax_error::SyntaxError;

/// After so many repairs, or fewer in a long text, the rest is cut off.
const MAX_REPAIRS: usize = 20;
/// Each repair reads the text again; this bounds the bytes read in all.
const BYTE_BUDGET: usize = 1 << 20;
/// An error within so many tokens of a repair is taken for part of the same mistake.
const QUIET_TOKENS: usize = 3;

pub fn repair(draft: &mut Draft) -> Vec<Error> {
    let repairs = (BYTE_BUDGET / draft.text().len().max(1)).clamp(1, MAX_REPAIRS);
    let mut errors = Vec::new();
    let mut repaired_until = None;
    // The spare rounds are for a cut that changes how the words before it are read.
    for round in 0..repairs + 3 {
        let Some(error) = SyntaxError::find(draft.text()) else { return errors };
        let edit = if round < repairs { search::best_edit(&error) } else { search::cut(&error) };
        let is_new = repaired_until.is_none_or(|until| {
            error.tokens.iter().rev().take_while(|token| token.start >= until).count()
                >= QUIET_TOKENS
        });
        if is_new {
            let (message, range) = messages::describe(&error, &edit);
            let span = draft.span(range.clone());
            // What an earlier repair made up is not the writer's mistake.
            if errors.is_empty() || !draft.is_invented(range.start) {
                errors.push(Error::new(Code::XPST0003, message).at(span));
            }
        }
        repaired_until = Some(edit.drop.end.max(edit.at) + edit.insert.len());
        draft.blank(edit.drop);
        draft.insert(edit.at, &edit.insert);
    }
    draft.blank(0..draft.text().len());
    errors
}
