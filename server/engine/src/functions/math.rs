//! Trigonometric and exponential functions.

use xqlens_xdm::{Atomic, Sequence};

use super::{Builtin, Call};

macro_rules! unary {
    ($name:literal, $parameter:literal, $summary:literal, $operation:expr) => {
        Builtin::new(
            concat!("math:", $name, "($", $parameter, " as xs:double?) as xs:double?"),
            $summary,
            |call| Ok(double(call, 0).map($operation).into()),
        )
    };
}

pub(super) static FUNCTIONS: [Builtin; 14] = [
    Builtin::new("math:pi() as xs:double", "The number π.", |_| Ok(std::f64::consts::PI.into())),
    unary!("exp", "arg", "The number e raised to a power.", f64::exp),
    unary!("exp10", "arg", "Ten raised to a power.", |exponent| 10f64.powf(exponent)),
    unary!("log", "arg", "The natural logarithm.", f64::ln),
    unary!("log10", "arg", "The logarithm to base ten.", f64::log10),
    unary!("sqrt", "arg", "The square root.", f64::sqrt),
    unary!("sin", "θ", "The sine of an angle in radians.", f64::sin),
    unary!("cos", "θ", "The cosine of an angle in radians.", f64::cos),
    unary!("tan", "θ", "The tangent of an angle in radians.", f64::tan),
    unary!("asin", "arg", "The angle with this sine, in radians.", f64::asin),
    unary!("acos", "arg", "The angle with this cosine, in radians.", f64::acos),
    unary!("atan", "arg", "The angle with this tangent, in radians.", f64::atan),
    Builtin::new(
        "math:pow($x as xs:double?, $y as xs:numeric) as xs:double?",
        "A number raised to a power.",
        |call| Ok(binary(call, f64::powf)),
    ),
    Builtin::new(
        "math:atan2($y as xs:double, $x as xs:double) as xs:double",
        "The angle from the x axis to the point (x, y), in radians.",
        |call| Ok(binary(call, f64::atan2)),
    ),
];

fn double(call: &Call, index: usize) -> Option<f64> {
    call.atomic(index).and_then(Atomic::to_f64)
}

fn binary(call: &Call, operation: fn(f64, f64) -> f64) -> Sequence {
    double(call, 0).zip(double(call, 1)).map(|(a, b)| operation(a, b)).into()
}
