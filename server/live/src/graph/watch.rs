//! Tells when a file that a query read has changed on disk.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;

use super::lock;

/// Longer than a tick of the clock that file systems stamp files with.
const CLOCK_TICK: Duration = Duration::from_millis(20);

/// What changes whenever a file or a folder's listing does. All zero for one that is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
    /// The inode and its change time, which catch a replacement that keeps the old date.
    inode: (u64, i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Stamp {
        let Ok(metadata) = path.metadata() else { return Stamp::default() };
        #[cfg(unix)]
        let inode = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let inode = (0, 0, 0);
        Stamp { modified: metadata.modified().ok(), length: metadata.len(), inode }
    }

    /// Waits until another write would get another stamp. Called before the file is read.
    pub(super) fn settle(self) {
        let age = self.modified.and_then(|modified| modified.elapsed().ok());
        if let Some(rest) = age.and_then(|age| CLOCK_TICK.checked_sub(age)) {
            std::thread::sleep(rest);
        }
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
