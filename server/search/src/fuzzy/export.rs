//! What a translation to standard XQuery must know of the terms of a query and its documents.

use xqlens_xdm::{NodeKind, Tree};

use super::{Analyzer, Keyword, Sign};
use crate::Markup;
use crate::text::normal::lower;
use crate::text::{Layout, simple_words, word_ranges};

impl Analyzer {
    /// The words of a text without markup, in lower case.
    pub fn words(&self, text: &str) -> Vec<String> {
        word_ranges(text).into_iter().map(|at| lower(&text[at]).into_owned()).collect()
    }

    /// Every word that `about` can meet in a tree, in lower case; some more than once.
    pub fn vocabulary(&self, tree: &Tree) -> Vec<String> {
        let index = Layout::of(tree, &self.markup).index(tree).clone();
        let spellings = index.all_spellings().map(|own| lower(index.spelling(own)).into_owned());
        let is_apart = |&pre: &u32| {
            !matches!(tree.kind(pre), NodeKind::Document | NodeKind::Element | NodeKind::Text)
        };
        let apart = (0..tree.node_count()).filter(is_apart);
        spellings.chain(apart.flat_map(|pre| self.words(tree.string_value(pre)))).collect()
    }

    pub fn markup(&self) -> &Markup {
        &self.markup
    }

    /// Whether a translation that is told this markup reads the same words in a tree, and with
    /// `phrases` also the same phrases.
    pub fn translates_exactly(&self, tree: &Tree, markup: &Markup, phrases: bool) -> bool {
        let index = Layout::of(tree, &self.markup).index(tree).clone();
        let own = (0..index.word_count()).map(|position| index.spelling(index.word(position)));
        let has_more = if phrases { !index.lattice.is_empty() } else { index.lattice.has_words() };
        !has_more && own.eq(simple_words(tree, markup))
    }

    /// What a keyword asks for: each time its terms and, for a phrase, the stems of all its words.
    pub fn outline(&self, keyword: &Keyword, sign: Sign) -> Vec<(Vec<String>, Option<String>)> {
        let stems = |words: &str| words.split(' ').map(|word| self.stem(word)).collect::<Vec<_>>();
        let keys = self.keys(keyword, sign).into_iter();
        keys.map(|key| (key.terms, key.phrase.map(|_| stems(&key.written).join(" ")))).collect()
    }
}
