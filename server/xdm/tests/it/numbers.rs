//! The fast paths for numbers against arithmetic on big integers and the standard library's parser.

use std::hash::{DefaultHasher, Hasher};

use fastrand::Rng;
use num_bigint::BigInt;
use xqlens_xdm::{ArithOp, Atomic, AtomicType, Decimal, Rounding, ShortDecimal, Timezone};

/// The decimal `coefficient / 10^scale`, by way of its text.
fn decimal(coefficient: &BigInt, scale: u32) -> Decimal {
    let digits = format!("{:0>width$}", coefficient.magnitude(), width = scale as usize + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale as usize);
    let sign = if *coefficient < BigInt::ZERO { "-" } else { "" };
    Decimal::parse(&format!("{sign}{whole}.{fraction}")).unwrap().unwrap()
}

fn power(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

/// Often next to a size at which a decimal changes its form, or with trailing zeros.
fn random_coefficient(random: &mut Rng) -> BigInt {
    let magnitude = match random.u8(..3) {
        0 => (BigInt::from(1) << random.choice([63, 111, 126, 127]).unwrap()) + random.i8(-2..=2),
        1 => random.u8(1..) * power(random.u32(..40)),
        _ => BigInt::from(random.u128(..) >> random.u32(..128)) + 1,
    };
    if random.bool() { magnitude } else { -magnitude }
}

#[test]
fn decimals_of_all_sizes_agree_with_big_integers() {
    let mut random = Rng::with_seed(1);
    for _ in 0..5000 {
        let [(a, s), (b, t)] =
            [(); 2].map(|()| (random_coefficient(&mut random), random.u32(..24)));
        let [x, y] = [decimal(&a, s), decimal(&b, t)];
        // Both at the scale `s + t`.
        let [p, q] = [&a * power(t), &b * power(s)];
        assert_eq!(x.plus(&y).unwrap(), decimal(&(&p + &q), s + t));
        assert_eq!(x.minus(&y).unwrap(), decimal(&(&p - &q), s + t));
        assert_eq!(x.modulo(&y).unwrap(), decimal(&(&p % &q), s + t));
        assert_eq!(x.times(&y).unwrap(), decimal(&(&a * &b), s + t));
        let quotient = x.divide_at(&y, 18, Rounding::TowardZero).unwrap();
        assert_eq!(quotient, decimal(&(&p * power(18) / &q), 18));
        assert_eq!(x.cmp(&y), p.cmp(&q));
        assert_eq!(x.negate(), decimal(&-&a, s));
        assert_eq!(x.round(0, Rounding::TowardZero).to_string(), (&a / power(s)).to_string());
        assert_eq!(x.magnitude(), a.magnitude().to_string().len() as i64 - 1 - i64::from(s));
        assert_eq!(x.to_f64(), format!("{a}e-{s}").parse::<f64>().unwrap());
    }
}

const ROUNDINGS: [Rounding; 6] = [
    Rounding::TowardZero,
    Rounding::Floor,
    Rounding::Ceiling,
    Rounding::HalfCeiling,
    Rounding::HalfEven,
    Rounding::HalfTowardZero,
];

#[test]
fn each_rounding_goes_its_own_way() {
    let cases = [
        ("2.5", [2, 2, 3, 3, 2, 2]),
        ("3.5", [3, 3, 4, 4, 4, 3]),
        ("-2.5", [-2, -3, -2, -2, -2, -2]),
        ("-3.5", [-3, -4, -3, -3, -4, -3]),
        ("0.75", [0, 0, 1, 1, 1, 1]),
        ("-0.25", [0, -1, 0, 0, 0, 0]),
        ("-7.0", [-7; 6]),
    ];
    let far = decimal(&power(50), 0);
    for (text, wholes) in cases {
        let value = Decimal::parse(text).unwrap().unwrap();
        let far = if value.is_negative() { far.negate() } else { far.clone() };
        for (rounding, whole) in ROUNDINGS.into_iter().zip(wholes) {
            assert_eq!(value.round(0, rounding), whole.into(), "{text} {rounding:?}");
            assert_eq!(rounding.of_double(value.to_f64()), whole as f64, "{text} {rounding:?}");
            let long = value.plus(&far).unwrap().round(0, rounding);
            assert_eq!(long.minus(&far).unwrap(), whole.into(), "{text} {rounding:?}");
        }
    }
    assert!(Rounding::HalfCeiling.of_double(-0.5).is_sign_negative());
    assert_eq!(Rounding::HalfCeiling.of_double(0.5f64.next_down()), 0.0);
    assert_eq!(Rounding::Ceiling.of_double(f64::INFINITY), f64::INFINITY);
}

#[test]
fn chains_of_short_decimals_agree_with_decimals_of_any_size() {
    use ArithOp::{Add, Div, Mod, Mul, Sub};
    let mut random = Rng::with_seed(3);
    let mut steps = 0;
    let operand = |random: &mut Rng| {
        let coefficient = match random.u8(..4) {
            0 => random_coefficient(random),
            _ => random.i16(-200..200) * power(random.u32(..3)),
        };
        decimal(&coefficient, random.u32(..6))
    };
    for _ in 0..5000 {
        let mut long = operand(&mut random);
        let mut chain = ShortDecimal::of(&long);
        while let Some(short) = chain.filter(|_| random.u8(..8) > 0) {
            assert_eq!(Decimal::from(short), long);
            let (rounding, places) = (random.choice(ROUNDINGS).unwrap(), random.u32(..4));
            if let Some(rounded) = short.round(places, rounding) {
                assert_eq!(Decimal::from(rounded), long.round(places.into(), rounding));
            }
            let (op, other) =
                (random.choice([Add, Sub, Mul, Div, Mod]).unwrap(), operand(&mut random));
            let Some(short_other) = ShortDecimal::of(&other) else { break };
            assert!(short.compare(short_other).is_none_or(|order| order == long.cmp(&other)));
            chain = short.calculate(op, short_other);
            match Atomic::from(long.clone()).arithmetic(op, &other.into(), Timezone::UTC) {
                Ok(result) => long = result.to_decimal().unwrap(),
                Err(_) => {
                    assert!(chain.is_none());
                    break;
                }
            }
            steps += 1;
        }
    }
    assert!(steps > 10_000, "{steps}");
}

#[test]
fn short_doubles_are_read_exactly() {
    let mut random = Rng::with_seed(2);
    for _ in 0..50_000 {
        let mut text: String = (0..random.usize(..18)).map(|_| random.digit(10)).collect();
        for _ in 0..random.u8(..3) {
            text.insert(random.usize(..=text.len()), '.');
        }
        assert_eq!(Atomic::parse_double(&text), text.parse().ok(), "{text}");
    }
}

#[test]
fn numbers_are_the_same_key_only_if_their_exact_values_are_equal() {
    use AtomicType::{Decimal, Double, Float, Integer};
    let texts = ["0", "-0", "3", "0.5", "9007199254740992", "9007199254740993"];
    let limits = ["9223372036854775807", "9223372036854775808", "-9223372036854775808"];
    let numbers: Vec<_> = (texts.iter().chain(&limits))
        .flat_map(|text| [Integer, Decimal, Float, Double].map(|to| Atomic::parse(text, to)))
        .flatten()
        .collect();
    let hash = |key: &Atomic| {
        let mut state = DefaultHasher::new();
        key.hash_same_key(&mut state);
        state.finish()
    };
    for a in &numbers {
        for b in &numbers {
            assert_eq!(a.same_key(b), a.to_decimal() == b.to_decimal(), "{a:?} {b:?}");
            assert_eq!(a.same_key(b), hash(a) == hash(b), "{a:?} {b:?}");
        }
    }
}

#[test]
fn whole_doubles_have_their_canonical_forms() {
    let forms = [(-0.0, "-0"), (7.0, "7"), (-999_999.0, "-999999"), (1e6, "1.0E6"), (7.5, "7.5")];
    for (value, text) in forms {
        assert_eq!(Atomic::Double(value).to_str(), text);
    }
}
