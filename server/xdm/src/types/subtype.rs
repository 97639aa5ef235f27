//! Whether every instance of one type is an instance of another.

use super::{ItemType, NameTest, NodeTest, Occurrence, SequenceType, Signature, TypeName};
use crate::{AtomicType, NodeKind};

impl SequenceType {
    pub fn is_subtype_of(&self, other: &SequenceType) -> bool {
        match (self, other) {
            // `xs:error` has no instances, so only the empty sequence can be left.
            (SequenceType::Of(ItemType::Atomic(AtomicType::Error), occurrence), _) => {
                !occurrence.allows(0) || SequenceType::Empty.is_subtype_of(other)
            }
            (SequenceType::Empty, SequenceType::Empty) => true,
            (SequenceType::Empty, SequenceType::Of(_, occurrence)) => occurrence.allows(0),
            (SequenceType::Of(..), SequenceType::Empty) => false,
            (
                SequenceType::Of(item, occurrence),
                SequenceType::Of(other_item, other_occurrence),
            ) => {
                (0..=2).all(|count| !occurrence.allows(count) || other_occurrence.allows(count))
                    && item.is_subtype_of(other_item)
            }
        }
    }
}

impl Signature {
    pub fn is_subtype_of(&self, other: &Signature) -> bool {
        self.parameters.len() == other.parameters.len()
            && self.result.is_subtype_of(&other.result)
            && other
                .parameters
                .iter()
                .zip(&self.parameters)
                .all(|(given, taken)| given.is_subtype_of(taken))
    }
}

impl ItemType {
    pub fn is_subtype_of(&self, other: &ItemType) -> bool {
        use ItemType::{Any, Array, Atomic, Function, Map, Node};
        let any = SequenceType::Of(Any, Occurrence::ZeroOrMore);
        match (self, other) {
            (_, Any) | (Atomic(AtomicType::Error), _) => true,
            (Atomic(this), Atomic(other)) => this.is_subtype_of(*other),
            (Node(this), Node(other)) => this.is_subtype_of(other),
            (Function(_) | Map(_) | Array(_), Function(None))
            | (Map(_), Map(None))
            | (Array(_), Array(None)) => true,
            (Function(Some(this)), Function(Some(other))) => this.is_subtype_of(other),
            (Map(entry), _) => {
                let (key, value) = entry
                    .as_ref()
                    .map_or((AtomicType::AnyAtomic, &any), |(key, value)| (*key, value));
                match other {
                    Map(Some((keys, values))) => {
                        key.is_subtype_of(*keys) && value.is_subtype_of(values)
                    }
                    Function(Some(other)) => {
                        other.takes_only(AtomicType::AnyAtomic)
                            && value.is_subtype_of(&other.result)
                            && SequenceType::Empty.is_subtype_of(&other.result)
                    }
                    _ => false,
                }
            }
            (Array(member), Array(Some(other))) => {
                member.as_deref().unwrap_or(&any).is_subtype_of(other)
            }
            (Array(member), Function(Some(other))) => {
                other.takes_only(AtomicType::Integer)
                    && member.as_deref().unwrap_or(&any).is_subtype_of(&other.result)
            }
            _ => false,
        }
    }
}

impl NodeTest {
    fn is_subtype_of(&self, other: &NodeTest) -> bool {
        if let (NodeTest::Document(this), NodeTest::Document(other)) = (self, other) {
            return this.is_subtype_of(other);
        }
        match (self.parts(), other.parts()) {
            (_, None) => true,
            (Some((kind, name, type_name)), Some((other_kind, other_name, other_type))) => {
                !matches!(other, NodeTest::Document(_))
                    && kind == other_kind
                    && (*other_name == NameTest::Any || name == other_name)
                    && type_name.derives_from(other_type)
            }
            (None, Some(_)) => false,
        }
    }

    fn parts(&self) -> Option<(NodeKind, &NameTest, TypeName)> {
        match self {
            NodeTest::Any => None,
            NodeTest::Kind(kind, name) => Some((*kind, name, TypeName::AnyType)),
            NodeTest::Typed(kind, name, type_name) => Some((*kind, name, *type_name)),
            NodeTest::Document(_) => Some((NodeKind::Document, &NameTest::Any, TypeName::AnyType)),
        }
    }
}

impl TypeName {
    pub(super) fn derives_from(self, base: TypeName) -> bool {
        match (self, base) {
            (_, TypeName::AnyType)
            | (TypeName::Atomic(_) | TypeName::List(_), TypeName::AnySimpleType) => true,
            (TypeName::Atomic(this), TypeName::Atomic(base)) => this.is_subtype_of(base),
            _ => self == base,
        }
    }
}
