//! Finding phrases by reading the text, for what no index holds: strings, attributes, pruned nodes.

use std::borrow::Cow;
use std::ops::Range;

use xqlens_xdm::Result;

use crate::Poll;
use crate::lattice::{Lattice, Occurrences, Route, Stop};
use crate::query::Phrase;
use crate::text::{Passage, Pieces, Units, spelling};

/// The words of one passage.
pub(crate) struct Scan<'t> {
    text: &'t str,
    /// The word at each position, and then the lattice's words.
    words: Vec<(Cow<'t, str>, Pieces)>,
    pub word_count: u32,
    lattice: Lattice,
    pub units: Units,
}

impl<'t> Scan<'t> {
    pub fn new(passage: &'t Passage) -> Scan<'t> {
        let text = &*passage.text;
        let mut words = Vec::new();
        let tokens = passage.tokenize(|pieces| words.push((spelling(text, pieces), pieces.into())));
        let word_count = words.len() as u32;
        let mut others = Vec::new();
        for word in tokens.other_words {
            others.push([word.first, word.last, words.len() as u32]);
            words.push((spelling(text, &word.pieces), word.pieces));
        }
        let lattice = Lattice::new(others, tokens.links);
        Scan { text, words, word_count, lattice, units: tokens.units }
    }

    /// Every word, those of all readings included.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(|(word, _)| &**word)
    }

    pub fn find_all(&self, phrases: &[Phrase], poll: Poll) -> Result<Vec<Occurrences>> {
        phrases.iter().map(|phrase| poll().map(|()| self.find(phrase))).collect()
    }

    pub fn find(&self, phrase: &Phrase) -> Occurrences {
        let length = phrase.length();
        let mut plain = Vec::new();
        let mut routed = Vec::new();
        for start in 0..(self.word_count + 1).saturating_sub(length.max(1)) {
            let run = &self.words[start as usize..(start + length) as usize];
            if phrase.accepts(run.iter().map(|(word, _)| &**word)) {
                plain.push(start);
            } else if self.lattice.touches_any(start..start + length) {
                routed.extend(self.route(phrase, start).map(|route| [start, route.last]));
            }
        }
        Occurrences::new(length, plain, routed)
    }

    fn word(&self, stop: Stop) -> Option<&(Cow<'t, str>, Pieces)> {
        match stop {
            Stop::Own(position) => self.words[..self.word_count as usize].get(position as usize),
            Stop::Other([.., number]) => self.words.get(number as usize),
        }
    }

    fn route(&self, phrase: &Phrase, start: u32) -> Option<Route> {
        self.lattice.follow(start, phrase.terms.len(), |index, stop| {
            self.word(stop).is_some_and(|(word, _)| {
                phrase.terms[index].as_ref().is_none_or(|term| term.accepts(word))
            })
        })
    }

    /// The bytes of the occurrence that begins at `start`, without the words that it goes past.
    pub fn bytes(&self, phrase: &Phrase, start: u32) -> Vec<Range<usize>> {
        let stops = self.route(phrase, start).map(|route| route.stops).unwrap_or_default();
        let mut bytes: Vec<Range<usize>> = Vec::new();
        let has_no_word =
            |gap| self.text.get(gap).is_some_and(|it: &str| !it.contains(char::is_alphanumeric));
        for piece in stops.iter().filter_map(|&stop| self.word(stop)).flat_map(|word| &word.1) {
            match bytes.last_mut() {
                Some(last) if has_no_word(last.end..piece.start) => last.end = piece.end,
                _ => bytes.push(piece.clone()),
            }
        }
        bytes
    }
}
