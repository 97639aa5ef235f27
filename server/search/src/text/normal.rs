//! The forms in which words are compared.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::katakana;
use super::variants::{inexact, is_pointing, unified, unpointed};

/// Soft hyphens, joiners and marks of direction, which stand inside a word without changing it.
pub(crate) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{AD}' | '\u{61C}' | '\u{200C}'..='\u{200F}' | '\u{2060}')
}

/// Accents, pointing, and the raised signs of transliteration, as in `Qurʾān`. Other marks, such
/// as Indic vowel signs, are letters.
fn is_diacritic(c: char) -> bool {
    is_pointing(c)
        || matches!(c, '\u{2B9}'..='\u{2BF}' | '\u{300}'..='\u{36F}'
        | '\u{1AB0}'..='\u{1AFF}' | '\u{1DC0}'..='\u{1DFF}' | '\u{FE20}'..='\u{FE2F}')
}

/// The word in composed form and without variant letters, with or without its case and its
/// diacritics.
pub(crate) fn form(word: &str, keep_case: bool, keep_diacritics: bool) -> Cow<'_, str> {
    if word.is_ascii() {
        let is_final = keep_case || !word.bytes().any(|byte| byte.is_ascii_uppercase());
        return if is_final { word.into() } else { word.to_ascii_lowercase().into() };
    }
    if word.chars().all(katakana::is_letter) {
        return word.into();
    }
    let mut text = unified(word.chars().filter(|&c| !is_invisible(c)).nfd());
    if !keep_diacritics {
        text = without_diacritics(&text);
    }
    if !keep_case {
        // By way of the capitals, so that ß meets ss, and ς meets σ.
        text = text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect();
    }
    text.nfc().collect::<String>().into()
}

/// What all spellings of a word share, whatever the options.
pub(crate) fn folded(word: &str) -> Cow<'_, str> {
    form(word, false, false)
}

/// The word in lower case but otherwise as it is spelled, to show to a user.
pub(crate) fn lower(word: &str) -> Cow<'_, str> {
    if word.is_ascii() {
        return folded(word);
    }
    word.chars().filter(|&c| !is_invisible(c)).nfc().collect::<String>().to_lowercase().into()
}

/// The word as stemmers expect it.
pub(crate) fn standard(word: &str) -> Cow<'_, str> {
    if word.is_ascii() {
        return folded(word);
    }
    form(word, true, true).to_lowercase().replace('ſ', "s").into()
}

/// The word as it is looked up in a stop list.
pub(crate) fn listed(word: &str) -> Cow<'_, str> {
    unpointed(standard(word))
}

fn without_diacritics(text: &str) -> String {
    let mut bare = String::with_capacity(text.len());
    for c in text.nfkd().filter(|&c| !is_diacritic(c)) {
        // Unicode decomposes neither struck letters nor these ligatures.
        match c {
            'ø' => bare.push('o'),
            'Ø' => bare.push('O'),
            'ł' => bare.push('l'),
            'Ł' => bare.push('L'),
            'đ' => bare.push('d'),
            'Đ' => bare.push('D'),
            'æ' => bare.push_str("ae"),
            'Æ' => bare.push_str("AE"),
            'œ' => bare.push_str("oe"),
            'Œ' => bare.push_str("OE"),
            _ => bare.push(inexact(c)),
        }
    }
    bare
}
