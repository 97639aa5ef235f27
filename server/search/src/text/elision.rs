//! The apostrophes that Unicode counts as letters or as accents.
//!
//! Editions write the elided `ἀλλά` as `ἀλλ’`, `ἀλλ᾽`, `ἀλλʼ` or `ἀλλ̓`. The first two marks are
//! punctuation, and end a word anyway. The others must do so too, for all to be one word.

use unicode_normalization::char::is_combining_mark;

/// Whether `c`, which stands at byte `at` of the text, is an apostrophe in disguise.
#[inline]
pub(super) fn is_apostrophe(text: &str, at: usize, c: char) -> bool {
    let before = || text[..at].chars().next_back();
    let after = || text[at + c.len_utf8()..].chars().next();
    match c {
        // The modifier apostrophe, which also alternates with ’ in Ukrainian, French and others.
        '\u{2BC}' => true,
        // Elsewhere these are letters, as in `Hawaiʻi` and `Qurʾān`.
        '\u{2B9}' | '\u{2BB}' | '\u{2BD}'..='\u{2BF}' | '\u{2C8}' | '\u{2CA}' | '\u{374}' => {
            let letter = text[..at].chars().rev().take(4).find(|&c| !is_combining_mark(c));
            letter.is_some_and(is_greek) || after().is_some_and(is_greek)
        }
        // A smooth breathing, where none can be: on a consonant other than a rho within a word.
        '\u{313}' | '\u{315}' | '\u{343}' => match before().and_then(|c| c.to_lowercase().next()) {
            Some('ρ') => !after().is_some_and(|c| matches!(c, 'ρ' | 'ῥ' | 'Ρ' | 'Ῥ')),
            Some(letter) => "βγδζθκλμνξπσςϲτφχψ".contains(letter),
            None => false,
        },
        _ => false,
    }
}

fn is_greek(c: char) -> bool {
    matches!(c, '\u{386}'..='\u{3FF}' | '\u{1F00}'..='\u{1FFF}') && c.is_alphabetic()
}
