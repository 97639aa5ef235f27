//! The first place where a text stops being a query.

use std::ops::Range;

use tree_sitter_xquery_ext::automaton::{Automaton, Piece, Step};

use super::words;

/// How many tokens before an error a repair may reach.
pub const REACH: usize = 400;
/// The scanner reads a word by up to two tokens after it, so an edit can change this many before.
pub const LOOKAHEAD: usize = 3;

pub struct SyntaxError<'t> {
    pub text: &'t str,
    /// The tokens before the error.
    pub tokens: Vec<Piece>,
    /// The offending word or sign; empty at the end of the text.
    pub found: Range<usize>,
    /// An early state to replay from, and the number of tokens that it has read.
    base: (Automaton, usize),
}

/// The next step that is not a comment.
pub fn next_token(automaton: &mut Automaton, text: &str) -> Step {
    loop {
        match automaton.step(text) {
            Step::Comment(_) => {}
            step => return step,
        }
    }
}

impl<'t> SyntaxError<'t> {
    pub fn find(text: &'t str) -> Option<SyntaxError<'t>> {
        let mut automaton = Automaton::default();
        let mut tokens = Vec::new();
        loop {
            match next_token(&mut automaton, text) {
                Step::Token(token) => tokens.push(token),
                Step::Accepted => return None,
                _ => break,
            }
        }
        let found = words::next(text, automaton.position());
        let mut error = SyntaxError { text, tokens, found, base: (Automaton::default(), 0) };
        let early = error.tokens.len().saturating_sub(REACH + LOOKAHEAD);
        error.base = (error.state_after(early), early);
        Some(error)
    }

    /// The automaton once it has read `count` tokens.
    pub fn state_after(&self, count: usize) -> Automaton {
        let (mut automaton, read) = self.base.clone();
        for _ in read..count {
            next_token(&mut automaton, self.text);
        }
        automaton
    }

    /// The last of the first `count` tokens.
    pub fn last_of(&self, count: usize) -> Option<Piece> {
        self.tokens.get(count.checked_sub(1)?).copied()
    }

    /// Where the first `count` tokens end.
    pub fn end_of(&self, count: usize) -> usize {
        self.last_of(count).map_or(0, |token| token.end)
    }

    pub fn slice(&self, range: Range<usize>) -> &'t str {
        self.text.get(range).unwrap_or_default()
    }

    pub fn text_from(&self, start: usize) -> &'t str {
        self.slice(start..self.text.len())
    }
}
