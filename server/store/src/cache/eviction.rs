//! Keeps the cache within its size, by removing the documents that were used longest ago.
//!
//! A ledger holds the bytes in use, so that a write need not list the cache. It may count too
//! much, since it hears of nothing that is replaced; each listing puts it right.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use xxhash_rust::xxh3::xxh3_64;

use super::private;

const LEDGER: &str = "ledger";

/// What a file or a folder takes on disk is about a multiple of this.
const DISK_BLOCK: u64 = 4096;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const UNUSED_FOR: Duration = DAY.saturating_mul(30);

/// A process does not remove what has been used since it started, up to this long ago. Or else a
/// collection that does not fit would push out its own start with its end, at each load.
const IN_USE_FOR: Duration = Duration::from_secs(10 * 60);

/// How long a cache that is full of what is in use is not listed again.
const FULL_FOR: Duration = Duration::from_secs(60);

/// A process that was stopped while it held the ledger must not hold up the others.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(super) struct Eviction {
    limit: u64,
    started: SystemTime,
    found_full: Option<Instant>,
    found_locked: bool,
}

struct Entry {
    used: SystemTime,
    bytes: u64,
    folder: PathBuf,
}

impl Eviction {
    pub fn new(limit: u64) -> Eviction {
        Eviction { limit, started: SystemTime::now(), found_full: None, found_locked: false }
    }

    /// Runs `create`, which adds a file of `length` bytes below `root`, once there is room for it.
    pub fn reserve<T>(
        &mut self,
        root: &Path,
        length: u64,
        create: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<T> {
        let wanted = length.next_multiple_of(DISK_BLOCK) + DISK_BLOCK;
        let limit = self.limit;
        let full = || {
            io::Error::other(format!(
                "it may hold {limit} bytes; to allow more, raise XQLENS_CACHE_SIZE"
            ))
        };
        if wanted > limit {
            return Err(full());
        }
        private::may_write(DISK_BLOCK)?;
        // Held until the file has its length, or another process's listing would not count it.
        let mut ledger = self.lock(root)?;
        let now = SystemTime::now();
        let (used, listed) = match read_ledger(&mut ledger) {
            Some((used, listed)) if used.saturating_add(wanted) <= limit && is_recent(listed) => {
                (used, listed)
            }
            _ if self.found_full.is_some_and(|at| at.elapsed() < FULL_FOR) => return Err(full()),
            _ => (self.evict(root, wanted, now)?, now),
        };
        let fits = used.saturating_add(wanted) <= limit;
        write_ledger(&mut ledger, if fits { used + wanted } else { used }, listed)?;
        if !fits {
            self.found_full = Some(Instant::now());
            return Err(full());
        }
        create()
    }

    fn lock(&mut self, root: &Path) -> io::Result<File> {
        private::make_folder(root)?;
        let ledger = private::open_to_change(&root.join(LEDGER))?;
        let started = Instant::now();
        loop {
            match ledger.try_lock() {
                Err(TryLockError::WouldBlock) if self.found_locked => {
                    return Err(io::Error::other("another process keeps it locked"));
                }
                Err(TryLockError::WouldBlock) => {
                    std::thread::sleep(Duration::from_millis(1));
                    self.found_locked = started.elapsed() > PATIENCE;
                }
                // Where there are no locks, the count is only rougher.
                Ok(()) | Err(TryLockError::Error(_)) => break,
            }
        }
        self.found_locked = false;
        Ok(ledger)
    }

    /// Gives the bytes that stay. Frees a tenth more than it must, so that listings are rare.
    fn evict(&self, root: &Path, wanted: u64, now: SystemTime) -> io::Result<u64> {
        let mut entries: Vec<Entry> = fs::read_dir(root)?.flatten().filter_map(measure).collect();
        entries.sort_by_key(|entry| entry.used);
        let mut used: u64 = entries.iter().map(|entry| entry.bytes).sum();
        let goal = (self.limit - self.limit / 10).saturating_sub(wanted);
        for entry in entries {
            let age = now.duration_since(entry.used).unwrap_or_else(|ahead| ahead.duration());
            let is_in_use = entry.used >= self.started && age < IN_USE_FOR;
            if (age > UNUSED_FOR || (used > goal && !is_in_use))
                && fs::remove_dir_all(&entry.folder).is_ok()
            {
                used -= entry.bytes;
            }
        }
        Ok(used)
    }
}

/// `None` for all that is not a document's folder, and so is never removed.
fn measure(found: fs::DirEntry) -> Option<Entry> {
    let name = found.file_name().into_string().ok()?;
    if name.len() != 32 || !name.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return None;
    }
    let mut entry = Entry { used: UNIX_EPOCH, bytes: DISK_BLOCK, folder: found.path() };
    for file in fs::read_dir(&entry.folder).ok()?.flatten() {
        let Ok(metadata) = file.metadata() else { continue };
        let path = file.path();
        let used = metadata.modified().unwrap_or(UNIX_EPOCH);
        // A process that is killed leaves its draft behind.
        let is_abandoned = path.extension() == Some(private::DRAFT_EXTENSION.as_ref())
            && used.elapsed().is_ok_and(|age| age > IN_USE_FOR);
        if !is_abandoned || fs::remove_file(path).is_err() {
            entry.bytes += metadata.len().next_multiple_of(DISK_BLOCK);
            entry.used = entry.used.max(used);
        }
    }
    Some(entry)
}

fn is_recent(time: SystemTime) -> bool {
    time.elapsed().is_ok_and(|age| age < DAY)
}

/// The bytes in use, and when the cache was last listed.
fn read_ledger(ledger: &mut File) -> Option<(u64, SystemTime)> {
    let mut words = [0_u64; 3];
    ledger.read_exact(bytemuck::cast_slice_mut(&mut words)).ok()?;
    let [used, listed, sum] = words;
    let listed = UNIX_EPOCH.checked_add(Duration::from_secs(listed))?;
    (sum == xxh3_64(bytemuck::cast_slice(&words[..2]))).then_some((used, listed))
}

fn write_ledger(ledger: &mut File, used: u64, listed: SystemTime) -> io::Result<()> {
    let words = [used, listed.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()];
    let sum = xxh3_64(bytemuck::cast_slice(&words));
    ledger.rewind()?;
    ledger.write_all(bytemuck::cast_slice(&[words[0], words[1], sum]))
}
