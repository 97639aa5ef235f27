//! Reads items as the rows of a table: a map by its keys, an array by its members, and an element
//! with no text of its own by its attributes and children.

use rustc_hash::FxHashSet;
use xqlens_xdm::{Item, Node, NodeKind, Sequence};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Field {
    /// A key, a member's position or a child's name.
    Named(String),
    Attribute(String),
    Value,
}

/// The attributes and child elements of an element that is nothing but those.
fn parts_of(element: &Node) -> Option<Vec<Node>> {
    let is_words =
        |child: Node| child.kind() == NodeKind::Text && !child.string_value().trim().is_empty();
    if element.kind() != NodeKind::Element || element.children().any(is_words) {
        return None;
    }
    let children = element.children().filter(|child| child.kind() == NodeKind::Element);
    let parts: Vec<Node> = element.attributes().chain(children).collect();
    if parts.is_empty() { None } else { Some(parts) }
}

/// The cells of an item's row. A field may come several times.
pub(super) fn fields(item: &Item) -> Vec<(Field, Sequence)> {
    match item {
        Item::Map(map) => {
            let entries = map.entries();
            entries.map(|(key, value)| (Field::Named(key.to_string()), value.clone())).collect()
        }
        Item::Array(array) => {
            let members = (1_usize..).zip(array.members().iter());
            members.map(|(at, member)| (Field::Named(at.to_string()), member.clone())).collect()
        }
        Item::Node(node) if let Some(parts) = parts_of(node) => {
            let field = |part: Node| {
                let name = part.name().map(ToString::to_string).unwrap_or_default();
                let is_attribute = part.kind() == NodeKind::Attribute;
                (
                    if is_attribute { Field::Attribute(name) } else { Field::Named(name) },
                    part.into(),
                )
            };
            parts.into_iter().map(field).collect()
        }
        _ => vec![(Field::Value, item.clone().into())],
    }
}

/// The fields of all items, in the order in which they first appear, each with its column's name.
pub(super) fn columns(items: impl Iterator<Item = Item>) -> Vec<(Field, String)> {
    let mut seen = FxHashSet::default();
    let mut all = Vec::new();
    for (field, _) in items.flat_map(|item| fields(&item)) {
        if seen.insert(field.clone()) {
            all.push(field);
        }
    }
    let name = |field: &Field| match field {
        Field::Attribute(name) if seen.contains(&Field::Named(name.clone())) => format!("@{name}"),
        Field::Attribute(name) | Field::Named(name) => name.clone(),
        Field::Value => "value".to_owned(),
    };
    all.into_iter().map(|field| (field.clone(), name(&field))).collect()
}
