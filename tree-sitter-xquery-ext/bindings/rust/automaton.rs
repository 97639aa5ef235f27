//! Steps through the parse tables one token at a time, without building a tree.
//!
//! tree-sitter tells neither where a text first went wrong nor what was open there, and its
//! lookahead iterator lists tokens that a later reduction refuses. This gives all three exactly.

use std::ffi::c_char;

use crate::ffi;

const START_STATE: u16 = 1;

// The kinds of action, as numbered in tables.c.
const SHIFT: u16 = 1;
const SKIP_EXTRA: u16 = 2;
const REDUCE: u16 = 3;
const ACCEPT: u16 = 4;

/// A token or a rule of the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol(u16);

impl Symbol {
    /// The end of the text.
    pub const END: Symbol = Symbol(0);

    pub fn tokens() -> impl Iterator<Item = Symbol> {
        (0..ffi::xquery_ext_token_count()).map(Symbol)
    }

    /// The text of a fixed token, or else the name of the rule. Several tokens may share one.
    pub fn name(self) -> &'static str {
        if self == Symbol::END { "" } else { ffi::symbol_name(self.0) }
    }

    pub fn is_token(self) -> bool {
        self.0 < ffi::xquery_ext_token_count()
    }
}

/// A symbol and the bytes that it covers.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub symbol: Symbol,
    pub start: usize,
    pub end: usize,
}

/// What came of reading one token.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Token(Piece),
    Comment(Piece),
    /// The text is a whole module.
    Accepted,
    /// No token fits here. The automaton is as it was before.
    Refused,
}

/// A parser that has read the start of a text.
#[derive(Clone, Debug, Default)]
pub struct Automaton {
    stack: Vec<(u16, Piece)>,
    position: usize,
    scanner_memory: c_char,
}

/// The effect of a token on the stack: keep a part of it, push `top`, then act.
struct Plan {
    keep: usize,
    top: Option<(u16, Piece)>,
    action: ffi::RawAction,
}

impl Automaton {
    /// Where the last token or comment ended.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The parts of the constructs that are still open, outermost first.
    pub fn open(&self) -> impl DoubleEndedIterator<Item = Piece> + ExactSizeIterator {
        self.stack.iter().map(|(_, piece)| *piece)
    }

    /// Reads the next token. The text may change between calls, after [`Self::position`].
    pub fn step(&mut self, text: &str) -> Step {
        let state = self.state_below(self.stack.len());
        let Some(lexed) = ffi::lex(state, text, self.position, self.scanner_memory) else {
            return Step::Refused;
        };
        let symbol = Symbol(lexed.symbol);
        let piece = Piece { symbol, start: lexed.start as usize, end: lexed.end as usize };
        let plan = self.plan(symbol);
        let step = match plan.action.kind {
            SHIFT => {
                self.stack.truncate(plan.keep);
                self.stack.extend(plan.top);
                self.stack.push((plan.action.target, piece));
                Step::Token(piece)
            }
            SKIP_EXTRA => Step::Comment(piece),
            ACCEPT => return Step::Accepted,
            _ => return Step::Refused,
        };
        self.position = piece.end;
        self.scanner_memory = lexed.memory;
        step
    }

    /// The tokens that may come next, comments aside.
    pub fn expected(&self) -> Vec<Symbol> {
        Symbol::tokens().filter(|token| self.expects(*token)).collect()
    }

    pub fn expects(&self, token: Symbol) -> bool {
        matches!(self.plan(token).action.kind, SHIFT | ACCEPT)
    }

    /// What would be open just before `token` were read, with all that it completes reduced.
    pub fn open_before(&self, token: Symbol) -> Vec<Piece> {
        let plan = self.plan(token);
        self.open().take(plan.keep).chain(plan.top.map(|(_, piece)| piece)).collect()
    }

    fn state_below(&self, height: usize) -> u16 {
        let below = height.checked_sub(1).and_then(|index| self.stack.get(index));
        below.map_or(START_STATE, |(state, _)| *state)
    }

    /// Only the start rule can be empty, so one entry above the kept part is enough.
    fn plan(&self, token: Symbol) -> Plan {
        let mut keep = self.stack.len();
        let mut top: Option<(u16, Piece)> = None;
        let end = self.stack.last().map_or(0, |(_, piece)| piece.end);
        loop {
            let state = top.map_or_else(|| self.state_below(keep), |(state, _)| state);
            let action = ffi::xquery_ext_action(state, token.0);
            if action.kind != REDUCE {
                return Plan { keep, top, action };
            }
            let popped = usize::from(action.child_count).saturating_sub(usize::from(top.is_some()));
            keep = keep.saturating_sub(popped);
            let start = self.stack.get(keep).map_or(end, |(_, piece)| piece.start);
            let state = ffi::xquery_ext_goto(self.state_below(keep), action.target);
            top = Some((state, Piece { symbol: Symbol(action.target), start, end }));
        }
    }
}
