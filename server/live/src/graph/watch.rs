//! Tells when a file that a query read has changed, on disk or in the editor.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::{Libraries, ModuleIndex, Overlay, Stamp, Version};

use super::lock;

/// Longer than a tick of the clock that file systems stamp files with.
const CLOCK_TICK: Duration = Duration::from_millis(20);

/// How many paths that changed are looked at each time, however many there are in all.
const RECENT: usize = 32;

/// Waits until another write would get another stamp. Called before the file is read.
pub(super) fn settle(version: Version) {
    let Version::Saved(stamp) = version else { return };
    if let Some(rest) = stamp.age().and_then(|age| CLOCK_TICK.checked_sub(age)) {
        std::thread::sleep(rest);
    }
}

pub(super) fn current(path: &Path, overlay: &Overlay) -> Version {
    overlay.version(path, || Stamp::of(path))
}

/// The paths that a query has read, or tried to. Any thread may look at them.
#[derive(Clone, Default)]
pub struct Watchlist(Arc<Mutex<Stamps>>);

#[derive(Default)]
struct Stamps {
    seen: FxHashMap<Arc<Path>, Version>,
    /// The changes that the graph has yet to hear of.
    changed: FxHashMap<PathBuf, Version>,
    /// The paths that changed last, and so are likely to change next.
    recent: VecDeque<PathBuf>,
    overlay: Overlay,
    /// The folders in which an import was searched for, with the modules that they had.
    searched: Vec<(Arc<ModuleIndex>, Arc<Libraries>)>,
}

impl Stamps {
    fn note_recent(&mut self, path: &Path) {
        self.recent.retain(|other| other != path);
        self.recent.truncate(RECENT - 1);
        self.recent.push_front(path.to_owned());
    }
}

impl Watchlist {
    /// Asks the disk, and says whether anything changed since the last look.
    pub fn look(&self) -> bool {
        self.look_at(&self.suspects())
    }

    pub fn count(&self) -> usize {
        let stamps = lock(&self.0);
        stamps.seen.len() + stamps.searched.iter().map(|(index, _)| index.size()).sum::<usize>()
    }

    /// The paths that have changed on disk. This is the slow half of a look, and changes nothing.
    pub fn suspects(&self) -> Vec<PathBuf> {
        let searched = lock(&self.0).searched.clone();
        searched.iter().for_each(|(index, _)| drop(index.refresh()));
        // A copy, so that the lock is not held while the disk is asked.
        let seen = lock(&self.0).seen.clone();
        let overlay = lock(&self.0).overlay.clone();
        let changed = seen.into_iter().filter(|(path, seen)| current(path, &overlay) != *seen);
        changed.map(|(path, _)| path.to_path_buf()).collect()
    }

    /// Like [`Watchlist::look`], for these paths, the folders above them, and the few that
    /// changed last.
    pub fn look_at(&self, paths: &[PathBuf]) -> bool {
        let recent = lock(&self.0).recent.clone();
        let named = paths.iter().flat_map(|path| path.ancestors());
        let overlay = lock(&self.0).overlay.clone();
        let mut any = false;
        for (index, seen) in &mut lock(&self.0).searched {
            let latest = index.latest();
            any |= !Arc::ptr_eq(seen, &latest);
            *seen = latest;
        }
        for path in named.chain(recent.iter().map(PathBuf::as_path)).collect::<FxHashSet<_>>() {
            let mut stamps = lock(&self.0);
            let Some(seen) = stamps.seen.get_mut(path) else { continue };
            let stamp = current(path, &overlay);
            if std::mem::replace(seen, stamp) != stamp {
                stamps.changed.insert(path.to_owned(), stamp);
                stamps.note_recent(path);
                any = true;
            }
        }
        any
    }

    pub(super) fn take_changed(&self) -> FxHashMap<PathBuf, Version> {
        std::mem::take(&mut lock(&self.0).changed)
    }

    pub(super) fn observe(&self, path: &Path, stamp: Version) {
        lock(&self.0).seen.insert(path.into(), stamp);
    }

    pub(super) fn observe_modules(&self, index: &Arc<ModuleIndex>) {
        let latest = index.latest();
        let searched = &mut lock(&self.0).searched;
        if !searched.iter().any(|(known, _)| Arc::ptr_eq(known, index)) {
            searched.push((index.clone(), latest));
        }
    }

    /// Has the next look at anything include this path.
    pub(super) fn suspect(&self, path: &Path) {
        lock(&self.0).note_recent(path);
    }

    /// Forgets all paths. From now on, what `overlay` has counts before the disk.
    pub(super) fn start(&self, overlay: Overlay) {
        *lock(&self.0) = Stamps { overlay, ..Stamps::default() };
    }
}
