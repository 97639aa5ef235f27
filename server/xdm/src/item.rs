//! Items, atomization and the effective boolean value.

use std::hash::{Hash, Hasher};

use crate::{
    Array, Atomic, CompOp, Comparison, Function, Map, Node, NodeKind, Pre, QName, Result, Sequence,
    Str, Tree, bail,
};

/// How many members, at any depth, are hashed for one item. Members can be shared, so a small
/// value in memory may have astronomically many.
const HASHED_MEMBERS: usize = 500;

#[derive(Clone, Debug)]
pub enum Item {
    Atomic(Atomic),
    Node(Node),
    Function(Function),
    Map(Map),
    Array(Array),
}

impl Item {
    #[inline]
    pub fn as_node(&self) -> Option<&Node> {
        if let Item::Node(node) = self { Some(node) } else { None }
    }

    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        if let Item::Atomic(value) = self { Some(value) } else { None }
    }

    /// Whether both are nodes with one parent.
    #[inline]
    pub fn is_sibling_of(&self, other: &Item) -> bool {
        let parent = |node: &Node| node.tree().parent(node.pre());
        self.as_node()
            .zip(other.as_node())
            .is_some_and(|(a, b)| a.same_tree(b) && parent(a) == parent(b))
    }

    /// Whether no query could tell the two apart. May deny it of equal maps and arrays.
    pub fn is_identical(&self, other: &Item) -> bool {
        match (self, other) {
            (Item::Node(a), Item::Node(b)) => {
                a.pre() == b.pre() && std::ptr::eq(a.origin(), b.origin())
            }
            (Item::Atomic(a), Item::Atomic(b)) => a.is_identical(b),
            (Item::Function(a), Item::Function(b)) => a.serial() == b.serial(),
            (Item::Map(a), Item::Map(b)) => a.address() == b.address(),
            (Item::Array(a), Item::Array(b)) => a.address() == b.address(),
            _ => false,
        }
    }

    /// The result of `fn:string`.
    pub fn string_value(&self) -> Result<Str> {
        match self {
            Item::Atomic(value) => Ok(value.to_str()),
            Item::Node(node) => Ok(node.string_value().into()),
            _ => bail!(FOTY0014, "{} has no string value", self.describe()),
        }
    }

    /// Gives each value of the atomized item to `take`.
    pub fn atomize(&self, take: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
        match self {
            Item::Atomic(value) => take(value.clone()),
            Item::Node(node) => take(node.typed_value()),
            Item::Array(array) => array.flatten(&mut |item| item.atomize(take)),
            _ => bail!(FOTY0013, "{} cannot be atomized", self.describe()),
        }
    }

    /// The item in a few words, for error messages.
    pub fn describe(&self) -> String {
        match self {
            Item::Atomic(value) => {
                let text = value.to_str();
                let shown: String = text.chars().take(40).collect();
                let cut = if shown.len() < text.len() { "…" } else { "" };
                format!("the {} \"{shown}{cut}\"", value.type_of())
            }
            Item::Node(node) => match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => format!("the element <{name}>"),
                (NodeKind::Attribute, Some(name)) => format!("the attribute @{name}"),
                (kind, _) => format!("a {}() node", kind.test_name()),
            },
            Item::Function(_) => "a function".to_owned(),
            Item::Map(_) => "a map".to_owned(),
            Item::Array(_) => "an array".to_owned(),
        }
    }

    /// Feeds `state` all that a query could observe of the item. A large map or array may stand
    /// for itself by its address, so the hash holds only while the item is kept.
    pub fn hash_exact<H: Hasher>(&self, state: &mut H) {
        self.hash_within(state, &mut { HASHED_MEMBERS });
    }

    /// The same with a budget of members, which several items may share.
    pub fn hash_within<H: Hasher>(&self, state: &mut H, budget: &mut usize) {
        std::mem::discriminant(self).hash(state);
        let (address, members): (usize, Vec<(Option<&Atomic>, &Sequence)>) = match self {
            Item::Atomic(value) => return value.hash_exact(state),
            Item::Node(node) => return (node.origin(), node.pre()).hash(state),
            Item::Function(function) => return function.serial().hash(state),
            Item::Map(map) if map.len() >= *budget => return Some(map.address()).hash(state),
            Item::Array(array) if array.len() >= *budget => {
                return Some(array.address()).hash(state);
            }
            Item::Map(map) => {
                (map.address(), map.entries().map(|(key, value)| (Some(key), value)).collect())
            }
            Item::Array(array) => {
                (array.address(), array.members().iter().map(|member| (None, member)).collect())
            }
        };
        let size = members
            .iter()
            .map(|(_, value)| value.as_slice().map_or(1, |items| items.len().max(1)))
            .sum();
        let Some(rest) = budget.checked_sub(size) else { return Some(address).hash(state) };
        *budget = rest;
        (None::<usize>, members.len()).hash(state);
        for (key, value) in members {
            key.iter().for_each(|key| key.hash_exact(state));
            value.hash_with(state, |item, state| item.hash_within(state, budget));
        }
    }
}

impl Tree {
    #[inline]
    pub fn typed_value(&self, pre: Pre) -> Atomic {
        match self.kind(pre) {
            NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace => {
                self.string_value(pre).into()
            }
            _ => Atomic::Untyped(self.string_value(pre).into()),
        }
    }
}

impl Node {
    /// One pair of a general comparison, with the node on the left.
    #[inline]
    pub fn compare_with(&self, op: CompOp, value: &Atomic, context: &Comparison) -> Result<bool> {
        match value {
            Atomic::String(text, _) | Atomic::Untyped(text) => {
                Ok(op.holds(Some(context.collation.compare(self.string_value(), text))))
            }
            _ => self.typed_value().general_compare(op, value, context),
        }
    }

    #[inline]
    pub fn typed_value(&self) -> Atomic {
        self.tree().typed_value(self.pre())
    }
}

impl NodeKind {
    /// The keyword of the kind test.
    pub fn test_name(self) -> &'static str {
        match self {
            NodeKind::Document => "document-node",
            NodeKind::Element => "element",
            NodeKind::Attribute => "attribute",
            NodeKind::Text => "text",
            NodeKind::Comment => "comment",
            NodeKind::ProcessingInstruction => "processing-instruction",
            NodeKind::Namespace => "namespace-node",
        }
    }
}

macro_rules! item_from {
    ($($variant:ident: $($source:ty),+;)+) => {$($(
        impl From<$source> for Item {
            #[inline]
            fn from(value: $source) -> Item {
                Item::$variant(value.into())
            }
        }
    )+)+};
}

item_from! {
    Atomic: Atomic, bool, i64, usize, f64, &str, String, Str, QName;
    Node: Node;
    Function: Function;
    Map: Map;
    Array: Array;
}
