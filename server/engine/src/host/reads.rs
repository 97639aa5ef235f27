//! Notes what an evaluation reads, so that a kept answer can be checked against the files later.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};

use xqlens_store::{Library, Notice};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Fingerprinter, Identity, Node, Result, Sequence, Str, Tree, fingerprint};

use crate::{Host, Resource, SourceRef};

/// One request to a host, with a fingerprint of what it gave.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Read {
    request: Request,
    outcome: u128,
}

/// Each reference comes with its base URI.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Request {
    Document(Str, Option<Str>),
    Collection(Option<Str>, Option<Str>),
    CollectionUris(Option<Str>, Option<Str>),
    Resource(Str, Option<Str>),
    Import(Str, Vec<Str>, Option<Str>),
    Labelled(Str),
    /// Cannot be asked again, and so never holds.
    Opaque,
}

impl Read {
    /// Asks again. That also tells the step graph of the files behind an answer that is reused.
    pub(crate) fn holds(&self, host: &dyn Host) -> bool {
        let again = Noting { host, reads: RefCell::default() };
        match &self.request {
            Request::Document(to, base) => drop(again.document(to, base.as_deref())),
            Request::Collection(to, base) => drop(again.collection(to.as_deref(), base.as_deref())),
            Request::CollectionUris(to, base) => {
                drop(again.collection_uris(to.as_deref(), base.as_deref()));
            }
            Request::Resource(to, base) => drop(again.resource(to, base.as_deref())),
            Request::Import(to, hints, base) => drop(again.import(to, hints, base.as_deref())),
            Request::Labelled(label) => drop(again.document_labelled(label)),
            Request::Opaque => {}
        }
        again.reads.into_inner().contains(self)
    }
}

/// Lends a host that answers [`Host::reads`]. Under it, procedures keep their answers for later
/// evaluations.
pub fn noting_reads<T>(host: &dyn Host, work: impl FnOnce(&dyn Host) -> T) -> T {
    work(&Noting { host, reads: RefCell::default() })
}

struct Noting<'h> {
    host: &'h dyn Host,
    reads: RefCell<Vec<Read>>,
}

impl Noting<'_> {
    fn note<T>(
        &self,
        request: Request,
        given: Result<T>,
        hash: impl FnOnce(&T, &mut Fingerprinter),
    ) -> Result<T> {
        let mut state = Fingerprinter::new();
        state.write_u8(u8::from(given.is_ok()));
        match &given {
            Ok(value) => hash(value, &mut state),
            Err(error) => error.message().hash(&mut state),
        }
        self.reads.borrow_mut().push(Read { request, outcome: state.digest128() });
        given
    }
}

fn owned(text: Option<&str>) -> Option<Str> {
    text.map(Into::into)
}

impl Host for Noting<'_> {
    fn document(&self, reference: &str, base: Option<&str>) -> Result<Node> {
        let request = Request::Document(reference.into(), owned(base));
        self.note(request, self.host.document(reference, base), |n, state| n.origin().hash(state))
    }

    fn collection(&self, reference: Option<&str>, base: Option<&str>) -> Result<Sequence> {
        let request = Request::Collection(owned(reference), owned(base));
        self.note(request, self.host.collection(reference, base), Sequence::hash_exact)
    }

    fn open_collection(&self, source: &SourceRef, notices: &mut Vec<Notice>) -> Result<Sequence> {
        let request = Request::Collection(source.reference.clone(), source.base_uri.clone());
        self.note(request, self.host.open_collection(source, notices), Sequence::hash_exact)
    }

    fn list_collection(&self, source: &SourceRef, notices: &mut Vec<Notice>) -> Result<Vec<Str>> {
        let request = Request::CollectionUris(source.reference.clone(), source.base_uri.clone());
        self.note(request, self.host.list_collection(source, notices), Hash::hash)
    }

    fn document_notices(&self, document: &Node) -> Vec<Notice> {
        self.host.document_notices(document)
    }

    fn collection_uris(&self, reference: Option<&str>, base: Option<&str>) -> Result<Vec<Str>> {
        let request = Request::CollectionUris(owned(reference), owned(base));
        self.note(request, self.host.collection_uris(reference, base), Hash::hash)
    }

    fn resource(&self, reference: &str, base: Option<&str>) -> Result<Resource> {
        let request = Request::Resource(reference.into(), owned(base));
        self.note(request, self.host.resource(reference, base), |r, state| r.bytes.hash(state))
    }

    fn import(&self, namespace: &str, hints: &[Str], base: Option<&str>) -> Result<Vec<Source>> {
        let request = Request::Import(namespace.into(), hints.to_vec(), owned(base));
        self.note(request, self.host.import(namespace, hints, base), |sources, state| {
            sources.iter().for_each(|source| (&source.uri, &source.text).hash(state));
        })
    }

    fn parse_document(&self, text: &str, identity: Identity, base: Option<Str>) -> Result<Tree> {
        if text.contains("<!DOCTYPE") {
            self.reads.borrow_mut().push(Read { request: Request::Opaque, outcome: 0 });
        }
        self.host.parse_document(text, identity, base)
    }

    fn document_labelled(&self, label: &str) -> Option<Node> {
        let found = self.host.document_labelled(label);
        let outcome = fingerprint(&found.as_ref().map(Node::origin));
        self.reads.borrow_mut().push(Read { request: Request::Labelled(label.into()), outcome });
        found
    }

    fn library(&self) -> Option<Library<'_>> {
        self.reads.borrow_mut().push(Read { request: Request::Opaque, outcome: 0 });
        self.host.library()
    }

    fn environment_variables(&self) -> Vec<(Str, Str)> {
        self.host.environment_variables()
    }

    fn trace(&self, line: &str) {
        self.host.trace(line);
    }

    fn reads(&self, skip: usize) -> Option<Vec<Read>> {
        Some(self.reads.borrow().iter().skip(skip).cloned().collect())
    }
}
