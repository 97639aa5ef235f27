//! The positional inverted index of one tree, which serves every match option.
//!
//! Words are numbered through the whole tree, so a node is a range of positions. Postings are kept
//! for each exact spelling; an option only changes which spellings a query word accepts.

mod build;
mod lookup;
mod packed;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;
use xqlens_xdm::{Column, NameId, Pre, TextColumn, Tree};

use self::lookup::{Lookup, code};
use self::packed::{Lists, Series};
use crate::index_build::kept;
use crate::lattice::{Lattice, Occurrences, Stop};
use crate::population::Population;
use crate::query::{Keys, Phrase, Term};
use crate::small_cache::SmallCache;
use crate::text::normal::folded;
use crate::text::{Language, Markup, Units};

/// The ascending positions at which a phrase begins.
pub(crate) type Positions = Arc<[u32]>;

/// The number of one exact spelling of a word.
type Spelling = u32;
type Spellings = SmallVec<[Spelling; 8]>;

pub(crate) struct Index {
    /// The spelling at each position. There are no high halves while all would be 0.
    low_halves: Column<u16>,
    high_halves: Column<u16>,
    /// The byte at which each word begins.
    offsets: Series,
    pub units: Units,
    pub lattice: Lattice,
    /// The spellings in a row, and the byte at which each begins.
    letters: TextColumn,
    letter_starts: Column<u32>,
    /// The positions of each spelling.
    postings: Lists,
    by_folded: Lookup,
    /// For each node and for the end of the tree, the number of words that begin before it,
    /// and [`INSIDE_WORD`] if the last of them has not ended.
    words_before: Column<u32>,
    /// The text nodes that begin or end inside a word.
    pub cut_leaves: Column<Pre>,
    pub derived: Derived,
}

/// What is built from an index on first use.
#[derive(Default)]
pub(crate) struct Derived {
    by_stem: SmallCache<Language, Lookup>,
    everywhere: OnceLock<Positions>,
    pub populations: SmallCache<Option<NameId>, Population, 256>,
}

/// A word and its separator take two bytes of a text under 4 GB, so no position needs this bit.
const INSIDE_WORD: u32 = 1 << 31;

impl Index {
    pub fn word_count(&self) -> u32 {
        self.low_halves.len() as u32
    }

    /// The byte of the text at which the word at `position` begins.
    pub fn offset(&self, position: u32) -> usize {
        self.offsets.get(position as usize) as usize
    }

    /// The number of words that begin before one of the marks that the index was built with.
    pub fn words_before(&self, mark: usize) -> u32 {
        self.words_before[mark] & !INSIDE_WORD
    }

    /// The words that overlap a document, element or text node.
    pub fn positions(&self, tree: &Tree, pre: Pre) -> Range<u32> {
        let [start, end] = self.edges(tree, pre);
        (start & !INSIDE_WORD) - u32::from(start >= INSIDE_WORD)..end & !INSIDE_WORD
    }

    /// Whether the node begins or ends inside a word, so that its own words are not the tree's.
    pub fn cuts_word(&self, tree: &Tree, pre: Pre) -> bool {
        self.edges(tree, pre).iter().any(|&edge| edge >= INSIDE_WORD)
    }

    fn edges(&self, tree: &Tree, pre: Pre) -> [u32; 2] {
        [pre, tree.end(pre)].map(|pre| self.words_before[pre as usize])
    }

    /// The text node in which each of some ascending positions begins.
    pub fn leaves_at(&self, positions: &[u32]) -> impl Iterator<Item = Pre> {
        positions.iter().scan(0, |after, &position| {
            let later = &self.words_before[*after..];
            *after += gallop(later, |before| before & !INSIDE_WORD <= position);
            Some(*after as Pre - 1)
        })
    }

    /// Where a phrase occurs, anywhere in the text.
    pub fn find(&self, phrase: &Phrase) -> Occurrences {
        let mut accepted: SmallVec<[(usize, Spellings); 4]> = SmallVec::new();
        for (at, term) in phrase.terms.iter().enumerate() {
            accepted.extend(term.as_ref().map(|term| (at, self.spellings(term))));
            if accepted.last().is_some_and(|(_, spellings)| spellings.is_empty()) {
                return Occurrences::at(phrase.length(), Positions::default());
            }
        }
        let weight = |spellings: &Spellings| -> usize {
            spellings.iter().map(|&spelling| self.postings.weight(spelling)).sum()
        };
        accepted.sort_by_cached_key(|(_, spellings)| weight(spellings));
        let length = phrase.length();
        let Some(((lead, rarest), others)) = accepted.split_first() else {
            let everywhere = || (0..self.word_count()).collect();
            return Occurrences::at(
                length,
                self.derived.everywhere.get_or_init(everywhere).clone(),
            );
        };
        let holds_at = |start: u32| {
            others.iter().all(|(at, spellings)| {
                let position = start.saturating_add(*at as u32);
                position < self.word_count()
                    && spellings.binary_search(&self.word(position)).is_ok()
            })
        };
        let mut starts = Vec::with_capacity(weight(rarest));
        // The places of the rarest word from which the phrase may take another way.
        let mut forks = Vec::new();
        let is_plain = length == 1 || self.lattice.is_empty();
        for &spelling in rarest {
            let own = self.postings.get(spelling);
            if is_plain {
                let own = own.filter_map(|at| at.checked_sub(*lead as u32));
                starts.extend(own.filter(|&start| holds_at(start)));
            } else {
                for at in own {
                    let first = at.saturating_sub(*lead as u32);
                    if at >= *lead as u32 && holds_at(first) {
                        starts.push(first);
                    }
                    if self.lattice.touches_any(first..first + length) {
                        forks.push(at);
                    }
                }
            }
            forks.extend(self.lattice.places_of(spelling));
        }
        let routed = self.routes(phrase, &accepted, (*lead, forks));
        Occurrences::new(length, starts, routed)
    }

    /// The first and last positions of the occurrences that have their word number `lead` at one of
    /// the `forks`. `accepted` has the spellings for each word that is no stop word.
    fn routes(
        &self,
        phrase: &Phrase,
        accepted: &[(usize, Spellings)],
        (lead, forks): (usize, Vec<u32>),
    ) -> Vec<[u32; 2]> {
        if forks.is_empty() {
            return Vec::new();
        }
        let mut by_index = vec![None; phrase.terms.len()];
        accepted.iter().for_each(|(index, spellings)| by_index[*index] = Some(spellings));
        let accepts = |index: usize, stop| {
            let spelling = match stop {
                Stop::Own(position) if position >= self.word_count() => return false,
                Stop::Own(position) => self.word(position),
                Stop::Other([.., spelling]) => spelling,
            };
            by_index[index].is_none_or(|spellings| spellings.binary_search(&spelling).is_ok())
        };
        let mut starts =
            Vec::from_iter(forks.into_iter().flat_map(|at| self.lattice.starts_before(at, lead)));
        starts.sort_unstable();
        starts.dedup();
        let route =
            |start| Some([start, self.lattice.follow(start, by_index.len(), accepts)?.last]);
        starts.into_iter().filter_map(route).collect()
    }

    /// The spelling at a position.
    pub fn word(&self, position: u32) -> Spelling {
        let high = self.high_halves.get(position as usize).copied().unwrap_or(0);
        Spelling::from(high) << 16 | Spelling::from(self.low_halves[position as usize])
    }

    pub fn spelling(&self, spelling: Spelling) -> &str {
        let [start, end] = [spelling, spelling + 1].map(|at| self.letter_starts[at as usize]);
        &self.letters[start as usize..end as usize]
    }

    pub fn all_spellings(&self) -> Range<Spelling> {
        0..self.letter_starts.len() as Spelling - 1
    }

    /// The spellings that a query word accepts, in ascending order.
    fn spellings(&self, term: &Term) -> Spellings {
        let mut candidates = Spellings::new();
        match term.keys() {
            Keys::Prefix(prefix) if prefix.is_empty() => candidates.extend(self.all_spellings()),
            Keys::Prefix(prefix) => {
                candidates.extend_from_slice(self.by_folded.with_prefix(&prefix));
            }
            Keys::Word { folded, stem } => {
                candidates.extend_from_slice(self.by_folded.with_key(folded));
                if let Some((language, stem)) = stem {
                    let by_stem = self.derived.by_stem.get(language, || self.by_stem(language));
                    candidates.extend_from_slice(by_stem.with_key(stem));
                }
            }
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates.retain(|spelling| term.accepts(self.spelling(*spelling)));
        candidates
    }

    fn by_stem(&self, language: &Language) -> Lookup {
        let stems = self.all_spellings().map(|spelling| language.stem(self.spelling(spelling)));
        Lookup::new(stems.map(|stem| code(&folded(&stem))))
    }

    pub fn has_stems(&self, language: &Language) -> bool {
        self.derived.by_stem.peek(language).is_some()
    }

    /// Builds or maps the stems of the index of this tree and markup.
    pub fn prepare_stems(&self, tree: &Tree, markup: &Markup, language: &Language) {
        let key = (markup, language.identity());
        self.derived.by_stem.get(language, || kept(tree, "stems", &key, || self.by_stem(language)));
    }
}

/// `partition_point`, for a point that is likely near the front.
pub(crate) fn gallop(sorted: &[u32], is_before: impl Fn(&u32) -> bool) -> usize {
    let mut limit = 1;
    while sorted.get(limit).is_some_and(&is_before) {
        limit *= 2;
    }
    limit / 2 + sorted[limit / 2..limit.min(sorted.len())].partition_point(is_before)
}

/// The entries of `starts` at which `length` words fit into `positions`.
pub(crate) fn within<'a>(starts: &'a [u32], length: u32, positions: &Range<u32>) -> &'a [u32] {
    let from = &starts[starts.partition_point(|&start| start < positions.start)..];
    &from[..gallop(from, |start| start.saturating_add(length) <= positions.end)]
}
