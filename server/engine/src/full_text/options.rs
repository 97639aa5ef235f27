//! Match options: their defaults from the `mf:` options, and the files that they name.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_search::{
    Bounds, Case, Language, Markup, MatchOptions, StopWords, Thesaurus, ThesaurusUse,
};
use xqlens_store::decode_text;
use xqlens_syntax::ast::{FtCase, FtOptions, FtStopWords, FtThesaurus};
use xqlens_xdm::{Error, OwnCode, Result, Span, Str, error};

use crate::functions::ranking::{OwnOptions, markup};
use crate::{Host, Query};

impl Query {
    /// The elements that the options declare inline or block.
    pub fn markup(&self) -> Markup {
        markup(self)
    }
}

impl OwnOptions for Query {
    fn option(&self, name: &str) -> Option<&str> {
        Query::option(self, name)
    }
}

/// The options that one evaluation has resolved, by module, since a relative URI depends on it.
#[derive(Default)]
pub(crate) struct KnownOptions(FxHashMap<u32, FxHashMap<FtOptions, Arc<MatchOptions>>>);

impl KnownOptions {
    /// The options of a test at `place`. Their files are read once.
    pub fn resolve(
        &mut self,
        query: &Query,
        host: &dyn Host,
        written: &FtOptions,
        place: Span,
    ) -> Result<Arc<MatchOptions>> {
        let known = self.0.entry(place.module).or_default();
        if let Some(options) = known.get(written) {
            return Ok(options.clone());
        }
        let options = Arc::new(Resolver { query, host: Some(host), place }.options(written)?);
        known.insert(written.clone(), options.clone());
        Ok(options)
    }
}

pub(super) struct Resolver<'a> {
    pub query: &'a Query,
    /// Without one, every file counts as empty.
    pub host: Option<&'a dyn Host>,
    pub place: Span,
}

/// A reference, and the place whose base URI it is relative to.
type File<'f> = (&'f str, Span);

impl<'a> Resolver<'a> {
    pub fn options(&self, written: &FtOptions) -> Result<MatchOptions> {
        let tag = written.language.as_deref().or(self.query.option("language"));
        let mut language = tag.map(Language::parse).transpose()?.unwrap_or_default();
        if let (true, Some(host), Some(file)) =
            (written.stemming, self.host, self.default_file("stems"))
        {
            let unread = |error: Error| {
                Error::own(
                    OwnCode::Option,
                    format!("cannot read mf:stems \"{}\": {}", file.0, error.message()),
                )
            };
            language = language.with_stems(&self.text(host, file).map_err(unread)?);
        }
        let thesauri = written.thesauri.iter().map(|one| self.thesaurus(one));
        Ok(MatchOptions {
            stop_words: self.stop_words(&written.stop_words, &language)?,
            thesauri: thesauri.filter_map(Result::transpose).collect::<Result<_>>()?,
            language,
            wildcards: written.wildcards,
            stemming: written.stemming,
            diacritics_sensitive: written.diacritics_sensitive,
            ignores_pointing: false,
            case: match written.case {
                FtCase::Insensitive => Case::Insensitive,
                FtCase::Sensitive => Case::Sensitive,
                FtCase::Lowercase => Case::Lowercase,
                FtCase::Uppercase => Case::Uppercase,
            },
        })
    }

    /// The file that an `mf:` option names. Such options belong to the main module.
    fn default_file(&self, option: &str) -> Option<File<'a>> {
        Some((self.query.option(option)?, Span::default()))
    }

    fn base_uri(&self, place: Span) -> Option<&str> {
        self.query.context(place).base_uri.as_deref()
    }

    fn stop_words(&self, lists: &[(bool, FtStopWords)], language: &Language) -> Result<StopWords> {
        let mut all = StopWords::default();
        for (is_union, list) in lists {
            let words = match (list, self.default_file("stop-words")) {
                (FtStopWords::List(words), _) => words.clone(),
                (FtStopWords::At(uri), _) => self.word_list((uri, self.place))?,
                (FtStopWords::Default, Some(file)) => self.word_list(file)?,
                (FtStopWords::Default, None) => {
                    language.stop_words()?.iter().map(|&word| word.into()).collect()
                }
            };
            for word in &words {
                if *is_union { all.insert(word) } else { all.remove(word) }
            }
        }
        Ok(all)
    }

    fn text(&self, host: &dyn Host, (uri, place): File) -> Result<String> {
        let file = host.resource(uri, self.base_uri(place))?;
        decode_text(&file.bytes, file.encoding.as_deref())
    }

    fn word_list(&self, file: File) -> Result<Vec<Str>> {
        let Some(host) = self.host else { return Ok(Vec::new()) };
        let text = self.text(host, file).map_err(|error| {
            error!(FTST0008, "cannot read the stop words \"{}\": {}", file.0, error.message())
        })?;
        Ok(text.split_whitespace().map(Str::from).collect())
    }

    fn thesaurus(&self, written: &FtThesaurus) -> Result<Option<ThesaurusUse>> {
        let (file, relationship, levels) = match written {
            FtThesaurus::Default => (self.default_file("thesaurus"), None, None),
            FtThesaurus::At { uri, relationship, levels } => {
                (Some((uri.as_str(), self.place)), relationship.clone(), *levels)
            }
        };
        let (Some(host), Some((uri, place))) = (self.host, file) else { return Ok(None) };
        let thesaurus = (host.document(uri, self.base_uri(place)))
            .and_then(|document| Thesaurus::read(&document))
            .map_err(|error| {
                error!(FTST0018, "cannot read the thesaurus \"{uri}\": {}", error.message())
            })?;
        let level = |level: u64| level.try_into().unwrap_or(i64::MAX);
        let levels = levels
            .map_or(Bounds::at_least(0), |(min, max)| Bounds { min: level(min), max: level(max) });
        Ok(Some(ThesaurusUse { thesaurus: Arc::new(thesaurus), relationship, levels }))
    }
}
