//! The `reorder` parameter of a UCA collation: which scripts and kinds of character sort first.

use icu_normalizer::DecomposingNormalizerBorrowed;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup, Script};
use icu_properties::{CodePointMapData, PropertyParser};

use super::uca::Uca;

#[derive(Clone, Copy, PartialEq)]
enum Group {
    Space,
    Punctuation,
    Symbol,
    Currency,
    Digit,
    Script(Script),
}

/// Stands for all scripts that are not listed.
const OTHERS: Group = Group::Script(Script::Unknown);

impl Group {
    /// The two kana are interleaved, so they move together.
    fn script(script: Script) -> Group {
        Group::Script(if script == Script::Katakana { Script::Hiragana } else { script })
    }

    fn of(c: char) -> Group {
        // A compatibility character such as ² sorts with the one it stands for.
        let mut plain = DecomposingNormalizerBorrowed::new_nfkd().normalize_iter([c].into_iter());
        let c = plain.next().unwrap_or(c);
        match CodePointMapData::<GeneralCategory>::new().get(c) {
            _ if c.is_whitespace() => Group::Space,
            GeneralCategory::CurrencySymbol => Group::Currency,
            GeneralCategory::DecimalNumber => Group::Digit,
            other if GeneralCategoryGroup::Punctuation.contains(other) => Group::Punctuation,
            other if GeneralCategoryGroup::Symbol.contains(other) => Group::Symbol,
            _ => Group::script(CodePointMapData::<Script>::new().get(c)),
        }
    }
}

/// The groups in sorting order, each once.
pub(super) struct Reordering(Vec<Group>);

impl Reordering {
    pub fn parse(codes: &str) -> Option<Reordering> {
        let mut listed = Vec::new();
        for code in codes.split(',') {
            let group = match code {
                "space" => Group::Space,
                "punct" => Group::Punctuation,
                "symbol" => Group::Symbol,
                "currency" => Group::Currency,
                "digit" => Group::Digit,
                "others" => OTHERS,
                _ => Group::script(PropertyParser::<Script>::new().get_loose(code)?),
            };
            if !listed.contains(&group) {
                listed.push(group);
            }
        }
        let special =
            [Group::Space, Group::Punctuation, Group::Symbol, Group::Currency, Group::Digit];
        let unlisted = |group: &Group| !listed.contains(group);
        let first = special.into_iter().filter(unlisted);
        let last = Some(OTHERS).filter(unlisted);
        Some(Reordering(first.chain(listed.iter().copied()).chain(last).collect()))
    }

    fn rank(&self, c: char) -> u16 {
        let position = |group| self.0.iter().position(|listed| *listed == group);
        position(Group::of(c)).or(position(OTHERS)).map_or(0, |index| index as u16 + 1)
    }

    /// A key for the primary level: each run of one group gives its rank, then its usual weights.
    pub fn key(&self, uca: &Uca, text: &str) -> Vec<u8> {
        let weighs = |c: char| !uca.primary_key(c.encode_utf8(&mut [0; 4])).is_empty();
        let ranks = text.char_indices().filter(|(_, c)| weighs(*c)).map(|(i, c)| (i, self.rank(c)));
        let mut runs: Vec<_> = ranks.chain([(text.len(), 0)]).collect();
        runs.dedup_by_key(|(_, rank)| *rank);
        let mut key = Vec::new();
        for (&(start, rank), &(end, next)) in runs.iter().zip(&runs[1..]) {
            key.extend(rank.to_be_bytes());
            key.extend(uca.primary_key(&text[start..end]));
            // Against a longer run, this one must sort as the group that follows it does.
            key.extend(if next > rank { [0xFF; 3] } else { [0; 3] });
        }
        key.extend([0, 0]);
        key
    }
}
