//! Finding phrases by reading the text, for what no index holds: strings, attributes, pruned nodes.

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
    words: Vec<Word>,
    pub word_count: u32,
    lattice: Option<Box<Lattice>>,
    pub units: Units,
}

enum Word {
    Whole(Range<usize>),
    Joined(Box<(String, Pieces)>),
}

impl Word {
    #[inline]
    fn new(text: &str, pieces: &[Range<usize>]) -> Word {
        match pieces {
            [only] => Word::Whole(only.clone()),
            _ => Word::Joined(Box::new((spelling(text, pieces).into_owned(), pieces.into()))),
        }
    }

    #[inline]
    fn spelling<'a>(&'a self, text: &'a str) -> &'a str {
        match self {
            Word::Whole(bytes) => &text[bytes.clone()],
            Word::Joined(joined) => &joined.0,
        }
    }

    fn pieces(&self) -> &[Range<usize>] {
        match self {
            Word::Whole(bytes) => std::slice::from_ref(bytes),
            Word::Joined(joined) => &joined.1,
        }
    }
}

impl<'t> Scan<'t> {
    pub fn new(passage: &'t Passage) -> Scan<'t> {
        let text = &*passage.text;
        let mut words = Vec::with_capacity((text.len() / 4).min(1024));
        let tokens = passage.tokenize(|pieces| words.push(Word::new(text, pieces)));
        let word_count = words.len() as u32;
        let mut lattice = None;
        if !(tokens.other_words.is_empty() && tokens.links.is_empty()) {
            let mut others = Vec::new();
            for word in &tokens.other_words {
                others.push([word.first, word.last, words.len() as u32]);
                words.push(Word::new(text, &word.pieces));
            }
            lattice = Some(Box::new(Lattice::new(others, tokens.links)));
        }
        Scan { text, words, word_count, lattice, units: tokens.units }
    }

    /// Every word, those of all readings included.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(|word| word.spelling(self.text))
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
            if phrase.accepts(run.iter().map(|word| word.spelling(self.text))) {
                plain.push(start);
            } else if self.lattice.as_ref().is_some_and(|it| it.touches_any(start..start + length))
            {
                routed.extend(self.route(phrase, start).map(|route| [start, route.last]));
            }
        }
        Occurrences::new(length, plain, routed)
    }

    fn word(&self, stop: Stop) -> Option<&Word> {
        match stop {
            Stop::Own(position) => self.words[..self.word_count as usize].get(position as usize),
            Stop::Other([.., number]) => self.words.get(number as usize),
        }
    }

    fn route(&self, phrase: &Phrase, start: u32) -> Option<Route> {
        let plain = Lattice::default();
        self.lattice.as_deref().unwrap_or(&plain).follow(
            start,
            phrase.terms.len(),
            |index, stop| {
                self.word(stop).is_some_and(|word| {
                    phrase.terms[index]
                        .as_ref()
                        .is_none_or(|term| term.accepts(word.spelling(self.text)))
                })
            },
        )
    }

    /// The bytes of the occurrence that begins at `start`, without the words that it goes past.
    pub fn bytes(&self, phrase: &Phrase, start: u32) -> Vec<Range<usize>> {
        let stops = self.route(phrase, start).map(|route| route.stops).unwrap_or_default();
        let mut bytes: Vec<Range<usize>> = Vec::new();
        let has_no_word =
            |gap| self.text.get(gap).is_some_and(|it: &str| !it.contains(char::is_alphanumeric));
        for piece in stops.iter().filter_map(|&stop| self.word(stop)).flat_map(Word::pieces) {
            match bytes.last_mut() {
                Some(last) if has_no_word(last.end..piece.start) => last.end = piece.end,
                _ => bytes.push(piece.clone()),
            }
        }
        bytes
    }
}
