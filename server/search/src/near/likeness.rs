//! How near a word of a text is to a word of a query.

use std::borrow::Cow;

use crate::Language;
use crate::text::katakana;
use crate::text::normal::folded;

/// The ways of being near, the likeliest to be meant first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    /// But for case or diacritics.
    Same,
    /// As `heauen` to `heaven`, or `sonne` to `son`.
    OldSpelling,
    /// The same stem, or the same letters with a space more or less.
    OtherForm,
    OneEdit,
    /// As `amicorum` to `amicus`, for which there is no stemmer.
    OtherEnding,
    TwoEdits,
    /// As `Leuchtturm` to `Turm`.
    Compound,
}

impl Likeness {
    /// A far word is worth telling only if there is no close one.
    pub fn is_far(self) -> bool {
        self > Likeness::OneEdit
    }
}

/// Two forms of a word share at least so many letters, and then each has at most so many more.
const MIN_ROOT: usize = 4;
const MAX_ENDING: usize = 4;

/// A word of the query.
pub(super) struct Target<'l> {
    language: &'l Language,
    text: String,
    letters: Vec<char>,
    stem: String,
    /// Of [`letter_set`].
    set: u32,
}

impl<'l> Target<'l> {
    pub fn new(word: &str, language: &'l Language) -> Target<'l> {
        let text = plain(word).into_owned();
        let stem = folded(&language.stem(word)).into_owned();
        Target { language, letters: text.chars().collect(), stem, set: letter_set(&text), text }
    }

    /// Rules out most of a vocabulary at little cost.
    #[inline]
    pub fn may_be_near(&self, spelling: &str) -> bool {
        if !spelling.is_ascii() {
            return true;
        }
        let lacking = (self.set & !letter_set(spelling)).count_ones() as usize;
        let mut starts = spelling.chars().zip(&self.letters).take(2);
        lacking <= self.edits().max(1)
            || starts.all(|(own, &other)| old_letter(own.to_ascii_lowercase()) == old_letter(other))
    }

    /// How many letters may differ. In a short word, any change gives quite another word.
    fn edits(&self) -> usize {
        match self.letters.len() {
            0..=2 => 0,
            3..=5 => 1,
            _ => 2,
        }
    }

    pub fn likeness(&self, spelling: &str) -> Option<Likeness> {
        let text = plain(spelling);
        if text == self.text {
            return Some(Likeness::Same);
        }
        // Numbers that differ are different things.
        let digits = |text| str::chars(text).filter(|c| c.is_numeric());
        if !digits(&text).eq(digits(&self.text)) {
            return None;
        }
        let letters: Vec<char> = text.chars().collect();
        let own = &self.letters;
        let pairs = own.iter().zip(&letters);
        let shared = pairs.take_while(|&(&a, &b)| old_letter(a) == old_letter(b)).count();
        let longer = own.len().max(letters.len());
        let is_ending = longer - shared <= MAX_ENDING;
        if shared == longer || own.len() > 2 && shared > 0 && skeleton(own) == skeleton(&letters) {
            return Some(Likeness::OldSpelling);
        }
        if shared >= 2 || !spelling.is_ascii() {
            // With the query's own beginning, `louing` is `loving`.
            let modern = String::from_iter(own[..shared].iter().chain(&letters[shared..]));
            if [spelling, &modern].iter().any(|it| folded(&self.language.stem(it)) == self.stem) {
                return Some(Likeness::OtherForm);
            }
        }
        let may_be_typo = own.len().abs_diff(letters.len()) <= self.edits() && self.edits() > 0;
        let edits = if may_be_typo { strsim::osa_distance(&self.text, &text) } else { usize::MAX };
        let is_long = own.len() >= MIN_ROOT || katakana::may_be_part(&self.text);
        match edits {
            1 => Some(Likeness::OneEdit),
            _ if shared >= MIN_ROOT && is_ending => Some(Likeness::OtherEnding),
            _ if edits <= self.edits() => Some(Likeness::TwoEdits),
            _ if is_long && (text.starts_with(&self.text) || text.ends_with(&self.text)) => {
                Some(Likeness::Compound)
            }
            _ => None,
        }
    }
}

/// Folded, and with the `w` that early printers set as two letters.
fn plain(word: &str) -> Cow<'_, str> {
    let word = folded(word);
    if word.contains("vv") { word.replace("vv", "w").into() } else { word }
}

/// One letter for those that early print interchanges. A long s is often transcribed as `f`.
fn old_letter(c: char) -> char {
    match c {
        'v' => 'u',
        'j' | 'y' => 'i',
        'f' => 's',
        _ => c,
    }
}

/// The word without the doubled letters and the last `e` that old spelling adds at will.
fn skeleton(letters: &[char]) -> Vec<char> {
    let letters = letters.strip_suffix(&['e']).unwrap_or(letters);
    let mut kept: Vec<char> =
        letters.iter().map(|&c| if c == 'f' { c } else { old_letter(c) }).collect();
    kept.dedup();
    kept
}

/// A bit for each ASCII letter in a word. Letters that may stand for each other share one.
fn letter_set(word: &str) -> u32 {
    let letters =
        word.bytes().filter(u8::is_ascii_alphabetic).map(|byte| byte.to_ascii_lowercase());
    letters.fold(0, |set, byte| {
        let letter = if byte == b'w' { 'u' } else { old_letter(byte.into()) };
        set | 1 << (letter as u8 - b'a')
    })
}
