//! Hashes that agree with each of the equalities on atomic values.

use std::hash::{Hash, Hasher};

use super::floating::exact_i64;
use super::{Atomic, Comparison, Timezone};

/// All NaNs hash alike, and so do both zeros.
#[inline]
fn hash_double(value: f64, state: &mut impl Hasher) {
    let bits = if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() };
    // Whole numbers differ in their high bits only, which a multiplying hasher spreads badly.
    state.write_u64(bits ^ (bits >> 32));
}

impl Atomic {
    /// Values that are [`deep_equal`](Atomic::deep_equal) hash alike.
    ///
    /// `floats` says whether any of the values is an `xs:float`. Every decimal equals the float
    /// nearest to it, so the hash must then be so coarse that neighbouring large numbers collide.
    pub fn hash_for_equality(&self, context: &Comparison, floats: bool, state: &mut impl Hasher) {
        if let Some(text) = self.as_str() {
            context.collation.key(text).hash(state);
        } else if let Some(number) = self.to_f64() {
            hash_double(if floats { (number as f32).into() } else { number }, state);
        } else {
            self.hash_value(context.timezone, state);
        }
    }

    /// Values that are the [`same_key`](Atomic::same_key) hash alike.
    #[inline]
    pub fn hash_same_key(&self, state: &mut impl Hasher) {
        match self {
            Atomic::Integer(value, _) => state.write_i64(*value),
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => {
                state.write(text.as_bytes());
            }
            _ => self.hash_rare_key(state),
        }
    }

    /// Keys are equal only if their exact values are. So a whole number hashes as an integer, and
    /// large integers that round to one double stay apart.
    fn hash_rare_key(&self, state: &mut impl Hasher) {
        let integer = match self {
            Atomic::Decimal(value) => value.to_i64(),
            _ => self.as_floating().and_then(exact_i64),
        };
        match (integer, self.to_f64()) {
            (Some(integer), _) => state.write_i64(integer),
            (None, Some(number)) => hash_double(number, state),
            (None, None) => self.hash_value(Timezone::UTC, state),
        }
    }

    /// Tells apart any two values that a query could tell apart.
    pub fn hash_exact(&self, state: &mut impl Hasher) {
        self.type_of().hash(state);
        match self {
            Atomic::DateTime(value, _) => value.hash(state),
            Atomic::QName(name) => (name, name.prefix()).hash(state),
            _ => self.hash_value(Timezone::UTC, state),
        }
    }

    fn hash_value(&self, timezone: Timezone, state: &mut impl Hasher) {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => {
                text.hash(state);
            }
            Atomic::Boolean(value) => value.hash(state),
            Atomic::Integer(value, _) => value.hash(state),
            Atomic::BigInteger(value, _) | Atomic::Decimal(value) => value.hash(state),
            Atomic::Float(value) => value.to_bits().hash(state),
            Atomic::Double(value) => value.to_bits().hash(state),
            Atomic::Duration(value, _) => value.hash(state),
            Atomic::DateTime(value, _) => value.instant(timezone).hash(state),
            Atomic::Binary(octets, _) => octets.hash(state),
            Atomic::QName(name) => name.hash(state),
        }
    }
}
