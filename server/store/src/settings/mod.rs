//! `xqlens.toml`: finding it, and reading it with errors that name line and key.

mod limits;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use limits::{Limits, QueryLimits};
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use xqlens_xdm::{Error, OwnCode, Result, Str};

use crate::access::{is_missing, is_refusal};
use crate::decode::{Undecodable, decode_xml};
use crate::location::line_and_column;
use crate::{Files, uri};

/// The project's settings. Every path is absolute.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Settings {
    /// The file that they were read from.
    pub file: Option<PathBuf>,
    pub collections: BTreeMap<Str, Vec<Source>>,
    pub context: Option<PathBuf>,
    pub variables: Vec<(Str, Str)>,
    pub module_roots: Vec<PathBuf>,
    pub catalogs: Vec<PathBuf>,
    /// The `mf:` options, by local name.
    pub options: Vec<(Str, Str)>,
    /// Whether a collection leaves out the files that cannot be loaded, rather than fail.
    pub skip_broken_files: bool,
    pub dialect: Dialect,
    pub limits: Limits,
    pub query_limits: QueryLimits,
}

/// Whose additions to the syntax of XQuery may run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dialect {
    #[default]
    Standard,
    BaseX,
}

/// One folder, glob or file of a named collection.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    /// Where a relative `pattern` starts. Wildcards mean nothing in it.
    pub base: PathBuf,
    pub pattern: PathBuf,
}

impl Settings {
    pub const FILE_NAME: &str = "xqlens.toml";

    /// Reads the nearest settings file at or above `folder`; the defaults if there is none.
    pub fn find(folder: &Path, files: &dyn Files) -> Result<Settings> {
        for (height, folder) in uri::normalize(folder).ancestors().enumerate() {
            let path = folder.join(Settings::FILE_NAME);
            match files.bytes(&path) {
                Ok(bytes) => return Settings::parse(&path, &bytes),
                Err(error) if height > 0 || is_missing(&error) || is_refusal(&error) => {}
                Err(error) => return Err(Error::own(OwnCode::Settings, error.message())),
            }
        }
        Ok(Settings::default())
    }

    /// Reads the content of the settings file at `path`.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Settings> {
        let text = decode_xml(bytes).map_err(|Undecodable { place, .. }| {
            let cause = "this is not UTF-8; save the file in that encoding";
            Error::own(OwnCode::Settings, format!("{}:{place}: {cause}", path.display()))
        })?;
        let reader = Reader { path, folder: path.parent().unwrap_or(path), text: &text };
        let table = DeTable::parse(&text).map_err(|error| reader.syntax_error(&error))?;
        reader.settings(table.get_ref())
    }
}

type Value<'a> = Spanned<DeValue<'a>>;

struct Reader<'a> {
    path: &'a Path,
    folder: &'a Path,
    text: &'a str,
}

impl Reader<'_> {
    fn settings(&self, table: &DeTable) -> Result<Settings> {
        let mut settings = Settings { file: Some(self.path.to_owned()), ..Settings::default() };
        let mut xinclude = false;
        for (spanned, value) in table {
            let key: &str = spanned.get_ref();
            match key {
                "context" => settings.context = Some(self.absolute(self.path(key, value)?)),
                "module-roots" => settings.module_roots = self.absolute_paths(key, value)?,
                "catalogs" => settings.catalogs = self.absolute_paths(key, value)?,
                "collections" => settings.collections = self.collections(value)?,
                "variables" => {
                    settings.variables = self.strings(key, value, "$", ["true", "false"])?
                }
                "options" => settings.options = self.strings(key, value, "mf:", ["on", "off"])?,
                "skip-broken-files" => settings.skip_broken_files = self.flag(key, value)?,
                "xinclude" => xinclude = self.flag(key, value)?,
                "dialect" => settings.dialect = self.dialect(value)?,
                "limits" => (settings.limits, settings.query_limits) = self.limits(value)?,
                _ => {
                    let known = "context, module-roots, catalogs, skip-broken-files, xinclude, \
                        dialect, [collections], [variables], [options] and [limits]";
                    return Err(self.unknown(spanned.span().start, key, known));
                }
            }
        }
        settings.limits.xinclude = xinclude;
        Ok(settings)
    }

    fn flag(&self, key: &str, value: &Value) -> Result<bool> {
        value.get_ref().as_bool().ok_or_else(|| self.expected(key, value, "true or false"))
    }

    fn dialect(&self, value: &Value) -> Result<Dialect> {
        match value.get_ref().as_str().map(str::to_ascii_lowercase).as_deref() {
            Some("standard") => Ok(Dialect::Standard),
            Some("basex") => Ok(Dialect::BaseX),
            _ => Err(self.expected("dialect", value, "\"standard\" or \"basex\"")),
        }
    }

    fn collections(&self, value: &Value) -> Result<BTreeMap<Str, Vec<Source>>> {
        let mut collections = BTreeMap::new();
        for (name, value) in self.table("collections", value)? {
            let name: &str = name.get_ref();
            let patterns = self.paths(&format!("collections.{name}"), value)?.into_iter();
            let sources = patterns.map(|pattern| Source { base: self.folder.to_owned(), pattern });
            collections.insert(name.into(), sources.collect());
        }
        Ok(collections)
    }

    /// A table of plain values as text. `sigil` may stand before each name.
    fn strings(
        &self,
        key: &str,
        value: &Value,
        sigil: &str,
        [yes, no]: [&str; 2],
    ) -> Result<Vec<(Str, Str)>> {
        let mut pairs = Vec::new();
        for (name, value) in self.table(key, value)? {
            let name: &str = name.get_ref();
            let text = match value.get_ref() {
                DeValue::String(text) => Some(text.to_string()),
                DeValue::Boolean(value) => Some(if *value { yes } else { no }.to_owned()),
                DeValue::Integer(_) => integer(value).map(|number| number.to_string()),
                DeValue::Float(number) => Some(number.as_str().to_owned()),
                DeValue::Datetime(moment) => Some(moment.to_string()),
                DeValue::Array(_) | DeValue::Table(_) => None,
            };
            let wanted = "a string, a number, a date, true or false";
            let text =
                text.ok_or_else(|| self.expected(&format!("{key}.{name}"), value, wanted))?;
            pairs.push((name.strip_prefix(sigil).unwrap_or(name).into(), text.into()));
        }
        Ok(pairs)
    }

    fn table<'v, 'i>(&self, key: &str, value: &'v Value<'i>) -> Result<&'v DeTable<'i>> {
        let wanted = || self.expected(key, value, &format!("a table, under the heading [{key}]"));
        value.get_ref().as_table().ok_or_else(wanted)
    }

    fn path(&self, key: &str, value: &Value) -> Result<PathBuf> {
        // A backslash separates folders everywhere, so that one file serves every system.
        let path = value.get_ref().as_str().map(|path| path.replace('\\', "/").into());
        path.ok_or_else(|| self.expected(key, value, "a path in quotes"))
    }

    fn paths(&self, key: &str, value: &Value) -> Result<Vec<PathBuf>> {
        match value.get_ref() {
            DeValue::Array(values) => values.iter().map(|value| self.path(key, value)).collect(),
            _ => Ok(vec![self.path(key, value)?]),
        }
    }

    fn absolute(&self, path: PathBuf) -> PathBuf {
        uri::normalize(&self.folder.join(path))
    }

    fn absolute_paths(&self, key: &str, value: &Value) -> Result<Vec<PathBuf>> {
        Ok(self.paths(key, value)?.into_iter().map(|path| self.absolute(path)).collect())
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let at = self.text.floor_char_boundary(error.span().map_or(0, |span| span.start));
        let start = self.text[..at].rfind(['\r', '\n']).map_or(0, |end| end + 1);
        let line = self.text[start..].split(['\r', '\n']).next().unwrap_or_default();
        let cause = match line.chars().find(|c| c.is_whitespace() && !c.is_ascii()) {
            Some(space) => {
                format!("{} (U+{:04X} is not an ordinary space)", error.message(), u32::from(space))
            }
            None => error.message().to_owned(),
        };
        self.error(at, format!("{cause}, in `{:.200}`", line.trim()))
    }

    fn unknown(&self, at: usize, key: &str, known: &str) -> Error {
        self.error(at, format!("`{key}` is not a setting; there are {known}"))
    }

    fn expected(&self, key: &str, value: &Value, wanted: &str) -> Error {
        self.error(value.span().start, format!("`{key}` must be {wanted}"))
    }

    fn error(&self, at: usize, cause: String) -> Error {
        let place = line_and_column(self.text, at);
        Error::own(OwnCode::Settings, format!("{}:{place}: {cause}", self.path.display()))
    }
}

fn integer(value: &Value) -> Option<i128> {
    let number = value.get_ref().as_integer()?;
    i128::from_str_radix(number.as_str(), number.radix()).ok()
}
