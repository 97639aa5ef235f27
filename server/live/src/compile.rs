//! Compiles a query as a run would, but opens no document.

use std::borrow::Cow;
use std::path::Path;

use xqlens_engine::{FileHost, Query};
use xqlens_store::{Files, Library, Settings, uri};
use xqlens_xdm::{DateTime, Str};

use crate::{Config, Modules, prepare};

/// An error in the settings becomes an error of the query. `modules` keeps the imports for next time.
pub fn compile(text: &str, config: &Config, files: &dyn Files, modules: Option<&Modules>) -> Query {
    let found = Settings::find(&config.folder, files);
    let settings = Settings { context: None, ..found.clone().unwrap_or_default() };
    let config = Config { context: None, ..config.clone() };
    let library = Library { files, folder: &config.folder, settings: &settings };
    let host = FileHost { library, attended: false };
    let now = DateTime::now();
    match modules {
        Some(modules) => modules.prepare(text, &config, &library, &host, found.err(), now).query,
        None => prepare(text, &config, &library, &host, found.err(), now).query,
    }
}

impl Config {
    /// The name of the query's file, for the log.
    pub fn name(&self) -> Cow<'_, str> {
        let name = self.file.as_deref().and_then(Path::file_name);
        name.map_or("query".into(), |name| name.to_string_lossy())
    }

    /// The URI of the query's file, or of its folder if it is in none.
    pub fn location(&self) -> Str {
        self.file
            .as_deref()
            .map_or_else(|| uri::from_directory(&self.folder), uri::from_path)
            .into()
    }
}
