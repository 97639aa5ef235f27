//! Substring matching under a UCA collation.

use std::ops::Range;

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

use super::uca::Uca;
use crate::checkpoint;

/// A text cut into collation units, and the pattern to look for in it.
struct Search<'a> {
    uca: &'a Uca,
    text: &'a str,
    /// The bytes of each unit that is not ignored.
    units: Vec<Range<usize>>,
    pattern: &'a str,
    /// The pattern's primary key.
    weights: Vec<u8>,
}

impl<'a> Search<'a> {
    /// `None` if the pattern is wholly ignored, and so matches anywhere.
    fn new(uca: &'a Uca, text: &'a str, pattern: &'a str) -> Option<Search<'a>> {
        let weights = uca.primary_key(pattern);
        (!uca.ignores(pattern)).then(|| Search {
            uca,
            text,
            units: uca.units(text),
            pattern,
            weights,
        })
    }

    /// The shortest run of units that starts with unit `first` and matches.
    fn match_at(&self, first: usize) -> Option<Range<usize>> {
        checkpoint();
        let units = self.units.get(first..)?;
        let start = units.first()?.start;
        let key_to = |last: &Range<usize>| self.uca.primary_key(&self.text[start..last.end]);
        // Doubling rejects most places at their first unit, and bounds the work at the others.
        let mut count = 1;
        while count < units.len() {
            let key = key_to(&units[count - 1]);
            if key.starts_with(&self.weights) {
                break;
            } else if !self.weights.starts_with(&key) {
                return None;
            }
            count *= 2;
        }
        let too_short = units[..count.min(units.len())]
            .partition_point(|last| key_to(last).len() < self.weights.len());
        (units[too_short..].iter())
            .inspect(|_| checkpoint())
            .take_while(|last| key_to(last) == self.weights)
            .map(|last| start..last.end)
            .find(|range| self.uca.compare(&self.text[range.clone()], self.pattern).is_eq())
    }
}

impl Uca {
    fn ignores(&self, text: &str) -> bool {
        self.compare(text, "").is_eq()
    }

    /// A unit is a character with its accents, a contraction, or with `numeric=yes` a number.
    fn units(&self, text: &str) -> Vec<Range<usize>> {
        let category = |c| CodePointMapData::<GeneralCategory>::new().get(c);
        let is_digit = |c| category(c) == GeneralCategory::DecimalNumber;
        let mut units: Vec<Range<usize>> = Vec::new();
        for (start, c) in text.char_indices() {
            checkpoint();
            let end = start + c.len_utf8();
            let continues = |unit: &Range<usize>| {
                let before = &text[unit.clone()];
                self.numeric && is_digit(c) && before.ends_with(is_digit)
                    || GeneralCategoryGroup::Mark.contains(category(c))
                        && self.primary_key(&text[start..end]).is_empty()
                    || !self
                        .primary_key(&text[unit.start..end])
                        .starts_with(&self.primary_key(before))
            };
            match units.last_mut() {
                Some(unit) if continues(unit) => unit.end = end,
                _ => units.push(start..end),
            }
        }
        units.retain(|unit| !self.ignores(&text[unit.clone()]));
        units
    }

    pub fn find(&self, text: &str, pattern: &str) -> Option<Range<usize>> {
        let Some(search) = Search::new(self, text, pattern) else { return Some(0..0) };
        (0..search.units.len()).find_map(|first| search.match_at(first))
    }

    pub fn starts_with(&self, text: &str, pattern: &str) -> bool {
        Search::new(self, text, pattern).is_none_or(|search| search.match_at(0).is_some())
    }

    pub fn ends_with(&self, text: &str, pattern: &str) -> bool {
        Search::new(self, text, pattern).is_none_or(|search| {
            let length = |first: &Range<usize>| self.primary_key(&text[first.start..]).len();
            let too_long =
                search.units.partition_point(|first| length(first) > search.weights.len());
            (search.units[too_long..].iter())
                .inspect(|_| checkpoint())
                .take_while(|first| length(first) == search.weights.len())
                .any(|first| self.compare(&text[first.start..], pattern).is_eq())
        })
    }
}
