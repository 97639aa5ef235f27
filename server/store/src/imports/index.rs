//! The library modules below a folder, by namespace.
//!
//! All queries of a process share an index. It is kept up to date by comparing stamps, so only
//! what has changed is read again. An editor does that in the background; a keystroke does it only
//! where it is cheap, or where nobody has for a long time.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use xqlens_xdm::Str;

use super::heading::namespace_of;
use crate::{Access, Stamp, decode_query, lock, read_bytes, read_entries};

const EXTENSIONS: [&str; 6] = ["xq", "xqm", "xql", "xqy", "xqu", "xquery"];
/// Folders of other tools' files. Those whose names start with a dot are skipped too.
const SKIPPED: [&str; 2] = ["node_modules", "target"];
/// A walk takes the shallow folders first, and ends after this many.
pub(super) const MAX_FOLDERS: usize = 50_000;
/// How far down a folder is searched that is no project.
const SHALLOW: usize = 2;
const LARGEST_MODULE: usize = 16 << 20;
/// An index of this many folders and files is checked at each use.
const FEW_PATHS: usize = 64;
/// A use checks a larger one if that takes at most one part in so many of the time, and at most
/// once in `REST`.
const TIME_SHARE: u32 = 50;
const REST: Duration = Duration::from_secs(2);
const KEPT_INDEXES: usize = 32;

pub fn is_query_file(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether a search for queries leaves out the folders of this name.
pub fn is_skipped_folder(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".") || SKIPPED.iter().any(|skipped| name == *skipped)
}

/// What a walk found.
#[derive(Debug, Default, PartialEq)]
pub struct Libraries {
    pub(super) by_namespace: FxHashMap<Str, Vec<PathBuf>>,
    /// Why the root cannot be read.
    pub(super) error: Option<String>,
    /// Whether the walk ended at [`MAX_FOLDERS`].
    pub(super) is_partial: bool,
}

pub struct ModuleIndex {
    pub root: PathBuf,
    access: Access,
    known: Mutex<Known>,
    /// Apart from `known`, so that a use need not wait for a walk.
    latest: Mutex<Option<Walk>>,
}

#[derive(Clone)]
struct Walk {
    libraries: Arc<Libraries>,
    paths: usize,
    next_due: Instant,
}

#[derive(Default)]
struct Known {
    folders: Stamped<Folder>,
    files: Stamped<Option<Str>>,
}

#[derive(Default)]
struct Folder {
    folders: Vec<PathBuf>,
    queries: Vec<PathBuf>,
    error: Option<String>,
}

/// What was read at each path. A stamp that is too new to be trusted is `None`.
type Stamped<T> = FxHashMap<PathBuf, (Option<Stamp>, T)>;

/// Takes what `old` has for a path if that still holds, and else reads it.
fn renew<T>(old: &mut Stamped<T>, path: &Path, read: impl FnOnce() -> T) -> (Option<Stamp>, T) {
    let stamp = Stamp::of(path);
    match old.remove(path) {
        Some(known) if known.0 == Some(stamp) => known,
        _ if stamp.may_change_unseen() => (None, read()),
        _ => (Some(stamp), read()),
    }
}

/// Whether a folder is a whole disk, or holds all of a user's files or all temporary ones.
pub(super) fn is_no_project(folder: &Path) -> bool {
    let holds_home = std::env::home_dir().is_some_and(|home| home.starts_with(folder));
    holds_home || folder.parent().is_none() || folder == std::env::temp_dir()
}

fn depth_limit(root: &Path) -> usize {
    if is_no_project(root) { SHALLOW } else { usize::MAX }
}

/// Whether a walk from `root` sees all that one from `folder` would.
pub(super) fn covers(root: &Path, folder: &Path) -> bool {
    let is_reached = |way: &Path| depth_limit(root) > SHALLOW && !way.iter().any(is_skipped_folder);
    root == folder || folder.strip_prefix(root).is_ok_and(is_reached)
}

impl ModuleIndex {
    pub(super) fn shared(root: PathBuf, access: &Access) -> Arc<ModuleIndex> {
        /// The last used comes first.
        static KEPT: Mutex<VecDeque<Arc<ModuleIndex>>> = Mutex::new(VecDeque::new());
        let access = access.up_to(LARGEST_MODULE);
        let mut kept = lock(&KEPT);
        let found = kept.iter().position(|index| index.root == root && index.access == access);
        let index = found.and_then(|at| kept.remove(at)).unwrap_or_else(|| {
            Arc::new(ModuleIndex {
                root,
                access,
                known: Mutex::default(),
                latest: Mutex::default(),
            })
        });
        kept.push_front(index.clone());
        kept.truncate(KEPT_INDEXES);
        index
    }

    /// How many folders and files [`ModuleIndex::refresh`] asks the disk about.
    pub fn size(&self) -> usize {
        lock(&self.latest).as_ref().map_or(0, |walk| walk.paths)
    }

    /// What the latest walk found. It is the same `Arc` for as long as it is equal.
    pub fn latest(&self) -> Arc<Libraries> {
        let latest = lock(&self.latest).clone();
        latest.map_or_else(|| self.refresh(), |walk| walk.libraries)
    }

    /// As [`ModuleIndex::latest`], after another walk if that is cheap or overdue.
    pub fn current(&self) -> Arc<Libraries> {
        let latest = lock(&self.latest).clone();
        match latest {
            Some(walk) if walk.paths > FEW_PATHS && Instant::now() < walk.next_due => {
                walk.libraries
            }
            _ => self.refresh(),
        }
    }

    pub fn refresh(&self) -> Arc<Libraries> {
        let mut known = lock(&self.known);
        let started = Instant::now();
        let found = self.walk(&mut known);
        let next_due = Instant::now() + REST.max(started.elapsed() * TIME_SHARE);
        let mut latest = lock(&self.latest);
        let libraries = match latest.take() {
            Some(walk) if *walk.libraries == found => walk.libraries,
            _ => Arc::new(found),
        };
        let paths = known.folders.len() + known.files.len();
        *latest = Some(Walk { libraries: libraries.clone(), paths, next_due });
        libraries
    }

    fn walk(&self, known: &mut Known) -> Libraries {
        let mut old = std::mem::take(known);
        let mut found = Libraries::default();
        let mut waiting = VecDeque::from([(self.root.clone(), depth_limit(&self.root))]);
        while let Some((path, levels_left)) = waiting.pop_front() {
            if known.folders.len() == MAX_FOLDERS {
                found.is_partial = true;
                break;
            }
            let (stamp, folder) = renew(&mut old.folders, &path, || self.list(&path));
            if path == self.root {
                found.error = folder.error.clone();
            }
            if levels_left > 0 {
                waiting.extend(folder.folders.iter().map(|it| (it.clone(), levels_left - 1)));
            }
            for file in &folder.queries {
                let (stamp, namespace) = renew(&mut old.files, file, || self.namespace_in(file));
                if let Some(namespace) = &namespace {
                    found.by_namespace.entry(namespace.clone()).or_default().push(file.clone());
                }
                known.files.insert(file.clone(), (stamp, namespace));
            }
            known.folders.insert(path, (stamp, folder));
        }
        found
    }

    fn list(&self, path: &Path) -> Folder {
        let mut folder = Folder::default();
        match read_entries(path, &self.access) {
            Err(error) => folder.error = Some(error.message().to_owned()),
            Ok(entries) => {
                for entry in entries.iter() {
                    if entry.is_folder && !is_skipped_folder(&entry.name) {
                        folder.folders.push(path.join(&entry.name));
                    } else if !entry.is_folder && is_query_file(Path::new(&entry.name)) {
                        folder.queries.push(path.join(&entry.name));
                    }
                }
            }
        }
        folder
    }

    fn namespace_in(&self, file: &Path) -> Option<Str> {
        let bytes = read_bytes(file, &self.access).ok()?;
        namespace_in(&bytes)
    }
}

/// A file in the wrong encoding is still found, so that importing it can tell what is wrong.
pub(super) fn namespace_in(bytes: &[u8]) -> Option<Str> {
    namespace_of(&decode_query(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into()))
}
