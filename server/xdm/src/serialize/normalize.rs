//! Sequence normalization: a sequence as the children of one document, without copying a node.

use super::output::{Output, check_length};
use crate::{Item, MAX_ITEMS, Node, NodeKind, Result, Sequence, bail};

/// No text is empty, and no two are neighbours.
pub(super) enum Part {
    Text(String),
    /// An element, a comment or a processing instruction.
    Node(Node),
}

pub(super) fn normalize(items: &Sequence, output: &mut Output) -> Result<Vec<Part>> {
    let separator = output.parameters.item_separator.as_deref();
    let mut parts = Parts::default();
    check_count(items)?;
    for item in items.iter() {
        match item {
            Item::Array(array) => array.walk(&mut |item| parts.add(item, separator, output))?,
            _ => parts.add(item, separator, output)?,
        }
    }
    Ok(parts.list)
}

/// Refuses a range that is too long before any time is spent on it.
pub(super) fn check_count(items: &Sequence) -> Result<()> {
    if items.len() > MAX_ITEMS {
        bail!(XPDY0130, "at most {MAX_ITEMS} items can be serialized, not {}", items.len());
    }
    Ok(())
}

/// The string value of the document that the parts make.
pub(super) fn string_value(parts: &[Part]) -> Result<String> {
    let texts = parts.iter().map(|part| match part {
        Part::Text(text) => text,
        Part::Node(node) if node.kind() == NodeKind::Element => node.string_value(),
        Part::Node(_) => "",
    });
    check_length(texts.clone().map(str::len).sum())?;
    Ok(texts.collect())
}

#[derive(Default)]
struct Parts {
    list: Vec<Part>,
    bytes: usize,
    /// `None` before the first item.
    after_atomic: Option<bool>,
}

impl Parts {
    fn add(&mut self, item: Item, separator: Option<&str>, output: &mut Output) -> Result<()> {
        output.tick()?;
        if matches!(item, Item::Array(_)) {
            return Ok(());
        }
        let is_atomic = item.as_atomic().is_some();
        match (self.after_atomic.replace(is_atomic), separator) {
            (Some(_), Some(separator)) => self.text(separator)?,
            (Some(true), None) if is_atomic => self.text(" ")?,
            _ => {}
        }
        match item {
            Item::Atomic(value) => self.text(&value.to_str()),
            Item::Node(node) if node.kind() == NodeKind::Document => {
                node.children().try_for_each(|child| output.tick().and(self.node(child)))
            }
            Item::Node(node)
                if !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) =>
            {
                self.node(node)
            }
            _ => bail!(
                SENR0001,
                "{} cannot be serialized by this method; the adaptive method can",
                item.describe()
            ),
        }
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.bytes += text.len();
        check_length(self.bytes)?;
        match self.list.last_mut() {
            Some(Part::Text(earlier)) => earlier.push_str(text),
            _ if text.is_empty() => {}
            _ => self.list.push(Part::Text(text.to_owned())),
        }
        Ok(())
    }

    fn node(&mut self, node: Node) -> Result<()> {
        if node.kind() == NodeKind::Text {
            return self.text(node.string_value());
        }
        self.bytes += size_of::<Part>();
        self.list.push(Part::Node(node));
        check_length(self.bytes)
    }
}
