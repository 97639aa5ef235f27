//! `declare decimal-format`.

use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};
use xqlens_xdm::{Code, Str};

use super::Lowerer;
use crate::ast::DecimalFormat;
use crate::parse::Node;

/// The properties that mark the parts of a picture, with their defaults.
const PICTURE_CHARACTERS: [(&str, char); 8] = [
    ("decimal-separator", '.'),
    ("exponent-separator", 'e'),
    ("grouping-separator", ','),
    ("percent", '%'),
    ("per-mille", '\u{2030}'),
    ("zero-digit", '0'),
    ("digit", '#'),
    ("pattern-separator", ';'),
];

/// Unicode lays out each family of digits from zero to nine, though families may touch.
fn is_zero_digit(c: char) -> bool {
    let digits =
        ('\0'..=c).rev().take_while(|c| c.general_category() == GeneralCategory::DecimalNumber);
    digits.count() % 10 == 1
}

/// A character that would have two meanings in a picture.
fn ambiguous_character(properties: &[(Str, Str)]) -> Option<char> {
    let mut used = Vec::new();
    for (name, default) in PICTURE_CHARACTERS {
        let declared = properties.iter().find(|(property, _)| property == name);
        let c = declared.and_then(|(_, value)| value.chars().next()).unwrap_or(default);
        for c in (c..=char::MAX).take(if name == "zero-digit" { 10 } else { 1 }) {
            if used.contains(&c) {
                return Some(c);
            }
            used.push(c);
        }
    }
    None
}

impl Lowerer<'_> {
    pub(super) fn decimal_format(&mut self, node: Node<'_>) -> Option<DecimalFormat> {
        let name = match node.optional("name") {
            Some(name) => Some(self.plain_name(name)?),
            None => None,
        };
        let mut properties: Vec<(Str, Str)> = Vec::new();
        for property in node.parts_of("decimal_format_property") {
            let (name, value) = self.decimal_format_property(property)?;
            if properties.iter().any(|(earlier, _)| *earlier == name) {
                return self.fail(property, Code::XQST0114, format!("`{name}` is set twice"));
            }
            properties.push((name, value));
        }
        if let Some(c) = ambiguous_character(&properties) {
            return self.fail(
                node,
                Code::XQST0098,
                format!("`{c}` has two meanings in this format"),
            );
        }
        Some(DecimalFormat { name, properties })
    }

    fn decimal_format_property(&mut self, node: Node<'_>) -> Option<(Str, Str)> {
        let name = node.field("name").text();
        let value = self.string(node.field("value"))?;
        let single = value.parse::<char>().ok();
        let (valid, expected) = match name {
            "infinity" | "NaN" => (true, ""),
            "zero-digit" => (single.is_some_and(is_zero_digit), "a digit whose value is zero"),
            _ if name == "minus-sign"
                || PICTURE_CHARACTERS.iter().any(|(known, _)| *known == name) =>
            {
                (single.is_some(), "one character")
            }
            _ => {
                let message = format!("`{name}` is not a property of a decimal format");
                return self.fail(node.field("name"), Code::XPST0003, message);
            }
        };
        if !valid {
            return self.fail(
                node.field("value"),
                Code::XQST0097,
                format!("`{name}` must be {expected}"),
            );
        }
        Some((name.into(), value))
    }
}
