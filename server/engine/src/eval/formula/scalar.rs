//! At most one item, borrowed. An operation gives `None` where it takes the evaluator to tell.

use xqlens_xdm::{ArithOp, Atomic, CompOp, Comparison, Item, NodeKind, Pre, Tree};

/// Its parts are whole words, since the processor stalls on copying what was written in bytes.
#[derive(Clone, Copy)]
#[repr(u64)]
pub enum Scalar<'v> {
    Empty,
    Boolean(bool),
    Integer(i64),
    Double(f64),
    String(&'v str),
    Untyped(&'v str),
    /// With the double that it is promoted to.
    Decimal(&'v Atomic, f64),
    Other(&'v Atomic),
    Node(&'v Tree, Pre),
}

impl<'v> Scalar<'v> {
    #[inline(always)]
    pub fn of(item: &'v Item) -> Option<Scalar<'v>> {
        Some(match item {
            Item::Node(node) => Scalar::Node(node.tree(), node.pre()),
            Item::Atomic(Atomic::Boolean(truth)) => Scalar::Boolean(*truth),
            Item::Atomic(Atomic::Integer(number, _)) => Scalar::Integer(*number),
            Item::Atomic(Atomic::Double(number)) => Scalar::Double(*number),
            Item::Atomic(Atomic::String(text, _)) => Scalar::String(text),
            Item::Atomic(Atomic::Untyped(text)) => Scalar::Untyped(text),
            // To compare a QName with an untyped value takes the prolog's prefixes.
            Item::Atomic(Atomic::QName(_)) | Item::Function(_) | Item::Map(_) | Item::Array(_) => {
                return None;
            }
            Item::Atomic(other) => Scalar::Other(other),
        })
    }

    /// The atomized value; `None` for no item.
    #[inline]
    pub fn to_atomic(self) -> Option<Atomic> {
        Some(match self {
            Scalar::Empty => return None,
            Scalar::Boolean(truth) => Atomic::Boolean(truth),
            Scalar::Integer(number) => number.into(),
            Scalar::Double(number) => Atomic::Double(number),
            Scalar::String(text) => text.into(),
            Scalar::Untyped(text) => Atomic::Untyped(text.into()),
            Scalar::Decimal(value, _) | Scalar::Other(value) => value.clone(),
            Scalar::Node(tree, pre) => tree.typed_value(pre),
        })
    }

    #[inline(always)]
    pub(super) fn atomized(self) -> Scalar<'v> {
        let Scalar::Node(tree, pre) = self else { return self };
        match tree.kind(pre) {
            NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace => {
                Scalar::String(tree.string_value(pre))
            }
            _ => Scalar::Untyped(tree.string_value(pre)),
        }
    }

    /// As an argument of the type `xs:string?`.
    #[inline(always)]
    pub(super) fn text(self) -> Option<&'v str> {
        match self {
            Scalar::Empty => Some(""),
            Scalar::String(text) | Scalar::Untyped(text) => Some(text),
            Scalar::Node(tree, pre) => Some(tree.string_value(pre)),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn truth(self) -> Option<bool> {
        match self {
            Scalar::Empty => Some(false),
            Scalar::Boolean(truth) => Some(truth),
            Scalar::Node(..) => Some(true),
            Scalar::String(text) | Scalar::Untyped(text) => Some(!text.is_empty()),
            _ => self.rare_truth(),
        }
    }

    #[cold]
    fn rare_truth(self) -> Option<bool> {
        self.to_atomic()?.effective_boolean().ok()
    }

    /// For an atomized value that is promoted, or cast if it is untyped.
    #[inline(always)]
    pub(super) fn double(self) -> Option<f64> {
        match self {
            Scalar::Integer(number) => Some(number as f64),
            Scalar::Double(number) | Scalar::Decimal(_, number) => Some(number),
            Scalar::Untyped(text) => Atomic::parse_double(text),
            Scalar::Other(value) => value.to_f64(),
            _ => None,
        }
    }

    #[inline(always)]
    fn is_number(self) -> bool {
        match self {
            Scalar::Other(value) => value.is_numeric(),
            _ => matches!(self, Scalar::Integer(_) | Scalar::Double(_) | Scalar::Decimal(..)),
        }
    }

    /// For atomized values. A `general` comparison casts an untyped one to the type of the other.
    #[inline(always)]
    pub(super) fn compare(
        self,
        op: CompOp,
        other: Scalar,
        general: bool,
        context: &Comparison,
    ) -> Option<bool> {
        use Scalar::{Double, Integer, String, Untyped};
        Some(match (self, other) {
            (String(a) | Untyped(a), String(b) | Untyped(b)) => match op {
                // Strings of different lengths are told apart without reading them.
                CompOp::Eq => a == b,
                _ => op.holds(Some(a.cmp(b))),
            },
            (Integer(a), Integer(b)) => op.holds(Some(a.cmp(&b))),
            (own, number) | (number, own)
                if (matches!(own, Double(_)) || (general && matches!(own, Untyped(_))))
                    && number.is_number() =>
            {
                op.holds(self.double()?.partial_cmp(&other.double()?))
            }
            _ => self.compare_rare(op, other, general, context)?,
        })
    }

    #[cold]
    fn compare_rare(
        self,
        op: CompOp,
        other: Scalar,
        general: bool,
        context: &Comparison,
    ) -> Option<bool> {
        let compare = if general { Atomic::general_compare } else { Atomic::value_compare };
        compare(&self.to_atomic()?, op, &other.to_atomic()?, context).ok()
    }

    /// For atomized values.
    #[inline(always)]
    pub(super) fn calculate(self, op: ArithOp, other: Scalar) -> Option<Amount> {
        use Scalar::{Double, Empty, Integer, Untyped};
        match (self, other) {
            (Empty, _) | (_, Empty) => Some(Amount::Empty),
            (Integer(a), Integer(b)) => op.on_integers(a, b).map(Amount::Integer),
            (Double(_) | Untyped(_), _) | (_, Double(_) | Untyped(_)) => {
                op.on_floats(self.double()?, other.double()?).map(Amount::Double)
            }
            _ => None,
        }
    }
}

/// The scalars that arithmetic gives.
pub(super) enum Amount {
    Empty,
    Integer(i64),
    Double(f64),
}
