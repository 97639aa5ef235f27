//! Rounding and converting numbers.
//! <https://www.w3.org/TR/xpath-functions-31/#numeric-value-functions>

use xqlens_xdm::{Atomic, AtomicType, Decimal, Result, Rounding, Sequence};

use super::{Builtin, Call, Effects, declare};

declare! {
    Abs: Builtin::new(
        "fn:abs($arg as xs:numeric?) as xs:numeric?",
        "A number without its sign.",
        Effects::NONE,
        |call| {
            let whole = call.atomic(0).and_then(Atomic::as_i64).and_then(i64::checked_abs);
            Ok(whole.map_or_else(|| map_number(call, f64::abs, Decimal::abs), Sequence::from))
        },
    ),
    Ceiling: Builtin::new(
        "fn:ceiling($arg as xs:numeric?) as xs:numeric?",
        "Rounds up to a whole number.",
        Effects::NONE,
        |call| round(call, Rounding::Ceiling),
    ),
    Floor: Builtin::new(
        "fn:floor($arg as xs:numeric?) as xs:numeric?",
        "Rounds down to a whole number.",
        Effects::NONE,
        |call| round(call, Rounding::Floor),
    ),
    Round: Builtin::new(
        "fn:round($arg as xs:numeric?, $precision as xs:integer) as xs:numeric?",
        "Rounds to a number of decimal places; a half goes up.",
        Effects::NONE,
        |call| round(call, Rounding::HalfCeiling),
    )
    .optional(1),
    RoundHalfToEven: Builtin::new(
        "fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer) as xs:numeric?",
        "Rounds to a number of decimal places; a half goes to the even digit.",
        Effects::NONE,
        |call| round(call, Rounding::HalfEven),
    )
    .optional(1),
    Number: Builtin::new(
        "fn:number($arg as xs:anyAtomicType?) as xs:double",
        "A value as a double, or NaN if it is not a number.",
        Effects::NONE,
        |call| {
            let double = call.atomic(0).and_then(|value| match value {
                Atomic::Untyped(text) | Atomic::String(text, _) => Atomic::parse_double(text),
                _ => value.cast(AtomicType::Double).ok()?.to_f64(),
            });
            Ok(double.unwrap_or(f64::NAN).into())
        },
    )
    .defaults_to_context(),
}

/// Applies the operation that suits the first argument, and keeps that argument's base type.
fn map_number(
    call: &Call,
    floating: impl Fn(f64) -> f64,
    exact: impl Fn(&Decimal) -> Decimal,
) -> Sequence {
    let result = call.atomic(0).and_then(|number| match number {
        Atomic::Double(value) => Some(Atomic::Double(floating(*value))),
        Atomic::Float(value) => Some(Atomic::Float(floating((*value).into()) as f32)),
        Atomic::Decimal(value) => Some(Atomic::Decimal(exact(value))),
        _ => number.to_decimal().map(|value| Atomic::integer(exact(&value))),
    });
    result.into()
}

/// A position or a length, as `fn:substring` and `fn:subsequence` round it.
#[inline]
pub(super) fn rounded_position(value: &Atomic) -> Option<f64> {
    let value = value.to_f64()?;
    // Nearly all are whole, and the test is cheaper than rounding.
    Some(if value as i64 as f64 == value { value } else { Rounding::HalfCeiling.of_double(value) })
}

fn round(call: &Call, rounding: Rounding) -> Result<Sequence> {
    let places = call.atomic(1).and_then(Atomic::saturating_i64).unwrap_or(0);
    if let (Some(whole), 0..) = (call.atomic(0).and_then(Atomic::as_i64), places) {
        return Ok(whole.into());
    }
    let exact = |value: &Decimal| {
        // Two places left of the first digit the result is zero, as it is anywhere beyond.
        let places = if places < 0 { places.max(-value.magnitude().max(0) - 2) } else { places };
        value.round(places, rounding)
    };
    let floating = |value: f64| match places {
        0 => rounding.of_double(value),
        _ => Decimal::from_f64(value).map_or(value, |d| exact(&d).to_f64().copysign(value)),
    };
    Ok(map_number(call, floating, exact))
}
