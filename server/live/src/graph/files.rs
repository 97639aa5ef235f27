//! Files and folders as salsa inputs, made on first use.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use rustc_hash::FxHashMap;
use salsa::Setter;
use salsa::plumbing::FromId;
use xqlens_store::{Access, Entry, Files, Limits, Stamp, load_tree, read_bytes, read_entries};
use xqlens_xdm::{Result, Tree};

use super::watch::settle;
use super::{Db, Graph, Project, Stopped, World, lock};

#[salsa::input]
pub(super) struct File {
    path: PathBuf,
    #[returns(copy)]
    stamp: Stamp,
}

/// Lets several graphs share a parsed document for as long as any of them holds it.
#[derive(Clone, Default)]
pub struct TreeCache(Arc<Mutex<FxHashMap<PathBuf, Cached>>>);

#[derive(Clone)]
struct Cached {
    tree: Weak<Tree>,
    /// The file itself, and its DTDs and entities.
    read: Vec<(PathBuf, Stamp)>,
    conditions: Conditions,
}

/// All else that decides what loading a file gives.
#[derive(Clone, PartialEq)]
struct Conditions {
    roots: Option<Vec<PathBuf>>,
    catalogs: Vec<PathBuf>,
    limits: Limits,
}

/// Is never interrupted, so that fast typing cannot restart a long load for ever.
#[salsa::tracked(no_eq, returns(clone))]
fn document(db: &dyn Db, file: File) -> Result<Arc<Tree>> {
    let graph = db.graph();
    let path = file.path(db);
    let (roots, cache) = match &graph.world {
        World::Files(config, cache) => (config.roots.clone(), cache.clone()),
        World::Fixed(_) => Default::default(),
    };
    let settings = Project::get(db).settings(db);
    let conditions =
        Conditions { roots, catalogs: settings.catalogs.clone(), limits: settings.limits };

    let cached = lock(&cache.0).get(path).filter(|cached| cached.conditions == conditions).cloned();
    let fresh = cached.filter(|cached| {
        cached.read.iter().all(|(path, stamp)| graph.file(path).stamp(db) == *stamp)
    });
    if let Some(tree) = fresh.and_then(|cached| cached.tree.upgrade()) {
        return Ok(tree);
    }

    let monitor = lock(&graph.control).monitor.clone();
    let _loading = monitor.loading(path);
    let recorder = Recorder { graph, read: RefCell::new(vec![(path.clone(), file.stamp(db))]) };
    let bytes = graph.read(file, &graph.access().up_to(conditions.limits.document_size))?;
    let tree = Arc::new(load_tree(path, &bytes, &recorder, &conditions.catalogs)?);
    let mut trees = lock(&cache.0);
    let cached =
        Cached { tree: Arc::downgrade(&tree), read: recorder.read.into_inner(), conditions };
    let replaced = trees.insert(path.clone(), cached).and_then(|old| old.tree.upgrade());
    drop(trees);
    // Old steps keep the old version alive.
    lock(&graph.control).bytes_held += replaced.map_or(0, |old| old.byte_size());
    Ok(tree)
}

#[salsa::tracked(no_eq, returns(clone))]
fn content(db: &dyn Db, file: File) -> Result<Arc<[u8]>> {
    db.graph().read(file, &db.graph().access())
}

/// A listing that comes out the same, as after saving a file in the folder, changes no step.
#[salsa::tracked]
fn listing(db: &dyn Db, folder: File) -> Listing {
    settle(folder.stamp(db));
    Listing(read_entries(folder.path(db), &db.graph().access()))
}

struct Listing(Result<Arc<[Entry]>>);

impl PartialEq for Listing {
    fn eq(&self, other: &Listing) -> bool {
        matches!((&self.0, &other.0), (Ok(this), Ok(other)) if this == other)
    }
}

impl Graph {
    fn file(&self, path: &Path) -> File {
        let mut files = lock(&self.files);
        *files
            .entry(path.to_owned())
            .or_insert_with(|| File::new(self, path.to_owned(), self.watchlist.observe(path)))
    }

    fn access(&self) -> Access {
        match &self.world {
            World::Files(config, _) => config.access(),
            World::Fixed(_) => Access::below(Vec::new()),
        }
    }

    /// A version that salsa has not heard of is an error until it has, and the query runs again.
    fn read(&self, file: File, access: &Access) -> Result<Arc<[u8]>> {
        let (path, stamp) = (file.path(self), file.stamp(self));
        settle(stamp);
        let bytes = read_bytes(path, access)?;
        stamp.confirm(path).map(|()| bytes)
    }

    /// Tells salsa of the files that changed on disk.
    pub(crate) fn sync_files(&mut self) {
        for (path, stamp) in self.watchlist.take_changed() {
            self.file(&path).set_stamp(self).to(stamp);
            lock(&self.control).exhausted.clear();
        }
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
        if lock(&self.control).monitor.interrupt().is_raised() {
            resume_unwind(Box::new(Stopped::Interrupted));
        }
        document(self, self.file(path))
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        content(self, self.file(path))
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        listing(self, self.file(folder)).0.clone()
    }

    fn limits(&self) -> Limits {
        Project::get(self).settings(self).limits
    }
}

/// Notes what loading one document reads.
struct Recorder<'g> {
    graph: &'g Graph,
    read: RefCell<Vec<(PathBuf, Stamp)>>,
}

impl Recorder<'_> {
    fn note(&self, path: &Path) -> &Graph {
        self.read.borrow_mut().push((path.to_owned(), self.graph.file(path).stamp(self.graph)));
        self.graph
    }
}

impl Files for Recorder<'_> {
    /// A catalog is read while a document loads, and may even be that document. So it takes no
    /// tracked call, which would be a cycle.
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        load_tree(path, &self.bytes(path)?, self, &[]).map(Arc::new)
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.note(path).bytes(path)
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.note(folder).entries(folder)
    }

    fn limits(&self) -> Limits {
        self.graph.limits()
    }
}
