//! Decimal digit patterns such as `#,##0`: digit families, padding and grouping.

use std::iter::repeat_n;

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

/// Why a picture is malformed. Each function reports that with its own error code.
pub type Checked<T> = Result<T, &'static str>;

fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

/// The zero of the digit family that `c` belongs to.
fn zero_of(c: char) -> Option<char> {
    // Each family is ten consecutive characters, and some families adjoin.
    let digits = ('\0'..=c).rev().take_while(|c| category(*c) == GeneralCategory::DecimalNumber);
    let value = digits.count().checked_sub(1)? % 10;
    char::from_u32(u32::from(c) - value as u32)
}

/// Where separators go, each with the number of digits to its right.
#[derive(Default)]
pub struct Grouping {
    separators: Vec<(usize, char)>,
    /// Whether the nearest separator repeats for as long as there are digits.
    regular: bool,
}

impl Grouping {
    /// `separators` are in order from the right, in a pattern of `length` digit signs.
    pub fn new(separators: Vec<(usize, char)>, length: usize) -> Grouping {
        let regular = separators.first().is_some_and(|&(size, sign)| {
            (1..).zip(&separators).all(|(n, separator)| *separator == (n * size, sign))
                && (separators.len() + 1) * size >= length
        });
        Grouping { separators, regular }
    }

    fn separator_at(&self, position: usize) -> Option<char> {
        match self.separators.first() {
            Some(&(size, sign)) if self.regular => position.is_multiple_of(size).then_some(sign),
            _ => {
                let index = self.separators.binary_search_by_key(&position, |(at, _)| *at).ok()?;
                Some(self.separators[index].1)
            }
        }
    }

    /// Writes ASCII `digits` in the family of `zero`, padded on the left to `width`.
    pub fn write(&self, digits: &str, width: usize, zero: char, text: &mut String) {
        let length = digits.len().max(width);
        let padded = repeat_n(b'0', length - digits.len()).chain(digits.bytes());
        for (following, digit) in (0..length).rev().zip(padded) {
            text.extend(in_family(digit, zero));
            if following > 0 {
                text.extend(self.separator_at(following));
            }
        }
    }

    /// The mirror image of [`Grouping::write`]: it pads on the right, and groups from the left.
    pub fn write_fraction(&self, digits: &str, width: usize, zero: char, text: &mut String) {
        let padded = digits.bytes().chain(repeat_n(b'0', width.saturating_sub(digits.len())));
        for (preceding, digit) in padded.enumerate() {
            if preceding > 0 {
                text.extend(self.separator_at(preceding));
            }
            text.extend(in_family(digit, zero));
        }
    }
}

fn in_family(ascii_digit: u8, zero: char) -> Option<char> {
    char::from_u32(u32::from(zero) + u32::from(ascii_digit - b'0'))
}

pub struct DigitPattern {
    pub zero: char,
    pub mandatory: usize,
    /// The number of digit signs, optional or not.
    pub length: usize,
    grouping: Grouping,
}

impl DigitPattern {
    /// ASCII digits, at least `mandatory` of them.
    pub fn plain(mandatory: usize) -> DigitPattern {
        DigitPattern { zero: '0', mandatory, length: mandatory, grouping: Grouping::default() }
    }

    /// `Ok(None)` if `token` has no digit, and so is not meant as a digit pattern.
    pub fn parse(token: &str) -> Checked<Option<DigitPattern>> {
        let Some(zero) = token.chars().find_map(zero_of) else { return Ok(None) };
        let mut mandatory = 0;
        let mut length = 0;
        let mut separators = Vec::new();
        let last_position = |separators: &[(usize, char)]| separators.last().map_or(0, |s| s.0);
        for c in token.chars().rev() {
            match zero_of(c) {
                Some(other) if other != zero => return Err("it mixes digits of different scripts"),
                Some(_) if length > mandatory => {
                    return Err("optional digits are on the wrong side");
                }
                Some(_) => (mandatory, length) = (mandatory + 1, length + 1),
                None if c == '#' => length += 1,
                None if GeneralCategoryGroup::Letter
                    .union(GeneralCategoryGroup::Number)
                    .contains(category(c)) =>
                {
                    return Err("a letter stands among digits");
                }
                None if last_position(&separators) == length => return Err(LOOSE_SEPARATOR),
                None => separators.push((length, c)),
            }
        }
        if last_position(&separators) == length {
            return Err(LOOSE_SEPARATOR);
        }
        let grouping = Grouping::new(separators, length);
        Ok(Some(DigitPattern { zero, mandatory, length, grouping }))
    }

    /// The rightmost separator, with the number of digit signs to its right.
    pub fn last_separator(&self) -> Option<(usize, char)> {
        self.grouping.separators.first().copied()
    }

    pub fn write(&self, digits: &str) -> String {
        let mut text = String::new();
        self.grouping.write(digits, self.mandatory, self.zero, &mut text);
        text
    }
}

pub const LOOSE_SEPARATOR: &str = "a grouping separator needs a digit on each side";
