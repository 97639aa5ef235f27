//! All that a query can learn of the world outside.

mod reads;

use std::io::{self, Write};
use std::sync::Arc;

pub use reads::{Read, noting_reads};
use xqlens_store::{Library, ModuleFile, Notice, uri};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Identity, Node, Result, Sequence, Str, Tree};

/// A call of `doc` or `collection`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SourceRef {
    pub collection: bool,
    pub reference: Option<Str>,
    pub base_uri: Option<Str>,
}

/// A file that is not read as XML.
pub struct Resource {
    pub bytes: Arc<[u8]>,
    /// What the host knows of the file besides its bytes.
    pub encoding: Option<Str>,
    pub media_type: Option<Str>,
}

/// References come as the query wrote them, each with the base URI to resolve it against.
pub trait Host {
    fn document(&self, reference: &str, base_uri: Option<&str>) -> Result<Node>;

    /// `None` asks for the default collection.
    fn collection(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Sequence>;

    fn collection_uris(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Vec<Str>>;

    /// [`Host::collection`], and what the user should know of it though it is no error.
    fn open_collection(&self, source: &SourceRef, _notices: &mut Vec<Notice>) -> Result<Sequence> {
        self.collection(source.reference.as_deref(), source.base_uri.as_deref())
    }

    /// The same for [`Host::collection_uris`].
    fn list_collection(&self, source: &SourceRef, _notices: &mut Vec<Notice>) -> Result<Vec<Str>> {
        self.collection_uris(source.reference.as_deref(), source.base_uri.as_deref())
    }

    fn document_notices(&self, _document: &Node) -> Vec<Notice> {
        Vec::new()
    }

    /// The caller replaces an error's code by its own.
    fn resource(&self, reference: &str, base_uri: Option<&str>) -> Result<Resource>;

    fn import(&self, namespace: &str, hints: &[Str], base_uri: Option<&str>)
    -> Result<Vec<Source>>;

    /// The tree of `fn:parse-xml`. By default no external DTD or entity is read.
    fn parse_document(
        &self,
        text: &str,
        identity: Identity,
        base_uri: Option<Str>,
    ) -> Result<Tree> {
        xqlens_store::parse_document(text, identity, base_uri)
    }

    /// The document that the first part of a node ID names.
    fn document_labelled(&self, _label: &str) -> Option<Node> {
        None
    }

    fn environment_variables(&self) -> Vec<(Str, Str)> {
        Vec::new()
    }

    /// The files that the File module works on, if there are any.
    fn library(&self) -> Option<Library<'_>> {
        None
    }

    /// Receives a line from `fn:trace`.
    fn trace(&self, _line: &str) {}

    /// What it has been asked, after the first `skip` requests. See [`crate::noting_reads`].
    fn reads(&self, _skip: usize) -> Option<Vec<Read>> {
        None
    }
}

/// The host for queries on local files.
pub struct FileHost<'a> {
    pub library: Library<'a>,
    /// Whether the user started this query on purpose. Only then does it see environment variables
    /// and write traces to standard error.
    pub attended: bool,
}

impl Host for FileHost<'_> {
    fn document(&self, reference: &str, base_uri: Option<&str>) -> Result<Node> {
        self.library.document(reference, base_uri)
    }

    fn collection(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Sequence> {
        Ok(self.library.collection(reference, base_uri)?.into_iter().collect())
    }

    fn open_collection(&self, source: &SourceRef, notices: &mut Vec<Notice>) -> Result<Sequence> {
        let (reference, base_uri) = (source.reference.as_deref(), source.base_uri.as_deref());
        let documents = self.library.collection_with_notices(reference, base_uri, notices)?;
        Ok(documents.into_iter().collect())
    }

    fn list_collection(&self, source: &SourceRef, notices: &mut Vec<Notice>) -> Result<Vec<Str>> {
        let members =
            self.library.members(source.reference.as_deref(), source.base_uri.as_deref())?;
        notices.extend_from_slice(&members.notices);
        Ok(members.uris())
    }

    fn document_notices(&self, document: &Node) -> Vec<Notice> {
        self.library.document_notices(document.tree())
    }

    fn collection_uris(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Vec<Str>> {
        self.library.collection_uris(reference, base_uri)
    }

    fn resource(&self, reference: &str, base_uri: Option<&str>) -> Result<Resource> {
        let bytes = self.library.bytes(reference, base_uri)?;
        Ok(Resource { bytes, encoding: None, media_type: None })
    }

    fn import(
        &self,
        namespace: &str,
        hints: &[Str],
        base_uri: Option<&str>,
    ) -> Result<Vec<Source>> {
        let source = |ModuleFile { path, text }| Source {
            text: text.into(),
            uri: Some(uri::from_path(&path).into()),
        };
        Ok(self.library.import(namespace, hints, base_uri)?.into_iter().map(source).collect())
    }

    fn parse_document(
        &self,
        text: &str,
        identity: Identity,
        base_uri: Option<Str>,
    ) -> Result<Tree> {
        self.library.parse_document(text, identity, base_uri)
    }

    fn document_labelled(&self, label: &str) -> Option<Node> {
        self.library.document_labelled(label)
    }

    fn library(&self) -> Option<Library<'_>> {
        Some(self.library)
    }

    fn environment_variables(&self) -> Vec<(Str, Str)> {
        let visible = std::env::vars_os().filter(|_| self.attended);
        visible
            .map(|(name, value)| (name.to_string_lossy().into(), value.to_string_lossy().into()))
            .collect()
    }

    fn trace(&self, line: &str) {
        if self.attended {
            // A reader that has left is no error of the query.
            let _ = writeln!(io::stderr(), "{line}");
        }
    }
}
