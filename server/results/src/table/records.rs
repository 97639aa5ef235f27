//! Reads items as the rows of a table: a map by its keys, an array by its members, and an element
//! with no text of its own by its attributes and children.

use xqlens_xdm::{Item, Node, NodeKind, Pre, Sequence, Tree};

use crate::text::is_blank;

/// A key, a member's position, or the name of an attribute or a child.
#[derive(Clone, Copy)]
pub(crate) struct Field<'i> {
    pub is_attribute: bool,
    pub prefix: &'i str,
    pub local: &'i str,
}

impl Field<'_> {
    fn named(local: &str) -> Field<'_> {
        Field { is_attribute: false, prefix: "", local }
    }

    pub fn name(&self) -> String {
        match self.prefix {
            "" => self.local.to_owned(),
            prefix => format!("{prefix}:{}", self.local),
        }
    }

    pub fn has_name(&self, name: &str) -> bool {
        match self.prefix {
            "" => name == self.local,
            prefix => name.split_once(':') == Some((prefix, self.local)),
        }
    }
}

/// What a field holds. It is borrowed, since a table looks at millions of them.
#[derive(Clone, Copy)]
pub(crate) enum Part<'i> {
    Value(&'i Sequence),
    /// A node of the same tree as the first.
    Below(&'i Node, Pre),
    Whole(&'i Item),
}

impl Part<'_> {
    pub fn to_value(self) -> Sequence {
        match self {
            Part::Value(value) => value.clone(),
            Part::Below(node, pre) => node.at(pre).into(),
            Part::Whole(item) => item.clone().into(),
        }
    }
}

/// Whether a node is an element that is nothing but attributes and child elements.
pub(crate) fn is_record(tree: &Tree, pre: Pre) -> bool {
    if tree.kind(pre) != NodeKind::Element {
        return false;
    }
    let mut has_parts = !tree.attributes(pre).is_empty();
    for child in tree.children(pre) {
        match tree.kind(child) {
            NodeKind::Element => has_parts = true,
            NodeKind::Text if !is_blank(tree.string_value(child)) => return false,
            _ => {}
        }
    }
    has_parts
}

/// Visits the cells of an item's row. A field may come several times.
pub(crate) fn each_field<'i>(item: &'i Item, mut visit: impl FnMut(Field, Part<'i>)) {
    match item {
        Item::Map(map) => {
            for (key, value) in map.entries() {
                match key.as_str() {
                    Some(name) => visit(Field::named(name), Part::Value(value)),
                    None => visit(Field::named(&key.to_str()), Part::Value(value)),
                }
            }
        }
        Item::Array(array) => {
            const FIRST: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];
            for (index, member) in array.members().iter().enumerate() {
                match FIRST.get(index) {
                    Some(name) => visit(Field::named(name), Part::Value(member)),
                    None => visit(Field::named(&(index + 1).to_string()), Part::Value(member)),
                }
            }
        }
        Item::Node(node) if is_record(node.tree(), node.pre()) => {
            let tree = node.tree();
            for pre in tree.attributes(node.pre()).chain(tree.children(node.pre())) {
                let is_attribute = match tree.kind(pre) {
                    NodeKind::Attribute => true,
                    NodeKind::Element => false,
                    _ => continue,
                };
                if let Some(name) = tree.name(pre) {
                    let field = Field { is_attribute, prefix: name.prefix(), local: name.local() };
                    visit(field, Part::Below(node, pre));
                }
            }
        }
        _ => visit(Field::named("value"), Part::Whole(item)),
    }
}
