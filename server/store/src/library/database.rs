//! A named collection as a database of BaseX, in which each document has a path.
//!
//! With `plays = "data/tei"` in the settings, `db:get("plays", "comedies")` is the collection
//! `xqlens-db:plays/comedies`. So all that serves a collection serves it too.

use std::path::Path;

use percent_encoding::percent_decode_str;
use xqlens_xdm::serialize::basex::module_error;
use xqlens_xdm::{Error, Str};

use crate::Settings;

const SCHEME: &str = "xqlens-db:";

/// The reference for the documents of a named collection that are at or below a path.
pub fn database_reference(name: &str, path: &str) -> Str {
    let name = name.replace('%', "%25").replace('/', "%2F");
    let steps = path.split(['/', '\\']).filter(|step| !matches!(*step, "" | "."));
    steps.fold(format!("{SCHEME}{name}"), |reference, step| reference + "/" + step).into()
}

/// What [`database_reference`] was made of.
pub(super) struct Database<'r> {
    pub name: String,
    pub path: &'r str,
}

impl Database<'_> {
    pub(super) fn parse(reference: &str) -> Option<Database<'_>> {
        let rest = reference.strip_prefix(SCHEME)?;
        let (name, path) = rest.split_once('/').unwrap_or((rest, ""));
        Some(Database { name: percent_decode_str(name).decode_utf8_lossy().into_owned(), path })
    }

    /// The path of a file that was found below `root`, if it is among those that were asked for.
    pub(super) fn path_of(&self, file: &Path, root: &Path) -> Option<Str> {
        let inner = file.strip_prefix(root).ok().filter(|inner| inner.starts_with(self.path))?;
        Some(Vec::from_iter(inner.iter().map(|step| step.to_string_lossy())).join("/").into())
    }

    pub(super) fn unknown(&self, settings: &Settings) -> Error {
        let name = &self.name;
        let known = Vec::from_iter(settings.collections.keys().map(Str::as_str)).join(", ");
        let known = if known.is_empty() { known } else { format!(", which has {known}") };
        let message = format!(
            "there is no database \"{name}\"; say where its files are with \
             `\"{name}\" = \"folder\"` under [collections] in xqlens.toml{known}"
        );
        module_error("db", "open", message)
    }
}
