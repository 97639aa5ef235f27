//! Opens documents outside salsa, so that any thread can, and shares them between graphs.

use std::cell::RefCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::{
    Access, Cache, Disk, Entry, Files, Limits, Loader, Overlay, Stamp, Version, load_tree,
};
use xqlens_xdm::{Loading, Result, Tree};

use crate::Progress;
use crate::graph::lock;
use crate::graph::watch::settle;

/// The DTDs, entities and catalogs that loading a document read, or tried to.
type Auxiliaries = Arc<[(PathBuf, Version)]>;

/// Lets several graphs share a parsed document for as long as any of them holds it.
#[derive(Clone, Default)]
pub struct TreeCache {
    slots: Arc<Mutex<Slots>>,
    on_disk: Option<Cache>,
    overlay: Overlay,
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
    stamp: Version,
    auxiliaries: Auxiliaries,
    conditions: Arc<Conditions>,
}

impl TreeCache {
    pub fn new(on_disk: Option<Cache>) -> TreeCache {
        TreeCache { on_disk, ..TreeCache::default() }
    }

    pub fn on_disk(&self) -> Option<Cache> {
        self.on_disk.clone()
    }

    /// What every graph that shares this cache reads in place of the files.
    pub fn overlay(&self) -> &Overlay {
        &self.overlay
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
    pub stamp: Version,
    pub auxiliaries: Auxiliaries,
    /// The size of an earlier version that is still held.
    pub replaced_bytes: usize,
}

/// A document or its fault, and the other files that were read for it.
type Loaded = (Result<Arc<Tree>>, Vec<(PathBuf, Version)>);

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
        let overlay = &self.cache.overlay;
        let overlaid = overlay.read(path, &self.conditions.access);
        let stamp = overlaid.as_ref().map_or_else(|| Version::Saved(Stamp::of(path)), |it| it.1);
        let earlier = slot.as_ref().and_then(|shared| Some((shared, shared.tree.upgrade()?)));
        let is_current = |(path, version): &(PathBuf, Version)| {
            overlay.version(path, || self.disk.stamp(path)) == *version
        };
        if let Some((shared, tree)) = &earlier
            && (shared.stamp, &shared.conditions) == (stamp, &self.conditions)
            && shared.auxiliaries.iter().all(is_current)
        {
            let (tree, auxiliaries) = (Ok(tree.clone()), shared.auxiliaries.clone());
            return Opened { tree, stamp, auxiliaries, replaced_bytes: 0 };
        }
        let replaced_bytes = earlier.map_or(0, |(_, tree)| tree.byte_size() + tree.memo().bytes());

        let (tree, read) = match stamp {
            Version::Saved(stamp) => {
                let read_before = slot.as_ref().map_or(&[][..], |shared| &shared.auxiliaries);
                self.load_saved(path, stamp, read_before)
            }
            Version::Overlaid(_) => self.record(Some(overlay), |files| {
                let bytes = overlaid.map_or_else(|| files.bytes(path), |(bytes, _)| bytes)?;
                load_tree(path, &bytes, files, &self.conditions.catalogs).map(Arc::new)
            }),
        };
        let auxiliaries = self.share(read);
        *slot = tree.as_ref().ok().map(|tree| Shared {
            tree: Arc::downgrade(tree),
            stamp,
            auxiliaries: auxiliaries.clone(),
            conditions: self.conditions.clone(),
        });
        Opened { tree, stamp, auxiliaries, replaced_bytes }
    }

    /// A file that is saved may include one that is not. The index must never hear of that text, so
    /// a load either uses the index or sees the overlay, and never both.
    fn load_saved(&self, path: &Path, stamp: Stamp, read_before: &[(PathBuf, Version)]) -> Loaded {
        settle(Version::Saved(stamp));
        let Conditions { access, catalogs, .. } = &*self.conditions;
        let load = |overlay, cache| {
            self.record(overlay, |files| {
                Loader { access, files, catalogs, cache }.load(path, stamp)
            })
        };
        let overlay = &self.cache.overlay;
        let has_unsaved =
            |read: &[(PathBuf, Version)]| read.iter().any(|(path, _)| overlay.covers(path));
        if !has_unsaved(read_before) {
            let (tree, read) = load(None, self.cache.on_disk.as_ref());
            if !has_unsaved(&read) {
                return (tree, read);
            }
        }
        load(Some(overlay), None)
    }

    fn record(
        &self,
        overlay: Option<&Overlay>,
        load: impl FnOnce(&dyn Files) -> Result<Arc<Tree>>,
    ) -> Loaded {
        let access = &self.conditions.access;
        let recorder = Recorder { disk: &self.disk, overlay, access, read: RefCell::default() };
        (load(&recorder), recorder.read.into_inner())
    }

    fn share(&self, list: Vec<(PathBuf, Version)>) -> Auxiliaries {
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
    overlay: Option<&'d Overlay>,
    access: &'d Access,
    read: RefCell<Vec<(PathBuf, Version)>>,
}

impl Recorder<'_> {
    fn note(&self, path: &Path) -> &Disk {
        let stamp = Version::Saved(self.disk.stamp(path));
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
        let Some((bytes, version)) = self.overlay.and_then(|it| it.read(path, self.access)) else {
            return self.note(path).bytes(path);
        };
        self.read.borrow_mut().push((path.to_owned(), version));
        bytes
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.note(folder).entries(folder)
    }

    fn limits(&self) -> Limits {
        self.disk.limits()
    }
}
