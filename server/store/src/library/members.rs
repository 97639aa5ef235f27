//! From a collection's reference or name to its files, in order and with their labels.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use xqlens_xdm::{Code, Result, Str, error};

use super::database::Database;
use super::label::{self, Label};
use super::left_out::{self, Written};
use super::listing::Listing;
use super::parameters::{self, OnError, Parameters, Treatment};
use super::{Library, is_relative};
use crate::notice::Fault;
use crate::{Notice, Settings, Source, uri};

/// The files of a collection, sorted by URI.
#[derive(Default)]
pub struct Members {
    pub paths: Vec<PathBuf>,
    /// For a [`super::database_reference`], the path of each file in its database.
    pub inner_paths: Vec<Str>,
    /// What can be said without loading the files.
    pub notices: Vec<Notice>,
    /// Those that a pattern matched, and whose documents are among `paths`.
    archives: Vec<PathBuf>,
    pub(super) labels: Vec<Label>,
    pub(super) treatments: Vec<Treatment>,
}

impl Members {
    /// What `uri-collection` gives: an archive that a pattern matched stands for itself.
    pub fn uris(&self) -> Vec<Str> {
        let archives = FxHashSet::from_iter(self.archives.iter().map(PathBuf::as_path));
        let is_loose = |path: &&PathBuf| {
            archives.is_empty() || !path.ancestors().any(|above| archives.contains(above))
        };
        let paths = self.paths.iter().filter(is_loose).chain(&self.archives);
        let mut uris = Vec::from_iter(paths.map(|path| Str::from(uri::from_path(path))));
        uris.sort();
        uris.dedup();
        uris
    }

    /// What happens if the file with this number is broken.
    pub fn on_error(&self, member: usize, settings: &Settings) -> OnError {
        let usual = if settings.skip_broken_files { OnError::Warn } else { OnError::Fail };
        self.treatments[member].on_error.unwrap_or(usual)
    }
}

impl Library<'_> {
    /// Walks the folders of a collection.
    pub fn list(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Arc<Members>> {
        let database = reference.and_then(Database::parse);
        let name = database.as_ref().map_or(reference.unwrap_or("default"), |it| &it.name);
        let named = self.settings.collections.get(name);
        if let (Some(database), None) = (&database, named) {
            return Err(database.unknown(self.settings));
        }
        let mut references = Vec::new();
        let mut listings = Vec::new();
        match (named, reference) {
            (Some(sources), _) => {
                for source in sources {
                    references.push(source.pattern.to_string_lossy());
                    listings.push(self.list_source(source)?);
                }
            }
            (None, Some(reference)) => {
                references.push(reference.into());
                listings.push(self.list_reference(reference, base_uri)?);
            }
            (None, None) => {
                return Err(error!(
                    FODC0002,
                    "there is no default collection; name a folder, as in collection(\"data\"), \
                     or set `default` under [collections] in xqlens.toml"
                ));
            }
        }
        let folder = &uri::normalize(self.folder);
        let mut members = Members::default();
        if database.as_ref().is_none_or(|database| database.path.is_empty()) {
            let all = listings.iter().flat_map(|listing| &listing.paths);
            let all = LazyCell::new(|| FxHashSet::from_iter(all.map(PathBuf::as_path)));
            let collection = named.map(|_| name);
            for (listing, reference) in listings.iter().zip(&references) {
                let written = Written { reference, collection, folder };
                let is_member = |path: &Path| all.contains(path);
                members
                    .notices
                    .extend(left_out::notices(listing, &written, &is_member, self.files));
            }
        }
        let anchors = label::distinct_anchors(folder, &listings);
        let mut found = Vec::new();
        for (listing, anchor) in listings.into_iter().zip(&anchors) {
            members.archives.extend(listing.archives);
            let treatment = listing.parameters.map(|it| it.treatment).unwrap_or_default();
            for path in listing.paths {
                match database.as_ref().map(|database| database.path_of(&path, &listing.root)) {
                    Some(None) => {}
                    inner => found.push((path, anchor, treatment, inner.flatten())),
                }
            }
        }
        // By URI, so that a path expression over the collection keeps this order.
        found.sort_by_cached_key(|(path, ..)| uri::from_path(path));
        found.dedup_by(|a, b| a.0 == b.0);
        for (path, anchor, treatment, inner) in found {
            members.inner_paths.extend(inner);
            members.labels.push(anchor.label(&path));
            members.treatments.push(treatment);
            members.paths.push(path);
        }
        Ok(Arc::new(members))
    }

    fn list_reference(&self, reference: &str, base_uri: Option<&str>) -> Result<Listing> {
        let list = |path: &str, parameters: Option<Parameters>| {
            self.follow(path, base_uri, Code::FODC0004, |found| {
                Listing::of(found, is_relative(path), parameters.clone(), self.files)
            })
        };
        let listing = unless_literal(list(reference, None), || {
            let (path, parameters) = match parameters::split(reference) {
                Some((path, text)) => (if path.is_empty() { "." } else { path }, Some(text)),
                None if reference.contains('\\') => (reference, None),
                None => return None,
            };
            let parameters = parameters.map(Parameters::parse).transpose();
            Some(parameters.and_then(|parameters| list(&path.replace('\\', "/"), parameters)))
        });
        let names = self.settings.collections.keys().cloned();
        listing.map_err(|error| Fault::of_collection(error, reference, names.collect()))
    }

    fn list_source(&self, source: &Source) -> Result<Listing> {
        let list = |pattern: &Path, parameters| {
            let path = uri::normalize(&source.base.join(pattern));
            Listing::of(&path, pattern.is_relative(), parameters, self.files).map_err(|error| {
                let reference = source.pattern.to_string_lossy();
                self.shorten(Fault::of_source(error, &path, &reference))
            })
        };
        unless_literal(list(&source.pattern, None), || {
            let (path, text) = parameters::split(source.pattern.to_str()?)?;
            // The settings turn each backslash into a slash, which no file's name can hold.
            let restore = |pair: &str| match pair.split_once('=') {
                Some(("match" | "select", _)) => pair.replace('/', "\\"),
                _ => pair.to_owned(),
            };
            let text = Vec::from_iter(text.split([';', '&']).map(restore)).join(";");
            Some(Parameters::parse(&text).and_then(|it| list(Path::new(path), Some(it))))
        })
    }
}

/// A name may hold `?select=` or a backslash, so these are syntax only where no file has them.
fn unless_literal(
    literal: Result<Listing>,
    as_syntax: impl FnOnce() -> Option<Result<Listing>>,
) -> Result<Listing> {
    match &literal {
        Ok(listing) if !listing.paths.is_empty() || !listing.archives.is_empty() => literal,
        _ => as_syntax().unwrap_or(literal),
    }
}
