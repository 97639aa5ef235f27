//! The last check: the output, parsed afresh, has the tree, tokens and comments of the input.

use xqlens_syntax::Node;
use xqlens_xdm::Span;

use crate::source::{self, LINE_ENDS, Source, is_blank_text, is_characters, is_token, range};

/// A node's kind, or a line of a comment; its text if it is a token; and its place.
type Entry<'t> = (&'static str, &'t str, Span);

/// The error is the first place in the input that came out differently.
pub fn compare(input: &Source, output: &str) -> Result<(), Span> {
    let syntax = source::parse(output).map_err(|_| Span::default())?;
    let (before, after) = (entries(input), entries(&Source::new(output, &syntax)));
    // Both lists close with the same entry, so neither can be just the start of the other.
    let differing = before.iter().zip(&after).find(|(a, b)| (a.0, a.1) != (b.0, b.1));
    differing.map_or(Ok(()), |(entry, _)| Err(entry.2))
}

fn entries<'t>(source: &Source<'t>) -> Vec<Entry<'t>> {
    let mut entries = Vec::new();
    let comments = |entries: &mut Vec<Entry<'t>>, offset: usize| {
        for comment in source.comments(source.gap_at(offset)) {
            let place = Span { module: 0, start: comment.start as u32, end: comment.end as u32 };
            let lines = source.text[comment].split(LINE_ENDS);
            entries.extend(lines.map(|line| ("(:", line.trim_start_matches([' ', '\t']), place)));
        }
    };
    let mut nodes = source.syntax.nodes().skip(1).peekable();
    let mut previous: Option<Node> = None;
    while let Some(node) = nodes.next() {
        let is_boundary_space = is_blank_text(node)
            && !previous.is_some_and(is_characters)
            && !nodes.peek().copied().is_some_and(is_characters);
        previous = Some(node);
        if !is_token(node) {
            entries.push((node.kind(), "", node.span()));
        } else if source.preserves_boundary_space || !is_boundary_space {
            comments(&mut entries, range(node).start);
            entries.push((node.kind(), node.text(), node.span()));
        }
    }
    comments(&mut entries, source.text.len());
    entries.push(("", "", Span::default()));
    entries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_layout_may_differ() {
        let accepts = |input: &str, output: &str| {
            compare(&Source::new(input, &source::parse(input).unwrap()), output).is_ok()
        };
        assert!(accepts("<a> <b/></a> (: x\n  y :)", "<a><b/>\n</a>\n(: x\ny :)"));
        let preserve = |body| format!("declare boundary-space preserve; {body}");
        assert!(!accepts(&preserve("<a> <b/></a>"), &preserve("<a><b/></a>")));
        for (input, output) in [
            ("a - b", "a-b"),
            ("a div b", "a divb"),
            ("1 (: x :)", "1"),
            ("1", "1 (: x :)"),
            ("1 (: x :) + 2", "1 + (: x :) 2"),
            ("1 (: x y :)", "1 (: x  y :)"),
            ("'a b'", "'a  b'"),
            ("<a>x </a>", "<a>x</a>"),
            ("<a> &#32;</a>", "<a>&#32;</a>"),
            ("<a><![CDATA[]]> </a>", "<a><![CDATA[]]></a>"),
            ("<a b=' '/>", "<a b=''/>"),
        ] {
            assert!(!accepts(input, output), "{input} became {output}");
        }
    }
}
