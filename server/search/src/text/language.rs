//! Languages, with their Snowball stemmers and stop lists.

use std::sync::Arc;

use rust_stemmers::Algorithm;
use rustc_hash::FxHashMap;
use xqlens_xdm::{Result, Str, bail, error, fingerprint};

use super::normal::{form, standard};

/// Each language that has a stemmer: its two-letter code, then its other codes.
const STEMMERS: [(&str, &[&str], Algorithm); 18] = [
    ("ar", &["ara"], Algorithm::Arabic),
    ("da", &["dan"], Algorithm::Danish),
    ("de", &["deu", "ger"], Algorithm::German),
    ("el", &["ell", "gre"], Algorithm::Greek),
    ("en", &["eng"], Algorithm::English),
    ("es", &["spa"], Algorithm::Spanish),
    ("fi", &["fin"], Algorithm::Finnish),
    ("fr", &["fra", "fre"], Algorithm::French),
    ("hu", &["hun"], Algorithm::Hungarian),
    ("it", &["ita"], Algorithm::Italian),
    ("nl", &["nld", "dut"], Algorithm::Dutch),
    ("no", &["nor", "nb", "nob", "nn", "nno"], Algorithm::Norwegian),
    ("pt", &["por"], Algorithm::Portuguese),
    ("ro", &["ron", "rum"], Algorithm::Romanian),
    ("ru", &["rus"], Algorithm::Russian),
    ("sv", &["swe"], Algorithm::Swedish),
    ("ta", &["tam"], Algorithm::Tamil),
    ("tr", &["tur"], Algorithm::Turkish),
];

/// A language, without its script or region. The default is English.
#[derive(Clone, Debug, PartialEq)]
pub struct Language {
    code: Str,
    stemmer: Option<Stemmer>,
}

#[derive(Clone, Debug, PartialEq)]
enum Stemmer {
    Snowball(Algorithm),
    Dictionary(Arc<Dictionary>),
}

/// The stem of each listed word.
#[derive(Debug)]
struct Dictionary {
    stems: FxHashMap<Str, Str>,
    fingerprint: u128,
}

impl PartialEq for Dictionary {
    fn eq(&self, other: &Dictionary) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Default for Language {
    fn default() -> Language {
        Language { code: "en".into(), stemmer: Some(Stemmer::Snowball(Algorithm::English)) }
    }
}

impl Language {
    /// Reads a BCP 47 tag, such as `pt-BR`.
    pub fn parse(tag: &str) -> Result<Language> {
        let code = tag.trim().split('-').next().unwrap_or_default().to_ascii_lowercase();
        if !(2..=3).contains(&code.len()) || !code.bytes().all(|byte| byte.is_ascii_lowercase()) {
            bail!(FTST0009, "\"{tag}\" is not a language code, such as \"en\" or \"pt-BR\"");
        }
        let known =
            STEMMERS.iter().find(|(own, others, _)| *own == code || others.contains(&&*code));
        Ok(match known {
            Some(&(code, _, algorithm)) => {
                Language { code: code.into(), stemmer: Some(Stemmer::Snowball(algorithm)) }
            }
            None => Language { code: code.into(), stemmer: None },
        })
    }

    /// Stems by a dictionary alone: each word on a line has the line's first word as its stem.
    pub fn with_stems(self, dictionary: &str) -> Language {
        let mut stems = FxHashMap::default();
        for line in dictionary.lines() {
            let stem: Str = standard(line.split_whitespace().next().unwrap_or_default()).into();
            let words = line.split_whitespace().map(|word| form(word, true, true).into());
            stems.extend(words.map(|word| (word, stem.clone())));
        }
        let dictionary = Dictionary { stems, fingerprint: fingerprint(dictionary) };
        Language { stemmer: Some(Stemmer::Dictionary(Arc::new(dictionary))), ..self }
    }

    /// The stop words of the language, in lower case.
    pub fn stop_words(&self) -> Result<&'static [&'static str]> {
        stop_words::lookup(&self.code).ok_or_else(|| {
            error!(FTST0009, "there are no default stop words for the language \"{}\"", self.code)
        })
    }

    /// Tells this way of stemming from all others, in any process.
    pub(crate) fn identity(&self) -> (&str, Option<u128>) {
        match &self.stemmer {
            Some(Stemmer::Dictionary(dictionary)) => (&self.code, Some(dictionary.fingerprint)),
            _ => (&self.code, None),
        }
    }

    pub(crate) fn require_stemmer(&self) -> Result<()> {
        if self.stemmer.is_none() {
            let known = STEMMERS.map(|(code, ..)| code).join(", ");
            bail!(FTST0009, "the language \"{}\" has no stemmer; these have: {known}", self.code);
        }
        Ok(())
    }

    /// The stem of a word, in lower case.
    pub(crate) fn stem(&self, word: &str) -> String {
        let lower = standard(word);
        match &self.stemmer {
            Some(Stemmer::Snowball(algorithm)) => {
                rust_stemmers::Stemmer::create(*algorithm).stem(&lower).into_owned()
            }
            // The exact spelling comes first, which can keep AIDS apart from aids.
            Some(Stemmer::Dictionary(dictionary)) => {
                let find = |word: &str| dictionary.stems.get(word).map(Str::as_str);
                find(&form(word, true, true)).or_else(|| find(&lower)).unwrap_or(&lower).to_owned()
            }
            None => lower.into_owned(),
        }
    }
}
