//! The text and the number that a value stands for in a cell.

use xqlens_xdm::{Atomic, Item, Node, NodeKind, Pre, Sequence, Str, Tree, collapse_whitespace};

use crate::export::{Failure, json};
use crate::reading;

pub(crate) const SEPARATOR: &str = ", ";

pub(crate) fn is_blank(text: &str) -> bool {
    text.trim_ascii_start().is_empty()
}

pub(crate) fn has_child_elements(tree: &Tree, pre: Pre) -> bool {
    tree.children(pre).any(|child| tree.kind(child) == NodeKind::Element)
}

/// At most `bytes` of a text.
pub(crate) fn start(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

/// A node's exact text; or, if it has child elements, its text as a reader sees it, on one line.
/// It may end anywhere after `enough` bytes.
pub(crate) fn node_text(node: &Node, enough: usize) -> Str {
    if has_child_elements(node.tree(), node.pre()) {
        reading::joined(node, enough, " ").into()
    } else {
        start(node.string_value(), enough).into()
    }
}

/// The text of a cell. Maps and arrays are written as JSON, and several items with commas between
/// them. It may end anywhere after `enough` bytes.
pub(crate) fn cell_text(value: &Sequence, enough: usize) -> Result<Str, Failure> {
    let item_text = |item: &Item| match item {
        Item::Atomic(value) => Ok(value.to_str()),
        Item::Node(node) => Ok(node_text(node, enough)),
        _ => json::text_of(item, enough).map(Str::from),
    };
    if let Some(only) = value.as_item() {
        return item_text(only);
    }
    let mut joined = String::new();
    for (index, item) in value.iter().enumerate() {
        if joined.len() > enough {
            break;
        }
        json::check_size(joined.len())?;
        joined += if index > 0 { SEPARATOR } else { "" };
        let text = item_text(&item)?;
        joined += &if item.as_node().is_some() { collapse_whitespace(&text) } else { text };
    }
    Ok(joined.into())
}

/// What a cell is to sorting and to charts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Numeric {
    Empty,
    Number(f64),
    Other,
}

impl Numeric {
    pub fn of_text(text: &str) -> Numeric {
        match text.trim() {
            "" => Numeric::Empty,
            text => match text.parse::<f64>() {
                Ok(number) if number.is_finite() => Numeric::Number(number),
                _ => Numeric::Other,
            },
        }
    }

    pub fn of_node(tree: &Tree, pre: Pre) -> Numeric {
        match Numeric::of_text(tree.string_value(pre)) {
            // The children of `<date><d>1</d><m>2</m></date>` do not make 12.
            Numeric::Number(_) if !has_one_text(tree, pre) => Numeric::Other,
            other => other,
        }
    }

    pub fn of_item(item: &Item) -> Numeric {
        match item {
            Item::Atomic(value) if value.is_nan() => Numeric::Empty,
            Item::Atomic(value) => match value.as_str() {
                Some(text) => Numeric::of_text(text),
                None if matches!(value, Atomic::DateTime(..)) => Numeric::of_text(&value.to_str()),
                None if value.is_numeric() => {
                    value.to_f64().map_or(Numeric::Other, Numeric::Number)
                }
                None => Numeric::Other,
            },
            Item::Node(node) => Numeric::of_node(node.tree(), node.pre()),
            _ => Numeric::Other,
        }
    }

    pub fn of_value(value: &Sequence) -> Numeric {
        match value.len() {
            0 => Numeric::Empty,
            1 => match value.as_item() {
                Some(item) => Numeric::of_item(item),
                None => value.get(0).map_or(Numeric::Empty, |item| Numeric::of_item(&item)),
            },
            _ => Numeric::Other,
        }
    }

    pub fn number(self) -> Option<f64> {
        if let Numeric::Number(number) = self { Some(number) } else { None }
    }
}

fn has_one_text(tree: &Tree, top: Pre) -> bool {
    let is_words =
        |&pre: &Pre| tree.kind(pre) == NodeKind::Text && !is_blank(tree.string_value(pre));
    (top..tree.end(top)).filter(is_words).nth(1).is_none()
}

/// Whether a text is a number that a spreadsheet holds and shows without changing it: not `007`,
/// `+49`, `1e5` or one of more than 15 digits.
pub(crate) fn is_plain_number(text: &str) -> bool {
    const MAX_DIGITS: usize = 15;
    let text = text.trim();
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    is_digits(whole)
        && is_digits(fraction)
        && (whole == "0" || !(whole.is_empty() || whole.starts_with('0')))
        && !unsigned.ends_with('.')
        && whole.len() + fraction.len() <= MAX_DIGITS
}
