//! The words of a query, and which words of a text each accepts.

use std::borrow::Cow;
use std::sync::Arc;

use xqlens_xdm::Result;

use super::wildcard::{self, Pattern};
use super::{Case, MatchOptions};
use crate::Language;
use crate::text::katakana::{self, OpenSides};
use crate::text::normal::{folded, form};
use crate::text::variants::everyday;
use crate::text::word_ranges;

/// One or more words in a row. `None` is a stop word, which accepts any word.
#[derive(Clone, Debug)]
pub(crate) struct Phrase {
    pub terms: Vec<Option<Term>>,
}

impl Phrase {
    /// A phrase that may begin and end inside a katakana compound.
    pub fn new(mut terms: Vec<Option<Term>>) -> Phrase {
        let last = terms.len().saturating_sub(1);
        for (at, term) in terms.iter_mut().enumerate() {
            if let Some(Term { shape, .. }) = term
                && let Shape::Word { compared, .. } = shape
                && katakana::may_be_part(compared)
            {
                let open = OpenSides { start: at == 0, end: at == last };
                *shape = Shape::Part { compared: std::mem::take(compared), open };
            }
        }
        Phrase { terms }
    }

    pub fn length(&self) -> u32 {
        self.terms.len() as u32
    }

    /// Whether the phrase says anything about the words it matches.
    pub fn has_content(&self) -> bool {
        self.terms.iter().any(Option::is_some)
    }

    pub fn accepts<'a>(&self, words: impl ExactSizeIterator<Item = &'a str>) -> bool {
        words.len() == self.terms.len()
            && words
                .zip(&self.terms)
                .all(|(word, term)| term.as_ref().is_none_or(|t| t.accepts(word)))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub options: Arc<MatchOptions>,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Word {
        written: String,
        compared: String,
        folded: String,
        stem: Option<Stem>,
    },
    /// A word in katakana, which longer ones may hold.
    Part {
        compared: String,
        open: OpenSides,
    },
    Pattern(Pattern),
}

#[derive(Clone, Debug)]
struct Stem {
    compared: String,
    folded: String,
}

/// What every word that a term accepts has.
pub(crate) enum Keys<'t> {
    /// This folded spelling, or else this folded stem in a language.
    Word { folded: &'t str, stem: Option<(&'t Language, &'t str)> },
    /// A folded spelling that starts with this.
    Prefix(Cow<'t, str>),
}

impl MatchOptions {
    /// The word with just the distinctions that these options see.
    pub(crate) fn compared<'a>(&self, word: &'a str) -> Cow<'a, str> {
        self.form(word, self.case == Case::Sensitive)
    }

    fn compared_stem(&self, word: &str) -> String {
        self.form(&self.language.stem(word), false).into_owned()
    }

    fn form<'a>(&self, word: &'a str, keep_case: bool) -> Cow<'a, str> {
        let word = form(word, keep_case, self.diacritics_sensitive);
        if self.ignores_pointing { everyday(word) } else { word }
    }
}

impl Term {
    /// The words of a query string, stop words included.
    pub fn split(text: &str, options: &Arc<MatchOptions>) -> Result<Vec<Term>> {
        if !options.wildcards {
            let words = word_ranges(text).into_iter();
            return Ok(words.map(|bytes| Term::word(&text[bytes], options)).collect());
        }
        let terms = wildcard::split(text)?.into_iter().map(|pattern| match pattern.as_word() {
            Some(word) => Term::word(word, options),
            None => {
                Term { shape: Shape::Pattern(pattern.compared(options)), options: options.clone() }
            }
        });
        Ok(terms.collect())
    }

    pub fn word(word: &str, options: &Arc<MatchOptions>) -> Term {
        let stem = options.stemming.then(|| Stem {
            compared: options.compared_stem(word),
            folded: folded(&options.language.stem(word)).into_owned(),
        });
        let compared = options.compared(word).into();
        let folded = folded(word).into();
        let shape = Shape::Word { written: word.to_owned(), compared, folded, stem };
        Term { options: options.clone(), shape }
    }

    pub fn unless_stop_word(self) -> Option<Term> {
        match &self.shape {
            Shape::Word { written, .. } if self.options.stop_words.contains(written) => None,
            _ => Some(self),
        }
    }

    pub fn keys(&self) -> Keys<'_> {
        let options = &*self.options;
        match &self.shape {
            Shape::Word { folded, stem, .. } => {
                let stem = stem.as_ref().map(|stem| (&options.language, &*stem.folded));
                Keys::Word { folded, stem }
            }
            Shape::Part { .. } => Keys::Prefix("".into()),
            Shape::Pattern(pattern) => {
                let prefix = pattern.prefix();
                if options.case != Case::Sensitive && !options.diacritics_sensitive {
                    return Keys::Prefix(prefix.into());
                }
                // Only of ASCII is it certain that folding a part gives a part of the folded word.
                Keys::Prefix(folded(prefix.split(|c: char| !c.is_ascii()).next().unwrap_or("")))
            }
        }
    }

    pub fn accepts(&self, word: &str) -> bool {
        let options = &*self.options;
        let has_case = match options.case {
            Case::Lowercase => !word.chars().any(char::is_uppercase),
            Case::Uppercase => !word.chars().any(char::is_lowercase),
            Case::Insensitive | Case::Sensitive => true,
        };
        has_case
            && match &self.shape {
                Shape::Pattern(pattern) => pattern.accepts(&options.compared(word)),
                Shape::Part { compared, open } => {
                    word.starts_with(katakana::is_written_letter)
                        && katakana::holds(&options.compared(word), compared, *open)
                }
                Shape::Word { compared, stem, .. } => {
                    let is_same = if word.is_ascii() && options.case != Case::Sensitive {
                        word.eq_ignore_ascii_case(compared)
                    } else {
                        options.compared(word) == **compared
                    };
                    is_same || stem.as_ref().is_some_and(|s| self.shares_stem(compared, s, word))
                }
            }
    }

    /// Stems are in lower case, so case is compared on the letters that the stem came from.
    fn shares_stem(&self, own: &str, stem: &Stem, word: &str) -> bool {
        let same_case = || {
            let other = self.options.compared(word);
            let mut pairs = own.chars().zip(other.chars()).take(stem.compared.chars().count());
            pairs.all(|(a, b)| a.is_uppercase() == b.is_uppercase())
        };
        self.options.compared_stem(word) == stem.compared
            && (self.options.case != Case::Sensitive || same_case())
    }
}
