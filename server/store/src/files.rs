//! The door through which a query reads every file, and its plain implementation.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;
use xqlens_xdm::{Error, Result, Tree, error};

use crate::access::Stamp;
use crate::parallel::lock;
use crate::{
    Access, Cache, Entry, FileKind, Library, Limits, Loader, Members, ModuleIndex, Name, Status,
    Version, map_on_all_cores, read_bytes, read_entries, read_names, read_raw_bytes, read_status,
};

/// Paths are absolute, and hold no `.` or `..`.
pub trait Files {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>>;

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>>;

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>>;

    /// The outcome for each file of a collection.
    fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        members.paths.iter().map(|path| self.tree(path)).collect()
    }

    /// What [`Library::list`] gives, for a library over these files. They may remember it.
    fn members(
        &self,
        library: &Library,
        reference: Option<&str>,
        base_uri: Option<&str>,
    ) -> Result<Arc<Members>> {
        library.list(reference, base_uri)
    }

    /// What [`Library::module_indexes`] gives for the access that these files are read with.
    fn module_indexes(&self, _library: &Library) -> Vec<Arc<ModuleIndex>> {
        Vec::new()
    }

    /// The limits that [`crate::load_tree`] keeps to.
    fn limits(&self) -> Limits {
        Limits::default()
    }

    // The File module asks through the next three, which see neither into archives nor through
    // compression. What only loads documents need not have them.

    fn status(&self, path: &Path) -> Result<Status> {
        Err(out_of_reach(path))
    }

    fn raw_bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        Err(out_of_reach(path))
    }

    fn names(&self, folder: &Path) -> Result<Arc<[Name]>> {
        Err(out_of_reach(folder))
    }
}

fn out_of_reach(path: &Path) -> Error {
    error!(FODC0002, "{} cannot be reached by the File module here", path.display())
}

/// Reads each file once, so that a query sees one version of it.
#[derive(Debug)]
pub struct Disk {
    access: Access,
    catalogs: Vec<PathBuf>,
    limits: Limits,
    cache: Option<Cache>,
    trees: Slots<Result<Arc<Tree>>>,
    bytes: Slots<Result<Arc<[u8]>>>,
    entries: Slots<Result<Arc<[Entry]>>>,
    stamps: Slots<Stamp>,
    statuses: Slots<Result<Status>>,
    names: Slots<Result<Arc<[Name]>>>,
}

impl Disk {
    pub fn new(access: Access, catalogs: Vec<PathBuf>) -> Disk {
        let trees = Slots::new();
        let bytes = Slots::new();
        let entries = Slots::new();
        Disk {
            access,
            catalogs,
            limits: Limits::default(),
            cache: None,
            trees,
            bytes,
            entries,
            stamps: Slots::new(),
            statuses: Slots::new(),
            names: Slots::new(),
        }
    }

    pub fn with_limits(self, limits: Limits) -> Disk {
        Disk { limits, access: self.access.unpacking_within(limits), ..self }
    }

    pub fn with_cache(self, cache: Option<Cache>) -> Disk {
        Disk { cache, ..self }
    }

    /// A disk with the same settings that has read nothing yet.
    pub(crate) fn unread(&self) -> Disk {
        let disk = Disk::new(self.access.clone(), self.catalogs.clone());
        disk.with_limits(self.limits).with_cache(self.cache.clone())
    }

    pub(crate) fn access(&self) -> &Access {
        &self.access
    }

    pub(crate) fn catalogs(&self) -> &[PathBuf] {
        &self.catalogs
    }

    pub(crate) fn cache(&self) -> Option<&Cache> {
        self.cache.as_ref()
    }

    /// The paths that [`Files::bytes`] was asked for.
    pub(crate) fn read_as_bytes(&self) -> Vec<PathBuf> {
        lock(&self.bytes.0).keys().map(PathBuf::from).collect()
    }

    /// Like [`Files::tree`], but the tree is not kept.
    pub fn load(&self, path: &Path) -> Result<Arc<Tree>> {
        let Disk { access, catalogs, cache, .. } = self;
        Loader { access, files: self, catalogs, cache: cache.as_ref() }.load(path, self.stamp(path))
    }

    /// The stamp that the file had when it was first asked for. It may be read as a document and
    /// as text, and both must see the same version.
    pub fn stamp(&self, path: &Path) -> Stamp {
        self.stamps.get(path, || Stamp::of(path))
    }
}

impl Files for Disk {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.trees.get(path, || self.load(path))
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.bytes.get(path, || {
            let stamp = self.stamp(path);
            let bytes = read_bytes(path, &self.access)?;
            stamp.confirm(path).map(|()| bytes)
        })
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.entries.get(folder, || read_entries(folder, &self.access))
    }

    fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        let paths = &members.paths;
        let is_new = |path: &&PathBuf| !self.trees.has(path);
        let new: Vec<_> = paths.iter().filter(is_new).collect();
        map_on_all_cores(&new, |path| _ = self.tree(path));
        paths.iter().map(|path| self.tree(path)).collect()
    }

    fn module_indexes(&self, library: &Library) -> Vec<Arc<ModuleIndex>> {
        library.module_indexes(&self.access)
    }

    fn limits(&self) -> Limits {
        self.limits
    }

    fn status(&self, path: &Path) -> Result<Status> {
        self.statuses.get(path, || {
            let stamp = self.stamp(path);
            let status = read_status(path, &self.access)?;
            // A write then rests on the version that was read first, be it as a document.
            match status.kind {
                FileKind::File => Ok(Status { version: Version::Saved(stamp), ..status }),
                _ => Ok(status),
            }
        })
    }

    /// They are not kept, since a script may go through more files than memory holds.
    fn raw_bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        let stamp = self.stamp(path);
        let bytes = read_raw_bytes(path, &self.access)?;
        stamp.confirm(path).map(|()| bytes)
    }

    fn names(&self, folder: &Path) -> Result<Arc<[Name]>> {
        self.names.get(folder, || read_names(folder, &self.access))
    }
}

/// A value for each path, made once. Keyed by the path's bytes, which hash faster than its parts.
#[derive(Debug)]
struct Slots<T>(Mutex<FxHashMap<OsString, Arc<OnceLock<T>>>>);

impl<T: Clone> Slots<T> {
    fn new() -> Slots<T> {
        Slots(Mutex::default())
    }

    fn has(&self, path: &Path) -> bool {
        lock(&self.0).contains_key(path.as_os_str())
    }

    fn get(&self, path: &Path, make: impl FnOnce() -> T) -> T {
        let slot = lock(&self.0).entry(path.into()).or_default().clone();
        slot.get_or_init(make).clone()
    }
}
