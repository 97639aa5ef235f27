//! Whether a value is an instance of a type.

use std::sync::Arc;

use super::{ItemType, NameTest, NodeTest, Occurrence, SequenceType, Signature, TypeName};
use crate::{AtomicType, Item, NodeKind, Pre, QName, Sequence, Tree};

impl SequenceType {
    #[inline]
    pub fn matches(&self, value: &Sequence) -> bool {
        let SequenceType::Of(item_type, occurrence) = self else { return value.is_empty() };
        occurrence.allows(value.len()) && value.all_match(item_type)
    }
}

impl ItemType {
    #[inline]
    pub fn matches(&self, item: &Item) -> bool {
        match (self, item) {
            (ItemType::Any, _)
            | (ItemType::Node(NodeTest::Any), Item::Node(_))
            | (ItemType::Map(None), Item::Map(_))
            | (ItemType::Array(None), Item::Array(_)) => true,
            (ItemType::Atomic(expected), Item::Atomic(value)) => {
                value.type_of().is_subtype_of(*expected)
            }
            _ => self.matches_in_full(item),
        }
    }

    fn matches_in_full(&self, item: &Item) -> bool {
        match (self, item) {
            (ItemType::Node(test), Item::Node(node)) => test.matches(node.tree(), node.pre()),
            (ItemType::Function(None), Item::Function(_) | Item::Map(_) | Item::Array(_)) => true,
            (ItemType::Function(Some(expected)), Item::Function(function)) => {
                let signature = function.signature();
                signature == expected || signature.is_subtype_of(expected)
            }
            (ItemType::Function(Some(expected)), Item::Map(map)) => {
                // A key that the map lacks gives an empty sequence.
                expected.takes_only(AtomicType::AnyAtomic)
                    && expected.result.matches(&Sequence::empty())
                    && map.all_match(&(AtomicType::AnyAtomic, Arc::new(expected.result.clone())))
            }
            (ItemType::Function(Some(expected)), Item::Array(array)) => {
                expected.takes_only(AtomicType::Integer)
                    && array.members().all_match(&Arc::new(expected.result.clone()))
            }
            (ItemType::Map(Some(entry)), Item::Map(map)) => map.all_match(entry),
            (ItemType::Array(Some(member)), Item::Array(array)) => {
                array.members().all_match(member)
            }
            _ => false,
        }
    }
}

impl Signature {
    /// Whether there is one parameter, and it is always exactly one value of type `key`.
    pub(super) fn takes_only(&self, key: AtomicType) -> bool {
        matches!(&self.parameters[..],
            [SequenceType::Of(ItemType::Atomic(given), Occurrence::One)] if given.is_subtype_of(key))
    }
}

impl NodeTest {
    #[inline]
    pub fn matches(&self, tree: &Tree, pre: Pre) -> bool {
        match self {
            NodeTest::Any => true,
            NodeTest::Kind(kind, name) => tree.kind(pre) == *kind && name.matches(tree.name(pre)),
            NodeTest::Typed(kind, name, type_name) => {
                let annotation = match kind {
                    NodeKind::Element if tree.is_any_typed(pre) => TypeName::AnyType,
                    NodeKind::Element => TypeName::Untyped,
                    _ => TypeName::Atomic(AtomicType::Untyped),
                };
                tree.kind(pre) == *kind
                    && name.matches(tree.name(pre))
                    && annotation.derives_from(*type_name)
            }
            NodeTest::Document(test) => {
                let is_content =
                    |child: &Pre| matches!(tree.kind(*child), NodeKind::Element | NodeKind::Text);
                let mut content = tree.children(pre).filter(is_content);
                tree.kind(pre) == NodeKind::Document
                    && content.next().is_some_and(|child| test.matches(tree, child))
                    && content.next().is_none()
            }
        }
    }
}

impl NameTest {
    #[inline]
    pub fn matches(&self, name: Option<&QName>) -> bool {
        match (self, name) {
            (NameTest::Any, _) => true,
            (NameTest::Name(expected), Some(name)) => expected == name,
            (NameTest::Namespace(uri), Some(name)) => uri == name.uri(),
            (NameTest::Local(local), Some(name)) => local == name.local(),
            (_, None) => false,
        }
    }
}
