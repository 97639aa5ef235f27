//! The files that a document draws in, and the budget for all that its DTD adds to it.

use std::cell::RefCell;
use std::fmt;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{Fingerprinter, fingerprint};

use super::catalog::Catalogs;
use super::declaration_length;
use super::shared::Derived;
use super::version::{Dropped, Version, normalize_1_1};
use crate::access::is_missing;
use crate::decode::decode_xml;
use crate::location::{SourceFiles, line_and_column};
use crate::{Files, Limits, Notice, Place, uri};

/// Each byte read may expand to this many before the limit starts to count.
pub(super) const FREE_EXPANSION: usize = 10;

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
    /// The text before that, in XML 1.1, whose line ends are not all those of an editor.
    pub original: Option<String>,
    pub dropped: Dropped,
    /// Where the content starts, after any text declaration.
    pub start: usize,
    /// Of its path and its bytes.
    digest: u128,
}

pub(super) type Read = Result<Rc<External>, Unread>;

#[derive(Clone, PartialEq)]
pub(super) enum Unread {
    /// It is missing. A document can do without such a DTD.
    Absent(String),
    /// It is at this URL, which is as good as missing.
    Remote(String),
    /// It is not text. A document can do without such a DTD, with a warning.
    Malformed(Flaw),
    /// It is out of reach, so going on without it could silently give other results than elsewhere.
    Broken(String),
}

impl fmt::Display for Unread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unread::Absent(cause) | Unread::Broken(cause) => f.write_str(cause),
            Unread::Remote(url) => {
                write!(f, "{url} is not a file on this machine, and xqlens never uses the network")
            }
            Unread::Malformed(flaw) => flaw.fmt(f),
        }
    }
}

/// What is wrong in a DTD or an external entity.
#[derive(Clone, PartialEq)]
pub(super) struct Flaw {
    pub place: Place,
    pub cause: String,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Place { path, line, column } = &self.place;
        write!(f, "in {}:{line}:{column}: {}", path.display(), self.cause)
    }
}

pub(super) struct Outside<'a> {
    files: Option<&'a dyn Files>,
    catalogs: Catalogs<'a>,
    /// The URI of the document.
    pub base: Option<Rc<str>>,
    pub limits: Limits,
    /// That of the document, which holds for all its entities.
    pub version: Version,
    pub sources: &'a mut SourceFiles,
    pub notices: Vec<Notice>,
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
        sources: &'a mut SourceFiles,
    ) -> Outside<'a> {
        let limits = files.map(Files::limits).unwrap_or_default();
        Outside {
            files,
            catalogs: Catalogs::new(catalogs),
            base: base.map(Rc::from),
            limits,
            version: Version::V1_0,
            sources,
            notices: Vec::new(),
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
        thread_local!(static DECODED: RefCell<Derived<External>> = RefCell::default());
        let fetched = fetch(id, self.files, &mut self.catalogs);
        self.notices.extend(self.catalogs.take_notices());
        let (path, bytes) = fetched?;
        let decoded = || decode(&path, &bytes, self.version);
        let file = match self.version {
            Version::V1_0 => DECODED.with_borrow_mut(|known| known.get(&path, &bytes, decoded)),
            Version::V1_1 => decoded(),
        };
        match &file {
            Ok(file) => file.digest.hash(&mut self.digest),
            Err(_) => (&path, &bytes).hash(&mut self.digest),
        }
        // A file earns its allowance once, by however many names it is reached.
        if self.paths.insert(path) {
            self.budget = self.budget.saturating_add(bytes.len().saturating_mul(FREE_EXPANSION));
        }
        file
    }
}

/// A file's path and content.
pub(super) type Fetched = (PathBuf, Arc<[u8]>);

/// Finds the file that an identifier names, through the catalogs, and reads it.
pub(super) fn fetch(
    id: &ExternalId,
    files: Option<&dyn Files>,
    catalogs: &mut Catalogs,
) -> Result<Fetched, Unread> {
    let system = &id.system;
    let (Some(files), Some(base)) = (files, &id.base) else {
        return Err(Unread::Absent(format!("\"{system}\" cannot be read from a string")));
    };
    let mapped = catalogs.resolve(id, files).map_err(Unread::Broken)?;
    let reference = mapped.unwrap_or_else(|| system.replace('\\', "/"));
    if reference.is_empty() {
        return Err(Unread::Absent("its system identifier is empty".into()));
    }
    let mut absent = None;
    for path in uri::candidate_paths(&reference, base) {
        match files.bytes(&path) {
            Ok(bytes) => return Ok((path, bytes)),
            Err(error) if is_missing(&error) => {
                absent.get_or_insert(error.message().to_owned());
            }
            Err(error) => return Err(Unread::Broken(error.message().into())),
        }
    }
    catalogs.report_absent();
    let remote = || Unread::Remote(uri::resolve(&reference, Some(base)).unwrap_or(reference));
    Err(absent.map_or_else(remote, Unread::Absent))
}

fn decode(path: &Path, bytes: &[u8], version: Version) -> Read {
    let malformed = |place: &str, cause| {
        let mut numbers = place.split(':').map(|number| number.parse().unwrap_or(1));
        let line = numbers.next().unwrap_or(1);
        let place = Place { path: path.to_owned(), line, column: numbers.next().unwrap_or(1) };
        Unread::Malformed(Flaw { place, cause })
    };
    let written = decode_xml(bytes).map_err(|error| malformed(&error.place, error.cause))?;
    let (text, original, dropped) = match version {
        Version::V1_0 => {
            (written.replace("\r\n", "\n").replace('\r', "\n").into(), None, Dropped::default())
        }
        Version::V1_1 => {
            let (text, dropped) = normalize_1_1(&written).map_err(|error| {
                malformed(&line_and_column(&written, error.offset), error.cause)
            })?;
            (Rc::<str>::from(&*text), Some(written.to_string()), dropped)
        }
    };
    Ok(Rc::new(External {
        path: path.to_owned(),
        uri: uri::from_path(path).into(),
        start: declaration_length(&text),
        text,
        original,
        dropped,
        digest: fingerprint(&(path, bytes)),
    }))
}
