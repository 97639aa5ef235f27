//! Files and folders as salsa inputs, made on first use.

mod batches;
mod plain;
mod trees;

use std::ffi::OsString;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use salsa::plumbing::FromId;
use salsa::{Durability, Setter};
pub use trees::TreeCache;
use trees::{Conditions, Opened, Opener};
use xqlens_store::{
    Access, Entry, Files, Library, Limits, Members, ModuleIndex, Version, read_bytes, read_entries,
};
use xqlens_xdm::{Result, Tree};

use super::watch::{current, settle};
use super::{Db, Graph, Project, Stopped, World, lock};

#[salsa::input]
struct File {
    path: PathBuf,
    #[returns(copy)]
    stamp: Version,
}

#[salsa::interned(revisions = usize::MAX)]
struct Collection<'db> {
    reference: Option<String>,
    base_uri: Option<String>,
}

/// What a graph knows of its files, beside what salsa does.
#[derive(Default)]
pub(super) struct Inputs {
    /// Keyed by the path's bytes, which hash faster than its parts.
    known: FxHashMap<OsString, Known>,
    opener: Option<Arc<Opener>>,
    /// Documents that were opened on all cores, until [`document`] takes them.
    opened: FxHashMap<OsString, Opened>,
    batches: batches::Batches,
}

struct Known {
    file: File,
    /// Whether salsa has its document. Only a hint of what to open ahead: salsa decides.
    is_loaded: bool,
    /// Whether loading some document has read it.
    is_auxiliary: bool,
}

impl Inputs {
    fn forget_documents(&mut self) {
        (self.opener, self.batches) = Default::default();
        self.known.values_mut().for_each(|known| known.is_loaded = false);
    }
}

/// Is never interrupted, so that fast typing cannot restart a long load for ever.
#[salsa::tracked(no_eq, returns(clone))]
fn document(db: &dyn Db, file: File) -> Result<Arc<Tree>> {
    let (graph, path) = (db.graph(), file.path(db));
    let opener = graph.opener();
    let ahead = lock(&graph.files).opened.remove(path.as_os_str());
    let Opened { mut tree, stamp, auxiliaries, replaced_bytes } = ahead.unwrap_or_else(|| {
        let progress = lock(&graph.control).progress.clone();
        opener.open(path, &progress)
    });
    // Old steps keep the old version alive.
    lock(&graph.control).bytes_held += replaced_bytes;
    let mut rest_on = |path: &Path, read: Version, mark: fn(&mut Known)| {
        let heard_of = graph.know(path, || read, mark).stamp(db);
        // A version that salsa has not heard of is an error until it has, and the query runs again.
        if let Err(error) = heard_of.confirm_equal(read, path) {
            graph.watchlist.suspect(path);
            tree = Err(error);
        }
    };
    rest_on(path, stamp, |known| known.is_loaded = true);
    for (path, stamp) in auxiliaries.iter() {
        rest_on(path, *stamp, |known| known.is_auxiliary = true);
    }
    tree
}

#[salsa::tracked(no_eq, returns(clone))]
fn content(db: &dyn Db, file: File) -> Result<Arc<[u8]>> {
    let (path, stamp) = (file.path(db), file.stamp(db));
    let access = db.graph().access().unpacking_within(db.graph().limits());
    let trees = db.graph().world.trees();
    let (bytes, read) = trees.overlay().read(path, &access).unwrap_or_else(|| {
        settle(stamp);
        (read_bytes(path, &access), current(path, trees.overlay()))
    });
    let bytes = bytes?;
    stamp.confirm_equal(read, path).map(|()| bytes)
}

/// A listing that comes out the same, as after saving a file in the folder, changes no step.
#[salsa::tracked]
fn listing(db: &dyn Db, folder: File) -> Listing {
    settle(folder.stamp(db));
    let access = db.graph().access().unpacking_within(db.graph().limits());
    Listing(read_entries(folder.path(db), &access))
}

/// Sorting and labelling thousands of paths is not repeated when one of the files changes.
#[salsa::tracked(no_eq, returns(clone))]
fn members<'db>(db: &'db dyn Db, collection: Collection<'db>) -> Option<Result<Arc<Members>>> {
    let World::Files(config, _) = &db.graph().world else { return None };
    let (reference, base_uri) = (collection.reference(db), collection.base_uri(db));
    Some(db.graph().library(config).list(reference.as_deref(), base_uri.as_deref()))
}

struct Listing(Result<Arc<[Entry]>>);

impl PartialEq for Listing {
    fn eq(&self, other: &Listing) -> bool {
        matches!((&self.0, &other.0), (Ok(this), Ok(other)) if this == other)
    }
}

impl Graph {
    fn file(&self, path: &Path) -> File {
        self.know(path, || current(path, self.world.trees().overlay()), |_| {})
    }

    /// Has a change of this path start an evaluation, though no step reads it.
    pub(crate) fn watch(&self, path: &Path) {
        self.file(path);
    }

    /// The file's input, which gets `stamp` if it is new.
    fn know(&self, path: &Path, stamp: impl FnOnce() -> Version, mark: fn(&mut Known)) -> File {
        let mut inputs = lock(&self.files);
        if let Some(known) = inputs.known.get_mut(path.as_os_str()) {
            mark(known);
            return known.file;
        }
        let stamp = stamp();
        self.watchlist.observe(path, stamp);
        let file = File::builder(path.to_owned(), stamp).durability(Durability::HIGH).new(self);
        let new = Known { file, is_loaded: false, is_auxiliary: false };
        mark(inputs.known.entry(path.into()).or_insert(new));
        file
    }

    fn access(&self) -> Access {
        match &self.world {
            World::Files(config, _) => config.access(),
            World::Fixed(_) => Access::below(Vec::new()),
        }
    }

    fn opener(&self) -> Arc<Opener> {
        let settings = Project::get(self).settings(self);
        let (catalogs, limits) = (settings.catalogs.clone(), settings.limits);
        let conditions = Conditions { access: self.access(), catalogs, limits };
        let mut inputs = lock(&self.files);
        if let Some(opener) = inputs.opener.as_ref().filter(|it| *it.conditions == conditions) {
            return opener.clone();
        }
        inputs.forget_documents();
        inputs.opener.insert(Arc::new(Opener::new(conditions, self.world.trees()))).clone()
    }

    fn stop_if_interrupted(&self) {
        if lock(&self.control).progress.interrupt().is_raised() {
            resume_unwind(Box::new(Stopped::Interrupted));
        }
    }

    /// Tells salsa of the files that changed, and says whether any did.
    pub(crate) fn sync_files(&mut self) -> bool {
        let mut is_auxiliary = false;
        let changed = self.watchlist.take_changed();
        let has_changed = !changed.is_empty();
        for (path, stamp) in changed {
            let file = self.know(&path, || stamp, |known| known.is_loaded = false);
            // A file that changed once will again, and salsa then need not look at the others.
            file.set_stamp(self).with_durability(Durability::LOW).to(stamp);
            is_auxiliary |= lock(&self.files).known[path.as_os_str()].is_auxiliary;
            lock(&self.control).exhausted.clear();
        }
        if is_auxiliary {
            lock(&self.files).forget_documents();
        }
        has_changed
    }

    /// The documents that salsa has loaded since this was last asked.
    pub(crate) fn take_loaded(&self) -> Vec<PathBuf> {
        let loaded = self
            .take_executed("document")
            .into_iter()
            .map(|id| File::from_id(id).path(self).clone());
        let loaded = loaded.collect();
        lock(&self.executed).clear();
        loaded
    }
}

impl Files for Graph {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.stop_if_interrupted();
        document(self, self.file(path))
    }

    fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        self.trees_by_batch(members)
    }

    fn members(
        &self,
        library: &Library,
        reference: Option<&str>,
        base_uri: Option<&str>,
    ) -> Result<Arc<Members>> {
        let key = Collection::new(self, reference.map(String::from), base_uri.map(String::from));
        members(self, key).unwrap_or_else(|| library.list(reference, base_uri))
    }

    fn module_indexes(&self, library: &Library) -> Vec<Arc<ModuleIndex>> {
        let indexes = library.module_indexes(&self.access());
        indexes.iter().for_each(|index| self.watchlist.observe_modules(index));
        indexes
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        content(self, self.file(path))
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        listing(self, self.file(folder)).0.clone()
    }

    fn status(&self, path: &Path) -> Result<xqlens_store::Status> {
        plain::status(self, self.file(path))
    }

    fn raw_bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        plain::raw_bytes(self, self.file(path))
    }

    fn names(&self, folder: &Path) -> Result<Arc<[xqlens_store::Name]>> {
        plain::names(self, self.file(folder)).0.clone()
    }

    fn limits(&self) -> Limits {
        Project::get(self).settings(self).limits
    }
}
