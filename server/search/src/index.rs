//! The positional inverted index of one tree, which serves every match option.
//!
//! Words are numbered through the whole tree, so a node is a range of positions. Postings are kept
//! for each exact spelling; an option only changes which spellings a query word accepts.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxBuildHasher, FxHashMap};
use xqlens_xdm::{NodeKind, Pre, QName, Tree};

use crate::query::{Phrase, Term};
use crate::rank::Population;
use crate::shelf::Shelf;
use crate::text::normal::folded;
use crate::text::{Language, Passage, Units};

/// The ascending positions at which a phrase begins.
pub(crate) type Positions = Arc<[u32]>;

/// The number of one exact spelling of a word.
type Spelling = u32;

pub(crate) struct Index {
    /// The spelling at each position.
    words: Vec<Spelling>,
    /// The byte at which each word begins.
    offsets: Vec<u32>,
    pub units: Units,
    /// The spellings in a row, and the byte at which each begins.
    letters: String,
    letter_starts: Vec<u32>,
    /// The positions of each spelling in a row, and the entry at which each list begins.
    postings: Vec<u32>,
    posting_starts: Vec<u32>,
    /// For each node and for the end of the tree, the number of words that begin before it,
    /// and [`INSIDE_WORD`] if the last of them has not ended.
    words_before: Vec<u32>,
    /// By language of the stems, or by none for the folded spellings.
    lookups: Shelf<Option<Language>, Lookup>,
    everywhere: OnceLock<Positions>,
    pub populations: Shelf<(NodeKind, Option<QName>), Population, 256>,
}

/// A word and its separator take two bytes of a text under 4 GB, so no position needs this bit.
const INSIDE_WORD: u32 = 1 << 31;

/// The spellings, sorted by the hash of a key.
struct Lookup(Vec<(u64, Spelling)>);

impl Index {
    pub fn new(passage: &Passage) -> Index {
        let mut numbers: FxHashMap<&str, Spelling> = FxHashMap::default();
        let (mut words, mut offsets) = (Vec::new(), Vec::new());
        let (mut letters, mut letter_starts) = (String::new(), vec![0]);
        let units = passage.tokenize(|bytes| {
            offsets.push(bytes.start as u32);
            let word = &passage.text[bytes];
            words.push(*numbers.entry(word).or_insert_with(|| {
                letters.push_str(word);
                letter_starts.push(letters.len() as u32);
                letter_starts.len() as Spelling - 2
            }));
        });

        // A counting sort, filled from the back so that the ends become the starts.
        let mut posting_starts = vec![0; letter_starts.len()];
        words.iter().for_each(|&spelling| posting_starts[spelling as usize] += 1);
        let mut total = 0;
        for count in &mut posting_starts {
            total += *count;
            *count = total;
        }
        let mut postings = vec![0; words.len()];
        for (position, &spelling) in words.iter().enumerate().rev() {
            let entry = &mut posting_starts[spelling as usize];
            *entry -= 1;
            postings[*entry as usize] = position as u32;
        }
        Index {
            words,
            offsets,
            units,
            letters,
            letter_starts,
            postings,
            posting_starts,
            words_before: Vec::new(),
            lookups: Shelf::default(),
            everywhere: OnceLock::new(),
            populations: Shelf::default(),
        }
    }

    /// `passage` is the text of the whole tree.
    pub fn of_tree(tree: &Tree, passage: &Passage) -> Index {
        let mut index = Index::new(passage);
        let starts = (0..tree.node_count()).map(|pre| tree.text_range(pre).start);
        let mut count = 0;
        let words_before = starts.chain([tree.text().len()]).map(|start| {
            while count < index.word_count() && index.offset(count) < start {
                count += 1;
            }
            let is_inside = count > 0 && index.bytes(count - 1).end > start;
            count | if is_inside { INSIDE_WORD } else { 0 }
        });
        index.words_before = words_before.collect();
        index
    }

    pub fn word_count(&self) -> u32 {
        self.words.len() as u32
    }

    fn offset(&self, position: u32) -> usize {
        self.offsets[position as usize] as usize
    }

    /// Where the word at `position` is in the text.
    pub fn bytes(&self, position: u32) -> Range<usize> {
        let start = self.offset(position);
        start..start + self.spelling(self.words[position as usize]).len()
    }

    /// The number of words that begin before a byte of the text.
    pub fn position_at(&self, offset: usize) -> u32 {
        self.offsets.partition_point(|&start| (start as usize) < offset) as u32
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

    /// Where a phrase begins, anywhere in the text.
    pub fn find(&self, phrase: &Phrase) -> Positions {
        let accepted: Vec<(usize, Vec<Spelling>)> = (phrase.terms.iter().enumerate())
            .filter_map(|(at, term)| Some((at, self.spellings(term.as_ref()?))))
            .collect();
        let frequency = |spellings: &[Spelling]| -> usize {
            spellings.iter().map(|&spelling| self.postings(spelling).len()).sum()
        };
        let Some((lead, rarest)) = accepted.iter().min_by_key(|(_, all)| frequency(all)) else {
            return self.everywhere.get_or_init(|| (0..self.word_count()).collect()).clone();
        };
        let holds_at = |start: &u32| {
            accepted.iter().filter(|(at, _)| at != lead).all(|(at, spellings)| {
                let word = self.words.get(*start as usize + at);
                word.is_some_and(|word| spellings.binary_search(word).is_ok())
            })
        };
        let mut starts: Vec<u32> = (rarest.iter().flat_map(|&spelling| self.postings(spelling)))
            .filter_map(|position| position.checked_sub(*lead as u32))
            .filter(holds_at)
            .collect();
        starts.sort();
        starts.into()
    }

    /// The spelling at a position.
    pub fn word(&self, position: u32) -> Spelling {
        self.words[position as usize]
    }

    pub fn spelling(&self, spelling: Spelling) -> &str {
        &self.letters[entry(&self.letter_starts, spelling)]
    }

    fn postings(&self, spelling: Spelling) -> &[u32] {
        &self.postings[entry(&self.posting_starts, spelling)]
    }

    pub fn all_spellings(&self) -> Range<Spelling> {
        0..self.letter_starts.len() as Spelling - 1
    }

    /// The spellings that a query word accepts, in ascending order.
    fn spellings(&self, term: &Term) -> Vec<Spelling> {
        let mut candidates: Vec<Spelling> = Vec::new();
        match term.keys() {
            None => candidates.extend(self.all_spellings()),
            Some(keys) => {
                for (language, key) in keys {
                    let lookup = self.lookups.get(&language.cloned(), || self.lookup(language));
                    let hash = FxBuildHasher.hash_one(key);
                    let from = &lookup.0[lookup.0.partition_point(|entry| entry.0 < hash)..];
                    let same = from.iter().take_while(|entry| entry.0 == hash);
                    candidates.extend(same.map(|entry| entry.1));
                }
                candidates.sort_unstable();
                candidates.dedup();
            }
        }
        candidates.retain(|&spelling| term.accepts(self.spelling(spelling)));
        candidates
    }

    fn lookup(&self, language: Option<&Language>) -> Lookup {
        let hash = |word: &str| FxBuildHasher.hash_one(&*folded(word));
        let entries = self.all_spellings().map(|spelling| {
            let word = self.spelling(spelling);
            (language.map_or_else(|| hash(word), |language| hash(&language.stem(word))), spelling)
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable();
        Lookup(entries)
    }
}

fn entry(starts: &[u32], spelling: Spelling) -> Range<usize> {
    starts[spelling as usize] as usize..starts[spelling as usize + 1] as usize
}

/// The entries of `starts` at which `length` words fit into `positions`.
pub(crate) fn within<'a>(starts: &'a [u32], length: u32, positions: &Range<u32>) -> &'a [u32] {
    let from = &starts[starts.partition_point(|&start| start < positions.start)..];
    let fits = |start: &u32| start.saturating_add(length) <= positions.end;
    // Most nodes hold no occurrence, and need no second search.
    if from.first().is_some_and(fits) { &from[..from.partition_point(fits)] } else { &[] }
}
