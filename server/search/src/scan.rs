//! Finding phrases by reading the text, for what no index holds: strings, attributes, pruned nodes.

use std::ops::Range;

use xqlens_xdm::Result;

use crate::Poll;
use crate::index::Positions;
use crate::query::Phrase;
use crate::text::{Passage, Units};

pub(crate) struct Scan {
    /// The bytes of each word.
    pub words: Vec<Range<usize>>,
    pub units: Units,
    /// For each phrase.
    pub starts: Vec<Positions>,
}

impl Scan {
    pub fn new(passage: &Passage, phrases: &[Phrase], poll: Poll) -> Result<Scan> {
        let mut words = Vec::new();
        let units = passage.tokenize(|bytes| words.push(bytes));
        let find = |phrase: &Phrase| {
            let runs = words.windows(phrase.terms.len()).zip(0..);
            runs.filter(|(run, _)| {
                phrase.accepts(run.iter().map(|word| &passage.text[word.clone()]))
            })
            .map(|(_, start)| start)
            .collect()
        };
        let starts =
            phrases.iter().map(|phrase| poll().map(|()| find(phrase))).collect::<Result<_>>()?;
        Ok(Scan { words, units, starts })
    }
}
