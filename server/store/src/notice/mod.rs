//! What a user should know of a file or a collection that did load, and how to put it right.
//!
//! A notice is raised where its cause is seen, and shown at the call that opened the source:
//!
//! ```text
//! warning[mf:xinclude]: book.xml:4:3: 12 includes are not expanded
//!   = help: set `xinclude = true` in xqlens.toml
//! ```
//!
//! The notices of a document live in its tree's memo, so they go wherever the tree does.

mod fault;
mod nearest;
mod settings_edit;

use std::fmt::Write;
use std::path::{Path, PathBuf};

pub use fault::Advice;
pub(crate) use fault::Fault;
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{ColumnReader, ColumnWriter, Str, Tree};

use crate::location::line_and_column;
use crate::{Location, Position, Settings, uri};

/// The code of a file that a collection left out because it is broken.
pub const SKIPPED: &str = "mf:skipped";

/// The most skipped files that are named, and the most notices of any other one code.
const NAMED_SKIPPED: usize = 100;
const NAMED_OTHERS: usize = 10;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Notice {
    pub code: Str,
    /// Starts with the file and its line, if there is a place.
    pub message: String,
    pub place: Option<Place>,
    /// The likeliest first.
    pub remedies: Vec<Remedy>,
}

/// A place in a file. Lines and characters are counted from one, as in messages.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub path: PathBuf,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Remedy {
    /// Sets a key at the top of the settings file to a value, which is written as in TOML.
    Setting { key: Str, value: Str },
    /// Gives `doc` or `collection` another argument.
    Reference { old: Str, new: Str },
    /// Replaces a folder or a glob of a named collection in the settings file.
    Source { old: Str, new: Str },
}

impl Notice {
    pub fn new(code: &str, message: impl Into<String>) -> Notice {
        Notice { code: code.into(), message: message.into(), place: None, remedies: Vec::new() }
    }

    /// A notice whose message is `path:line:column: cause`.
    pub fn at(code: &str, place: Place, cause: &str) -> Notice {
        let Place { path, line, column } = &place;
        let message = format!("{}:{line}:{column}: {cause}", path.display());
        Notice { place: Some(place), ..Notice::new(code, message) }
    }

    /// That a collection left out a broken file.
    pub fn skipped(message: &str, place: Option<Place>) -> Notice {
        Notice { place, ..Notice::new(SKIPPED, format!("skipped {message}")) }
    }

    /// Offers to set `key = value` in the settings file.
    pub fn with_setting(mut self, key: &str, value: &str) -> Notice {
        self.remedies.push(Remedy::setting(key, value));
        self
    }

    /// The message and the first remedy, for where no fix can be offered.
    pub fn with_advice(&self) -> String {
        match self.remedies.first() {
            Some(remedy) => format!("{}; {}", self.message, remedy.advice()),
            None => self.message.clone(),
        }
    }

    /// Gives a tree its notices. That can be done once.
    pub fn attach(tree: &Tree, notices: Vec<Notice>) {
        if !notices.is_empty() {
            tree.memo().get_or_init(|| Attached(notices));
        }
    }

    pub fn of(tree: &Tree) -> Vec<Notice> {
        tree.memo().get::<Attached>().map(|attached| attached.0.clone()).unwrap_or_default()
    }

    /// Adds a tree's notices to its record in the index.
    pub fn write_all(tree: &Tree, record: &mut ColumnWriter) {
        record.strings([encode(&Notice::of(tree)).as_str()]);
    }

    /// Attaches what [`Notice::write_all`] wrote.
    pub fn read_all(tree: &Tree, record: &mut ColumnReader) -> Option<()> {
        Notice::attach(tree, decode(record.strings::<String>()?.first()?)?);
        Some(())
    }

    /// What is worth showing of many notices, each of which comes with a tag of the caller's: each
    /// once, the first few of each code, and then one that counts the rest.
    pub fn digest<'n, Tag: Clone>(
        notices: impl IntoIterator<Item = (&'n Notice, Tag)>,
    ) -> Vec<(Notice, Tag)> {
        let mut seen = FxHashSet::default();
        let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
        let mut shown = Vec::new();
        let mut first_hidden = Vec::new();
        for (notice, tag) in notices.into_iter().filter(|(notice, _)| seen.insert(&notice.message))
        {
            let count = counts.entry(&notice.code).or_default();
            *count += 1;
            if *count <= notice.most_named() {
                shown.push((notice.clone(), tag));
            } else if *count == notice.most_named() + 1 {
                first_hidden.push((notice, tag));
            }
        }
        for (notice, tag) in first_hidden {
            let rest = counts[notice.code.as_str()] - notice.most_named();
            let plural = if rest == 1 { "" } else { "s" };
            let message = match notice.code.as_str() {
                SKIPPED => format!("skipped {rest} more file{plural}"),
                code => format!("{rest} more warning{plural} of the kind {code}"),
            };
            shown.push((Notice::new(&notice.code, message), tag));
        }
        shown
    }

    fn most_named(&self) -> usize {
        if self.code == SKIPPED { NAMED_SKIPPED } else { NAMED_OTHERS }
    }
}

struct Attached(Vec<Notice>);

impl Place {
    /// The place of a byte offset in the text of the file at `path`.
    pub fn in_text(path: &Path, text: &str, offset: usize) -> Place {
        let (line, column) = numbers(&line_and_column(text, offset)).unwrap_or((1, 1));
        Place { path: path.to_owned(), line, column }
    }

    /// The place that a message starts with, as in `/data/a.xml:2:5: expected...`.
    pub fn of_message(message: &str) -> Option<Place> {
        message.match_indices(':').find_map(|(colon, _)| {
            let path = Path::new(&message[..colon]);
            let (line, column) = numbers(&message[colon + 1..])?;
            let place = Place { path: path.to_owned(), line, column };
            if path.is_absolute() { Some(place) } else { None }
        })
    }

    /// Takes each character before it on its line to be one unit long.
    pub fn location(&self) -> Location {
        let column = self.column.saturating_sub(1);
        let line = self.line.saturating_sub(1);
        let start = Position { line, utf8: column, utf16: column, chars: column };
        Location { path: self.path.clone(), start, end: start }
    }
}

/// Reads the `line:column` that a text starts with.
fn numbers(text: &str) -> Option<(u32, u32)> {
    let mut parts = text.split(':');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

impl Remedy {
    pub fn setting(key: &str, value: &str) -> Remedy {
        Remedy::Setting { key: key.into(), value: value.into() }
    }

    /// What to do, in words that start with a small letter.
    pub fn advice(&self) -> String {
        match self {
            Remedy::Setting { key, value } => {
                format!("set `{key} = {value}` in {}", Settings::FILE_NAME)
            }
            Remedy::Reference { new, .. } => format!("use \"{new}\""),
            Remedy::Source { new, .. } => format!("use \"{new}\" in {}", Settings::FILE_NAME),
        }
    }
}

/// Notices as one text, for the index. Each field is its length, a colon and itself.
pub(crate) fn encode(notices: &[Notice]) -> String {
    let mut text = String::new();
    // Writing to a string cannot fail.
    let mut field = |value: &str| _ = write!(text, "{}:{value}", value.len());
    for Notice { code, message, place, remedies } in notices {
        field(code);
        field(message);
        field(&place.as_ref().map(|it| uri::from_path(&it.path)).unwrap_or_default());
        field(&place.as_ref().map(|it| format!("{}:{}", it.line, it.column)).unwrap_or_default());
        for remedy in remedies {
            let fields = match remedy {
                Remedy::Setting { key, value } => ["setting", key, value],
                Remedy::Reference { old, new } => ["reference", old, new],
                Remedy::Source { old, new } => ["source", old, new],
            };
            fields.into_iter().for_each(&mut field);
        }
        field("");
    }
    text
}

pub(crate) fn decode(mut text: &str) -> Option<Vec<Notice>> {
    let mut field = || {
        let (length, rest) = text.split_once(':')?;
        let (value, rest) = rest.split_at_checked(length.parse().ok()?)?;
        text = rest;
        Some(value)
    };
    let mut notices = Vec::new();
    while let Some(code) = field() {
        let mut notice = Notice::new(code, field()?);
        let place = uri::to_path(field()?).zip(numbers(field()?));
        notice.place = place.map(|(path, (line, column))| Place { path, line, column });
        loop {
            notice.remedies.push(match field()? {
                "setting" => Remedy::setting(field()?, field()?),
                "reference" => Remedy::Reference { old: field()?.into(), new: field()?.into() },
                "source" => Remedy::Source { old: field()?.into(), new: field()?.into() },
                _ => break,
            });
        }
        notices.push(notice);
    }
    Some(notices)
}
