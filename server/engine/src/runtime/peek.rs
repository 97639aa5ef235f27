//! Values that are looked at where they lie, with no copy and no counting of references.

use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, Decimal, Item, Node, NodeKind, Pre, Sequence, ShortDecimal,
};

/// A borrowed value. Its tag fills a word, so that it is written and read in the same pieces.
#[derive(Clone, Copy)]
#[repr(u64)]
pub(crate) enum Peek<'v> {
    Empty,
    Boolean(bool),
    /// Of the type `xs:integer` itself.
    Integer(i64),
    Double(f64),
    /// An `xs:decimal` that was just calculated. One that lies somewhere is an `Item`.
    Decimal(ShortDecimal),
    /// An `xs:string` that is part of a tree.
    String(&'v str),
    Untyped(&'v str),
    /// A node by its number, in the tree of another.
    Node(&'v Node, Pre),
    /// Any other one item.
    Item(&'v Item),
    /// Several items, or one with a score.
    Items(&'v Sequence),
}

/// One borrowed atomic value, by how it compares and calculates.
#[derive(Clone, Copy)]
pub(crate) enum Atom<'v> {
    Integer(i64),
    Double(f64),
    Decimal(ShortDecimal),
    String(&'v str),
    Untyped(&'v str),
    Boolean(bool),
    Other(&'v Atomic),
}

/// What a peek found, in a form that is passed in registers.
#[derive(Clone, Copy)]
pub(crate) enum Number {
    Integer(i64),
    Double(f64),
    /// A value of another kind.
    Other,
    /// The value cannot be had by reading alone.
    Unknown,
}

impl Number {
    #[inline(always)]
    pub fn of(peeked: &Option<Peek>) -> Number {
        match *peeked {
            Some(Peek::Integer(value)) => Number::Integer(value),
            Some(Peek::Double(value)) => Number::Double(value),
            Some(_) => Number::Other,
            None => Number::Unknown,
        }
    }
}

impl<'v> Peek<'v> {
    #[inline(always)]
    pub fn of(value: &'v Sequence) -> Peek<'v> {
        match value.as_item() {
            Some(item) => Peek::of_item(item),
            None if value.is_empty() => Peek::Empty,
            None => Peek::Items(value),
        }
    }

    #[inline(always)]
    pub fn of_item(item: &'v Item) -> Peek<'v> {
        match item {
            Item::Atomic(Atomic::Integer(value, AtomicType::Integer)) => Peek::Integer(*value),
            Item::Node(node) => Peek::Node(node, node.pre()),
            Item::Atomic(Atomic::Double(value)) => Peek::Double(*value),
            Item::Atomic(Atomic::Boolean(value)) => Peek::Boolean(*value),
            _ => Peek::Item(item),
        }
    }

    #[inline(always)]
    pub fn to_sequence(self) -> Sequence {
        match self {
            Peek::Empty => Sequence::empty(),
            Peek::Boolean(value) => value.into(),
            Peek::Integer(value) => value.into(),
            Peek::Double(value) => value.into(),
            other => other.copy(),
        }
    }

    /// Writes the value in place.
    #[inline(always)]
    pub fn put(&self, out: &mut Sequence) {
        match *self {
            Peek::Integer(value) => out.set_integer(value),
            Peek::Double(value) => *out = value.into(),
            Peek::Boolean(value) => *out = value.into(),
            Peek::Node(anchor, pre) => out.set_node(anchor, pre),
            _ => self.put_copy(out),
        }
    }

    fn put_copy(&self, out: &mut Sequence) {
        *out = self.copy();
    }

    #[inline]
    fn copy(self) -> Sequence {
        match self {
            Peek::Decimal(value) => Atomic::Decimal(value.into()).into(),
            Peek::String(text) => text.into(),
            Peek::Untyped(text) => Atomic::Untyped(text.into()).into(),
            Peek::Node(anchor, pre) => anchor.at(pre).into(),
            Peek::Item(item) => item.clone().into(),
            Peek::Items(items) => items.clone(),
            Peek::Empty | Peek::Boolean(_) | Peek::Integer(_) | Peek::Double(_) => {
                self.to_sequence()
            }
        }
    }

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Peek::Empty => 0,
            Peek::Items(items) => items.len(),
            _ => 1,
        }
    }

    /// The item at an index from 0. `None` if there are scores.
    #[inline]
    pub fn get(self, index: usize) -> Option<Peek<'v>> {
        Some(match self {
            _ if index >= self.len() => Peek::Empty,
            Peek::Items(items) if items.scores().is_some() => return None,
            Peek::Items(items) => match items.as_slice() {
                Some(items) => Peek::of_item(&items[index]),
                None => Peek::Integer(items.as_range()?.0 + index as i64),
            },
            one => one,
        })
    }

    /// The effective boolean value. `None` if that is an error or has a score.
    #[inline(always)]
    pub fn truth(self) -> Option<bool> {
        match self {
            Peek::Boolean(value) => Some(value),
            Peek::Empty => Some(false),
            Peek::Node(..) => Some(true),
            Peek::Integer(value) => Some(value != 0),
            Peek::Double(value) => Some(value.abs() > 0.0),
            Peek::Decimal(value) => Some(!value.is_zero()),
            Peek::String(text) | Peek::Untyped(text) => Some(!text.is_empty()),
            Peek::Item(item) => item.as_atomic()?.effective_boolean().ok(),
            Peek::Items(items) if items.scores().is_some() => None,
            Peek::Items(items) => items.as_slice()?[0].as_node().map(|_| true),
        }
    }

    /// The atomized value of one node or atomic value.
    #[inline(always)]
    pub fn atom(self) -> Option<Atom<'v>> {
        Some(match self {
            Peek::Integer(value) => Atom::Integer(value),
            Peek::Double(value) => Atom::Double(value),
            Peek::Decimal(value) => Atom::Decimal(value),
            Peek::Boolean(value) => Atom::Boolean(value),
            Peek::String(text) => Atom::String(text),
            Peek::Untyped(text) => Atom::Untyped(text),
            Peek::Node(anchor, pre) => Atom::of_node(anchor, pre),
            Peek::Item(Item::Atomic(value)) => Atom::of(value),
            Peek::Empty | Peek::Item(_) | Peek::Items(_) => return None,
        })
    }

    /// The value as an argument of the type `xs:string?`, where nothing counts as "".
    #[inline]
    pub fn text(self) -> Option<&'v str> {
        match self {
            Peek::Empty => Some(""),
            _ => self.atom()?.text(),
        }
    }
}

impl<'v> Atom<'v> {
    #[inline(always)]
    pub fn of(value: &'v Atomic) -> Atom<'v> {
        match value {
            Atomic::String(text, _) => Atom::String(text),
            Atomic::Untyped(text) => Atom::Untyped(text),
            Atomic::Integer(value, _) => Atom::Integer(*value),
            Atomic::Double(value) => Atom::Double(*value),
            other => Atom::Other(other),
        }
    }

    #[inline]
    pub fn of_node(anchor: &'v Node, pre: Pre) -> Atom<'v> {
        use NodeKind::{Comment, Namespace, ProcessingInstruction};
        let tree = anchor.tree();
        match tree.kind(pre) {
            Comment | ProcessingInstruction | Namespace => Atom::String(tree.string_value(pre)),
            _ => Atom::Untyped(tree.string_value(pre)),
        }
    }

    #[inline]
    pub fn text(self) -> Option<&'v str> {
        match self {
            Atom::String(text) | Atom::Untyped(text) => Some(text),
            Atom::Other(value) => value.as_str(),
            _ => None,
        }
    }

    /// A copy, but of the primitive type where the value had a derived one.
    pub fn to_atomic(self) -> Atomic {
        match self {
            Atom::Integer(value) => value.into(),
            Atom::Double(value) => value.into(),
            Atom::Decimal(value) => Atomic::Decimal(value.into()),
            Atom::Boolean(value) => value.into(),
            Atom::String(text) => text.into(),
            Atom::Untyped(text) => Atomic::Untyped(text.into()),
            Atom::Other(value) => value.clone(),
        }
    }

    /// The value of a number, or of an untyped value that is one, as a double.
    #[inline]
    pub fn to_double(self) -> Option<f64> {
        match self {
            Atom::Integer(value) => Some(value as f64),
            Atom::Double(value) => Some(value),
            Atom::Decimal(value) => Some(Decimal::from(value).to_f64()),
            Atom::Untyped(text) => Atomic::parse_double(text),
            Atom::Other(value) => value.to_f64(),
            Atom::String(_) | Atom::Boolean(_) => None,
        }
    }

    /// Whether arithmetic with this value is done in doubles.
    #[inline]
    pub fn is_double(self) -> bool {
        matches!(self, Atom::Double(_) | Atom::Untyped(_))
    }

    /// The value of an integer or a decimal, if it is short.
    #[inline]
    pub fn to_exact(self) -> Option<ShortDecimal> {
        match self {
            Atom::Integer(value) => Some(value.into()),
            Atom::Decimal(value) => Some(value),
            Atom::Other(Atomic::Decimal(value)) => ShortDecimal::of(value),
            _ => None,
        }
    }

    /// The result, if it is a number that needs no memory of its own.
    #[inline(always)]
    pub fn calculate(self, op: ArithOp, other: Atom) -> Option<Peek<'static>> {
        if let (Atom::Integer(a), Atom::Integer(b)) = (self, other)
            && op != ArithOp::Div
        {
            return op.on_integers(a, b).map(Peek::Integer);
        }
        if !self.is_double() && !other.is_double() {
            return self.to_exact()?.calculate(op, other.to_exact()?).map(Peek::Decimal);
        }
        op.on_floats(self.to_double()?, other.to_double()?).map(Peek::Double)
    }
}
