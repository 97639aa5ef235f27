//! The parts of katakana compounds, told by their sounds alone.
//!
//! `データベースサーバー` (database server) is one word of the index, and a search for `サーバー`
//! should find it. But `パン` (bread) is no part of `パンダ` or `ジャパン`. With no dictionary, a part
//! counts if each cut lies between syllables, and what is left on each side could be a word.

/// Lengthens the vowel before it. At the end of a long word, writers differ on whether to put it.
const LONG: char = 'ー';

/// The sides on which a compound may go on beyond a query's word.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OpenSides {
    pub start: bool,
    pub end: bool,
}

impl OpenSides {
    pub const BOTH: OpenSides = OpenSides { start: true, end: true };
}

/// Full-width letters, as in the compared form of a word.
pub(crate) fn is_letter(c: char) -> bool {
    matches!(c, 'ァ'..='ヺ' | LONG)
}

/// Letters of either width.
pub(crate) fn is_written_letter(c: char) -> bool {
    is_letter(c) || matches!(c, '\u{FF66}'..='\u{FF9F}')
}

/// Whether other words can hold this one, which is in its compared form.
pub(crate) fn may_be_part(word: &str) -> bool {
    word.chars().all(is_letter) && word.starts_with(begins_syllable) && beats(word) >= 2
}

/// Small letters that only change the vowel of the one before.
fn is_glide(c: char) -> bool {
    matches!(c, 'ァ' | 'ィ' | 'ゥ' | 'ェ' | 'ォ' | 'ャ' | 'ュ' | 'ョ' | 'ヮ')
}

fn begins_syllable(c: char) -> bool {
    !is_glide(c) && !matches!(c, LONG | 'ッ' | 'ン')
}

/// The number of morae.
fn beats(text: &str) -> usize {
    text.chars().filter(|&c| !is_glide(c)).count()
}

fn syllables(text: &str) -> usize {
    text.chars().filter(|&c| begins_syllable(c)).count()
}

/// Whether `word` is `part`, or a compound of it. [`may_be_part`] holds of `part`.
pub(crate) fn holds(word: &str, part: &str, open: OpenSides) -> bool {
    let core = part.strip_suffix(LONG).filter(|core| beats(core) >= 3).unwrap_or(part);
    let length = beats(core);
    // The shorter a part is, the more words hold it by chance.
    let could_be_word = |rest: &str| match beats(rest) {
        0 | 1 => false,
        2 if rest.ends_with('ン') => length >= 5,
        2 => length >= 3,
        _ => true,
    };
    word.match_indices(core).any(|(at, _)| {
        let before = &word[..at];
        let mut after = &word[at + core.len()..];
        if length >= 3 {
            after = after.strip_prefix(LONG).unwrap_or(after);
        }
        let starts_well =
            before.is_empty() || open.start && !before.ends_with('ッ') && could_be_word(before);
        // One syllable counts only last, where a compound has its main word.
        let may_go_on = syllables(core) > 1 && (length >= 3 || before.is_empty());
        let ends_well = after.is_empty()
            || open.end && may_go_on && after.starts_with(begins_syllable) && could_be_word(after);
        starts_well && ends_well
    })
}
