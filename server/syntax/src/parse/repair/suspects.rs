//! Mistakes that come to light only some tokens later.

use std::ops::Range;

use xqlens_xdm::is_xml_space;

use super::syntax_error::{REACH, SyntaxError};
use super::words;

/// An unfinished expression before one of these swallows it as a name.
const KEYWORDS: [&str; 17] = [
    "return",
    "where",
    "let",
    "for",
    "order",
    "group",
    "stable",
    "then",
    "else",
    "satisfies",
    "case",
    "default",
    "and",
    "or",
    "in",
    "declare",
    "import",
];

/// Tokens that run to a closer: the opener, the closer, and what to call them.
const DELIMITED: [(&str, &str, &str); 5] = [
    ("(:", ":)", "comment"),
    ("(#", "#)", "pragma"),
    ("<!--", "-->", "XML comment"),
    ("<?", "?>", "processing instruction"),
    ("<![CDATA[", "]]>", "CDATA section"),
];

/// A comment or the like that has no end.
pub struct Unterminated {
    /// How many tokens come before it.
    pub count: usize,
    pub opener: Range<usize>,
    pub closer: &'static str,
    pub what: &'static str,
}

impl SyntaxError<'_> {
    /// The lexer may have taken the opener's first character for a token of its own.
    pub fn unterminated(&self) -> Option<Unterminated> {
        let count = self.tokens.len();
        let split = self.tokens.last().filter(|token| matches!(token.symbol.name(), "(" | "<"));
        let starts = split.map(|token| (count - 1, token.start)).into_iter();
        starts.chain([(count, self.found.start)]).find_map(|(count, start)| {
            let rest = self.text_from(start);
            let (opener, closer, what) =
                DELIMITED.into_iter().find(|(opener, ..)| rest.starts_with(opener))?;
            // Comments nest, and `--` spoils an XML comment; the others end at any closer.
            let is_broken = matches!(opener, "(:" | "<!--") || !rest.contains(closer);
            is_broken.then_some(Unterminated {
                count,
                opener: start..start + opener.len(),
                closer,
                what,
            })
        })
    }

    fn recent(&self) -> impl Iterator<Item = usize> {
        (0..self.tokens.len()).rev().take(REACH)
    }

    /// The latest tokens that may belong to a construct further out than the one that took them.
    pub fn swallowed_tokens(&self) -> Vec<usize> {
        let is_swallowed = |index: &usize| {
            let token = self.tokens[*index];
            match token.symbol.name() {
                "name" => {
                    KEYWORDS.contains(&self.slice(token.start..token.end))
                        && self.slice(0..token.start).ends_with(is_xml_space)
                }
                "<" => self.text_from(token.end).starts_with('/'),
                _ => false,
            }
        };
        self.recent().filter(is_swallowed).take(3).chain(self.mismatched_end_tag()).collect()
    }

    /// The first `</` whose name is not that of the element that it closes.
    fn mismatched_end_tag(&self) -> Option<usize> {
        let mut open = Vec::new();
        for (index, (sign, next)) in self.tokens.iter().zip(self.tokens.iter().skip(1)).enumerate()
        {
            let name = self.slice(next.start..next.end);
            match (sign.symbol.name(), next.symbol.name()) {
                ("<", "tag_name") => open.push(name),
                ("/>", _) => drop(open.pop()),
                ("</", _) if open.pop() != Some(name) && open.contains(&name) => {
                    return Some(index).filter(|index| index + REACH >= self.tokens.len());
                }
                _ => {}
            }
        }
        None
    }

    /// The strings that may lack their quote, each as the number of tokens before it and its
    /// start: one that has no end, and one that ran on to the opening quote of the next.
    pub fn runaway_strings(&self) -> Vec<(usize, usize)> {
        let count = self.tokens.len();
        let is_endless = |quote| {
            self.text_from(self.found.start)
                .strip_prefix(quote)
                .is_some_and(|rest| !rest.contains(quote))
        };
        let endless = ['"', '\''].into_iter().any(is_endless).then_some((count, self.found.start));
        let ran_on = self.recent().filter(|index| {
            let token = self.tokens[*index];
            let text = self.slice(token.start..token.end);
            let touches_error = token.end == self.found.start && !self.found.is_empty();
            token.symbol.name() == "string_literal" && (touches_error || words::line(text) != text)
        });
        endless
            .into_iter()
            .chain(ran_on.take(2).map(|index| (index, self.tokens[index].start)))
            .collect()
    }
}
