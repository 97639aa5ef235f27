//! The lexical forms of `xs:float` and `xs:double`.

use std::fmt;
use std::str::FromStr;

use num_traits::Float;

pub(super) fn parse<F: Float + FromStr>(text: &str) -> Option<F> {
    match text {
        "INF" | "+INF" => Some(F::infinity()),
        "-INF" => Some(F::neg_infinity()),
        "NaN" => Some(F::nan()),
        // Rust's grammar is that of XML Schema plus words such as "inf", which end in a letter.
        _ if text.as_bytes().last()?.is_ascii_alphabetic() => None,
        _ => text.parse().ok(),
    }
}

/// Reads up to 15 digits with at most one point, as most numbers in documents are written.
#[inline]
pub(super) fn parse_short(text: &str) -> Option<f64> {
    const POWERS_OF_TEN: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    if text.len() > POWERS_OF_TEN.len() || matches!(text, "" | ".") {
        return None;
    }
    let mut digits = 0_i64;
    let mut places = None;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - at - 1),
            _ => return None,
        }
    }
    // Both operands are exact as doubles, so the quotient is rounded once.
    Some(places.map_or(digits as f64, |places| digits as f64 / POWERS_OF_TEN[places]))
}

/// The value, if it is a whole number that fits.
#[inline]
pub(super) fn exact_i64(value: f64) -> Option<i64> {
    let integer = value as i64;
    // The cast saturates, and the greatest integer is no double.
    (integer as f64 == value && integer != i64::MAX).then_some(integer)
}

pub(super) fn write<F>(value: F, f: &mut fmt::Formatter<'_>) -> fmt::Result
where
    F: Float + fmt::Display + fmt::UpperExp,
{
    if value.is_nan() {
        return f.write_str("NaN");
    }
    if value.is_infinite() {
        return f.write_str(if value.is_sign_negative() { "-INF" } else { "INF" });
    }
    if value.is_zero() || (F::from(1e-6)..F::from(1e6)).contains(&Some(value.abs())) {
        return write!(f, "{value}");
    }
    let text = format!("{value:E}");
    f.write_str(&if text.contains('.') { text } else { text.replace('E', ".0E") })
}
