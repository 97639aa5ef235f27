//! The grammar and its scanner: nodes nest, and parsing after an edit equals parsing afresh.

use tree_sitter::{InputEdit, Parser, Point, Tree};

/// What stands between the first two of these is typed after the rest was parsed.
const MARK: u8 = b'~';

pub fn check(input: &[u8]) {
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_xquery_ext::LANGUAGE.into()).unwrap();
    let mut parts = input.splitn(3, |&byte| byte == MARK);
    let [before, typed, after] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let text = [before, typed, after].concat();
    let fresh = parser.parse(&text, None).unwrap();
    let nodes = outline(&fresh, text.len());

    // Recovery from an error may depend on the old tree, and editors never split a character.
    let is_whole = [before, typed, after].iter().all(|part| str::from_utf8(part).is_ok());
    if typed.is_empty() || fresh.root_node().has_error() || !is_whole {
        return;
    }
    let mut old = parser.parse([before, after].concat(), None).unwrap();
    let (start, end) = (before.len(), before.len() + typed.len());
    old.edit(&InputEdit {
        start_byte: start,
        old_end_byte: start,
        new_end_byte: end,
        start_position: point(&text[..start]),
        old_end_position: point(&text[..start]),
        new_end_position: point(&text[..end]),
    });
    assert_eq!(outline(&parser.parse(&text, Some(&old)).unwrap(), text.len()), nodes);
}

fn point(before: &[u8]) -> Point {
    let mut lines = before.split(|&byte| byte == b'\n');
    Point::new(lines.clone().count() - 1, lines.next_back().map_or(0, <[u8]>::len))
}

/// Each node's kind and bytes, having checked that it lies in its parent and after its sibling.
fn outline(tree: &Tree, length: usize) -> Vec<(String, usize, usize)> {
    let (mut nodes, mut open, mut cursor) = (Vec::new(), vec![tree.root_node()], tree.walk());
    assert!(tree.root_node().end_byte() <= length);
    while let Some(node) = open.pop() {
        nodes.push((node.kind().to_owned(), node.start_byte(), node.end_byte()));
        let mut reached = node.start_byte();
        for child in node.children(&mut cursor) {
            assert!(reached <= child.start_byte() && child.end_byte() <= node.end_byte());
            reached = child.end_byte();
            open.push(child);
        }
    }
    nodes
}
