//! What `doc` and `collection` mean: from a reference in a query to labelled documents.

mod database;
mod glob;
pub(crate) mod label;
mod left_out;
mod listing;
mod members;
mod parameters;
mod xinclude;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_xdm::{Code, Corpus, Error, Identity, Node, Result, Str, Tree, error};

pub(crate) use self::glob::has_wildcard;
use crate::access::{is_missing, is_not_a_folder};
use crate::notice::Fault;
use crate::packed::without_jar;
use crate::xml::parse_with_files;
use crate::{Files, Notice, Settings, uri};
pub use database::database_reference;
use label::Anchor;
pub(crate) use left_out::files_below;
pub use left_out::is_markup_ending;
pub use members::Members;
pub use parameters::OnError;
pub use parameters::split as split_parameters;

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
        let path = &uri::normalize(path);
        self.open(path, false).map_err(|error| self.shorten(Fault::of_context(error, path)))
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
        self.collection_with_notices(reference, base_uri, &mut Vec::new())
    }

    /// Also tells of its list of files, of the broken ones that it leaves out, and of the documents
    /// of the others.
    pub fn collection_with_notices(
        &self,
        reference: Option<&str>,
        base_uri: Option<&str>,
        notices: &mut Vec<Notice>,
    ) -> Result<Vec<Node>> {
        let members = self.members(reference, base_uri)?;
        notices.extend_from_slice(&members.notices);
        let mut loaded = Vec::with_capacity(members.paths.len());
        for (member, tree) in self.trees(&members).into_iter().enumerate() {
            let chosen = members.treatments[member];
            match (tree.map_err(|it| self.shorten(it)), members.on_error(member, self.settings)) {
                (Ok(tree), _) => {
                    // Whoever writes `xinclude=no` knows of the includes.
                    let is_news =
                        |it: &Notice| chosen.xinclude.is_none() || it.code != xinclude::UNEXPANDED;
                    notices.extend(self.document_notices(&tree).into_iter().filter(is_news));
                    loaded.push((&members.labels[member], tree));
                }
                (Err(_), OnError::Ignore) => {}
                (Err(error), OnError::Warn) => {
                    notices.push(Notice::skipped(error.message(), Fault::place_of(&error)));
                }
                // The settings cannot overrule `on-error=fail`.
                (Err(error), OnError::Fail) if chosen.on_error.is_some() => return Err(error),
                (Err(error), OnError::Fail) => return Err(Fault::of_member(error)),
            }
        }
        let corpus = Corpus::in_order(loaded.iter().map(|(_, tree)| tree.clone()).collect());
        Ok(loaded.into_iter().map(|(label, tree)| label.root(tree, Some(corpus.clone()))).collect())
    }

    pub fn document_notices(&self, tree: &Tree) -> Vec<Notice> {
        Notice::of(tree).into_iter().map(|notice| self.shorten_notice(notice)).collect()
    }

    /// The URIs of `fn:uri-collection`. No document is read.
    pub fn collection_uris(
        &self,
        reference: Option<&str>,
        base_uri: Option<&str>,
    ) -> Result<Vec<Str>> {
        let members = self.members(reference, base_uri)?;
        Ok(members.uris())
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

    /// The files of a collection. No document is read.
    pub fn members(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Arc<Members>> {
        self.files.members(self, reference, base_uri)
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
                Err(error) if is_missing(&error) => {
                    missing = missing.or_else(|| Some(Fault::of_document(error, &path, reference)));
                }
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
        let shorter = self.without_folder(error.message());
        let error = Fault::placed(error);
        match shorter {
            Some(message) => error.with_message(message),
            None => error,
        }
    }

    /// The same for a notice.
    pub fn shorten_notice(&self, notice: Notice) -> Notice {
        Notice { message: self.without_folder(&notice.message).unwrap_or(notice.message), ..notice }
    }

    fn without_folder(&self, message: &str) -> Option<String> {
        let folder = uri::normalize(self.folder).join("");
        folder.parent()?;
        message.strip_prefix(&*folder.to_string_lossy()).map(str::to_owned)
    }
}

fn is_relative(reference: &str) -> bool {
    let reference = &*without_jar(reference);
    !uri::is_absolute(reference) && !reference.starts_with('/')
}
