//! The files that a document draws in, and the budget for all that its DTD adds to it.

use std::cell::RefCell;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{Fingerprinter, fingerprint};

use super::catalog::Catalogs;
use super::declaration_length;
use super::shared::Derived;
use crate::access::{is_missing, is_refusal};
use crate::decode::decode_xml;
use crate::{Files, Limits, uri};

/// Each byte read may expand to this many before the limit starts to count.
const FREE_EXPANSION: usize = 10;

/// What each reference costs beside its text, so that empty entities are not free.
const REFERENCE_COST: usize = 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ExternalId {
    pub public: Option<String>,
    pub system: String,
    /// The URI of the file that declares it.
    pub base: Option<Rc<str>>,
}

/// A DTD or an external entity.
pub(super) struct External {
    pub path: PathBuf,
    pub uri: Rc<str>,
    /// With its line ends normalized.
    pub text: Rc<str>,
    /// Where the content starts, after any text declaration.
    pub start: usize,
    /// Of its path and its bytes.
    digest: u128,
}

pub(super) type Read = Result<Rc<External>, Unread>;

#[derive(Clone, PartialEq)]
pub(super) enum Unread {
    /// It is missing or on the network. A document can do without such a DTD.
    Absent(String),
    /// It is there, so going on without it could silently give other results than elsewhere.
    Broken(String),
}

pub(super) struct Outside<'a> {
    files: Option<&'a dyn Files>,
    catalogs: Catalogs<'a>,
    /// The URI of the document.
    pub base: Option<Rc<str>>,
    pub limits: Limits,
    /// Of every file read.
    pub digest: Fingerprinter,
    budget: usize,
    spent: usize,
    /// In the order in which they were first asked for.
    reads: Vec<(ExternalId, Read)>,
    read: FxHashMap<ExternalId, Read>,
    paths: FxHashSet<PathBuf>,
}

impl<'a> Outside<'a> {
    /// For a document of `length` bytes. Without `files`, everything external is absent.
    pub fn new(
        files: Option<&'a dyn Files>,
        catalogs: &'a [PathBuf],
        base: Option<&str>,
        length: usize,
    ) -> Outside<'a> {
        let limits = files.map(Files::limits).unwrap_or_default();
        Outside {
            files,
            catalogs: Catalogs::new(catalogs),
            base: base.map(Rc::from),
            limits,
            digest: Fingerprinter::new(),
            budget: limits.entity_expansion.saturating_add(length.saturating_mul(FREE_EXPANSION)),
            spent: 0,
            reads: Vec::new(),
            read: FxHashMap::default(),
            paths: FxHashSet::default(),
        }
    }

    /// Pays for one expansion of `length` bytes.
    pub fn spend(&mut self, length: usize) -> Result<(), String> {
        if !self.can_afford(length + REFERENCE_COST) {
            return Err(format!(
                "entities and attribute defaults add more than {} bytes; to allow more, raise \
                 `entity-expansion` under [limits] in xqlens.toml",
                self.limits.entity_expansion
            ));
        }
        self.pay(length + REFERENCE_COST);
        Ok(())
    }

    pub fn can_afford(&self, cost: usize) -> bool {
        cost <= self.budget - self.spent
    }

    /// For a cost that can be afforded.
    pub fn pay(&mut self, cost: usize) {
        self.spent += cost;
    }

    pub fn spent(&self) -> usize {
        self.spent
    }

    pub fn reads(&self) -> &[(ExternalId, Read)] {
        &self.reads
    }

    pub fn read(&mut self, id: &ExternalId) -> Read {
        if let Some(known) = self.read.get(id) {
            return known.clone();
        }
        let file = self.find(id);
        self.read.insert(id.clone(), file.clone());
        self.reads.push((id.clone(), file.clone()));
        file
    }

    fn find(&mut self, id: &ExternalId) -> Read {
        let system = &id.system;
        let (Some(files), Some(base)) = (self.files, &id.base) else {
            return Err(Unread::Absent(format!("\"{system}\" cannot be read from a string")));
        };
        let mapped = self.catalogs.resolve(id, files).map_err(Unread::Broken)?;
        let reference = mapped.unwrap_or_else(|| system.replace('\\', "/"));
        if reference.is_empty() {
            return Err(Unread::Absent("its system identifier is empty".into()));
        }
        let mut absent = None;
        for path in uri::candidate_paths(&reference, base) {
            match files.bytes(&path) {
                Ok(bytes) => return self.accept(&path, &bytes),
                Err(error) if is_refusal(&error) => {
                    return Err(Unread::Broken(error.message().into()));
                }
                Err(error) if is_missing(&error) => {
                    absent.get_or_insert(error.message().to_owned());
                }
                Err(error) => return Err(Unread::Broken(error.message().into())),
            }
        }
        let remote = || {
            format!("{reference} is not a file on this machine, and xqlens never uses the network")
        };
        Err(Unread::Absent(absent.unwrap_or_else(remote)))
    }

    fn accept(&mut self, path: &Path, bytes: &Arc<[u8]>) -> Read {
        thread_local!(static DECODED: RefCell<Derived<External>> = RefCell::default());
        let file =
            DECODED.with_borrow_mut(|known| known.get(path, bytes, || decode(path, bytes)))?;
        file.digest.hash(&mut self.digest);
        // A file earns its allowance once, by however many names it is reached.
        if self.paths.insert(path.to_owned()) {
            self.budget = self.budget.saturating_add(bytes.len().saturating_mul(FREE_EXPANSION));
        }
        Ok(file)
    }
}

fn decode(path: &Path, bytes: &[u8]) -> Read {
    let text = decode_xml(bytes).map_err(|error| {
        Unread::Broken(format!("in {}:{}: {}", path.display(), error.place, error.cause))
    })?;
    let text: Rc<str> = text.replace("\r\n", "\n").replace('\r', "\n").into();
    let uri = uri::from_path(path).into();
    let start = declaration_length(&text);
    let digest = fingerprint(&(path, bytes));
    Ok(Rc::new(External { path: path.to_owned(), uri, text, start, digest }))
}
