//! What the tree leaves out or leaves raw: comments, and the values of string literals.

use xqlens_syntax::{Node, Syntax};
use xqlens_xdm::{Str, collapse_whitespace, is_xml_space};

use super::Module;
use crate::Range;

/// The length of the comment that `text` starts with; `None` if it has no end.
fn comment_length(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    let mut at = 0;
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        match pair {
            b"(:" => (depth, at) = (depth + 1, at + 2),
            b":)" if depth <= 1 => return Some(at + 2),
            b":)" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    None
}

/// The comments between the tokens.
pub(super) fn comments(syntax: &Syntax, text: &str) -> Vec<Range> {
    let leaves = syntax.nodes().skip(1).filter(|node| node.children().next().is_none());
    let tokens = leaves.map(|leaf| leaf.span().range()).filter(|range| !range.is_empty());
    let mut comments = Vec::new();
    let mut at = 0;
    for token in tokens.chain(std::iter::once(text.len()..text.len())) {
        while let Some(found) = text.get(at..token.start).and_then(|gap| gap.find("(:")) {
            let start = at + found;
            at = comment_length(&text[start..token.start]).map_or(token.start, |n| start + n);
            comments.push(start..at);
        }
        at = token.end;
    }
    comments
}

fn referenced(name: &str) -> Option<char> {
    let named = [("amp", '&'), ("lt", '<'), ("gt", '>'), ("quot", '"'), ("apos", '\'')];
    match name.strip_prefix('#').map(|number| (number, number.strip_prefix('x'))) {
        Some((_, Some(hex))) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
        Some((decimal, None)) => char::from_u32(decimal.parse().ok()?),
        None => named.iter().find(|(known, _)| *known == name).map(|(_, c)| *c),
    }
}

/// The value of a string literal or a plain attribute value, as a URI or a name would read it.
pub fn string_value(literal: Node<'_>) -> Str {
    let Some((quote, rest)) = literal.text().split_at_checked(1) else { return Str::new() };
    let text = rest.strip_suffix(quote).unwrap_or(rest).replace(&quote.repeat(2), quote);
    let mut pieces = text.split('&');
    let mut value = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece.split_once(';').and_then(|(name, rest)| Some((referenced(name)?, rest)));
        let (first, rest) = known.unwrap_or(('&', piece));
        value.push(first);
        value.push_str(rest);
    }
    collapse_whitespace(&value)
}

impl Module {
    /// The xqDoc comment that stands right before `start`.
    pub(crate) fn comment_before(&self, start: usize) -> Option<&str> {
        let index = self.comments.partition_point(|comment| comment.end <= start).checked_sub(1)?;
        let comment = self.comments.get(index)?;
        let is_next = self.slice(&(comment.end..start)).chars().all(is_xml_space);
        Some(self.slice(comment)).filter(|text| is_next && text.starts_with("(:~"))
    }

    /// The xqDoc comment on the whole module.
    pub(crate) fn own_comment(&self) -> Option<&str> {
        let opening = |node: &Node<'_>| matches!(node.kind(), "version_decl" | "module_decl");
        let nodes = self.syntax.root().parts().take_while(opening);
        nodes.filter_map(|node| self.comment_before(node.span().range().start)).last()
    }

    /// A piece of the text on one line, cut to `width` characters.
    pub(crate) fn excerpt(&self, range: &Range, width: usize) -> String {
        let line = self.slice(range).split_whitespace().take(width).collect::<Vec<_>>().join(" ");
        match line.char_indices().nth(width) {
            Some((cut, _)) => format!("{} …", line[..cut].trim_end()),
            None => line,
        }
    }

    pub(crate) fn line_end(&self) -> &'static str {
        if self.text.contains("\r\n") { "\r\n" } else { "\n" }
    }
}
