//! Casts, arithmetic and comparisons. A value is written `type text`, and an error as its code.

use std::hash::{DefaultHasher, Hasher};

use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, Code, Collation, CompOp, Comparison, Result, Timezone,
};

fn kind(name: &str) -> AtomicType {
    AtomicType::from_local_name(name).unwrap()
}

fn read(value: &str) -> Result<Atomic> {
    let (name, text) = value.split_once(' ').unwrap();
    Atomic::from(text).cast(kind(name))
}

fn in_new_york<T>(action: impl FnOnce(&Comparison) -> T) -> T {
    let timezone = Timezone::from_minutes(-300).unwrap();
    action(&Comparison { timezone, collation: &Collation::default() })
}

fn evaluate(expression: &str, context: &Comparison) -> Result<Atomic> {
    let (left, operator, right) = match expression.split(" | ").collect::<Vec<_>>()[..] {
        [value] => return read(value),
        [value, target] => return read(value)?.cast(kind(target)),
        [left, operator, right] => (read(left)?, operator, read(right)?),
        _ => panic!("malformed case: {expression}"),
    };
    let op = match operator {
        "+" => ArithOp::Add,
        "-" => ArithOp::Sub,
        "*" => ArithOp::Mul,
        "div" => ArithOp::Div,
        "idiv" => ArithOp::IDiv,
        "mod" => ArithOp::Mod,
        "eq" => return left.value_compare(CompOp::Eq, &right, context).map(Atomic::from),
        "lt" => return left.value_compare(CompOp::Lt, &right, context).map(Atomic::from),
        _ => return left.general_compare(CompOp::Eq, &right, context).map(Atomic::from),
    };
    left.arithmetic(op, &right, context.timezone)
}

/// Each line is `value`, `value | target type` or `value | operator | value`, then `=> result`.
#[track_caller]
fn check(cases: &str) {
    for case in cases.lines().map(str::trim) {
        let (expression, expected) = case.split_once(" => ").unwrap();
        let actual = match in_new_york(|context| evaluate(expression, context)) {
            Ok(value) => format!("{} {value}", value.type_of().local_name()),
            Err(error) => error.code_text(),
        };
        assert_eq!(actual, expected, "{expression}");
    }
}

#[test]
fn numbers_have_canonical_forms() {
    check(
        "decimal +001.500 => decimal 1.5
        decimal -.0 => decimal 0
        decimal . => FORG0001
        decimal 1e3 => FORG0001
        integer 1.0 => FORG0001
        integer -0000000000000000000000000000000000000000012 => integer -12
        unsignedLong 18446744073709551615 => unsignedLong 18446744073709551615
        unsignedLong 18446744073709551616 => FORG0001
        byte -129 => FORG0001
        double 1000000 => double 1.0E6
        double 999999.5 => double 999999.5
        double 1e-6 => double 0.000001
        double 0.00000099 => double 9.9E-7
        double -0.0 => double -0
        double +INF => double INF
        double inf => FORG0001
        float 0.1 => float 0.1
        float 1e39 => float INF",
    );
}

#[test]
fn dates_and_durations_have_canonical_forms() {
    check(
        "dateTime 1999-12-31T24:00:00-00:00 => dateTime 2000-01-01T00:00:00Z
        time 24:00:00.000 => time 00:00:00
        time 24:00:00.001 => FORG0001
        time 01:02:03.500+14:01 => FORG0001
        date 0000-02-29 => date 0000-02-29
        date 1900-02-29 => FORG0001
        date 01999-01-01 => FORG0001
        date 99999999999-01-01 => FODT0001
        dateTimeStamp 2000-01-01T00:00:00 => FORG0001
        gYear -0044-05:00 => gYear -0044-05:00
        gMonthDay --02-29 => gMonthDay --02-29
        gDay ---31Z => gDay ---31Z
        duration -P14M1DT36H0.50S => duration -P1Y2M2DT12H0.5S
        duration P1YT => FORG0001
        duration P1M1Y => FORG0001
        yearMonthDuration -P0Y => yearMonthDuration P0M
        dayTimeDuration P1M => FORG0001
        dayTimeDuration P99999999999999999999999D => FODT0002",
    );
}

#[test]
fn casts_follow_the_table() {
    check(
        "double -2.9 | integer => integer -2
        double 1e20 | integer => integer 100000000000000000000
        double 0.1 | decimal => decimal 0.1000000000000000055511151231257827021181583404541015625
        double NaN | decimal => FOCA0002
        double NaN | boolean => boolean false
        boolean 1 | float => float 1
        untypedAtomic 2 | numeric => double 2
        integer 2 | numeric => integer 2
        integer 2 | error => FORG0001
        integer 2 | NCName => FORG0001
        integer 2 | anyURI => XPTY0004
        string a   b | token => token a b
        string en-1a | language => language en-1a
        string p:a | QName => FONS0004
        hexBinary 4d61 | base64Binary => base64Binary TWE=
        base64Binary TW E= | hexBinary => hexBinary 4D61
        base64Binary TWF= => FORG0001
        dateTime 2002-03-07T10:00:00Z | gMonthDay => gMonthDay --03-07Z
        date 2002-03-07 | time => XPTY0004
        duration P1Y1D | dayTimeDuration => dayTimeDuration P1D",
    );
}

#[test]
fn numbers_never_overflow_silently() {
    check(
        "long 9223372036854775807 | + | byte 1 => integer 9223372036854775808
        integer -9223372036854775808 | idiv | integer -1 => integer 9223372036854775808
        integer -9223372036854775808 | mod | integer -1 => integer 0
        integer 18446744073709551616 | * | integer 18446744073709551616 => integer 340282366920938463463374607431768211456
        decimal 0.1 | + | decimal 0.2 => decimal 0.3
        decimal 0.0000000000000000000000000000000000000001 | - | integer 1 => decimal -0.9999999999999999999999999999999999999999
        integer 2 | div | integer 3 => decimal 0.666666666666666667
        integer 1 | div | integer 3000 => decimal 0.000333333333333333
        decimal 1.5 | div | integer 7 => decimal 0.2142857142857142857
        integer -3 | div | integer 524288 => decimal -0.000005722045898437
        integer 1 | div | integer 400000000000000000000 => decimal 0.0000000000000000000025
        integer 6 | div | integer -2 => decimal -3
        decimal -3.5 | idiv | integer 3 => integer -1
        decimal -4.5 | mod | decimal 1.2 => decimal -0.9
        integer 1 | div | integer 0 => FOAR0001
        double 1 | div | integer 0 => double INF
        double INF | idiv | integer 1 => FOAR0002
        float 1.5 | * | decimal 2 => float 3
        untypedAtomic 1 | + | integer 1 => double 2
        string 1 | + | integer 1 => XPTY0004",
    );
}

#[test]
fn absurd_numbers_are_errors() {
    for start in ["integer 99", "decimal 0.1"] {
        let square = |n: Atomic, _| n.arithmetic(ArithOp::Mul, &n, Timezone::UTC);
        assert!((0..64).try_fold(read(start).unwrap(), square).unwrap_err().is(Code::FOAR0002));
    }
    check(&format!("integer {} => FOCA0003", "9".repeat(300_000)));
}

#[test]
fn dates_and_durations_compute() {
    check(
        "date 2000-01-31 | + | yearMonthDuration P1M => date 2000-02-29
        date 0001-01-01 | - | dayTimeDuration PT1S => date 0000-12-31
        date 2147483647-12-31 | + | dayTimeDuration P1D => FODT0001
        date 2000-03-01 | - | date 1600-03-01 => dayTimeDuration P146097D
        dateTime 2000-10-30T06:12:00 | - | dateTime 1999-11-28T09:00:00Z => dayTimeDuration P337DT2H12M
        time 23:00:00Z | + | dayTimeDuration P1DT3H => time 02:00:00Z
        time 23:00:00Z | + | yearMonthDuration P1M => XPTY0004
        yearMonthDuration P1M | * | double -1.5 => yearMonthDuration -P1M
        dayTimeDuration P1000D | * | double 0.1 => dayTimeDuration P100D
        dayTimeDuration PT1S | div | integer 0 => FODT0002
        dayTimeDuration PT1S | * | double NaN => FOCA0005
        yearMonthDuration P1Y | div | yearMonthDuration P8M => decimal 1.5
        duration P1Y | + | duration P1Y => XPTY0004",
    );
}

#[test]
fn values_compare() {
    check(
        "float 0.1 | eq | decimal 0.1 => boolean true
        float 0.1 | eq | double 0.1 => boolean false
        integer 9007199254740993 | eq | decimal 9007199254740992 => boolean false
        double NaN | eq | double NaN => boolean false
        untypedAtomic 1 | eq | integer 1 => XPTY0004
        untypedAtomic 1.0 | = | integer 1 => boolean true
        untypedAtomic x | = | integer 1 => FORG0001
        time 12:00:00 | eq | time 17:00:00Z => boolean true
        gYear 2000 | lt | gYear 2001 => XPTY0004
        yearMonthDuration P0M | eq | dayTimeDuration PT0S => boolean true
        yearMonthDuration P0M | lt | dayTimeDuration PT1S => XPTY0004
        hexBinary 01 | lt | hexBinary 0100 => boolean true",
    );
}

#[test]
fn hashes_agree_with_equalities() {
    let values = "integer 0, double -0, decimal 0.1, float 0.1, double 0.1, decimal 0.5, float 0.5, \
        float NaN, double NaN, integer 16777217, float 16777216, string a, anyURI a, \
        time 12:00:00, time 17:00:00Z, time 18:00:00+01:00, duration P1Y, yearMonthDuration P12M";
    let values: Vec<_> = values.split(", ").map(|value| read(value).unwrap()).collect();
    let hash = |write: &dyn Fn(&mut DefaultHasher)| {
        let mut state = DefaultHasher::new();
        write(&mut state);
        state.finish()
    };
    let mut equal = 0;
    let mut same = 0;
    for (index, a) in values.iter().enumerate() {
        for b in &values[..index] {
            if in_new_york(|context| a.deep_equal(b, context)) {
                let of = |v: &Atomic| hash(&|s| in_new_york(|c| v.hash_for_equality(c, true, s)));
                assert_eq!(of(a), of(b), "{a:?} {b:?}");
                equal += 1;
            }
            if a.same_key(b) {
                assert_eq!(hash(&|s| a.hash_same_key(s)), hash(&|s| b.hash_same_key(s)));
                same += 1;
            }
            assert_ne!(hash(&|s| a.hash_exact(s)), hash(&|s| b.hash_exact(s)), "{a:?} {b:?}");
        }
    }
    assert_eq!((equal, same), (11, 6));
}
