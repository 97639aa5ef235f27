//! The salsa database: files as inputs, and the value of each job as a tracked function.

mod apply;
mod files;
mod job;
mod kernels;
mod limits;
mod operation;
mod probing;
mod reuse;
mod table;
mod watch;
mod windows;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};

pub use files::TreeCache;
pub(crate) use job::{Job, Kept, Op, Outcome, Verdict};
pub(crate) use probing::{ProbeRun, Recorded, Recordings};
use reuse::{Archive, Reuse};
use rustc_hash::FxHashMap;
use salsa::plumbing::AsId;
use salsa::{DatabaseKeyIndex, Durability, EventKind, Setter};
pub(crate) use table::{Column, Content, Link, Spot, Table, View};
pub use watch::Watchlist;
pub(crate) use windows::{WindowEdge, WindowPart};
use xqlens_engine::{FileHost, Host, noting_reads};
pub(crate) use xqlens_store::lock;
use xqlens_store::{Library, Settings};
use xqlens_xdm::Loading;

use crate::governor::{Excess, Governor};
use crate::{Config, Progress};

/// Where a graph's queries get their documents.
#[derive(Clone)]
enum World {
    Files(Arc<Config>, TreeCache),
    /// A host whose answers never change.
    Fixed(Arc<dyn Host + Send + Sync>),
}

impl World {
    fn trees(&self) -> TreeCache {
        match self {
            World::Files(_, cache) => cache.clone(),
            World::Fixed(_) => TreeCache::default(),
        }
    }
}

#[salsa::input(singleton)]
struct Project {
    settings: Settings,
}

#[salsa::interned(revisions = usize::MAX)]
struct JobKey<'db> {
    job: Job,
}

#[salsa::db]
trait Db: salsa::Database {
    fn graph(&self) -> &Graph;
}

/// The unwinding payload of a job that was stopped. Salsa keeps nothing of such a job.
pub(crate) enum Stopped {
    Interrupted,
    OutOfFuel,
}

impl Stopped {
    /// `None` if `work` was interrupted. This is the one place where an interrupt ends.
    pub(crate) fn catch_interrupt<T>(work: impl FnOnce() -> T) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(work)) {
            Err(payload) if !payload.is::<Stopped>() => resume_unwind(payload),
            outcome => outcome.ok(),
        }
    }
}

/// The memoized steps of one query. Only one thread uses it, so a write never waits for a reader.
#[salsa::db]
pub struct Graph {
    storage: salsa::Storage<Graph>,
    world: World,
    files: Mutex<files::Inputs>,
    watchlist: Watchlist,
    /// What salsa said it will execute, since this was last taken.
    executed: Arc<Mutex<Vec<DatabaseKeyIndex>>>,
    control: Mutex<Control>,
}

/// What steers the running job, without being part of any key.
#[derive(Default)]
struct Control {
    progress: Progress,
    fuel: usize,
    governor: Governor,
    /// The most fuel on which each job has been stopped, and the limit that stopped it, if any.
    exhausted: FxHashMap<u128, (usize, Option<Excess>)>,
    /// What stopped a job that this evaluation's result needs.
    excess: Option<Excess>,
    archive: Archive,
    bytes_held: usize,
    bytes_in_use: usize,
}

#[salsa::db]
impl salsa::Database for Graph {}

#[salsa::db]
impl Db for Graph {
    fn graph(&self) -> &Graph {
        self
    }
}

#[salsa::tracked(no_eq, returns(clone))]
fn job_outcome<'db>(db: &'db dyn Db, key: JobKey<'db>) -> Arc<Outcome> {
    let graph = db.graph();
    let (interrupt, fuel) = {
        let control = lock(&graph.control);
        (control.progress.interrupt().clone(), control.fuel)
    };
    let job = key.job(db);
    let _span = tracing::debug_span!("job", at = job.position(), rows = job.rows).entered();
    let mut reuse = Reuse::of(job, &lock(&graph.control).archive);
    let is_noting = reuse.is_some() || job.query.has_procedures();
    let mut run = |host: &dyn Host| {
        let outcome = job.run(host, interrupt.clone(), fuel, reuse.as_mut())?;
        Ok((outcome, host.reads(0).is_some_and(|reads| reads.is_empty())))
    };
    let attempt: Result<_, Stopped> =
        graph.with_host(|host| if is_noting { noting_reads(host, run) } else { run(host) });
    match attempt {
        Ok((outcome, read_nothing)) => {
            if let Some(reuse) = reuse.filter(|_| read_nothing && !outcome.mixed_order) {
                reuse.keep_in(&mut lock(&graph.control).archive);
            }
            let bytes = outcome.bytes + Loading::take_constructed_index_bytes();
            Arc::new(Outcome { bytes, ..outcome })
        }
        Err(stopped) => resume_unwind(Box::new(stopped)),
    }
}

/// A job's outcome, and what salsa ran to get it.
pub(crate) struct Ran {
    /// `None` if the fuel ran out.
    pub outcome: Option<Arc<Outcome>>,
    pub executed: bool,
}

impl Graph {
    /// A graph over a host whose documents never change.
    pub fn with_fixed_host(host: Arc<dyn Host + Send + Sync>) -> Graph {
        Graph::new(World::Fixed(host), Watchlist::default())
    }

    pub(crate) fn over_files(config: Arc<Config>, cache: TreeCache, watchlist: Watchlist) -> Graph {
        Graph::new(World::Files(config, cache), watchlist)
    }

    fn new(world: World, watchlist: Watchlist) -> Graph {
        watchlist.start(world.trees().overlay().clone());
        let executed: Arc<Mutex<Vec<DatabaseKeyIndex>>> = Arc::default();
        let log = executed.clone();
        let storage = salsa::Storage::new(Some(Box::new(move |event| {
            if let EventKind::WillExecute { database_key } = event.kind {
                lock(&log).push(database_key);
            }
        })));
        let graph = Graph {
            storage,
            world,
            files: Mutex::default(),
            watchlist,
            executed,
            control: Mutex::default(),
        };
        let _ = Project::builder(Settings::default()).durability(Durability::HIGH).new(&graph);
        graph
    }

    /// Forgets every value. Salsa frees neither inputs nor keys, so this takes a new database.
    pub(crate) fn clear_for(&mut self, config: &Arc<Config>) {
        if let World::Files(old, _) = &mut self.world {
            *old = config.clone();
        }
        *self = Graph::new(self.world.clone(), self.watchlist.clone());
    }

    pub(crate) fn set_settings(&mut self, settings: Settings) {
        let project = Project::get(self);
        if *project.settings(self) != settings {
            project.set_settings(self).to(settings);
        }
    }

    pub(crate) fn begin(&self, progress: &Progress) {
        let mut control = lock(&self.control);
        control.progress = progress.clone();
        (control.bytes_in_use, control.excess) = (0, None);
    }

    /// Lends a host that records in salsa which files are read.
    pub(crate) fn with_host<T>(&self, work: impl FnOnce(&dyn Host) -> T) -> T {
        match &self.world {
            World::Fixed(host) => work(&**host),
            World::Files(config, _) => {
                work(&FileHost { library: self.library(config), attended: config.attended })
            }
        }
    }

    pub(crate) fn library<'g>(&'g self, config: &'g Config) -> Library<'g> {
        Library { files: self, folder: &config.folder, settings: Project::get(self).settings(self) }
    }

    /// Gets a job's outcome, running it on at most `fuel` if salsa does not have it.
    /// Unwinds with [`Stopped::Interrupted`].
    pub(crate) fn run(&self, job: Job, fuel: usize) -> Ran {
        let (fingerprint, fuel) = (job.fingerprint, self.fuel_allowed(fuel));
        {
            let mut control = lock(&self.control);
            if control.progress.interrupt().is_raised() {
                drop(control);
                resume_unwind(Box::new(Stopped::Interrupted));
            }
            if let Some(&(spent, excess)) = control.exhausted.get(&fingerprint)
                && spent >= fuel
            {
                control.note(excess, fuel);
                return Ran { outcome: None, executed: false };
            }
            control.fuel = fuel;
        }
        let key = JobKey::new(self, job);
        let (attempt, excess) = self.governed(|| job_outcome(self, key));
        let executed = self.take_executed("job_outcome").contains(&key.as_id());
        let mut control = lock(&self.control);
        match attempt {
            Ok(outcome) => {
                control.exhausted.remove(&fingerprint);
                control.bytes_in_use += outcome.bytes;
                control.bytes_held += if executed { outcome.bytes } else { 0 };
                Ran { outcome: Some(outcome), executed }
            }
            Err(payload) if matches!(payload.downcast_ref(), Some(Stopped::OutOfFuel)) => {
                control.exhausted.insert(fingerprint, (fuel, excess));
                control.note(excess, fuel);
                Ran { outcome: None, executed }
            }
            Err(payload) => {
                drop(control);
                resume_unwind(payload)
            }
        }
    }

    /// The keys on which salsa ran one tracked function since this was last asked.
    fn take_executed(&self, function: &str) -> Vec<salsa::Id> {
        let is_wanted = |key: &mut DatabaseKeyIndex| {
            salsa::Database::ingredient_debug_name(self, key.ingredient_index()) == function
        };
        lock(&self.executed).extract_if(.., is_wanted).map(DatabaseKeyIndex::key_index).collect()
    }
}
