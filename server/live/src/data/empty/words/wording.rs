//! What to say of a missing word, and where it stands in the text of a query.

use std::ops::Range;

use xqlens_search::Markup;
use xqlens_search::near::{Near, NearWords, Sought};
use xqlens_xdm::Item;

use crate::data::budget::{Budget, MAX_TIME};

/// A word or a phrase of an XFIRM query that the documents lack.
pub struct MissedWord {
    /// Its bytes in the query.
    pub range: Range<usize>,
    pub message: String,
    pub near: Vec<Near>,
}

impl MissedWord {
    pub const CODE: &str = "mf:near-word";
}

/// For an XFIRM query that stands alone, and found nothing. `strings` are its keywords.
pub fn missed_words(
    text: &str,
    strings: &[Sought],
    items: &[Item],
    markup: &Markup,
) -> Vec<MissedWord> {
    let budget = Budget::new(MAX_TIME);
    let spend = |work| if budget.spend(work) { Some(()) } else { None };
    let Some(words) = NearWords::new(items, markup, &spend) else { return Vec::new() };
    let mut missed = Vec::new();
    for sought in strings {
        let misses = words.check(sought).and_then(|found| words.explain(sought, &found.misses));
        let Some((misses, start)) = misses.zip(place_of(&sought.text, text)) else { continue };
        missed.extend(misses.into_iter().map(|miss| MissedWord {
            range: start + miss.range.start..start + miss.range.end,
            message: message(&sought.text[miss.range], &miss.near, "in the documents"),
            near: miss.near,
        }));
    }
    missed.sort_by_key(|word| word.range.start);
    missed
}

pub(super) fn message(written: &str, near: &[Near], place: &str) -> String {
    let near = Vec::from_iter(near.iter().map(counted)).join(", ");
    format!("\"{written}\" does not occur {place}. Near it: {near}.")
}

pub(super) fn counted(Near { text, count }: &Near) -> String {
    format!("\"{text}\" ({count} time{})", if *count == 1 { "" } else { "s" })
}

/// Where a string or a keyword stands as a whole in a piece of a query. The name of a variable, an
/// attribute or an element is not it.
pub(super) fn place_of(string: &str, text: &str) -> Option<usize> {
    let is_whole = |&at: &usize| {
        let after = &text[at + string.len()..];
        !text[..at].ends_with(|c: char| c.is_alphanumeric() || "$@=".contains(c))
            && !after.starts_with(|c: char| c.is_alphanumeric() || "(=".contains(c))
    };
    text.match_indices(string).map(|(at, _)| at).find(is_whole)
}
