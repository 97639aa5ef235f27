//! Sequence types and node tests.

mod display;
mod known;
mod matching;
mod subtype;

use std::sync::Arc;

pub(crate) use known::{FEW_TO_TEST, KnownTypes};

use crate::{AtomicType, NodeKind, QName, Str};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SequenceType {
    Empty,
    Of(ItemType, Occurrence),
}

impl SequenceType {
    /// `item()*`
    pub const ANY: SequenceType = SequenceType::Of(ItemType::Any, Occurrence::ZeroOrMore);

    pub fn one(atomic: AtomicType) -> SequenceType {
        SequenceType::Of(ItemType::Atomic(atomic), Occurrence::One)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Occurrence {
    One,
    Optional,
    ZeroOrMore,
    OneOrMore,
}

impl Occurrence {
    #[inline]
    pub fn allows(self, count: usize) -> bool {
        match self {
            Occurrence::One => count == 1,
            Occurrence::Optional => count <= 1,
            Occurrence::ZeroOrMore => true,
            Occurrence::OneOrMore => count >= 1,
        }
    }
}

/// In the last three, `None` is the `(*)` form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ItemType {
    Any,
    Atomic(AtomicType),
    Node(NodeTest),
    Function(Option<Arc<Signature>>),
    Map(Option<(AtomicType, Arc<SequenceType>)>),
    Array(Option<Arc<SequenceType>>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

/// A kind test. A name test on an axis is the test for that axis's principal node kind.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    /// `node()`
    Any,
    /// A kind with a name. Kinds without names, and `element()`, have [`NameTest::Any`].
    Kind(NodeKind, NameTest),
    /// `element(N, T)` or `attribute(N, T)`.
    Typed(NodeKind, NameTest, TypeName),
    /// `document-node(element(...))`
    Document(Arc<NodeTest>),
}

/// The type in an element or attribute test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeName {
    AnyType,
    Untyped,
    AnySimpleType,
    Atomic(AtomicType),
    /// A built-in list type, by its item type.
    List(AtomicType),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NameTest {
    /// `*`
    Any,
    Name(QName),
    /// `prefix:*`
    Namespace(Str),
    /// `*:local`
    Local(Str),
}
