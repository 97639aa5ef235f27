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
