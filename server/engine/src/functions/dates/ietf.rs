//! Dates as mail and HTTP headers write them, for `fn:parse-ietf-date`.
//! <https://www.w3.org/TR/xpath-functions-31/#func-parse-ietf-date>

use std::ops::RangeInclusive;

use xqlens_xdm::{Atomic, AtomicType, Result, error, is_xml_space};

const DAYS: &str =
    "monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun";
const MONTHS: &str = "jan feb mar apr may jun jul aug sep oct nov dec";
const ZONES: &str = "utc ut gmt est edt cst cdt mst mdt pst pdt";
const ZONE_HOURS_WEST: [u8; 11] = [0, 0, 0, 5, 4, 6, 5, 7, 6, 8, 7];

pub fn parse(text: &str) -> Result<Atomic> {
    let lower = text.trim_matches(is_xml_space).to_ascii_lowercase();
    let lexical = Reader(&lower).date_time().ok_or_else(|| {
        error!(
            FORG0010,
            "\"{text}\" is not a date in a form such as \"Wed, 06 Jun 1994 07:29:35 GMT\""
        )
    })?;
    Atomic::parse(&lexical, AtomicType::DateTime).map_err(|_| {
        error!(FORG0010, "\"{text}\" names a date, time or timezone that does not exist")
    })
}

/// The text that is still to be read, in lower case.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    /// Takes the first of the space-separated `words` that comes next, and gives its index.
    fn word(&mut self, words: &str) -> Option<usize> {
        words.split(' ').position(|word| self.0.strip_prefix(word).map(|r| self.0 = r).is_some())
    }

    fn span(&mut self, test: fn(char) -> bool, length: RangeInclusive<usize>) -> Option<&'a str> {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !test(c)).unwrap_or(self.0.len()));
        if !length.contains(&taken.len()) {
            return None;
        }
        self.0 = rest;
        Some(taken)
    }

    fn digits(&mut self, length: RangeInclusive<usize>) -> Option<&'a str> {
        self.span(|c| c.is_ascii_digit(), length)
    }

    fn space(&mut self) -> Option<()> {
        self.span(is_xml_space, 1..=usize::MAX).map(drop)
    }

    /// Takes optional space and one of `words`, or nothing at all.
    fn spaced_word(&mut self, words: &str) -> Option<usize> {
        let mut ahead = Reader(self.0.trim_start_matches(is_xml_space));
        ahead.word(words).inspect(|_| *self = ahead)
    }

    fn date_separator(&mut self) -> Option<()> {
        let dash = self.spaced_word("-").map(drop);
        self.space().or(dash)
    }

    /// The lexical form of the `xs:dateTime`, whose ranges are still to be checked.
    fn date_time(&mut self) -> Option<String> {
        if self.word(DAYS).is_some() {
            self.word(",");
            self.space()?;
        }
        let (day, month, year, time);
        if let Some(index) = self.word(MONTHS) {
            month = index + 1;
            day = self.date_separator().and_then(|()| self.digits(1..=2))?;
            time = self.space().and_then(|()| self.time())?;
            year = self.space().and_then(|()| self.year())?;
        } else {
            day = self.digits(1..=2)?;
            month = self.date_separator().and_then(|()| self.word(MONTHS))? + 1;
            year = self.date_separator().and_then(|()| self.year())?;
            time = self.space().and_then(|()| self.time())?;
        }
        if self.0.is_empty() { Some(format!("{year}-{month:02}-{day:0>2}T{time}")) } else { None }
    }

    fn year(&mut self) -> Option<String> {
        let short = self.digits(2..=2).map(|year| format!("19{year}"));
        short.or_else(|| self.digits(4..=4).map(str::to_owned))
    }

    fn time(&mut self) -> Option<String> {
        let hours = self.digits(1..=2)?;
        let minutes = self.word(":").and_then(|_| self.digits(2..=2))?;
        let mut seconds = "00";
        let mut fraction = "0";
        if self.word(":").is_some() {
            seconds = self.digits(2..=2)?;
            if self.word(".").is_some() {
                fraction = self.digits(1..=usize::MAX)?;
            }
        }
        Some(format!("{hours:0>2}:{minutes}:{seconds}.{fraction}{}", self.timezone()?))
    }

    fn timezone(&mut self) -> Option<String> {
        let Some(sign) = self.spaced_word("+ -") else {
            let hours = self.spaced_word(ZONES).map_or(0, |index| ZONE_HOURS_WEST[index]);
            return Some(format!("-{hours:02}:00"));
        };
        let digits = self.digits(1..=4)?;
        let (hours, minutes) = if digits.len() > 2 {
            digits.split_at(digits.len() - 2)
        } else {
            (digits, self.word(":").and_then(|_| self.digits(2..=2)).unwrap_or("00"))
        };
        if self.spaced_word("(").is_some() {
            self.spaced_word(ZONES)?;
            self.spaced_word(")")?;
        }
        Some(format!("{}{hours:0>2}:{minutes}", ["+", "-"][sign]))
    }
}
