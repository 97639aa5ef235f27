//! The pictures of `fn:format-number`.

use xqlens_xdm::{ArithOp, Atomic, Decimal, Result, Rounding, Str, Timezone, error};

use super::digits::{Checked, Grouping, LOOSE_SEPARATOR};

/// The properties of a decimal format.
#[derive(Clone, PartialEq)]
pub struct Symbols {
    decimal_separator: char,
    grouping_separator: char,
    exponent_separator: char,
    pattern_separator: char,
    minus_sign: char,
    percent: char,
    per_mille: char,
    zero_digit: char,
    digit: char,
    infinity: Str,
    nan: Str,
}

impl Symbols {
    /// The declared properties, and the defaults for the others.
    pub fn new(declared: &[(Str, Str)]) -> Symbols {
        let text = |name| declared.iter().find(|(n, _)| n == name).map(|(_, value)| value.as_str());
        let sign = |name, default| text(name).and_then(|s| s.chars().next()).unwrap_or(default);
        Symbols {
            decimal_separator: sign("decimal-separator", '.'),
            grouping_separator: sign("grouping-separator", ','),
            exponent_separator: sign("exponent-separator", 'e'),
            pattern_separator: sign("pattern-separator", ';'),
            minus_sign: sign("minus-sign", '-'),
            percent: sign("percent", '%'),
            per_mille: sign("per-mille", '‰'),
            zero_digit: sign("zero-digit", '0'),
            digit: sign("digit", '#'),
            infinity: text("infinity").unwrap_or("Infinity").into(),
            nan: text("NaN").unwrap_or("NaN").into(),
        }
    }

    fn is_mandatory(&self, c: char) -> bool {
        u32::from(c).wrapping_sub(self.zero_digit.into()) < 10
    }

    /// An exponent separator is active only between other active characters, so it is left out.
    fn is_active(&self, c: char) -> bool {
        self.is_mandatory(c)
            || [self.digit, self.decimal_separator, self.grouping_separator].contains(&c)
    }
}

/// The integer or the fractional part of a sub-picture.
#[derive(Default)]
struct Side {
    mandatory: usize,
    length: usize,
    separators: Vec<(usize, char)>,
}

impl Side {
    /// `signs` run from the decimal separator outward.
    fn parse(signs: impl Iterator<Item = char>, symbols: &Symbols) -> Checked<Side> {
        let mut side = Side::default();
        for c in signs {
            if c == symbols.grouping_separator {
                if side.separators.last().map_or(0, |(position, _)| *position) == side.length {
                    return Err(LOOSE_SEPARATOR);
                }
                side.separators.push((side.length, c));
                continue;
            } else if c == symbols.decimal_separator {
                return Err("it has two decimal separators");
            } else if !symbols.is_active(c) {
                return Err("other text stands among the digits");
            } else if c != symbols.digit {
                if side.length > side.mandatory {
                    return Err("optional digits must be the farthest from the decimal separator");
                }
                side.mandatory += 1;
            }
            side.length += 1;
        }
        Ok(side)
    }
}

struct SubPicture {
    prefix: Str,
    suffix: Str,
    /// 100 for a percentage, 1000 for per-mille.
    multiplier: i64,
    integer_grouping: Grouping,
    fraction_grouping: Grouping,
    minimum_integer: usize,
    minimum_fraction: usize,
    maximum_fraction: usize,
    scaling_factor: usize,
    minimum_exponent: Option<usize>,
}

impl SubPicture {
    fn parse(text: &str, symbols: &Symbols) -> Checked<SubPicture> {
        let is_passive = |c| !symbols.is_active(c);
        let rest = text.trim_start_matches(is_passive);
        let active = rest.trim_end_matches(is_passive);
        let prefix = &text[..text.len() - rest.len()];
        let suffix = &rest[active.len()..];
        let (mantissa, minimum_exponent) = match active.split_once(symbols.exponent_separator) {
            None => (active, None),
            Some((mantissa, exponent)) if exponent.chars().all(|c| symbols.is_mandatory(c)) => {
                (mantissa, Some(exponent.chars().count()))
            }
            Some(_) => return Err("an exponent may hold only mandatory digits"),
        };
        let scales: Vec<_> = text.matches([symbols.percent, symbols.per_mille]).collect();
        let multiplier = match (&scales[..], minimum_exponent) {
            ([], _) => 1,
            ([sign], None) if sign.starts_with(symbols.percent) => 100,
            ([_], None) => 1000,
            _ => return Err("it may have only one percent sign, per-mille sign or exponent"),
        };
        let (integer, fraction) =
            mantissa.split_once(symbols.decimal_separator).unwrap_or((mantissa, ""));
        let integer = Side::parse(integer.chars().rev(), symbols)?;
        let fraction = Side::parse(fraction.chars(), symbols)?;
        if integer.length + fraction.length == 0 {
            return Err("it has no digit");
        }
        let mut picture = SubPicture {
            prefix: prefix.into(),
            suffix: suffix.into(),
            multiplier,
            integer_grouping: Grouping::new(integer.separators, integer.length),
            fraction_grouping: Grouping::new(fraction.separators, fraction.length),
            minimum_integer: integer.mandatory,
            minimum_fraction: fraction.mandatory,
            maximum_fraction: fraction.length,
            scaling_factor: integer.mandatory,
            minimum_exponent,
        };
        // Whatever the number, the result must show at least one digit.
        if integer.mandatory == 0 {
            if fraction.length == 0 && minimum_exponent.is_some() {
                (picture.minimum_fraction, picture.maximum_fraction) = (1, 1);
            }
            if integer.length > 0 && (fraction.length == 0 || minimum_exponent.is_some()) {
                picture.minimum_integer = 1;
            } else {
                picture.minimum_fraction = picture.minimum_fraction.max(1);
            }
        }
        Ok(picture)
    }

    /// Writes a number that is not negative, without prefix and suffix.
    fn write(&self, number: Decimal, symbols: &Symbols, text: &mut String) -> Result<()> {
        let exponent = match self.minimum_exponent {
            Some(_) if !number.is_zero() => number.magnitude() + 1 - self.scaling_factor as i64,
            _ => 0,
        };
        let mantissa = if exponent == 0 { number } else { number.shift(-exponent)? };
        let digits = mantissa.round(self.maximum_fraction as i64, Rounding::HalfEven).to_string();
        let (integer, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let zero = symbols.zero_digit;
        self.integer_grouping.write(
            integer.trim_start_matches('0'),
            self.minimum_integer,
            zero,
            text,
        );
        if !fraction.is_empty() || self.minimum_fraction > 0 {
            text.push(symbols.decimal_separator);
            self.fraction_grouping.write_fraction(fraction, self.minimum_fraction, zero, text);
        }
        if let Some(width) = self.minimum_exponent {
            text.push(symbols.exponent_separator);
            text.extend((exponent < 0).then_some(symbols.minus_sign));
            Grouping::default().write(&exponent.abs().to_string(), width, zero, text);
        }
        Ok(())
    }
}

pub struct NumberPicture {
    text: Str,
    symbols: Symbols,
    positive: SubPicture,
    negative: Option<SubPicture>,
}

impl NumberPicture {
    pub fn parse(text: &str, symbols: &Symbols) -> Result<NumberPicture> {
        let invalid = |reason| error!(FODF1310, "the picture \"{text}\" is not valid: {reason}");
        let parts = text.split(symbols.pattern_separator).map(|s| SubPicture::parse(s, symbols));
        let mut parts = parts.collect::<Checked<Vec<_>>>().map_err(invalid)?.into_iter();
        let (Some(positive), negative, None) = (parts.next(), parts.next(), parts.next()) else {
            return Err(invalid("it has more than two sub-pictures"));
        };
        Ok(NumberPicture { text: text.into(), symbols: symbols.clone(), positive, negative })
    }

    pub fn is(&self, text: &str, symbols: &Symbols) -> bool {
        self.text == text && self.symbols == *symbols
    }

    pub fn format(&self, value: &Atomic) -> Result<Str> {
        let symbols = &self.symbols;
        if value.is_nan() {
            return Ok(symbols.nan.clone());
        }
        let mut text = String::with_capacity(32);
        let is_negative = value.to_f64().is_some_and(f64::is_sign_negative);
        let picture = match &self.negative {
            Some(negative) if is_negative => negative,
            _ => {
                text.extend(is_negative.then_some(symbols.minus_sign));
                &self.positive
            }
        };
        text += &picture.prefix;
        let adjusted = value.arithmetic(ArithOp::Mul, &picture.multiplier.into(), Timezone::UTC)?;
        match adjusted.to_shortest_decimal() {
            Some(number) => picture.write(number.abs(), symbols, &mut text)?,
            None => text += &symbols.infinity,
        }
        text += &picture.suffix;
        Ok(text.into())
    }
}
