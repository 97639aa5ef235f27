//! A few words that tell an item or a value from others.

use xqlens_engine::{Highlighter, Preview};
use xqlens_store::locate;
use xqlens_xdm::{Atomic, Item, Node, NodeKind, Sequence};

use super::added::added_values;
use crate::shorten;
use crate::snapshot::Held;

/// Maps and arrays are written out to this depth.
const MAX_DEPTH: usize = 3;

/// `SPEECH`, `@who`, `text()` and so on.
pub(super) fn name_of(node: &Node) -> String {
    match (node.kind(), node.name()) {
        (NodeKind::Element, Some(name)) => name.to_string(),
        (NodeKind::Attribute, Some(name)) => format!("@{name}"),
        (NodeKind::Document, _) => "document".to_owned(),
        (kind, _) => format!("{}()", kind.test_name()),
    }
}

/// At most `width` characters. A node shows its text, with the words that `highlighter` looks for.
pub(super) fn preview(item: &Item, highlighter: &Highlighter, width: usize) -> Preview {
    let text = match item {
        Item::Node(node) => {
            let found = highlighter.preview(item, width);
            let file = if node.kind() == NodeKind::Document { file_name(node) } else { None };
            match file.or_else(|| added_values(item, width)) {
                Some(text) if found.matches.is_empty() => text,
                _ if found.text.is_empty() && width > 0 => without_text(node, width),
                _ => return found,
            }
        }
        Item::Atomic(value) if has_edge_space(value) => quoted(&value.to_str(), width),
        Item::Atomic(_) => return highlighter.preview(item, width),
        _ => {
            let mut text = String::new();
            write_item(item, MAX_DEPTH, width, &mut text);
            text
        }
    };
    Preview { text: shorten(text, width), matches: Vec::new() }
}

/// The same with no marks, and never empty.
pub(super) fn item_text(item: &Item, width: usize) -> String {
    let text = preview(item, &Highlighter::default(), width).text;
    if text.is_empty() { "\"\"".to_owned() } else { text }
}

/// One item as it is, and else the first items and their number, as in `3 × (a, b, c)`.
pub(crate) fn value_text(value: &Sequence, width: usize) -> String {
    match value.len() {
        0 => "()".to_owned(),
        1 => value.get(0).map(|item| item_text(&item, width)).unwrap_or_default(),
        count => shorten(format!("{count} × ({})", items_text(value.iter(), width)), width),
    }
}

pub(super) fn held_text(held: &Held, width: usize) -> String {
    match held {
        Held::Value(value) => value_text(value, width),
        Held::Count(count) => format!("{count} item{}", if *count == 1 { "" } else { "s" }),
        Held::Unknown => "?".to_owned(),
    }
}

/// Items with commas between them, until there are more than `width` characters.
pub(super) fn items_text(items: impl Iterator<Item = Item>, width: usize) -> String {
    const LEAST_FOR_EACH: usize = 12;
    let mut text = String::new();
    for (index, item) in items.enumerate() {
        if text.chars().count() > width {
            break;
        }
        text += if index > 0 { ", " } else { "" };
        text += &item_text(&item, LEAST_FOR_EACH.max(width / 3));
    }
    text
}

fn file_name(document: &Node) -> Option<String> {
    Some(locate(document)?.path.file_name()?.display().to_string())
}

/// Whether a string starts or ends with white space, which a list would hide.
fn has_edge_space(value: &Atomic) -> bool {
    value.as_str().is_some_and(|text| text.trim().len() < text.len())
}

fn quoted(text: &str, width: usize) -> String {
    let visible = text.chars().take(width).map(|c| match c {
        '\n' | '\r' => '↵',
        '\t' => '⇥',
        other => other,
    });
    format!("\"{}\"", String::from_iter(visible))
}

/// A node that holds no words shows its markup, as in `<row n="1"/>`.
fn without_text(node: &Node, width: usize) -> String {
    let name = node.name().map(ToString::to_string).unwrap_or_default();
    match node.kind() {
        NodeKind::Element => {
            let mut tag = format!("<{name}");
            for attribute in node.attributes().take(width) {
                let name = attribute.name().map(ToString::to_string).unwrap_or_default();
                tag += &format!(" {name}={}", quoted(attribute.string_value(), width));
            }
            let has_children = node.children().any(|child| child.kind() == NodeKind::Element);
            tag + if has_children { ">…" } else { "/>" }
        }
        NodeKind::Attribute => format!("{name}={}", quoted(node.string_value(), width)),
        NodeKind::Document => match node.children().find(|it| it.kind() == NodeKind::Element) {
            Some(root) => without_text(&root, width),
            None => name_of(node),
        },
        _ => quoted(node.string_value(), width),
    }
}

/// Writes an item as a member of a map or an array, and stops soon after `width` bytes.
fn write_item(item: &Item, depth: usize, width: usize, text: &mut String) {
    let is_full = |text: &String| text.len() > width.saturating_mul(char::MAX_LEN_UTF8);
    match item {
        Item::Atomic(value) => match value.as_str() {
            Some(string) => *text += &quoted(string, width),
            None => *text += &value.to_str(),
        },
        Item::Node(_) => *text += &item_text(item, width / 2),
        Item::Function(function) => {
            let name = function.name().map_or("function".to_owned(), ToString::to_string);
            *text += &format!("{name}#{}", function.arity());
        }
        Item::Map(_) if depth == 0 => *text += "{…}",
        Item::Array(_) if depth == 0 => *text += "[…]",
        Item::Map(map) => {
            *text += "{";
            for (index, (key, value)) in map.entries().enumerate() {
                if is_full(text) {
                    return;
                }
                *text += &format!("{}{}: ", if index > 0 { ", " } else { "" }, key.to_str());
                write_value(value, depth - 1, width, text);
            }
            *text += "}";
        }
        Item::Array(array) => {
            *text += "[";
            for (index, member) in array.members().iter().enumerate() {
                if is_full(text) {
                    return;
                }
                *text += if index > 0 { ", " } else { "" };
                write_value(member, depth - 1, width, text);
            }
            *text += "]";
        }
    }
}

fn write_value(value: &Sequence, depth: usize, width: usize, text: &mut String) {
    if let Some(only) = value.as_item() {
        return write_item(only, depth, width, text);
    }
    *text += "(";
    for (index, item) in value.iter().enumerate() {
        if text.len() > width.saturating_mul(char::MAX_LEN_UTF8) {
            return;
        }
        *text += if index > 0 { ", " } else { "" };
        write_item(&item, depth, width, text);
    }
    *text += ")";
}
