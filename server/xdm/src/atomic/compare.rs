//! Value comparisons, general comparisons and the equalities of `fn:deep-equal` and of map keys.

use std::cmp::Ordering;

use super::arithmetic::Promoted;
use super::floating::exact_i64;
use super::{Atomic, AtomicType as T, Timezone};
use crate::{Collation, Error, Fingerprinter, Result, error};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl CompOp {
    /// The operator that says the same with the operands swapped.
    pub fn mirrored(self) -> CompOp {
        match self {
            CompOp::Lt => CompOp::Gt,
            CompOp::Le => CompOp::Ge,
            CompOp::Gt => CompOp::Lt,
            CompOp::Ge => CompOp::Le,
            CompOp::Eq | CompOp::Ne => self,
        }
    }

    /// `None` stands for values that differ without an order, as NaN does from everything.
    #[inline]
    pub fn holds(self, ordering: Option<Ordering>) -> bool {
        let Some(ordering) = ordering else { return self == CompOp::Ne };
        match self {
            CompOp::Eq => ordering.is_eq(),
            CompOp::Ne => ordering.is_ne(),
            CompOp::Lt => ordering.is_lt(),
            CompOp::Le => ordering.is_le(),
            CompOp::Gt => ordering.is_gt(),
            CompOp::Ge => ordering.is_ge(),
        }
    }
}

/// What a comparison takes from its context.
#[derive(Clone, Copy, Debug)]
pub struct Comparison<'a> {
    pub timezone: Timezone,
    pub collation: &'a Collation,
}

enum Relation {
    Ordered(Option<Ordering>),
    /// The types allow `eq` and `ne` only.
    Equal(bool),
    Incomparable,
}

impl Atomic {
    fn relate(&self, other: &Atomic, context: &Comparison) -> Relation {
        let ordered = |ordering| Relation::Ordered(Some(ordering));
        if let (Some(a), Some(b)) = (self.as_str(), other.as_str()) {
            return ordered(context.collation.compare(a, b));
        }
        match (self, other) {
            (Atomic::Integer(a, _), Atomic::Integer(b, _)) => ordered(a.cmp(b)),
            (Atomic::Double(a), Atomic::Double(b)) => Relation::Ordered(a.partial_cmp(b)),
            (Atomic::Decimal(a), Atomic::Decimal(b)) => ordered(a.cmp(b)),
            (Atomic::Boolean(a), Atomic::Boolean(b)) => ordered(a.cmp(b)),
            (Atomic::QName(a), Atomic::QName(b)) => Relation::Equal(a == b),
            (Atomic::Binary(a, x), Atomic::Binary(b, y)) if x == y => ordered(a.cmp(b)),
            (Atomic::Duration(a, x), Atomic::Duration(b, y)) => {
                if x == y && *x != T::Duration {
                    ordered(a.cmp(b))
                } else {
                    Relation::Equal(a == b)
                }
            }
            (Atomic::DateTime(a, x), Atomic::DateTime(b, y)) if x.primitive() == y.primitive() => {
                let ordering = a.instant(context.timezone).cmp(&b.instant(context.timezone));
                match x.primitive() {
                    T::DateTime | T::Date | T::Time => ordered(ordering),
                    _ => Relation::Equal(ordering.is_eq()),
                }
            }
            _ => match Promoted::of(self, other) {
                Some(Promoted::Exact(a, b)) => ordered(a.cmp(&b)),
                Some(Promoted::Float(a, b)) => Relation::Ordered(a.partial_cmp(&b)),
                Some(Promoted::Double(a, b)) => Relation::Ordered(a.partial_cmp(&b)),
                None => Relation::Incomparable,
            },
        }
    }

    #[cold]
    fn mismatch(&self, other: &Atomic, relation: Relation) -> Error {
        let a = self.describe();
        let b = other.describe();
        match relation {
            Relation::Incomparable => error!(XPTY0004, "cannot compare {a} with {b}"),
            _ => error!(XPTY0004, "{a} and {b} have no order: they can only be equal or not"),
        }
    }

    /// `eq`, `lt` and the like. An untyped value counts as a string.
    #[inline]
    pub fn value_compare(&self, op: CompOp, other: &Atomic, context: &Comparison) -> Result<bool> {
        if let (Atomic::Integer(a, _), Atomic::Integer(b, _)) = (self, other) {
            return Ok(op.holds(Some(a.cmp(b))));
        }
        match self.as_doubles_with(other) {
            Some((a, b)) => Ok(op.holds(a.partial_cmp(&b))),
            None => self.compare_in_full(op, other, context),
        }
    }

    fn compare_in_full(&self, op: CompOp, other: &Atomic, context: &Comparison) -> Result<bool> {
        match (self.relate(other, context), op) {
            (Relation::Ordered(ordering), _) => Ok(op.holds(ordering)),
            (Relation::Equal(equal), CompOp::Eq | CompOp::Ne) => Ok(equal == (op == CompOp::Eq)),
            (relation, _) => Err(self.mismatch(other, relation)),
        }
    }

    /// One pair of `=`, `<` and the like. An untyped value takes its type from the other.
    #[inline]
    pub fn general_compare(
        &self,
        op: CompOp,
        other: &Atomic,
        context: &Comparison,
    ) -> Result<bool> {
        match (self, other) {
            (Atomic::Untyped(_), Atomic::Untyped(_) | Atomic::String(..))
            | (Atomic::String(..), Atomic::Untyped(_)) => self.value_compare(op, other, context),
            (Atomic::Untyped(text), _) => {
                Atomic::parse(text, other.type_for_untyped())?.value_compare(op, other, context)
            }
            (_, Atomic::Untyped(text)) => {
                self.value_compare(op, &Atomic::parse(text, self.type_for_untyped())?, context)
            }
            _ => self.value_compare(op, other, context),
        }
    }

    /// The type to which a general comparison with this value casts an untyped one.
    pub fn type_for_untyped(&self) -> T {
        match self {
            _ if self.is_numeric() => T::Double,
            Atomic::Duration(_, kind) => *kind,
            _ => self.type_of().primitive(),
        }
    }

    /// The order for sorting; `None` if either value is NaN.
    pub fn order(&self, other: &Atomic, context: &Comparison) -> Result<Option<Ordering>> {
        match self.relate(other, context) {
            Relation::Ordered(ordering) => Ok(ordering),
            relation => Err(self.mismatch(other, relation)),
        }
    }

    /// As `eq`, but NaN equals NaN, and values that cannot be compared differ.
    pub fn deep_equal(&self, other: &Atomic, context: &Comparison) -> bool {
        match self.relate(other, context) {
            Relation::Ordered(Some(ordering)) => ordering.is_eq(),
            Relation::Ordered(None) => self.is_nan() && other.is_nan(),
            Relation::Equal(equal) => equal,
            Relation::Incomparable => false,
        }
    }

    /// Whether no query could tell the two apart.
    pub(crate) fn is_identical(&self, other: &Atomic) -> bool {
        let digest = |value: &Atomic| {
            let mut state = Fingerprinter::new();
            value.hash_exact(&mut state);
            state.digest128()
        };
        self.type_of() == other.type_of()
            && match (self, other) {
                (Atomic::Integer(a, _), Atomic::Integer(b, _)) => a == b,
                _ if let Some(text) = self.as_str() => Some(text) == other.as_str(),
                _ => digest(self) == digest(other),
            }
    }

    /// `op:same-key`: an equality that is transitive and takes nothing from the context.
    #[inline]
    pub fn same_key(&self, other: &Atomic) -> bool {
        if let (Atomic::Integer(a, _), Atomic::Integer(b, _)) = (self, other) {
            return a == b;
        }
        match (self.as_str(), other.as_str()) {
            (None, None) => self.same_rare_key(other),
            (a, b) => a == b,
        }
    }

    fn same_rare_key(&self, other: &Atomic) -> bool {
        match (self, other) {
            (Atomic::Integer(integer, _), Atomic::Double(double))
            | (Atomic::Double(double), Atomic::Integer(integer, _)) => {
                exact_i64(*double) == Some(*integer)
            }
            (Atomic::DateTime(a, _), Atomic::DateTime(b, _))
                if a.timezone().is_some() != b.timezone().is_some() =>
            {
                false
            }
            _ if self.as_floating().is_some() != other.as_floating().is_some() => {
                self.to_decimal().is_some_and(|exact| Some(exact) == other.to_decimal())
            }
            _ => {
                let collation = &Collation::default();
                self.deep_equal(other, &Comparison { timezone: Timezone::UTC, collation })
            }
        }
    }
}
