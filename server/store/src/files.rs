//! The door through which a query reads every file, and its plain implementation.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Result, Tree};

use crate::access::Stamp;
use crate::{Access, Entry, Limits, load_tree, read_bytes, read_entries};

/// Paths are absolute, and hold no `.` or `..`.
pub trait Files {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>>;

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>>;

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>>;

    /// The outcome for each file of a collection.
    fn trees(&self, paths: &[PathBuf]) -> Vec<Result<Arc<Tree>>> {
        paths.iter().map(|path| self.tree(path)).collect()
    }

    /// The limits that [`load_tree`] keeps to.
    fn limits(&self) -> Limits {
        Limits::default()
    }
}

/// Reads each file once, so that a query sees one version of it.
#[derive(Debug)]
pub struct Disk {
    access: Access,
    catalogs: Vec<PathBuf>,
    limits: Limits,
    trees: Cache<Tree>,
    bytes: Cache<[u8]>,
    entries: Cache<[Entry]>,
    stamps: Cache<Stamp>,
}

impl Disk {
    pub fn new(access: Access, catalogs: Vec<PathBuf>) -> Disk {
        let (trees, bytes, entries) = (Cache::new(), Cache::new(), Cache::new());
        Disk {
            access,
            catalogs,
            limits: Limits::default(),
            trees,
            bytes,
            entries,
            stamps: Cache::new(),
        }
    }

    pub fn with_limits(self, limits: Limits) -> Disk {
        Disk { limits, ..self }
    }

    /// A file may be read as a document and as text. Both must see the same version.
    fn read(&self, path: &Path, access: &Access) -> Result<Arc<[u8]>> {
        let first = self.stamps.get(path, || Ok(Arc::new(Stamp::of(path))))?;
        let bytes = read_bytes(path, access)?;
        first.confirm(path).map(|()| bytes)
    }
}

impl Files for Disk {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.trees.get(path, || {
            // Not through `self.bytes`, which would keep the source in memory.
            let bytes = self.read(path, &self.access.up_to(self.limits.document_size))?;
            load_tree(path, &bytes, self, &self.catalogs).map(Arc::new)
        })
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.bytes.get(path, || self.read(path, &self.access))
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.entries.get(folder, || read_entries(folder, &self.access))
    }

    fn trees(&self, paths: &[PathBuf]) -> Vec<Result<Arc<Tree>>> {
        let next = AtomicUsize::new(0);
        let fill_cache = || {
            while let Some(path) = paths.get(next.fetch_add(1, Ordering::Relaxed)) {
                let _ = self.tree(path);
            }
        };
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        thread::scope(|scope| {
            for _ in 1..cores.min(paths.len()) {
                // If no thread can be had, this one does the work.
                let _ = thread::Builder::new().spawn_scoped(scope, fill_cache);
            }
            fill_cache();
        });
        paths.iter().map(|path| self.tree(path)).collect()
    }

    fn limits(&self) -> Limits {
        self.limits
    }
}

type Slot<T> = Arc<OnceLock<Result<Arc<T>>>>;

#[derive(Debug)]
struct Cache<T: ?Sized>(Mutex<FxHashMap<PathBuf, Slot<T>>>);

impl<T: ?Sized> Cache<T> {
    fn new() -> Cache<T> {
        Cache(Mutex::default())
    }

    fn get(&self, path: &Path, read: impl FnOnce() -> Result<Arc<T>>) -> Result<Arc<T>> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let slot = slots.entry(path.to_owned()).or_default().clone();
        drop(slots);
        slot.get_or_init(read).clone()
    }
}
