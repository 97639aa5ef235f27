//! Items as lines of coloured tokens that fold.
//!
//! Namespaces are declared once for a whole page. An element has a declaration of its own only
//! where it gives a prefix another meaning.

mod lines;
mod nodes;

use std::ops::Range;

use lines::Lines;
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Atomic, Item, Sequence, Str};

use crate::{Held, Rows};

/// So many atomic values, of this many bytes each, share a line.
const FEW: usize = 8;
const SHORT: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Punctuation,
    Tag,
    Attribute,
    Value,
    Text,
    Comment,
    Instruction,
    Key,
    String,
    Number,
    Keyword,
}

impl Token {
    pub fn name(self) -> &'static str {
        match self {
            Token::Punctuation => "punctuation",
            Token::Tag => "tag",
            Token::Attribute => "attribute",
            Token::Value => "value",
            Token::Text => "text",
            Token::Comment => "comment",
            Token::Instruction => "instruction",
            Token::Key => "key",
            Token::String => "string",
            Token::Number => "number",
            Token::Keyword => "keyword",
        }
    }

    fn of(value: &Atomic) -> Token {
        match value {
            Atomic::Boolean(_) => Token::Keyword,
            _ if value.is_numeric() => Token::Number,
            _ => Token::String,
        }
    }
}

/// Some lines of one item.
pub struct Coloured {
    pub lines: Vec<Vec<(Token, String)>>,
    /// The first and the last line of each part that spans several, outer ones first.
    pub folds: Vec<[usize; 2]>,
    pub has_more: bool,
}

/// Writes the items of one page.
#[derive(Default)]
pub struct Painter {
    /// What each prefix meant where it was first used.
    namespaces: Vec<(Str, Str)>,
}

impl Painter {
    /// The prefixes and URIs that the items so far use without declaring them.
    pub fn namespaces(&self) -> impl Iterator<Item = &(Str, Str)> {
        self.namespaces.iter().filter(|(_, uri)| !uri.is_empty())
    }

    /// The `wanted` lines of a row. A tuple is written like a map of its variables.
    pub fn paint(&mut self, rows: &dyn Rows, row: usize, wanted: Range<usize>) -> Coloured {
        let mut lines = Lines::new(wanted);
        match (rows.variables(), rows.item(row)) {
            (Some(variables), _) => {
                let names =
                    Vec::from_iter(variables.iter().map(|it| Atomic::from(Str::from(it.as_str()))));
                let entry = |(variable, name)| match rows.variable(row, variable) {
                    Held::Value(value) => Some((Some(name), value)),
                    Held::Count(_) | Held::Unknown => None,
                };
                let entries = names.iter().enumerate().filter_map(entry);
                self.list(["{", "}"], entries, false, 0, &mut lines);
            }
            // As `xqlens run` prints it.
            (_, Some(Item::Atomic(value))) => {
                let token = if value.as_str().is_some() { Token::Text } else { Token::of(&value) };
                lines.push(token, &value.to_str());
            }
            (_, Some(item)) => self.item(&item, 0, &mut lines),
            (_, None) => {}
        }
        lines.finish()
    }

    fn item(&mut self, item: &Item, depth: usize, lines: &mut Lines) {
        match item {
            Item::Atomic(value) => atomic(value, Token::of(value), lines),
            Item::Node(node) => nodes::write(node, depth, &mut self.namespaces, lines),
            Item::Function(_) => lines.push(Token::Keyword, &item_text(item).unwrap_or_default()),
            Item::Map(map) => {
                lines.push(Token::Keyword, "map");
                let entries = map.entries().map(|(key, value)| (Some(key), value.clone()));
                self.list([" {", "}"], entries, false, depth, lines);
            }
            Item::Array(array) => {
                let members = array.members();
                let is_short = members.len() <= FEW && members.iter().all(is_short);
                let members = members.iter().map(|member| (None, member.clone()));
                self.list(["[", "]"], members, is_short, depth, lines);
            }
        }
    }

    fn value(&mut self, value: &Sequence, depth: usize, lines: &mut Lines) {
        if let (1, Some(only)) = (value.len(), value.get(0)) {
            return self.item(&only, depth, lines);
        }
        let items = || value.iter().map(|item| (None, Sequence::from(item)));
        let is_short = value.len() <= FEW && items().all(|(_, item)| is_short(&item));
        self.list(["(", ")"], items(), is_short, depth, lines);
    }

    fn list<'k>(
        &mut self,
        [open, close]: [&str; 2],
        members: impl Iterator<Item = (Option<&'k Atomic>, Sequence)>,
        is_one_line: bool,
        depth: usize,
        lines: &mut Lines,
    ) {
        /// Deeper values are left out, since each level takes some of the stack.
        const MAX_DEPTH: usize = 1000;
        lines.push(Token::Punctuation, open);
        let first = lines.number();
        let mut is_first = true;
        for (key, value) in members {
            if lines.is_full() {
                break;
            }
            if depth >= MAX_DEPTH {
                lines.push(Token::Comment, "…");
                break;
            }
            if !std::mem::take(&mut is_first) {
                lines.push(Token::Punctuation, if is_one_line { ", " } else { "," });
            }
            if !is_one_line {
                lines.new_line(depth + 1);
            }
            if let Some(key) = key {
                atomic(key, Token::Key, lines);
                lines.push(Token::Punctuation, ": ");
            }
            self.value(&value, depth + 1, lines);
        }
        if !is_first && !is_one_line {
            lines.new_line(depth);
        }
        lines.push(Token::Punctuation, close);
        lines.fold(first);
    }
}

fn is_short(value: &Sequence) -> bool {
    let atomic = value.as_item().and_then(Item::as_atomic);
    value.is_empty() || atomic.is_some_and(|it| it.as_str().is_none_or(|text| text.len() <= SHORT))
}

fn atomic(value: &Atomic, token: Token, lines: &mut Lines) {
    let text = value.to_str();
    match Token::of(value) {
        Token::Number => lines.push(token, &text),
        Token::Keyword => lines.push(token, &format!("{text}()")),
        _ => {
            lines.push(token, "\"");
            lines.push_escaped(token, &text, |c| if c == '"' { Some("\"\"") } else { None });
            lines.push(token, "\"");
        }
    }
}
