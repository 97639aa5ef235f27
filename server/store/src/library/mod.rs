//! What `doc` and `collection` mean: from a reference in a query to labelled documents.

pub(crate) mod label;
mod listing;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_xdm::{Code, Corpus, Error, Identity, Node, Result, Str, Tree, error};

use crate::access::{is_missing, is_not_a_folder};
use crate::xml::parse_with_files;
use crate::{Files, Settings, uri};
use label::{Anchor, Label};
use listing::Listing;

/// The files of a collection, sorted by URI.
#[derive(Default)]
pub struct Members {
    pub paths: Vec<PathBuf>,
    labels: Vec<Label>,
}

/// The documents in reach of one query.
#[derive(Clone, Copy)]
pub struct Library<'a> {
    pub files: &'a dyn Files,
    /// The query's folder.
    pub folder: &'a Path,
    pub settings: &'a Settings,
}

impl Library<'_> {
    /// The document of `fn:doc`. Without a base URI, a relative reference starts at `folder`.
    pub fn document(&self, reference: &str, base_uri: Option<&str>) -> Result<Node> {
        self.follow(reference, base_uri, Code::FODC0005, |path| {
            self.open(path, is_relative(reference))
        })
    }

    /// The file that [`Library::document`] would read. It is not read.
    pub fn document_path(&self, reference: &str, base_uri: Option<&str>) -> Result<PathBuf> {
        self.follow(reference, base_uri, Code::FODC0005, |path| match self.files.entries(path) {
            Err(error) if !is_not_a_folder(&error) => Err(error),
            _ => Ok(path.to_owned()),
        })
    }

    /// A context document.
    pub fn document_at(&self, path: &Path) -> Result<Node> {
        self.open(&uri::normalize(path), false).map_err(|error| self.shorten(error))
    }

    /// The content of the file that a reference names, found as [`Library::document`] finds it.
    pub fn bytes(&self, reference: &str, base_uri: Option<&str>) -> Result<Arc<[u8]>> {
        self.follow(reference, base_uri, Code::FODC0005, |path| self.files.bytes(path))
    }

    /// The tree of `fn:parse-xml`, with any external DTD read as for a file at `base_uri`.
    pub fn parse_document(
        &self,
        text: &str,
        identity: Identity,
        base_uri: Option<Str>,
    ) -> Result<Tree> {
        let base = base_uri.clone().unwrap_or_else(|| uri::from_directory(self.folder).into());
        parse_with_files(text, Some(self.files), &self.settings.catalogs, Some(&base))?
            .finish(identity, base_uri, None)
    }

    /// The documents of `fn:collection`, sorted by path.
    pub fn collection(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Vec<Node>> {
        let members = self.members(reference, base_uri)?;
        let mut loaded = Vec::with_capacity(members.paths.len());
        for (label, tree) in members.labels.iter().zip(self.files.trees(&members)) {
            match tree {
                Ok(tree) => loaded.push((label, tree)),
                Err(_) if self.settings.skip_broken_files => {}
                Err(error) => return Err(self.shorten(error)),
            }
        }
        let corpus = Corpus::in_order(loaded.iter().map(|(_, tree)| tree.clone()).collect());
        Ok(loaded.into_iter().map(|(label, tree)| label.root(tree, Some(corpus.clone()))).collect())
    }

    /// The error of each file that [`Library::collection`] leaves out.
    pub fn skipped(&self, reference: Option<&str>, base_uri: Option<&str>) -> Vec<Error> {
        if !self.settings.skip_broken_files {
            return Vec::new();
        }
        let trees = self.files.trees(&self.members(reference, base_uri).unwrap_or_default());
        trees.into_iter().filter_map(|tree| Some(self.shorten(tree.err()?))).collect()
    }

    /// The URIs of `fn:uri-collection`. No document is read.
    pub fn collection_uris(
        &self,
        reference: Option<&str>,
        base_uri: Option<&str>,
    ) -> Result<Vec<Str>> {
        let members = self.members(reference, base_uri)?;
        Ok(members.paths.iter().map(|path| uri::from_path(path).into()).collect())
    }

    /// The document that an ID's document part names: below `folder`, below a folder above it,
    /// or among those that the settings name.
    pub fn document_labelled(&self, label: &str) -> Option<Node> {
        let relative = label::to_path(label)?;
        let folder = uri::normalize(self.folder);
        for above in folder.ancestors() {
            let path = uri::normalize(&above.join(&relative));
            match self.files.tree(&path) {
                Ok(tree) => return Some(Node::stored(tree, label.into(), None)),
                // A nearer file that is broken must not let one further up stand in for it.
                Err(error) if !is_missing(&error) => return None,
                Err(_) => {}
            }
        }
        let context = self.settings.context.iter().filter_map(|path| self.document_at(path).ok());
        let members = self.settings.collections.keys().filter_map(|name| {
            let members = self.members(Some(name), None).ok()?;
            let at = members.labels.iter().position(|own| own.text == label)?;
            Some(members.labels[at].root(self.files.tree(&members.paths[at]).ok()?, None))
        });
        context.chain(members).find(|document| document.label() == Some(label))
    }

    fn open(&self, path: &Path, is_relative: bool) -> Result<Node> {
        let tree = self.files.tree(path)?;
        let root = path.parent().unwrap_or(path);
        Ok(Anchor::new(&uri::normalize(self.folder), root, is_relative)
            .label(path)
            .root(tree, None))
    }

    fn members(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Arc<Members>> {
        self.files.members(self, reference, base_uri)
    }

    /// Walks the folders of a collection.
    pub fn list(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Arc<Members>> {
        let named = self.settings.collections.get(reference.unwrap_or("default"));
        let listings = match (named, reference) {
            (Some(sources), _) => sources
                .iter()
                .map(|source| {
                    let path = uri::normalize(&source.base.join(&source.pattern));
                    Listing::of(&path, source.pattern.is_relative(), self.files)
                })
                .collect::<Result<_>>()
                .map_err(|error| self.shorten(error))?,
            (None, Some(reference)) => {
                vec![self.follow(reference, base_uri, Code::FODC0004, |path| {
                    Listing::of(path, is_relative(reference), self.files)
                })?]
            }
            (None, None) => {
                return Err(error!(
                    FODC0002,
                    "there is no default collection; name a folder, as in collection(\"data\"), \
                     or set `default` under [collections] in xqlens.toml"
                ));
            }
        };
        let anchors = label::distinct_anchors(&uri::normalize(self.folder), &listings);
        let mut members: Vec<_> = (listings.into_iter().zip(&anchors))
            .flat_map(|(listing, anchor)| listing.paths.into_iter().map(move |path| (path, anchor)))
            .collect();
        // By URI, so that a path expression over the collection keeps this order.
        members.sort_by_cached_key(|(path, _)| uri::from_path(path));
        members.dedup_by(|a, b| a.0 == b.0);
        let labels = members.iter().map(|(path, anchor)| anchor.label(path)).collect();
        Ok(Arc::new(Members { labels, paths: members.into_iter().map(|(path, _)| path).collect() }))
    }

    /// Reads the first path that exists among those that the reference may mean.
    fn follow<T>(
        &self,
        reference: &str,
        base_uri: Option<&str>,
        invalid_code: Code,
        read: impl Fn(&Path) -> Result<T>,
    ) -> Result<T> {
        let folder = uri::from_directory(self.folder);
        let base = base_uri.map_or(Ok(folder.clone()), |base| uri::resolve(base, Some(&folder)));
        let base = base.map_err(|error| Error::new(invalid_code, error.message()))?;
        let mut missing = None;
        for path in uri::candidate_paths(reference, &base) {
            match read(&path) {
                Err(error) if is_missing(&error) => missing = missing.or(Some(error)),
                result => return result.map_err(|error| self.shorten(error)),
            }
        }
        Err(match (uri::resolve(reference, Some(&base)), missing) {
            (Err(error), _) => {
                Error::new(invalid_code, format!("{}, and no file has that name", error.message()))
            }
            (_, Some(missing)) => self.shorten(missing),
            (Ok(target), None) => error!(
                FODC0002,
                "{target} is not a file on this machine, and xqlens never uses the network"
            ),
        })
    }

    /// Names the files below the query's folder as the query would.
    pub fn shorten(&self, error: Error) -> Error {
        let folder = uri::normalize(self.folder).join("");
        match error.message().strip_prefix(&*folder.to_string_lossy()) {
            Some(rest) if folder.parent().is_some() => Error::named(error.code().clone(), rest),
            _ => error,
        }
    }
}

fn is_relative(reference: &str) -> bool {
    !uri::is_absolute(reference) && !reference.starts_with('/')
}
