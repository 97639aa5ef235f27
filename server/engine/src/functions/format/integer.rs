//! Numbering sequences: the pictures of `fn:format-integer`, which the date formats share.

use xqlens_xdm::{Result, Str, error};

use super::digits::{Checked, DigitPattern};
use super::language::Language;

#[derive(Clone, Copy)]
pub enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    pub fn apply(self, text: &str) -> String {
        let capitalize = |word: &str| {
            let mut chars = word.chars();
            match word {
                "and " | "et " => word.to_owned(),
                _ => chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect(),
            }
        };
        match self {
            Case::Lower => text.to_lowercase(),
            Case::Upper => text.to_uppercase(),
            Case::Title => text.split_inclusive([' ', '-']).map(capitalize).collect(),
        }
    }
}

/// A primary format token.
pub enum Numbering {
    Digits(DigitPattern),
    /// The letters in order, then pairs of them, and so on.
    Alphabetic(&'static str, Case),
    Roman(Case),
    Words(Case),
    /// One character for each number from 1 up.
    Symbols(&'static [(char, char)]),
    Kanji,
}

const ALPHABETS: [&str; 3] =
    ["abcdefghijklmnopqrstuvwxyz", "αβγδεζηθικλμνξοπρστυφχψω", "абвгдежзиклмнопрстуфхцчшщыэюя"];

impl Numbering {
    /// `Ok(None)` for a sequence that is not supported.
    pub fn parse(token: &str) -> Checked<Option<Numbering>> {
        if let Some(pattern) = DigitPattern::parse(token)? {
            return Ok(Some(Numbering::Digits(pattern)));
        }
        let lower = token.to_lowercase();
        let case = if lower == token { Case::Lower } else { Case::Upper };
        Ok(match token {
            "i" | "I" => Some(Numbering::Roman(case)),
            "w" | "W" => Some(Numbering::Words(case)),
            "Ww" => Some(Numbering::Words(Case::Title)),
            "①" => Some(Numbering::Symbols(&[('①', '⑳'), ('㉑', '㉟'), ('㊱', '㊿')])),
            "⑴" => Some(Numbering::Symbols(&[('⑴', '⒇')])),
            "⒈" => Some(Numbering::Symbols(&[('⒈', '⒛')])),
            "一" => Some(Numbering::Kanji),
            _ => (ALPHABETS.into_iter())
                .find(|letters| lower.chars().count() == 1 && letters.starts_with(&lower))
                .map(|letters| Numbering::Alphabetic(letters, case)),
        })
    }

    /// Writes the number with these ASCII digits. `ordinal` holds the variation asked for, if any.
    pub fn write(&self, digits: &str, ordinal: Option<&str>, language: Language) -> String {
        let number = digits.parse::<u64>().ok();
        let positive = number.filter(|number| *number > 0);
        let suffix = || ordinal.map_or("", |variation| language.ordinal_suffix(digits, variation));
        match self {
            Numbering::Digits(pattern) => Some(pattern.write(digits) + suffix()),
            Numbering::Alphabetic(letters, case) => {
                positive.map(|number| case.apply(&alphabetic(number, letters)))
            }
            Numbering::Roman(case) => positive.and_then(roman).map(|text| case.apply(&text)),
            Numbering::Words(case) => {
                number.and_then(|n| language.words(n, ordinal)).map(|text| case.apply(&text))
            }
            Numbering::Symbols(ranges) => positive.and_then(|number| {
                let mut symbols = ranges.iter().flat_map(|&(first, last)| first..=last);
                symbols.nth(usize::try_from(number - 1).ok()?).map(String::from)
            }),
            Numbering::Kanji => positive.map(kanji),
        }
        .unwrap_or_else(|| format!("{digits}{}", suffix()))
    }
}

fn alphabetic(mut number: u64, letters: &str) -> String {
    let letters: Vec<char> = letters.chars().collect();
    let radix = letters.len() as u64;
    let mut reversed = Vec::new();
    while number > 0 {
        reversed.push(letters[((number - 1) % radix) as usize]);
        number = (number - 1) / radix;
    }
    reversed.iter().rev().collect()
}

fn roman(mut number: u64) -> Option<String> {
    const VALUES: [u64; 13] = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let signs = "m cm d cd c xc l xl x ix v iv i".split(' ');
    if number >= 10_000 {
        return None;
    }
    let mut text = String::new();
    for (value, sign) in VALUES.into_iter().zip(signs) {
        text += &sign.repeat((number / value) as usize);
        number %= value;
    }
    Some(text)
}

fn kanji(number: u64) -> String {
    let units = [(16, '京'), (12, '兆'), (8, '億'), (4, '万'), (3, '千'), (2, '百'), (1, '十')];
    let mut units = units.into_iter().map(|(exponent, sign)| (10u64.pow(exponent), sign));
    match units.find(|(unit, _)| *unit <= number) {
        Some((unit, sign)) if number / unit == 1 && unit < 10_000 => {
            format!("{sign}{}", kanji(number % unit))
        }
        Some((unit, sign)) => format!("{}{sign}{}", kanji(number / unit), kanji(number % unit)),
        None if number == 0 => String::new(),
        None => "一二三四五六七八九".chars().skip(number as usize - 1).take(1).collect(),
    }
}

/// The variation if the modifier asks for ordinals; `Err` unless it is `([co](\(.+\))?)?[at]?`.
fn parse_modifier(modifier: &str) -> Checked<Option<&str>> {
    let modifier = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let variation = match modifier.strip_prefix(['c', 'o']) {
        None if modifier.is_empty() => Some(""),
        None => None,
        Some("") => Some(""),
        Some(rest) => {
            rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|v| !v.is_empty())
        }
    };
    let variation = variation.ok_or("the part after \";\" must be such as o, c, o(-e) or t")?;
    Ok(modifier.starts_with('o').then_some(variation))
}

pub struct IntegerPicture {
    pub text: Str,
    numbering: Numbering,
    /// The variation, if the picture asks for ordinals.
    ordinal: Option<Str>,
}

impl IntegerPicture {
    pub fn parse(text: &str) -> Result<IntegerPicture> {
        let invalid = |reason| error!(FODF1310, "the picture \"{text}\" is not valid: {reason}");
        let (token, modifier) = text.rsplit_once(';').unwrap_or((text, ""));
        if token.is_empty() {
            return Err(invalid("it needs a format token, such as 1, a, I or w"));
        }
        let ordinal = parse_modifier(modifier).map_err(invalid)?.map(Str::from);
        let numbering = Numbering::parse(token).map_err(invalid)?;
        let numbering = numbering.unwrap_or(Numbering::Digits(DigitPattern::plain(1)));
        Ok(IntegerPicture { text: text.into(), numbering, ordinal })
    }

    /// `value` is an integer in its canonical form.
    pub fn format(&self, value: &str, language: Language) -> Str {
        let (sign, digits) = value.split_at(usize::from(value.starts_with('-')));
        Str::from(sign) + self.numbering.write(digits, self.ordinal.as_deref(), language).as_str()
    }
}
