//! The text as its author wrote it: its tokens, and the white space and comments between them.

use std::ops::Range;

use xqlens_syntax::{Node, Syntax};
use xqlens_xdm::{Result, is_xml_space};

pub const LINE_ENDS: [char; 2] = ['\n', '\r'];

pub fn parse(text: &str) -> Result<Syntax> {
    let mut errors = Vec::new();
    let syntax = xqlens_syntax::parse(text, 0, &mut errors);
    errors.into_iter().next().map_or(Ok(syntax), Err)
}

pub fn range(node: Node<'_>) -> Range<usize> {
    node.span().range()
}

pub fn is_token(node: Node<'_>) -> bool {
    node.children().next().is_none()
}

pub fn is_blank_text(node: Node<'_>) -> bool {
    node.kind() == "element_text" && node.text().chars().all(is_xml_space)
}

/// Whether this part of an element's content stands for characters.
pub fn is_characters(node: Node<'_>) -> bool {
    matches!(node.kind(), "element_text" | "reference" | "escape" | "cdata_section")
}

/// How many lines end in `space`.
pub fn line_breaks(space: &str) -> usize {
    space.matches(LINE_ENDS).count() - space.matches("\r\n").count()
}

pub struct Source<'t> {
    pub text: &'t str,
    pub syntax: &'t Syntax,
    pub preserves_boundary_space: bool,
    /// After the byte-order mark.
    pub start: usize,
    tokens: Vec<Range<usize>>,
}

impl<'t> Source<'t> {
    pub fn new(text: &'t str, syntax: &'t Syntax) -> Source<'t> {
        let tokens = syntax.nodes().skip(1).filter(|node| is_token(*node) && !is_blank_text(*node));
        let mut policies = syntax.root().parts_of("boundary_space_decl");
        Source {
            text,
            syntax,
            preserves_boundary_space: policies.any(|policy| policy.has("preserve")),
            start: text.len() - text.strip_prefix('\u{FEFF}').unwrap_or(text).len(),
            tokens: tokens.map(range).collect(),
        }
    }

    /// All that lies between the token at `offset` and the one before it.
    pub fn gap_at(&self, offset: usize) -> Range<usize> {
        let before = &self.tokens[..self.tokens.partition_point(|token| token.end <= offset)];
        before.last().map_or(self.start, |token| token.end)..offset
    }

    pub fn gap_before(&self, node: Node<'_>) -> &'t str {
        &self.text[self.gap_at(range(node).start)]
    }

    /// The comments in a gap.
    pub fn comments(&self, gap: Range<usize>) -> Vec<Range<usize>> {
        let bytes = &self.text.as_bytes()[..gap.end];
        let mut comments = Vec::new();
        let (mut at, mut start, mut depth) = (gap.start, gap.start, 0usize);
        while at < gap.end {
            match bytes[at..] {
                [b'(', b':', ..] => {
                    if depth == 0 {
                        start = at;
                    }
                    depth += 1;
                    at += 2;
                }
                [b':', b')', ..] if depth > 0 => {
                    depth -= 1;
                    at += 2;
                    if depth == 0 {
                        comments.push(start..at);
                    }
                }
                _ => at += 1,
            }
        }
        comments
    }

    /// The stretches of white space around the `comments` of a gap; some may be empty.
    pub fn spaces(gap: Range<usize>, comments: &[Range<usize>]) -> Vec<Range<usize>> {
        let starts = [gap.start].into_iter().chain(comments.iter().map(|comment| comment.end));
        let ends = comments.iter().map(|comment| comment.start).chain([gap.end]);
        starts.zip(ends).map(|(start, end)| start..end).collect()
    }

    /// Whether the author ended a line before `node`, outside any comment.
    pub fn breaks_before(&self, node: Node<'_>) -> bool {
        let gap = self.gap_at(range(node).start);
        let has_break = |space: Range<usize>| self.text[space].contains(LINE_ENDS);
        has_break(gap.clone())
            && Source::spaces(gap.clone(), &self.comments(gap)).into_iter().any(has_break)
    }

    /// Whether a line break before `node` has to stay, as it is next to a comment.
    pub fn is_pinned(&self, node: Node<'_>) -> bool {
        self.gap_before(node).contains("(:") && self.breaks_before(node)
    }

    /// The line ending after the last token, which formatting always leaves; or else the first.
    pub fn line_end(&self) -> &'static str {
        let last = &self.text[self.text.trim_end_matches(is_xml_space).len()..];
        let mut places = [last, self.text].into_iter();
        match places.find_map(|place| place.find(LINE_ENDS).map(|at| &place.as_bytes()[at..])) {
            Some([b'\r', b'\n', ..]) => "\r\n",
            Some([b'\r', ..]) => "\r",
            _ => "\n",
        }
    }
}
