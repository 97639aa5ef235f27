//! Opens a document from the cache if that gives exactly what parsing would, and else parses it.
//!
//! The record `tree` is keyed by the digest of the file's bytes and by the settings, and lists the
//! other files that were read. The record `stamp` spares reading the file: it gives the digest that
//! the file had under a stamp which no later write can share.

use std::cell::{Cell, RefCell};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_xdm::{ColumnWriter, Identity, Loading, Result, Tree, fingerprint};
use xxhash_rust::xxh3::xxh3_128;

use super::{Cache, Folder, Sections};
use crate::access::{AT_REST, FINE_TICK, length_of, read_version, stamp_if_readable};
use crate::location::SourceFile;
use crate::packed::is_compressed_name;
use crate::{Access, Entry, Files, Limits, Stamp, formats, uri};

/// A smaller file is parsed about as quickly as its records are found and checked.
pub const SMALLEST_INDEXED: u64 = 16 << 10;

const TREE: &str = "tree";
const STAMP: &str = "stamp";

/// All that decides what a path gives, beside the files themselves.
#[derive(Clone, Copy)]
pub struct Loader<'a> {
    /// For the document itself.
    pub access: &'a Access,
    /// For its DTD, entities and catalogs, and its limits.
    pub files: &'a dyn Files,
    pub catalogs: &'a [PathBuf],
    pub cache: Option<&'a Cache>,
}

impl Loader<'_> {
    /// The document, which must still be as `stamp` says.
    pub fn load(&self, path: &Path, stamp: Stamp) -> Result<Arc<Tree>> {
        let file = || path.file_name().unwrap_or_default().display();
        let _span = tracing::info_span!("load", file = %file(), bytes = stamp.length()).entered();
        // A query can ask for missing files without end.
        let _loading = (stamp.length() > 0).then(Loading::begin);
        let limits = self.files.limits();
        let access = self.access.up_to(limits.document_size).unpacking_within(limits);
        // Only reading such a file shows how much it stands for.
        let may_grow = limits.xinclude || is_compressed_name(&path.to_string_lossy());
        let is_large = length_of(path, &access, stamp) >= SMALLEST_INDEXED;
        let cache = if is_large || may_grow { self.cache } else { None };
        let Some(cache) = cache else {
            let bytes = read_version(path, &access, stamp)?;
            return formats::load_tree(path, &bytes, self.files, self.catalogs).map(Arc::new);
        };
        // What may not be read may not be had from the cache either.
        let is_current = stamp_if_readable(path, &access)? == stamp;
        let folder = cache.folder_of(path);
        let known = folder.read(STAMP, fingerprint(&stamp)).and_then(|mut record| record.value());
        let known: Option<u128> = if is_current { known } else { None };
        if let Some(tree) = known.and_then(|digest| self.reopen(&folder, path, digest)) {
            return Ok(tree);
        }

        let was_at_rest = stamp.is_older_than(AT_REST);
        let bytes = read_version(path, &access, stamp)?;
        let digest = xxh3_128(&bytes);
        let same = (known != Some(digest)).then(|| self.reopen(&folder, path, digest)).flatten();
        let tree = same.map_or_else(|| self.parse_and_keep(&folder, path, &bytes, digest), Ok)?;
        if !tree.has_sections() {
            return Ok(tree);
        }
        let path = path.to_owned();
        cache.later(move || {
            if !was_at_rest && !has_come_to_rest(&path, &access, stamp, digest) {
                return Ok(());
            }
            let mut record = ColumnWriter::default();
            record.value(digest);
            folder.write(STAMP, fingerprint(&stamp), record)
        });
        Ok(tree)
    }

    fn key(&self, digest: u128) -> u128 {
        fingerprint(&(digest, self.catalogs, self.files.limits()))
    }

    fn reopen(&self, folder: &Folder, path: &Path, digest: u128) -> Option<Arc<Tree>> {
        let mut record = folder.read(TREE, self.key(digest))?;
        // In the order of the parse and only while they are the same, so that nothing is read that
        // parsing would not read.
        for other in record.strings::<String>()? {
            let bytes = self.files.bytes(&uri::to_path(&other)?);
            if record.value::<u128>()? != outcome_digest(&bytes) {
                return None;
            }
        }
        let identity = record.value()?;
        let tree =
            Tree::read(&mut record, Identity::Stored(identity), uri::from_path(path).into())?;
        let source = SourceFile::read(&mut record, path)?;
        tree.memo().get_or_init(|| source);
        crate::Notice::read_all(&tree, &mut record)?;
        folder.mark_used(TREE);
        Some(Arc::new(tree.with_sections(Arc::new(Sections { folder: folder.clone(), identity }))))
    }

    fn parse_and_keep(
        &self,
        folder: &Folder,
        path: &Path,
        bytes: &[u8],
        digest: u128,
    ) -> Result<Arc<Tree>> {
        let content = formats::content(path, bytes, &self.files.limits())?;
        let length = Cell::new(content.len() as u64);
        let witness = Witness { files: self.files, read: RefCell::default(), length };
        let tree = formats::parse(path, &content, digest, &witness, self.catalogs)?;
        if witness.length.get() < SMALLEST_INDEXED {
            return Ok(Arc::new(tree));
        }
        let Identity::Stored(identity) = tree.identity() else { return Ok(Arc::new(tree)) };
        let tree =
            Arc::new(tree.with_sections(Arc::new(Sections { folder: folder.clone(), identity })));
        let kept = tree.clone();
        let read = witness.read.into_inner();
        let key = self.key(digest);
        let owned = folder.clone();
        folder.cache.later(move || write_tree(&owned, key, &read, identity, &kept));
        Ok(tree)
    }
}

fn write_tree(
    folder: &Folder,
    key: u128,
    read: &[(String, u128)],
    identity: u128,
    tree: &Tree,
) -> io::Result<()> {
    let Some(source) = tree.memo().get::<SourceFile>() else { return Ok(()) };
    let mut record = ColumnWriter::default();
    record.strings(read.iter().map(|(uri, _)| uri.as_str()));
    read.iter().for_each(|&(_, digest)| record.value(digest));
    record.value(identity);
    tree.write(&mut record);
    source.write(&mut record);
    crate::Notice::write_all(tree, &mut record);
    folder.write(TREE, key, record)
}

/// Whether another write would change the file's stamp. Waits for that, if it takes only a moment.
pub(super) fn await_rest(stamp: Stamp) -> bool {
    let tick = if stamp.has_fine_dates() { FINE_TICK } else { AT_REST };
    if tick == FINE_TICK
        && let Some(age) = stamp.unchanged_for()
    {
        std::thread::sleep(tick.saturating_sub(age));
    }
    stamp.is_older_than(tick)
}

/// Whether a file that was read just after it was written still has the same bytes, now that
/// another write would change its stamp.
fn has_come_to_rest(path: &Path, access: &Access, stamp: Stamp, digest: u128) -> bool {
    await_rest(stamp)
        && read_version(path, access, stamp).is_ok_and(|bytes| xxh3_128(&bytes) == digest)
}

/// A file that is missing or refused decides a parse as much as one that is read.
pub(super) fn outcome_digest(outcome: &Result<Arc<[u8]>>) -> u128 {
    outcome.as_ref().map_or_else(|error| !fingerprint(&error.message()), |bytes| xxh3_128(bytes))
}

/// Notes the URI of each file that a parse asks for, and what it got.
struct Witness<'a> {
    files: &'a dyn Files,
    read: RefCell<Vec<(String, u128)>>,
    /// Of the document and all that it has read.
    length: Cell<u64>,
}

impl Files for Witness<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.files.tree(path)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        let outcome = self.files.bytes(path);
        self.read.borrow_mut().push((uri::from_path(path), outcome_digest(&outcome)));
        self.length.update(|sum| sum + outcome.as_ref().map_or(0, |bytes| bytes.len() as u64));
        outcome
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.files.entries(folder)
    }

    fn limits(&self) -> Limits {
        self.files.limits()
    }
}
