//! Opens documents outside salsa, so that any thread can, and shares them between graphs.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::{Access, Cache, Disk, Entry, Files, Limits, Loader, Stamp};
use xqlens_xdm::{Loading, Result, Tree};

use crate::Progress;
use crate::graph::lock;
use crate::graph::watch::settle;

/// The DTDs, entities and catalogs that loading a document read, or tried to.
type Auxiliaries = Arc<[(PathBuf, Stamp)]>;

/// Lets several graphs share a parsed document for as long as any of them holds it.
#[derive(Clone, Default)]
pub struct TreeCache {
    slots: Arc<Mutex<Slots>>,
    on_disk: Option<Cache>,
}

#[derive(Default)]
struct Slots {
    /// A slot is locked while its file loads, so that two queries do not both load it.
    by_path: FxHashMap<OsString, Arc<Mutex<Option<Shared>>>>,
    /// How many there were when the unused ones were last removed.
    kept: usize,
}

struct Shared {
    tree: Weak<Tree>,
    stamp: Stamp,
    auxiliaries: Auxiliaries,
    conditions: Arc<Conditions>,
}

impl TreeCache {
    pub fn new(on_disk: Option<Cache>) -> TreeCache {
        TreeCache { slots: Arc::default(), on_disk }
    }

    pub fn on_disk(&self) -> Option<Cache> {
        self.on_disk.clone()
    }

    fn slot(&self, path: &Path) -> Arc<Mutex<Option<Shared>>> {
        let mut slots = lock(&self.slots);
        if slots.by_path.len() > 2 * slots.kept {
            slots.by_path.retain(|_, slot| {
                Arc::strong_count(slot) > 1
                    || lock(slot).as_ref().is_some_and(|shared| shared.tree.strong_count() > 0)
            });
            slots.kept = slots.by_path.len();
        }
        slots.by_path.entry(path.into()).or_default().clone()
    }
}

/// All that decides what loading a file gives, beside the files.
#[derive(PartialEq)]
pub(super) struct Conditions {
    pub access: Access,
    pub catalogs: Vec<PathBuf>,
    pub limits: Limits,
}

/// A document or its fault, and the versions of the files that gave it.
pub(super) struct Opened {
    pub tree: Result<Arc<Tree>>,
    pub stamp: Stamp,
    pub auxiliaries: Auxiliaries,
    /// The size of an earlier version that is still held.
    pub replaced_bytes: usize,
}

/// Reads each auxiliary file once, so it must be dropped when one changes.
pub(super) struct Opener {
    pub conditions: Arc<Conditions>,
    cache: TreeCache,
    disk: Disk,
    /// Thousands of documents have the same list.
    lists: Mutex<FxHashSet<Auxiliaries>>,
}

impl Opener {
    pub fn new(conditions: Conditions, cache: TreeCache) -> Opener {
        let disk = Disk::new(conditions.access.clone(), Vec::new()).with_limits(conditions.limits);
        Opener { conditions: Arc::new(conditions), cache, disk, lists: Mutex::default() }
    }

    pub fn open(&self, path: &Path, progress: &Progress) -> Opened {
        let _loading = progress.loading(path);
        let slot = self.cache.slot(path);
        let mut slot = Loading::lock(&slot);
        let stamp = Stamp::of(path);
        let earlier = slot.as_ref().and_then(|shared| Some((shared, shared.tree.upgrade()?)));
        if let Some((shared, tree)) = &earlier
            && (shared.stamp, &shared.conditions) == (stamp, &self.conditions)
            && shared.auxiliaries.iter().all(|(path, stamp)| self.disk.stamp(path) == *stamp)
        {
            let (tree, auxiliaries) = (Ok(tree.clone()), shared.auxiliaries.clone());
            return Opened { tree, stamp, auxiliaries, replaced_bytes: 0 };
        }
        let replaced_bytes = earlier.map_or(0, |(_, tree)| tree.byte_size() + tree.memo().bytes());

        settle(stamp);
        let Conditions { access, catalogs, .. } = &*self.conditions;
        let recorder = Recorder { disk: &self.disk, read: RefCell::default() };
        let loader =
            Loader { access, files: &recorder, catalogs, cache: self.cache.on_disk.as_ref() };
        let tree = loader.load(path, stamp);
        let auxiliaries = self.share(recorder.read.into_inner());
        *slot = tree.as_ref().ok().map(|tree| Shared {
            tree: Arc::downgrade(tree),
            stamp,
            auxiliaries: auxiliaries.clone(),
            conditions: self.conditions.clone(),
        });
        Opened { tree, stamp, auxiliaries, replaced_bytes }
    }

    fn share(&self, list: Vec<(PathBuf, Stamp)>) -> Auxiliaries {
        let mut lists = lock(&self.lists);
        lists.get(&*list).cloned().unwrap_or_else(|| {
            let list = Auxiliaries::from(list);
            lists.insert(list.clone());
            list
        })
    }
}

/// Notes what loading one document reads.
struct Recorder<'d> {
    disk: &'d Disk,
    read: RefCell<Vec<(PathBuf, Stamp)>>,
}

impl Recorder<'_> {
    fn note(&self, path: &Path) -> &Disk {
        let stamp = self.disk.stamp(path);
        settle(stamp);
        self.read.borrow_mut().push((path.to_owned(), stamp));
        self.disk
    }
}

impl Files for Recorder<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.note(path).tree(path)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.note(path).bytes(path)
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.note(folder).entries(folder)
    }

    fn limits(&self) -> Limits {
        self.disk.limits()
    }
}
