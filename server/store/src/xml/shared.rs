//! What the documents of a collection have in common, kept by each thread so that it is made once.
//!
//! Nothing here spares a read through [`crate::Files`]: a value is reused only for equal bytes.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{QName, Str};

use super::XmlError;
use super::dtd::{Dtd, Entity, read_doctype};
use super::outside::{ExternalId, Outside, Read};
use super::version::Version;

/// Past any of these, what is kept of that kind is dropped.
const MOST_BYTES: usize = 16 << 20;
const MOST_DTDS: usize = 8;
const MOST_NAMES: usize = 4096;

/// What was made of the latest content of some files.
pub(super) struct Derived<T: ?Sized> {
    files: FxHashMap<PathBuf, (Arc<[u8]>, Rc<T>)>,
    bytes: usize,
}

impl<T: ?Sized> Default for Derived<T> {
    fn default() -> Self {
        Derived { files: FxHashMap::default(), bytes: 0 }
    }
}

impl<T: ?Sized> Derived<T> {
    pub fn get<E>(
        &mut self,
        path: &Path,
        bytes: &Arc<[u8]>,
        make: impl FnOnce() -> Result<Rc<T>, E>,
    ) -> Result<Rc<T>, E> {
        if let Some((known, value)) = self.files.get(path)
            && (Arc::ptr_eq(known, bytes) || known == bytes)
        {
            return Ok(value.clone());
        }
        let value = make()?;
        self.bytes += bytes.len();
        if self.bytes > MOST_BYTES {
            *self = Derived::default();
        } else {
            self.files.insert(path.to_owned(), (bytes.clone(), value.clone()));
        }
        Ok(value)
    }
}

/// A DOCTYPE, and all else on which its meaning rested.
struct Known {
    doctype: String,
    /// The URI of the document that it was read in.
    base: Option<Rc<str>>,
    reads: Vec<(ExternalId, Read)>,
    version: Version,
    spent: usize,
    dtd: Rc<Dtd>,
}

impl Known {
    /// Reads the same files in the same order as parsing would, for as long as they are the same.
    fn applies(&self, outside: &mut Outside) -> bool {
        let is_same = |(id, earlier): &(ExternalId, Read), outside: &mut Outside| {
            let base = if id.base == self.base { &outside.base } else { &id.base }.clone();
            match (outside.read(&ExternalId { base, ..id.clone() }), earlier) {
                (Ok(now), Ok(earlier)) => Rc::ptr_eq(&now, earlier),
                (Err(now), Err(earlier)) => now == *earlier,
                _ => false,
            }
        };
        self.version == outside.version
            && outside.can_afford(self.spent)
            && self.reads.iter().all(|read| is_same(read, outside))
    }
}

thread_local! {
    /// The latest first.
    static DTDS: RefCell<Vec<Rc<Known>>> = RefCell::default();
    static NAMES: RefCell<FxHashMap<Str, QName>> = RefCell::default();
}

/// Like [`read_doctype`], but parses an external subset once for all documents that share it.
pub(super) fn doctype(
    text: &str,
    start: usize,
    outside: &mut Outside,
) -> Result<(Rc<Dtd>, usize), XmlError> {
    for known in DTDS.with_borrow(Vec::clone) {
        if text[start..].starts_with(&known.doctype) && known.applies(outside) {
            outside.pay(known.spent);
            return Ok((known.dtd.clone(), start + known.doctype.len()));
        }
    }
    let (dtd, end) = read_doctype(text, start, outside)?;
    let dtd = Rc::new(dtd);
    let base = outside.base.clone();
    let reads = outside.reads().to_vec();
    let is_own = |entity: &Entity| matches!(entity, Entity::External(id) if id.base == base);
    let is_portable = !dtd.entities.values().any(is_own);
    if is_portable && reads.iter().any(|(_, read)| read.is_ok()) && end - start < MOST_BYTES {
        let doctype = text[start..end].to_owned();
        let version = outside.version;
        let spent = outside.spent();
        DTDS.with_borrow_mut(|known| {
            known.truncate(MOST_DTDS - 1);
            known.insert(
                0,
                Rc::new(Known { doctype, base, reads, version, spent, dtd: dtd.clone() }),
            );
        });
    }
    Ok((dtd, end))
}

/// The name, in memory that other documents share.
pub(super) fn name(lexical: &str, uri: &str) -> QName {
    NAMES.with_borrow_mut(|names| {
        if let Some(name) = names.get(lexical).filter(|name| name.uri() == uri) {
            return name.clone();
        }
        if names.len() >= MOST_NAMES {
            names.clear();
        }
        let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
        let name = QName::new(prefix, uri, local);
        names.insert(lexical.into(), name.clone());
        name
    })
}
