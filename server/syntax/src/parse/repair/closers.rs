//! The tokens that finish whatever is open, in the shortest way.

use std::sync::LazyLock;

use tree_sitter_xquery_ext::automaton::{Automaton, Step, Symbol};

use super::syntax_error::next_token;

/// What ends an operand's construct. Operators may stand there too, so these go first.
pub const ENDINGS: [&str; 23] = [
    ")",
    "]",
    "}",
    ";",
    "`",
    "]``",
    "/>",
    "</",
    "\"",
    "'",
    "return",
    "satisfies",
    "else",
    "default",
    ":",
    "start",
    "end",
    "words",
    "times",
    "into",
    "with",
    "modify",
    "doc",
];

/// What is tried next. Any other token follows, and is then the only kind that fits.
const BEGINNINGS: [&str; 16] = [
    "integer_literal",
    "string_literal",
    "name",
    "tag_name",
    "in",
    ":=",
    "when",
    "collation",
    "{",
    "as",
    ",",
    "to",
    "variable",
    "function",
    "(",
    "$",
];

/// Stands for a missing expression. Lowering knows it by its place, not by its value.
pub const PLACEHOLDER: &str = " 0 ";

/// The tokens, best first.
static PREFERENCE: LazyLock<Vec<Symbol>> = LazyLock::new(|| {
    let mut tokens: Vec<Symbol> = Symbol::tokens().collect();
    let ranked = || ENDINGS.iter().chain(&BEGINNINGS);
    tokens.sort_by_key(|token| match *token {
        Symbol::END => 0,
        _ => ranked().position(|name| *name == token.name()).map_or(usize::MAX, |rank| rank + 1),
    });
    tokens
});

/// Space goes around words only, since it is not allowed everywhere.
fn spelling(token: Symbol) -> String {
    match token.name() {
        "integer_literal" => PLACEHOLDER.into(),
        "string_literal" => " \"\" ".into(),
        "name" => " _ ".into(),
        "tag_name" => "_".into(),
        word if word == ":" || word.starts_with(char::is_alphabetic) => format!(" {word} "),
        sign => sign.into(),
    }
}

/// The token that best leads towards the end of the module.
pub fn best(automaton: &Automaton) -> Option<Symbol> {
    PREFERENCE.iter().copied().find(|token| automaton.expects(*token))
}

/// The spellings of the tokens that finish `read`, which is all that `automaton` has read.
pub fn closers(mut automaton: Automaton, read: &str) -> impl Iterator<Item = String> {
    let mut text = read.to_owned();
    // Guards against a choice that leads in a circle.
    let limit = 8 * automaton.open().len() + 32;
    let next = move || {
        let spelling = spelling(best(&automaton).filter(|token| *token != Symbol::END)?);
        text.push_str(&spelling);
        matches!(next_token(&mut automaton, &text), Step::Token(_)).then_some(spelling)
    };
    std::iter::from_fn(next).take(limit)
}
