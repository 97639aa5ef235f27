//! Compares two pieces of XML as their canonical forms would compare.

use roxmltree::{Document, Node, NodeType};

use crate::excerpt;

/// The differences that do not count, besides the order of attributes and the way of escaping.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ignore {
    /// Prefixes, and which namespaces are in scope.
    pub prefixes: bool,
    /// Text nodes that hold only whitespace.
    pub blank_text: bool,
}

/// Either text may be a fragment. The error names the first difference.
pub fn compare(actual: &str, expected: &str, ignore: Ignore) -> Result<(), String> {
    if actual == expected {
        return Ok(());
    }
    let actual = canonical(actual, ignore).map_err(|fault| format!("the result: {fault}"))?;
    let expected =
        canonical(expected, ignore).map_err(|fault| format!("the expected XML: {fault}"))?;
    let same = actual.iter().zip(&expected).take_while(|(left, right)| left == right).count();
    if same == actual.len().max(expected.len()) {
        return Ok(());
    }
    let show = |tokens: &[String]| excerpt(tokens.get(same).map_or("the end", String::as_str), 300);
    Err(format!("found {} instead of {} (token {same})", show(&actual), show(&expected)))
}

/// A token for each tag, text, comment and processing instruction.
fn canonical(text: &str, ignore: Ignore) -> Result<Vec<String>, roxmltree::Error> {
    let text = text.trim_start_matches('\u{FEFF}');
    let declared = text.trim_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    let wrapped = format!("<_>{}</_>", declared.map_or(text, |(_, content)| content.trim()));
    let document = Document::parse(&wrapped)?;
    // Outside the one element of a document, whitespace is not content.
    let top = || document.root_element().children();
    let is_blank = |node: Node| node.is_text() && node.text().is_some_and(|t| t.trim().is_empty());
    let is_document = top().all(|node| !node.is_text() || is_blank(node))
        && top().filter(Node::is_element).count() == 1;
    let mut tokens = Vec::new();
    let mut pending: Vec<Option<Node>> =
        top().rev().filter(|&node| !(is_document && is_blank(node))).map(Some).collect();
    while let Some(next) = pending.pop() {
        let Some(node) = next else {
            tokens.push("an end tag".to_owned());
            continue;
        };
        let text = node.text().unwrap_or_default();
        match (node.node_type(), node.pi()) {
            (NodeType::Element, _) => {
                tokens.push(start_tag(node, ignore));
                pending.push(None);
                pending.extend(node.children().rev().map(Some));
            }
            (NodeType::Comment, _) => tokens.push(format!("<!--{text}-->")),
            (_, Some(pi)) => tokens.push(format!("<?{} {}?>", pi.target, pi.value.unwrap_or(""))),
            _ if ignore.blank_text && text.trim().is_empty() => {}
            _ => tokens.push(format!("{text:?}")),
        }
    }
    Ok(tokens)
}

fn start_tag(element: Node, ignore: Ignore) -> String {
    // The parser keeps no prefixes, so names are read from the source.
    let name = |uri: Option<&str>, local: &str, at: usize| match uri.filter(|uri| !uri.is_empty()) {
        Some(uri) if ignore.prefixes => format!("Q{{{uri}}}{local}"),
        _ => {
            let source = element.document().input_text()[at..].chars();
            source.take_while(|&c| !c.is_ascii_whitespace() && !"/>=".contains(c)).collect()
        }
    };
    let mut parts: Vec<String> = element
        .attributes()
        .map(|a| format!(" {}={:?}", name(a.namespace(), a.name(), a.range().start), a.value()))
        .collect();
    let bindings = element.namespaces().filter(|ns| !ignore.prefixes && !ns.uri().is_empty());
    parts.extend(bindings.map(|ns| format!(" xmlns:{}={:?}", ns.name().unwrap_or(""), ns.uri())));
    parts.sort();
    let tag = element.tag_name();
    format!("<{}{}>", name(tag.namespace(), tag.name(), element.range().start + 1), parts.concat())
}
