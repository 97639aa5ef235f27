//! Says in words what was expected at an error, and what was found.

use std::ops::Range;

use tree_sitter_xquery_ext::automaton::{Automaton, Piece, Symbol};
use xqlens_xdm::is_name_start;

use super::closers::{self, ENDINGS};
use super::search::{Cause, Edit};
use super::syntax_error::SyntaxError;
use super::words;

/// Each closer, and the token or rule that it closes.
const PAIRS: [(&str, &[&str]); 8] = [
    (")", &["("]),
    ("]", &["["]),
    ("}", &["{", "`{"]),
    ("`", &["`{"]),
    ("]``", &["``["]),
    ("\"", &["\""]),
    ("'", &["'"]),
    ("</", &["start_tag"]),
];

/// The operators that cannot follow some complete expressions, as in `1 = 2 = 3`.
const OPERATORS: &str = "= != < <= > >= eq ne lt le gt ge is << >> to => ftcontains";

/// Of `insert <a/`, which is as far as a tag reads as a comparison.
const TAG_TOKENS: usize = 4;

const MAX_LISTED: usize = 6;
const MAX_QUOTED: usize = 30;

/// The message, and the bytes that it is about.
pub fn describe(error: &SyntaxError<'_>, edit: &Edit) -> (String, Range<usize>) {
    match &edit.cause {
        Cause::OpenString(start) => {
            let quote = error.slice(*start..start + 1);
            (format!("unterminated string: expected a closing `{quote}`"), *start..edit.at)
        }
        Cause::Unterminated(token) => {
            let spoilt = token.closer == "-->" && error.text_from(token.opener.end).contains("-->");
            let message = if spoilt {
                "an XML comment cannot hold `--`".to_owned()
            } else {
                format!("unterminated {}: expected a closing `{}`", token.what, token.closer)
            };
            (message, token.opener.clone())
        }
        Cause::Unexpected { count } => Situation::new(error, edit, *count).describe(),
    }
}

fn quoted(text: &str) -> String {
    let shown: String = words::line(text).chars().take(MAX_QUOTED).collect();
    format!("`{shown}{}`", if shown.len() < text.len() { "..." } else { "" })
}

/// "a, b or c"
fn either(choices: &[String]) -> String {
    match choices.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => choices.concat(),
    }
}

struct Situation<'f> {
    error: &'f SyntaxError<'f>,
    automaton: Automaton,
    expected: Vec<&'static str>,
    previous: Option<Piece>,
    found: Range<usize>,
    /// Whether the repair only had to add something.
    is_omission: bool,
}

impl<'f> Situation<'f> {
    fn new(error: &'f SyntaxError<'f>, edit: &Edit, count: usize) -> Situation<'f> {
        let automaton = error.state_after(count);
        let next = error.tokens.get(count).map(|token| words::next(error.text, token.start));
        Situation {
            error,
            expected: automaton.expected().into_iter().map(Symbol::name).collect(),
            automaton,
            previous: error.last_of(count),
            found: next.unwrap_or(error.found.clone()),
            is_omission: edit.drop.is_empty(),
        }
    }

    fn expects(&self, name: &str) -> bool {
        self.expected.contains(&name)
    }

    fn quote(&self, range: Range<usize>) -> String {
        quoted(self.error.slice(range))
    }

    fn describe(&self) -> (String, Range<usize>) {
        let special = [
            Self::keyword_read_as_name,
            Self::insert_without_node,
            Self::chained_operator,
            Self::unclosed,
            Self::missing_return,
            Self::bad_text,
        ];
        let special = special.iter().find_map(|explain| explain(self));
        special.unwrap_or_else(|| {
            let mut message = format!("expected {}", self.expectation());
            // An operand is complete in itself, so naming its last token would not help.
            let follows_operand = self.expects("or") && !self.found.is_empty();
            let previous = if follows_operand { None } else { self.previous };
            let previous = previous.map(|token| {
                let is_variable = token.symbol.name() == "name"
                    && self.error.slice(0..token.start).ends_with('$');
                token.start - usize::from(is_variable)..token.end
            });
            if let Some(previous) = previous.clone() {
                let right = if self.expects("tag_name") { " right" } else { "" };
                message += &format!("{right} after {}", self.quote(previous));
            }
            if !self.found.is_empty() {
                message += &format!(", found {}", self.quote(self.found.clone()));
            }
            // Where the line or the bracket ends early, what follows is not to blame.
            let stops_short = |previous: &Range<usize>| {
                let next =
                    words::line(self.error.text_from(previous.end)).trim_start().chars().next();
                self.is_omission && next.is_none_or(|c| ")]};,".contains(c))
            };
            let before = previous.filter(stops_short);
            (message, before.unwrap_or(self.found.clone()))
        })
    }

    /// In `for x in`, the grammar takes `for` for the name of an element.
    fn keyword_read_as_name(&self) -> Option<(String, Range<usize>)> {
        let token =
            self.previous.filter(|token| token.symbol.name() == "name" && self.expects("#"))?;
        let word = self.error.slice(token.start..token.end);
        let expected = match word {
            _ if self.found.is_empty() || self.error.slice(0..token.start).ends_with('/') => {
                return None;
            }
            "for" | "let" | "some" | "every" | "copy" => "a variable",
            "insert" | "delete" | "rename" => "`node`",
            "replace" => "`node` or `value of node`",
            "if" | "switch" | "typeswitch" => "`(`",
            _ => return None,
        };
        let found = self.quote(self.found.clone());
        Some((format!("expected {expected} after `{word}`, found {found}"), self.found.clone()))
    }

    /// `insert <a/>` starts as a comparison, so it fails only some tokens later.
    fn insert_without_node(&self) -> Option<(String, Range<usize>)> {
        let mut recent = self.error.tokens.iter().rev().take(TAG_TOKENS);
        let word = recent.find(|token| {
            let tag = self.error.text_from(token.end).trim_start().strip_prefix('<');
            token.symbol.name() == "name"
                && self.error.slice(token.start..token.end) == "insert"
                && !self.error.slice(0..token.start).ends_with(['/', '$', '@'])
                && tag.is_some_and(|name| name.starts_with(is_name_start))
        })?;
        Some(("expected `node` after `insert`".to_owned(), word.start..word.end))
    }

    fn chained_operator(&self) -> Option<(String, Range<usize>)> {
        let found = self.error.slice(self.found.clone());
        (self.expects("or") && OPERATORS.split(' ').any(|operator| operator == found)).then(|| {
            (
                format!("expected parentheses around what comes before this `{found}`"),
                self.found.clone(),
            )
        })
    }

    fn unclosed(&self) -> Option<(String, Range<usize>)> {
        if !self.is_omission {
            return None;
        }
        let closer = closers::best(&self.automaton)?;
        let (_, openers) = PAIRS.iter().find(|(name, _)| *name == closer.name())?;
        // Before an attribute's value, the quote opens. Before an operand, a comma may be missing.
        let opens = self.expects("\"") && self.expects("'");
        let found = self.error.slice(self.found.clone());
        let is_operand = found.starts_with(|c: char| c.is_ascii_digit() || "$\"'@".contains(c));
        if opens || (is_operand && self.expects("or")) {
            return None;
        }
        let open = self.automaton.open_before(closer);
        let opener = open.iter().rfind(|piece| openers.contains(&piece.symbol.name()))?;
        let mut message = format!("this {} is never closed", self.quote(opener.start..opener.end));
        if !found.is_empty() && closer.name() != "</" {
            message += &format!(": expected `{}` before {}", closer.name(), quoted(found));
        }
        Some((message, opener.start..opener.end))
    }

    fn missing_return(&self) -> Option<(String, Range<usize>)> {
        let token = closers::best(&self.automaton)?;
        if token.name() != "return" || !self.expects("where") {
            return None;
        }
        // The clauses before the last are already reduced, so the first token left is its keyword.
        let clauses = self.automaton.open_before(token).pop()?;
        let keyword =
            self.automaton.open().find(|p| p.start >= clauses.start && p.symbol.is_token())?;
        let word = match keyword.symbol.name() {
            "order" | "stable" => "order by",
            "group" => "group by",
            word => word,
        };
        let expected = "expected `return` or another clause after";
        Some(if self.found.is_empty() {
            (format!("{expected} this `{word}`"), keyword.start..keyword.end)
        } else {
            let found = self.quote(self.found.clone());
            (format!("{expected} the `{word}` clause, found {found}"), self.found.clone())
        })
    }

    /// A character that has a meaning of its own in a constructor's text.
    fn bad_text(&self) -> Option<(String, Range<usize>)> {
        if !self.expects("reference") {
            return None;
        }
        let found = self.error.slice(self.found.clone()).chars().next()?;
        let escapes = [('&', "&amp;"), ('<', "&lt;"), ('}', "}}")];
        let (_, escape) = escapes.iter().find(|(c, _)| *c == found)?;
        Some((
            format!("expected `{escape}` for a `{found}` in text"),
            self.found.start..self.found.start + 1,
        ))
    }

    fn expectation(&self) -> String {
        let after_slash =
            self.previous.is_some_and(|token| matches!(token.symbol.name(), "/" | "//"));
        let mut choices: Vec<String> = Vec::new();
        if self.expects("context_item") {
            choices.push(if after_slash { "a step" } else { "an expression" }.into());
        } else if self.expects("or")
            || self.expects("//")
            || self.expects("+") && self.expects("div")
        {
            choices.push("an operator".into());
            let of_updates = &["before", "after", "as"];
            let endings =
                [","].iter().chain(&ENDINGS).chain(of_updates).filter(|name| self.expects(name));
            choices.extend(endings.map(|name| format!("`{name}`")));
            choices.extend(self.expects("").then(|| "the end of the query".into()));
        } else if self.expects("document-node") {
            choices
                .push(if self.expects("item") { "a type" } else { "a name or a kind test" }.into());
        } else if self.expects("boundary-space") {
            choices.push("`variable`, `function`, `namespace` or another declaration".into());
        } else if self.expects("pragma") && self.expects("string_literal") {
            choices.push("the words to search for, as a string or in `{}`".into());
        } else {
            return self.listed();
        }
        either(&choices)
    }

    fn listed(&self) -> String {
        let mut choices: Vec<String> = Vec::new();
        let best = closers::best(&self.automaton).map(Symbol::name);
        for name in best.iter().chain(&self.expected) {
            let choice = match *name {
                // Only other engines have these here.
                "fuzzy" | "errors" => continue,
                "{" if self.expects(":=") && self.expects("external") => continue,
                "(" if self.expects("{") && self.expects("|") => continue,
                "" => "the end of the module".into(),
                "name" | "tag_name" | "_partial_wildcard" => "a name".into(),
                "$" => "a variable".into(),
                "string_literal" => "a string".into(),
                "integer_literal" | "decimal_literal" | "double_literal" => "a number".into(),
                "about_word" => "a word".into(),
                "pragma" => "a pragma".into(),
                _ => format!("`{name}`"),
            };
            if !choices.contains(&choice) {
                choices.push(choice);
            }
        }
        if choices.len() > MAX_LISTED + 1 {
            choices.truncate(MAX_LISTED);
            choices.push("the like".into());
        }
        either(&choices)
    }
}
