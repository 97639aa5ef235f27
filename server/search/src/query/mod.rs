//! A full-text selection whose expressions have been evaluated.

mod plan;
mod term;
mod thesaurus;
mod wildcard;

use std::sync::Arc;

use rustc_hash::FxHashSet;
use xqlens_xdm::Str;

pub(crate) use plan::{Operator, Plan, Step};
pub(crate) use term::{Keys, Phrase, Term};
pub use thesaurus::{Thesaurus, ThesaurusUse};

use crate::Language;
use crate::text::normal::listed;

#[derive(Clone, Debug)]
pub enum Selection {
    Words(Words),
    Or(Vec<Selection>),
    And(Vec<Selection>),
    /// `not in`
    MildNot(Box<Selection>, Box<Selection>),
    Not(Box<Selection>),
    Weight(Box<Selection>, f64),
    /// [`Filter::Ordered`] applies first, then the others from left to right.
    Filtered(Box<Selection>, Vec<Filter>),
}

#[derive(Clone, Debug)]
pub struct Words {
    pub strings: Vec<Str>,
    pub mode: Mode,
    pub occurs: Option<Bounds>,
    pub options: Arc<MatchOptions>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Any,
    AnyWord,
    All,
    AllWords,
    Phrase,
}

/// An inclusive range, empty if `min` is above `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub min: i64,
    pub max: i64,
}

impl Bounds {
    pub fn at_least(min: i64) -> Bounds {
        Bounds { min, max: i64::MAX }
    }

    pub fn at_most(max: i64) -> Bounds {
        Bounds { min: i64::MIN, max }
    }

    pub fn contains(self, value: i64) -> bool {
        (self.min..=self.max).contains(&value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    Ordered,
    Window(i64, Unit),
    Distance(Bounds, Unit),
    Same(Unit),
    Different(Unit),
    AtStart,
    AtEnd,
    EntireContent,
}

impl Filter {
    /// Whether it turns the spans of each match into one.
    pub(crate) fn joins(self) -> bool {
        matches!(self, Filter::Window(..) | Filter::Distance(..))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    Words,
    Sentences,
    Paragraphs,
}

#[derive(Clone, Debug, Default)]
pub struct MatchOptions {
    pub language: Language,
    pub wildcards: bool,
    pub stemming: bool,
    pub case: Case,
    pub diacritics_sensitive: bool,
    /// Makes an exception to `diacritics_sensitive` for Arabic and Hebrew, whose marks are optional.
    pub ignores_pointing: bool,
    pub thesauri: Vec<ThesaurusUse>,
    pub stop_words: StopWords,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Case {
    #[default]
    Insensitive,
    Sensitive,
    Lowercase,
    Uppercase,
}

/// A set of words that disregards case, variant letters and pointing.
#[derive(Clone, Debug, Default)]
pub struct StopWords(FxHashSet<Str>);

impl StopWords {
    pub fn insert(&mut self, word: &str) {
        self.0.insert(listed(word).as_ref().into());
    }

    pub fn remove(&mut self, word: &str) {
        self.0.remove(&*listed(word));
    }

    pub fn contains(&self, word: &str) -> bool {
        !self.0.is_empty() && self.0.contains(&*listed(word))
    }
}
