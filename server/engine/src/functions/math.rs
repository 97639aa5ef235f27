//! Trigonometric and exponential functions.
//! <https://www.w3.org/TR/xpath-functions-31/#trigonometry>

use xqlens_xdm::{Atomic, Sequence};

use super::{Builtin, Call, Effects, declare};

macro_rules! unary {
    ($name:literal, $parameter:literal, $summary:literal, $operation:expr) => {
        Builtin::new(
            concat!("math:", $name, "($", $parameter, " as xs:double?) as xs:double?"),
            $summary,
            Effects::NONE,
            |call| Ok(double(call, 0).map($operation).into()),
        )
    };
}

declare! {
    MathPi: Builtin::new(
        "math:pi() as xs:double",
        "The number π.",
        Effects::NONE,
        |_| Ok(std::f64::consts::PI.into()),
    ),
    MathExp: unary!("exp", "arg", "The number e raised to a power.", f64::exp),
    MathExp10: unary!("exp10", "arg", "Ten raised to a power.", |exponent| 10f64.powf(exponent)),
    MathLog: unary!("log", "arg", "The natural logarithm.", f64::ln),
    MathLog10: unary!("log10", "arg", "The logarithm to base ten.", f64::log10),
    MathSqrt: unary!("sqrt", "arg", "The square root.", f64::sqrt),
    MathSin: unary!("sin", "θ", "The sine of an angle in radians.", f64::sin),
    MathCos: unary!("cos", "θ", "The cosine of an angle in radians.", f64::cos),
    MathTan: unary!("tan", "θ", "The tangent of an angle in radians.", f64::tan),
    MathAsin: unary!("asin", "arg", "The angle with this sine, in radians.", f64::asin),
    MathAcos: unary!("acos", "arg", "The angle with this cosine, in radians.", f64::acos),
    MathAtan: unary!("atan", "arg", "The angle with this tangent, in radians.", f64::atan),
    MathPow: Builtin::new(
        "math:pow($x as xs:double?, $y as xs:numeric) as xs:double?",
        "A number raised to a power.",
        Effects::NONE,
        |call| Ok(binary(call, f64::powf)),
    ),
    MathAtan2: Builtin::new(
        "math:atan2($y as xs:double, $x as xs:double) as xs:double",
        "The angle from the x axis to the point (x, y), in radians.",
        Effects::NONE,
        |call| Ok(binary(call, f64::atan2)),
    ),
}

fn double(call: &Call, index: usize) -> Option<f64> {
    call.atomic(index).and_then(Atomic::to_f64)
}

fn binary(call: &Call, operation: fn(f64, f64) -> f64) -> Sequence {
    double(call, 0).zip(double(call, 1)).map(|(a, b)| operation(a, b)).into()
}
