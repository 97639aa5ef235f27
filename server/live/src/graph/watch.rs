//! Tells when a file that a query read has changed on disk.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustc_hash::FxHashMap;
use xqlens_store::Stamp;

use super::lock;

/// Longer than a tick of the clock that file systems stamp files with.
const CLOCK_TICK: Duration = Duration::from_millis(20);

/// Waits until another write would get another stamp. Called before the file is read.
pub(super) fn settle(stamp: Stamp) {
    if let Some(rest) = stamp.age().and_then(|age| CLOCK_TICK.checked_sub(age)) {
        std::thread::sleep(rest);
    }
}

/// The paths that a query has read, or tried to. Any thread may look at them.
#[derive(Clone, Default)]
pub struct Watchlist(Arc<Mutex<Stamps>>);

#[derive(Default)]
struct Stamps {
    seen: FxHashMap<PathBuf, Stamp>,
    /// The changes that the graph has yet to hear of.
    changed: FxHashMap<PathBuf, Stamp>,
}

impl Watchlist {
    /// Asks the disk, and says whether anything changed since the last look.
    pub fn look(&self) -> bool {
        // A copy, so that the lock is not held while the disk is asked.
        let seen = lock(&self.0).seen.clone();
        let mut any = false;
        for (path, _) in seen.into_iter().filter(|(path, stamp)| Stamp::of(path) != *stamp) {
            let mut stamps = lock(&self.0);
            let stamp = Stamp::of(&path);
            if stamps.seen.insert(path.clone(), stamp) != Some(stamp) {
                stamps.changed.insert(path, stamp);
                any = true;
            }
        }
        any
    }

    pub(super) fn take_changed(&self) -> FxHashMap<PathBuf, Stamp> {
        std::mem::take(&mut lock(&self.0).changed)
    }

    pub(super) fn observe(&self, path: &Path) -> Stamp {
        let stamp = Stamp::of(path);
        lock(&self.0).seen.insert(path.to_owned(), stamp);
        stamp
    }

    pub(super) fn clear(&self) {
        *lock(&self.0) = Stamps::default();
    }
}
