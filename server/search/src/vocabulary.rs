//! The words of some items that begin with a prefix, each with the number of items that hold it.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Item, Node};

use crate::Markup;
use crate::index::Index;
use crate::text::normal::{folded, form, lower};
use crate::text::{Layout, has_tree_text, word_ranges};

/// How many words are read between two reports of the work done.
const STRIDE: u32 = 4096;

pub struct Vocabulary {
    markup: Markup,
    /// The words that must come right before, folded.
    phrase: Vec<String>,
    prefix: String,
    keeps_case: bool,
    words: Vec<Word>,
    numbers: FxHashMap<String, usize>,
    items: usize,
    last_tree: Option<Reading>,
}

struct Word {
    text: String,
    holders: usize,
    last_holder: usize,
}

struct Reading {
    root: Node,
    index: Arc<Index>,
    /// For each spelling that was met, its word if it has the prefix.
    words: Vec<Option<Option<usize>>>,
}

impl Vocabulary {
    /// Counts a word only where it follows the words of `phrase`.
    pub fn new(markup: Markup, phrase: &str, prefix: &str, keeps_case: bool) -> Vocabulary {
        let phrase = word_ranges(phrase).into_iter().map(|word| folded(&phrase[word]).into());
        let phrase = phrase.collect();
        let prefix = folded(prefix).into();
        let (words, numbers, items, last_tree) = Default::default();
        Vocabulary { markup, phrase, prefix, keeps_case, words, numbers, items, last_tree }
    }

    /// Reads an item for as long as `spend`, which is told numbers of words, allows. Says whether
    /// it still does.
    pub fn add(&mut self, item: &Item, spend: &dyn Fn(usize) -> bool) -> bool {
        self.items += 1;
        match item {
            Item::Node(node) if has_tree_text(node.kind()) => self.add_node(node, spend),
            _ => {
                let text = item.string_value().unwrap_or_default();
                let words: Vec<&str> = word_ranges(&text).into_iter().map(|at| &text[at]).collect();
                for (position, spelling) in words.iter().enumerate() {
                    if self.ends_phrase(words[..position].iter().copied())
                        && let Some(word) = self.word(spelling)
                    {
                        self.count(word);
                    }
                }
                spend(1 + words.len())
            }
        }
    }

    fn add_node(&mut self, node: &Node, spend: &dyn Fn(usize) -> bool) -> bool {
        let tree = node.tree();
        let known = self.last_tree.take().filter(|reading| reading.root.same_tree(node));
        let mut reading = known.unwrap_or_else(|| {
            let index = Layout::of(tree, &self.markup).index(tree).clone();
            Reading { root: node.root(), words: vec![None; index.all_spellings().len()], index }
        });
        let index = &reading.index;
        let positions = reading.index.positions(tree, node.pre());
        for position in positions.clone() {
            if (position - positions.start) % STRIDE == STRIDE - 1 && !spend(STRIDE as usize) {
                return false;
            }
            let spelling = index.word(position);
            let word = reading.words[spelling as usize]
                .get_or_insert_with(|| self.word(index.spelling(spelling)));
            let before = (positions.start..position).map(|at| index.spelling(index.word(at)));
            if let Some(word) = *word
                && self.ends_phrase(before)
            {
                self.count(word);
            }
        }
        self.last_tree = Some(reading);
        spend(1 + positions.len() % STRIDE as usize)
    }

    fn ends_phrase<'w>(&self, mut before: impl DoubleEndedIterator<Item = &'w str>) -> bool {
        let mut phrase = self.phrase.iter().rev();
        phrase.all(|wanted| before.next_back().is_some_and(|word| folded(word) == **wanted))
    }

    /// Spellings that a search does not tell apart are one word.
    fn word(&mut self, spelling: &str) -> Option<usize> {
        if !folded(spelling).starts_with(&self.prefix) {
            return None;
        }
        let key = form(spelling, self.keeps_case, false).into_owned();
        Some(*self.numbers.entry(key).or_insert_with(|| {
            let text = if self.keeps_case { spelling.into() } else { lower(spelling).into() };
            self.words.push(Word { text, holders: 0, last_holder: 0 });
            self.words.len() - 1
        }))
    }

    fn count(&mut self, word: usize) {
        let word = &mut self.words[word];
        word.holders += usize::from(word.last_holder != self.items);
        word.last_holder = self.items;
    }

    /// The most widespread first.
    pub fn finish(self) -> Vec<(String, usize)> {
        let held = self.words.into_iter().filter(|word| word.holders > 0);
        let mut counts: Vec<_> = held.map(|word| (word.text, word.holders)).collect();
        counts.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        counts
    }
}
