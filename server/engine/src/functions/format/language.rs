//! The languages in which numbers and dates can be written, and their names for months and days.

use super::words;

#[derive(Clone, Copy, Default)]
pub enum Language {
    #[default]
    English,
    French,
    German,
    Italian,
}

impl Language {
    /// The language of a tag such as `de-CH`, if it is supported.
    pub fn from_tag(tag: &str) -> Option<Language> {
        match tag.trim().split('-').next()?.to_ascii_lowercase().as_str() {
            "en" => Some(Language::English),
            "fr" => Some(Language::French),
            "de" => Some(Language::German),
            "it" => Some(Language::Italian),
            _ => None,
        }
    }

    /// The name of a month, from 1 for January.
    pub fn month(self, month: u64) -> &'static str {
        let names = match self {
            Language::English => {
                "january february march april may june july august september october november december"
            }
            Language::French => {
                "janvier février mars avril mai juin juillet août septembre octobre novembre décembre"
            }
            Language::German => {
                "januar februar märz april mai juni juli august september oktober november dezember"
            }
            Language::Italian => {
                "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre"
            }
        };
        words::nth(names, month - 1)
    }

    /// The name of a day of the week, from 1 for Monday.
    pub fn weekday(self, day: u64) -> &'static str {
        let names = match self {
            Language::English => "monday tuesday wednesday thursday friday saturday sunday",
            Language::French => "lundi mardi mercredi jeudi vendredi samedi dimanche",
            Language::German => "montag dienstag mittwoch donnerstag freitag samstag sonntag",
            Language::Italian => "lunedì martedì mercoledì giovedì venerdì sabato domenica",
        };
        words::nth(names, day - 1)
    }

    /// What follows the digits of an ordinal.
    pub fn ordinal_suffix(self, digits: &str, variation: &str) -> &'static str {
        match self {
            Language::English => match digits.as_bytes() {
                [.., b'1', _] => "th",
                [.., b'1'] => "st",
                [.., b'2'] => "nd",
                [.., b'3'] => "rd",
                _ => "th",
            },
            Language::French if digits != "1" => "e",
            Language::French if is_feminine(variation) => "re",
            Language::French => "er",
            Language::German => ".",
            Language::Italian if is_feminine(variation) => "ª",
            Language::Italian => "º",
        }
    }

    /// A number in lower-case words, unless it is too large. `ordinal` holds the variation.
    pub fn words(self, number: u64, ordinal: Option<&str>) -> Option<String> {
        Some(match (self, ordinal) {
            (Language::English, None) => words::english(number),
            (Language::English, Some(_)) => words::english_ordinal(number),
            _ if number >= 1_000_000 => return None,
            (Language::French, None) => words::french(number),
            (Language::French, Some(v)) => words::french_ordinal(number, is_feminine(v)),
            (Language::German, None) => words::german(number),
            (Language::German, Some(variation)) => {
                words::german_ordinal(number) + variation.strip_prefix('-').unwrap_or("e")
            }
            (Language::Italian, None) => words::italian(number),
            (Language::Italian, Some(variation)) => {
                words::italian_ordinal(number) + if is_feminine(variation) { "a" } else { "o" }
            }
        })
    }
}

/// A variation is an ending, or the name of a CLDR rule set.
fn is_feminine(variation: &str) -> bool {
    matches!(variation, "-a" | "-ª" | "-e" | "-re" | "-ère") || variation.ends_with("-feminine")
}
