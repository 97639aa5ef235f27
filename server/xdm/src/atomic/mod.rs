//! Atomic values: every built-in type, with its casts, arithmetic and comparisons.

mod arithmetic;
mod binary;
mod cast;
mod compare;
mod datetime;
mod decimal;
mod duration;
mod floating;
mod hash;
mod scanner;
mod types;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

pub use arithmetic::ArithOp;
pub use cast::collapse_whitespace;
pub use compare::{CompOp, Comparison};
pub use datetime::{DateTime, Timezone};
pub use decimal::{Decimal, Rounding, ShortDecimal};
pub use duration::Duration;
pub use types::AtomicType;

use crate::{QName, Result, Str, bail};

/// An atomic value. Where a variant serves several types, its second field says which.
#[derive(Clone)]
pub enum Atomic {
    Untyped(Str),
    String(Str, AtomicType),
    AnyUri(Str),
    Boolean(bool),
    Integer(i64, AtomicType),
    /// Only ever a whole number outside the range of `i64`.
    BigInteger(Decimal, AtomicType),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
    Duration(Duration, AtomicType),
    /// Any of the date and time types, `xs:gYear` and its kin included.
    DateTime(DateTime, AtomicType),
    Binary(Arc<[u8]>, AtomicType),
    QName(QName),
}

// Sequences hold atomic values inline, so their size decides the speed of most loops.
const _: () = assert!(size_of::<Option<Atomic>>() <= 24);

impl Atomic {
    /// The `xs:integer` for the whole part of `value`.
    pub fn integer(value: Decimal) -> Atomic {
        Atomic::whole(value.round(0, Rounding::TowardZero), AtomicType::Integer)
    }

    fn whole(value: Decimal, kind: AtomicType) -> Atomic {
        match value.to_i64() {
            Some(small) => Atomic::Integer(small, kind),
            None => Atomic::BigInteger(value, kind),
        }
    }

    /// The value of an integer, decimal or double literal.
    pub fn numeric_literal(text: &str) -> Result<Atomic> {
        let kind = if text.contains(['e', 'E']) {
            AtomicType::Double
        } else if text.contains('.') {
            AtomicType::Decimal
        } else {
            AtomicType::Integer
        };
        Atomic::parse(text, kind)
    }

    #[inline]
    pub fn type_of(&self) -> AtomicType {
        match self {
            Atomic::Untyped(_) => AtomicType::Untyped,
            Atomic::AnyUri(_) => AtomicType::AnyUri,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::Decimal(_) => AtomicType::Decimal,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::QName(_) => AtomicType::QName,
            Atomic::String(_, kind)
            | Atomic::Integer(_, kind)
            | Atomic::BigInteger(_, kind)
            | Atomic::Duration(_, kind)
            | Atomic::DateTime(_, kind)
            | Atomic::Binary(_, kind) => *kind,
        }
    }

    /// The value cast to `xs:string`.
    pub fn to_str(&self) -> Str {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.clone(),
            Atomic::Integer(value, _) => itoa::Buffer::new().format(*value).into(),
            Atomic::Boolean(value) => if *value { "true" } else { "false" }.into(),
            Atomic::Double(value)
                if let Some(whole @ (-999_999..=-1 | 1..=999_999)) =
                    floating::exact_i64(*value) =>
            {
                itoa::Buffer::new().format(whole).into()
            }
            _ => ecow::eco_format!("{self}"),
        }
    }

    /// The text of a string, an untyped value or a URI.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        self.is_integer()
            || matches!(self, Atomic::Decimal(_) | Atomic::Float(_) | Atomic::Double(_))
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        matches!(self, Atomic::Integer(..) | Atomic::BigInteger(..))
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        self.as_floating().is_some_and(f64::is_nan)
    }

    /// The value of an integer that fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        if let Atomic::Integer(value, _) = self { Some(*value) } else { None }
    }

    /// The value of an integer, or the nearest `i64` to it.
    pub fn saturating_i64(&self) -> Option<i64> {
        match self {
            Atomic::BigInteger(big, _) => Some(if big.is_negative() { i64::MIN } else { i64::MAX }),
            _ => self.as_i64(),
        }
    }

    /// The value of a float or a double.
    #[inline]
    fn as_floating(&self) -> Option<f64> {
        match self {
            Atomic::Float(value) => Some((*value).into()),
            Atomic::Double(value) => Some(*value),
            _ => None,
        }
    }

    /// The nearest double to a number.
    #[inline]
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Atomic::Integer(value, _) => Some(*value as f64),
            Atomic::BigInteger(value, _) | Atomic::Decimal(value) => Some(value.to_f64()),
            _ => self.as_floating(),
        }
    }

    /// The exact value of a finite number.
    #[inline]
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self {
            Atomic::Integer(value, _) => Some((*value).into()),
            Atomic::BigInteger(value, _) | Atomic::Decimal(value) => Some(value.clone()),
            _ => Decimal::from_f64(self.as_floating()?),
        }
    }

    /// The decimal with the fewest digits that reads back as this finite number.
    pub fn to_shortest_decimal(&self) -> Option<Decimal> {
        match self {
            Atomic::Float(value) => Decimal::parse(&value.to_string()).ok()?,
            Atomic::Double(value) => Decimal::parse(&value.to_string()).ok()?,
            _ => self.to_decimal(),
        }
    }

    pub fn effective_boolean(&self) -> Result<bool> {
        Ok(match self {
            Atomic::Boolean(value) => *value,
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => {
                !text.is_empty()
            }
            Atomic::Integer(value, _) => *value != 0,
            Atomic::BigInteger(value, _) | Atomic::Decimal(value) => !value.is_zero(),
            Atomic::Float(value) => value.abs() > 0.0,
            Atomic::Double(value) => value.abs() > 0.0,
            _ => bail!(FORG0006, "{} is neither true nor false", self.describe()),
        })
    }

    /// The type and the start of the value, for messages: `the xs:string "abc"`.
    pub fn describe(&self) -> String {
        let kind = self.type_of();
        let text = self.to_str();
        let quote = if self.is_numeric() { "" } else { "\"" };
        format!("the {kind} {quote}{}{quote}", excerpt(&text))
    }
}

/// As much of `text` as belongs in a message.
fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]).into(),
        None => text.into(),
    }
}

/// The value cast to `xs:string`.
impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.fmt(f),
            Atomic::Boolean(value) => value.fmt(f),
            Atomic::Integer(value, _) => value.fmt(f),
            Atomic::BigInteger(value, _) | Atomic::Decimal(value) => value.fmt(f),
            Atomic::Float(value) => floating::write(*value, f),
            Atomic::Double(value) => floating::write(*value, f),
            Atomic::Duration(value, kind) => value.write(*kind, f),
            Atomic::DateTime(value, kind) => value.write(*kind, f),
            Atomic::Binary(octets, kind) => binary::write(octets, *kind, f),
            Atomic::QName(name) => name.fmt(f),
        }
    }
}

impl fmt::Debug for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atomic::QName(name) => write!(f, "xs:QName({name:?})"),
            _ => write!(f, "{}({:?})", self.type_of(), self.to_str()),
        }
    }
}

macro_rules! conversions {
    ($($source:ty: $value:ident => $atomic:expr,)*) => {$(
        impl From<$source> for Atomic {
            #[inline]
            fn from($value: $source) -> Atomic {
                $atomic
            }
        }
    )*};
}

conversions! {
    bool: value => Atomic::Boolean(value),
    i64: value => Atomic::Integer(value, AtomicType::Integer),
    usize: value => match i64::try_from(value) {
        Ok(small) => small.into(),
        Err(_) => Atomic::BigInteger(Decimal::new(value as i128, 0), AtomicType::Integer),
    },
    f64: value => Atomic::Double(value),
    Decimal: value => Atomic::Decimal(value),
    &str: text => Atomic::String(text.into(), AtomicType::String),
    String: text => Atomic::String(text.into(), AtomicType::String),
    Str: text => Atomic::String(text, AtomicType::String),
    QName: name => Atomic::QName(name),
    Timezone: timezone => Atomic::Duration(timezone.to_duration(), AtomicType::DayTimeDuration),
}
