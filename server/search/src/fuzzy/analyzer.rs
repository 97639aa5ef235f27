//! From words to terms: lower case, no stop words, stems.

use std::borrow::Cow;
use std::sync::Arc;

use xqlens_xdm::{Result, Str};

use super::Sign;
use crate::query::{Phrase, Term};
use crate::text::normal::{listed, standard};
use crate::text::variants::everyday;
use crate::text::word_ranges;
use crate::{Highlighter, Language, Markup, MatchOptions, Mode, Selection, Words};

/// Where Snowball's English stop list differs from the default one, which derives from it.
const ONLY_SNOWBALL: [&str; 4] = ["cannot", "could", "ought", "would"];
const NOT_SNOWBALL: [&str; 4] = ["can", "just", "now", "will"];

/// A bare word or a quoted phrase of a query.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Keyword {
    pub text: Str,
    pub quoted: bool,
}

/// One thing to look for: a term, or a phrase with the terms among its words.
pub(super) struct Key {
    pub terms: Vec<String>,
    pub phrase: Option<Phrase>,
    /// Its words, with spaces between them.
    pub written: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Analyzer {
    language: Language,
    stemming: bool,
    pub(super) markup: Markup,
    stop_words: Vec<&'static str>,
    /// The same in the form in which they are looked up, sorted.
    listed: Vec<Cow<'static, str>>,
}

impl Analyzer {
    pub fn new(language: Language, stemming: bool, markup: Markup) -> Result<Analyzer> {
        if stemming {
            language.require_stemmer()?;
        }
        let mut stop_words = language.stop_words().unwrap_or_default().to_vec();
        if language == Language::default() {
            stop_words.retain(|word| !NOT_SNOWBALL.contains(word));
            stop_words.extend(ONLY_SNOWBALL);
        }
        stop_words.sort_unstable();
        let mut listed: Vec<_> = stop_words.iter().map(|word| listed(word)).collect();
        listed.sort_unstable();
        Ok(Analyzer { language, stemming, markup, stop_words, listed })
    }

    /// `None` for a stop word.
    pub(super) fn term(&self, word: &str) -> Option<String> {
        if self.listed.binary_search(&listed(word)).is_ok() { None } else { Some(self.stem(word)) }
    }

    /// The word in lower case and in its everyday spelling, stemmed if stemming is on.
    pub fn stem(&self, word: &str) -> String {
        let stem = if self.stemming { self.language.stem(word).into() } else { standard(word) };
        everyday(stem).into_owned()
    }

    pub fn is_stemming(&self) -> bool {
        self.stemming
    }

    pub fn stop_words(&self) -> &[&'static str] {
        &self.stop_words
    }

    /// The runs of words that a keyword asks for. A bare `high-speed` is two words, but with a sign
    /// it is a phrase, so that `-high-speed` does not exclude all that is high.
    fn runs<'k>(&self, keyword: &'k Keyword, sign: Sign) -> Vec<Vec<&'k str>> {
        let text = keyword.text.as_str();
        let mut words: Vec<&str> = word_ranges(text).into_iter().map(|at| &text[at]).collect();
        let is_term = |word: &&str| self.term(word).is_some();
        if !keyword.quoted {
            if sign == Sign::Optional {
                return words.into_iter().filter(is_term).map(|word| vec![word]).collect();
            }
            words.truncate(words.iter().rposition(is_term).map_or(0, |last| last + 1));
            words.drain(..words.iter().position(is_term).unwrap_or(0));
        }
        if words.is_empty() { Vec::new() } else { vec![words] }
    }

    pub(super) fn keys(&self, keyword: &Keyword, sign: Sign) -> Vec<Key> {
        let options = self.match_options();
        let key = |words: Vec<&str>| {
            let terms: Vec<String> = words.iter().filter_map(|word| self.term(word)).collect();
            let phrase = (words.len() > 1 || terms.is_empty()).then(|| {
                Phrase::new(words.iter().map(|word| Some(Term::word(word, &options))).collect())
            });
            Key { terms, phrase, written: words.join(" ") }
        };
        self.runs(keyword, sign).into_iter().map(key).collect()
    }

    pub(crate) fn match_options(&self) -> Arc<MatchOptions> {
        Arc::new(MatchOptions {
            language: self.language.clone(),
            stemming: self.stemming,
            diacritics_sensitive: true,
            ignores_pointing: true,
            ..MatchOptions::default()
        })
    }

    /// Marks these keywords in previews.
    pub fn highlighter<'k>(&self, keywords: impl IntoIterator<Item = &'k Keyword>) -> Highlighter {
        let runs = keywords.into_iter().flat_map(|keyword| self.runs(keyword, Sign::Optional));
        let strings = runs.map(|words| words.join(" ").into()).collect();
        let words = Words { strings, mode: Mode::Any, occurs: None, options: self.match_options() };
        Highlighter::new(&Selection::Words(words), &self.markup).unwrap_or_default()
    }
}
