//! The index on disk: a folder for each document, holding its tree and what is derived from it.
//!
//! Any failure to read is a miss, and any failure to write is only noted.

mod document;
mod eviction;
mod private;
mod record;
mod structure;

use std::collections::VecDeque;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::SystemTime;
use std::{env, io};

pub use document::{Loader, SMALLEST_INDEXED};
use eviction::Eviction;
use private::Draft;
pub use structure::{RecentStructures, Survey};
use xqlens_xdm::{ColumnReader, ColumnWriter, Section, SectionStore, fingerprint};

use crate::parallel::lock;

const DEFAULT_SIZE: u64 = 10_000_000_000;

#[derive(Clone, Debug)]
pub struct Cache(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    root: PathBuf,
    version: String,
    eviction: Mutex<Eviction>,
    queue: Mutex<Queue>,
    idle: Condvar,
}

type Job = Box<dyn FnOnce() -> io::Result<()> + Send>;

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    has_writer: bool,
    error: Option<io::Error>,
}

impl std::fmt::Debug for Queue {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} writes", self.jobs.len())
    }
}

impl Cache {
    /// A cache of at most `size` bytes in `folder`, which is made when it is first written to.
    /// Programs of another `version` share the room, but no entry.
    pub fn new(folder: &Path, size: u64, version: &str) -> Cache {
        Cache(Arc::new(Shared {
            root: folder.join("index"),
            version: version.to_owned(),
            eviction: Mutex::new(Eviction::new(size)),
            queue: Mutex::default(),
            idle: Condvar::new(),
        }))
    }

    /// The cache that `XQLENS_CACHE_DIR` and `XQLENS_CACHE_SIZE` describe, or why there is none.
    pub fn of_user(version: &str) -> Result<Cache, String> {
        let size = match variable("XQLENS_CACHE_SIZE") {
            None => DEFAULT_SIZE,
            Some(size) => size.to_str().and_then(parse_size).ok_or_else(|| {
                format!("XQLENS_CACHE_SIZE is {size:?}; expected a size such as 500M or 20G")
            })?,
        };
        let folder = (variable("XQLENS_CACHE_DIR").and_then(|path| std::path::absolute(path).ok()))
            .or_else(|| Some(user_caches()?.join("xqlens")))
            .ok_or("there is no home folder to keep the index in; set XQLENS_CACHE_DIR")?;
        Ok(Cache::new(&folder, size, version))
    }

    pub fn folder(&self) -> &Path {
        &self.0.root
    }

    /// Waits for all writes so far, and gives the first that failed since this was last called.
    pub fn flush(&self) -> io::Result<()> {
        let queue = self.0.idle.wait_while(lock(&self.0.queue), |queue| queue.has_writer);
        queue.unwrap_or_else(PoisonError::into_inner).error.take().map_or(Ok(()), Err)
    }

    /// Runs `job` after those before it, on a thread that lasts while there are any.
    fn later(&self, job: impl FnOnce() -> io::Result<()> + Send + 'static) {
        let mut queue = lock(&self.0.queue);
        queue.jobs.push_back(Box::new(job));
        if !queue.has_writer {
            let shared = self.0.clone();
            let writer = std::thread::Builder::new().name("index".to_owned());
            match writer.spawn(move || shared.write_all()) {
                Ok(_) => queue.has_writer = true,
                Err(cause) => (queue.jobs, queue.error) = (VecDeque::new(), Some(cause)),
            }
        }
    }

    fn folder_of(&self, document: &Path) -> Folder {
        self.folder_named(&document.as_os_str())
    }

    fn folder_named(&self, subject: &impl Hash) -> Folder {
        let name = fingerprint(&(&self.0.version, subject));
        Folder { cache: self.clone(), path: self.0.root.join(format!("{name:032x}")), name }
    }
}

impl Shared {
    fn write_all(&self) {
        let mut queue = lock(&self.queue);
        while let Some(job) = queue.jobs.pop_front() {
            drop(queue);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job));
            let error = outcome.unwrap_or_else(|_| Err(io::Error::other("a bug in xqlens"))).err();
            queue = lock(&self.queue);
            queue.error = queue.error.take().or(error);
        }
        queue.has_writer = false;
        self.idle.notify_all();
    }
}

/// The records of one document. A record's key tells the version of all that it was made from.
#[derive(Clone, Debug)]
struct Folder {
    cache: Cache,
    path: PathBuf,
    name: u128,
}

impl Folder {
    fn read(&self, file: &str, key: u128) -> Option<ColumnReader> {
        let (opened, length) = private::open(&self.path.join(file))?;
        record::read(&opened, length, fingerprint(&(self.name, file, key)))
    }

    fn write(&self, file: &str, key: u128, arrays: ColumnWriter) -> io::Result<()> {
        let arrays = arrays.finish();
        let key = fingerprint(&(self.name, file, key));
        let shared = &self.cache.0;
        let length = record::length(&arrays);
        let draft = lock(&shared.eviction).reserve(&shared.root, length, || {
            private::make_folder(&self.path)?;
            Draft::new(&self.path.join(file), length)
        })?;
        record::write(&draft.file, key, &arrays)?;
        // The system's own date lags by a tick, and eviction compares it with the clock.
        let _ = draft.file.set_modified(SystemTime::now());
        draft.publish()
    }

    /// Puts off the folder's eviction.
    fn mark_used(&self, file: &str) {
        if let Some((opened, _)) = private::open(&self.path.join(file)) {
            let _ = opened.set_modified(SystemTime::now());
        }
    }
}

/// The sections of one version of a document.
#[derive(Debug)]
struct Sections {
    folder: Folder,
    identity: u128,
}

impl Sections {
    fn file_and_key(&self, name: &str) -> (String, u128) {
        (format!("{:016x}", fingerprint(&name) as u64), fingerprint(&(self.identity, name)))
    }
}

impl SectionStore for Sections {
    fn load(&self, name: &str) -> Option<ColumnReader> {
        let (file, key) = self.file_and_key(name);
        self.folder.read(&file, key)
    }

    fn save(&self, name: &str, section: Arc<dyn Section>) {
        let ((file, key), folder) = (self.file_and_key(name), self.folder.clone());
        self.folder.cache.later(move || {
            let mut arrays = ColumnWriter::default();
            section.write(&mut arrays);
            folder.write(&file, key, arrays)
        });
    }
}

fn variable(name: &str) -> Option<std::ffi::OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn user_caches() -> Option<PathBuf> {
    let named = |name| variable(name).map(PathBuf::from).filter(|path| path.is_absolute());
    if cfg!(windows) {
        return named("LOCALAPPDATA");
    }
    let usual = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    named("XDG_CACHE_HOME")
        .or_else(|| Some(env::home_dir()?.join(usual)).filter(|path| path.is_absolute()))
}

/// Reads `1000`, `500M` or `20 GB`.
fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_uppercase();
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim_start();
    let unit = unit.strip_suffix('B').unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit)?;
    digits.parse::<u64>().ok()?.checked_mul(1000_u64.pow(power as u32))
}
