//! What is known of a value before it is computed.

use xqlens_xdm::{
    AtomicType, Item, ItemType, NameTest, NodeKind, NodeTest, Occurrence, Sequence, SequenceType,
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Type {
    /// `None` if there is never an item.
    pub item: Option<ItemType>,
    pub may_be_empty: bool,
    pub may_be_many: bool,
    pub may_be_scored: bool,
    /// Whether the value may stand for an error: see [`Op::Defer`](super::Op::Defer).
    pub may_be_deferred: bool,
    pub(super) order: NodeOrder,
}

/// How the nodes of a value lie, from least to most that can be known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NodeOrder {
    Unknown,
    /// In document order, each once.
    Sorted,
    /// Also none inside another, so that steps down from each in turn stay sorted.
    Disjoint,
}

impl Type {
    pub const BOOLEAN: Type = Type::atomic(AtomicType::Boolean);
    pub const INTEGER: Type = Type::atomic(AtomicType::Integer);
    pub const DOUBLE: Type = Type::atomic(AtomicType::Double);
    pub const STRING: Type = Type::atomic(AtomicType::String);
    /// One item of any kind, as the context item is.
    pub const ITEM: Type = Type::one(ItemType::Any);
    pub const ANY: Type = Type {
        item: Some(ItemType::Any),
        may_be_empty: true,
        may_be_many: true,
        may_be_scored: true,
        may_be_deferred: false,
        order: NodeOrder::Unknown,
    };
    pub const EMPTY: Type = Type::without_items(true);
    /// The type of what always fails.
    pub const NEVER: Type = Type::without_items(false);

    const fn without_items(may_be_empty: bool) -> Type {
        Type {
            item: None,
            may_be_empty,
            may_be_many: false,
            may_be_scored: false,
            may_be_deferred: false,
            order: NodeOrder::Disjoint,
        }
    }

    /// Of an updating expression, whatever type it is declared to have.
    pub const UPDATES: Type = Type { may_be_scored: false, ..Type::ANY };

    pub const fn one(item: ItemType) -> Type {
        Type {
            item: Some(item),
            may_be_empty: false,
            may_be_many: false,
            may_be_scored: false,
            may_be_deferred: false,
            order: NodeOrder::Unknown,
        }
    }

    pub const fn atomic(kind: AtomicType) -> Type {
        Type::one(ItemType::Atomic(kind))
    }

    pub fn node(kind: NodeKind) -> Type {
        Type::one(ItemType::Node(NodeTest::Kind(kind, NameTest::Any)))
    }

    /// A value that was declared so. Scores pass through declarations.
    pub fn declared(declared: &SequenceType) -> Type {
        let SequenceType::Of(item, occurrence) = declared else { return Type::EMPTY };
        Type {
            may_be_empty: occurrence.allows(0),
            may_be_many: occurrence.allows(2),
            may_be_scored: true,
            ..Type::one(item.clone())
        }
    }

    pub fn of_value(value: &Sequence) -> Type {
        let of_item = |item: Item| match item {
            Item::Atomic(atomic) => Type::atomic(atomic.type_of()),
            _ => Type::ITEM,
        };
        // All integers of a range have one type.
        let examined = if value.as_range().is_some() { 1 } else { value.len() };
        let items = value.iter().take(examined).map(of_item);
        let all = items.reduce(|all, next| all.union(&next)).unwrap_or(Type::EMPTY);
        Type { may_be_many: value.len() > 1, ..all }
    }

    pub fn order(&self) -> NodeOrder {
        if self.may_be_many { self.order } else { NodeOrder::Disjoint }
    }

    pub fn in_order(self, order: NodeOrder) -> Type {
        Type { order, ..self }
    }

    pub fn optional(self) -> Type {
        Type { may_be_empty: true, ..self }
    }

    /// Any number of such items, in any order.
    pub fn many(self) -> Type {
        let may_be_many = self.item.is_some();
        Type { may_be_empty: true, may_be_many, order: NodeOrder::Unknown, ..self }
    }

    pub fn at_most_one(self) -> Type {
        Type { may_be_empty: true, may_be_many: false, ..self }
    }

    pub fn scored_if(self, may_be_scored: bool) -> Type {
        Type { may_be_scored, ..self }
    }

    /// What a loop over this binds.
    pub fn one_item(&self) -> Type {
        Type::one(self.item.clone().unwrap_or(ItemType::Any))
    }

    pub fn is_one(&self) -> bool {
        !self.may_be_empty && !self.may_be_many
    }

    /// Either this or the other.
    pub fn union(&self, other: &Type) -> Type {
        let item = match (&self.item, &other.item) {
            (Some(a), Some(b)) => Some(common_type(a, b)),
            (a, b) => a.as_ref().or(b.as_ref()).cloned(),
        };
        Type {
            item,
            may_be_empty: self.may_be_empty || other.may_be_empty,
            may_be_many: self.may_be_many || other.may_be_many,
            may_be_scored: self.may_be_scored || other.may_be_scored,
            may_be_deferred: self.may_be_deferred || other.may_be_deferred,
            order: self.order().min(other.order()),
        }
    }

    /// This followed by the other.
    pub fn then(&self, other: &Type) -> Type {
        let either = self.union(other);
        let has_both = self.item.is_some() && other.item.is_some();
        Type {
            may_be_empty: self.may_be_empty && other.may_be_empty,
            may_be_many: either.may_be_many || has_both,
            order: if has_both { NodeOrder::Unknown } else { either.order },
            ..either
        }
    }

    pub fn atomized(&self) -> Type {
        let kind = match &self.item {
            None | Some(ItemType::Atomic(_)) => return self.clone(),
            Some(ItemType::Node(_)) if self.is_untyped() => AtomicType::Untyped,
            Some(ItemType::Node(_)) => AtomicType::AnyAtomic,
            // An array gives any number of values.
            _ => return Type::atomic(AtomicType::AnyAtomic).many().scored_if(self.may_be_scored),
        };
        Type { item: Some(ItemType::Atomic(kind)), ..self.clone() }
    }

    /// Whether every such value matches `expected`, and so needs no conversion.
    pub fn fits(&self, expected: &SequenceType) -> bool {
        let SequenceType::Of(wanted, occurrence) = expected else { return self.item.is_none() };
        let count_fits = match occurrence {
            Occurrence::One => self.is_one(),
            Occurrence::Optional => !self.may_be_many,
            Occurrence::OneOrMore => !self.may_be_empty,
            Occurrence::ZeroOrMore => true,
        };
        let item_fits = |item: &ItemType| match wanted {
            // A function of another signature is wrapped, even if it matches.
            ItemType::Function(Some(_)) => false,
            _ => item.is_subtype_of(wanted),
        };
        count_fits && self.item.as_ref().is_none_or(item_fits)
    }

    pub fn is_nodes(&self) -> bool {
        matches!(self.item, None | Some(ItemType::Node(_)))
    }

    pub fn is_atomic(&self) -> bool {
        self.is_a(AtomicType::AnyAtomic)
    }

    pub fn is_a(&self, kind: AtomicType) -> bool {
        match &self.item {
            Some(ItemType::Atomic(own)) => own.is_subtype_of(kind),
            other => other.is_none(),
        }
    }

    /// Whether all its items are `xs:untypedAtomic` once they are atomized.
    pub fn is_untyped(&self) -> bool {
        use NodeKind::{Attribute, Document, Element, Text};
        self.is_a(AtomicType::Untyped)
            || matches!(
                self.item,
                Some(ItemType::Node(NodeTest::Kind(Document | Element | Attribute | Text, _)))
            )
    }

    /// Whether all its items compare with each other as strings.
    pub fn is_text(&self) -> bool {
        self.is_nodes() || self.is_a(AtomicType::String) || self.is_a(AtomicType::Untyped)
    }

    pub fn may_be_numeric(&self) -> bool {
        match &self.item {
            Some(ItemType::Any | ItemType::Atomic(AtomicType::AnyAtomic)) => true,
            Some(ItemType::Atomic(kind)) => kind.is_subtype_of(AtomicType::Numeric),
            _ => false,
        }
    }

    /// Whether it always has an effective boolean value.
    pub fn has_truth(&self) -> bool {
        let is_simple = self.is_a(AtomicType::Boolean) || self.is_a(AtomicType::Numeric);
        self.is_nodes() || (!self.may_be_many && (is_simple || self.is_text()))
    }

    pub fn is_container(&self) -> bool {
        matches!(self.item, Some(ItemType::Map(_) | ItemType::Array(_)))
    }
}

fn common_type(a: &ItemType, b: &ItemType) -> ItemType {
    use ItemType::{Array, Atomic, Map, Node};
    let is_number = |kind: &AtomicType| kind.is_subtype_of(AtomicType::Numeric);
    match (a, b) {
        _ if a.is_subtype_of(b) => b.clone(),
        _ if b.is_subtype_of(a) => a.clone(),
        (Node(NodeTest::Kind(x, _)), Node(NodeTest::Kind(y, _))) if x == y => {
            Node(NodeTest::Kind(*x, NameTest::Any))
        }
        (Node(_), Node(_)) => Node(NodeTest::Any),
        (Atomic(x), Atomic(y)) if is_number(x) && is_number(y) => Atomic(AtomicType::Numeric),
        (Atomic(_), Atomic(_)) => Atomic(AtomicType::AnyAtomic),
        (Map(_), Map(_)) => Map(None),
        (Array(_), Array(_)) => Array(None),
        _ => ItemType::Any,
    }
}
