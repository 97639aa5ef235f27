//! Letters that Unicode has more than once, and the pointing that Arabic and Hebrew may leave out.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::decompose_compatible;

/// Stretches an Arabic word to fill its line.
pub(super) const TATWEEL: char = '\u{640}';

/// A shape of other letters: a ligature, a positional form, or a half- or full-width form.
fn is_presentation_form(c: char) -> bool {
    matches!(c, '\u{FB00}'..='\u{FDFF}' | '\u{FE70}'..='\u{FEFC}' | '\u{FF00}'..='\u{FFEF}')
}

/// Decomposed text with one character for each letter, whichever keyboard or font it came from.
pub(super) fn unified(decomposed: impl Iterator<Item = char>) -> String {
    let mut text = String::new();
    let mut push = |c: char| match c {
        // Some forms of Arabic marks decompose to a space and the mark.
        TATWEEL | ' ' => {}
        // Romanian's comma below becomes a cedilla, which the stemmers and the stop lists have.
        '\u{326}' => text.push('\u{327}'),
        // The yeh, kaf, heh and teh marbuta of Persian and Urdu become those of Arabic.
        '\u{6CC}' => text.push('\u{64A}'),
        '\u{6A9}' => text.push('\u{643}'),
        '\u{6C1}' => text.push('\u{647}'),
        '\u{6C3}' => text.push('\u{629}'),
        '\u{6F0}'..='\u{6F9}' => text.extend(same_digit(c, '\u{6F0}', '\u{660}')),
        _ => text.push(c),
    };
    for c in decomposed {
        if is_presentation_form(c) { decompose_compatible(c, &mut push) } else { push(c) }
    }
    text
}

fn same_digit(digit: char, own_zero: char, other_zero: char) -> Option<char> {
    char::from_u32(u32::from(digit) - u32::from(own_zero) + u32::from(other_zero))
}

/// Hebrew points, and Arabic vowel marks, hamza above or below a letter, and signs of recitation.
pub(super) fn is_pointing(c: char) -> bool {
    matches!(c, '\u{591}'..='\u{5C7}' | '\u{610}'..='\u{61A}' | '\u{64B}'..='\u{65F}' | '\u{670}'
        | '\u{6D6}'..='\u{6ED}' | '\u{8D3}'..='\u{8FF}')
}

/// The letter that writers of Arabic script put for `c` when they are not being exact.
pub(super) fn inexact(c: char) -> char {
    match c {
        // Alef with wasla, or with a wavy hamza.
        '\u{671}'..='\u{673}' => '\u{627}',
        // Alef maksura and yeh barree, for yeh.
        '\u{649}' | '\u{6D2}' => '\u{64A}',
        // Teh marbuta, heh doachashmee and ae, for heh.
        '\u{629}' | '\u{6BE}' | '\u{6D5}' => '\u{647}',
        // Swash kaf.
        '\u{6AA}' => '\u{643}',
        '\u{660}'..='\u{669}' => same_digit(c, '\u{660}', '0').unwrap_or(c),
        _ => c,
    }
}

/// The word without pointing, and with each letter passed through `change`. Words of other
/// scripts stay as they are.
fn respelled(word: Cow<'_, str>, change: fn(char) -> char) -> Cow<'_, str> {
    if !word.contains(|c| matches!(c, '\u{590}'..='\u{8FF}')) {
        return word;
    }
    word.nfd().filter(|&c| !is_pointing(c)).map(change).nfc().collect::<String>().into()
}

pub(crate) fn unpointed(word: Cow<'_, str>) -> Cow<'_, str> {
    respelled(word, |c| c)
}

/// What the exact and the everyday spellings of an Arabic or Hebrew word share.
pub(crate) fn everyday(word: Cow<'_, str>) -> Cow<'_, str> {
    respelled(word, inexact)
}
