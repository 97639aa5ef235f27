//! Files and folders that only the user can read, and that appear whole or not at all.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// Whether nobody but the user can have written to it.
fn is_own(metadata: &Metadata) -> bool {
    #[cfg(unix)]
    return metadata.uid() == rustix::process::geteuid().as_raw();
    #[cfg(not(unix))]
    return !metadata.is_symlink();
}

fn options(mode: u32) -> OpenOptions {
    let mut options = File::options();
    // Opening a pipe would block.
    #[cfg(unix)]
    options.mode(mode).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    #[cfg(not(unix))]
    let _ = mode;
    options
}

pub(super) fn make_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.recursive(true).create(path)?;
    let metadata = path.symlink_metadata()?;
    if !metadata.is_dir() || !is_own(&metadata) {
        return Err(io::Error::other("it is a link, or belongs to another user"));
    }
    #[cfg(unix)]
    if metadata.mode() & 0o077 != 0 {
        fs::set_permissions(path, fs::Permissions::from_mode(metadata.mode() & 0o700))?;
    }
    Ok(())
}

/// A regular file of the user's, and its length.
pub(super) fn open(path: &Path) -> Option<(File, u64)> {
    let file = options(0).read(true).open(path).ok()?;
    let metadata = file.metadata().ok().filter(|found| found.is_file() && is_own(found))?;
    Some((file, metadata.len()))
}

pub(super) fn open_to_change(path: &Path) -> io::Result<File> {
    options(0o600).read(true).write(true).create(true).truncate(false).open(path)
}

/// To write past the limit that `ulimit -f` sets would end the process.
pub(super) fn may_write(length: u64) -> io::Result<()> {
    #[cfg(unix)]
    let most = rustix::process::getrlimit(rustix::process::Resource::Fsize).current;
    #[cfg(not(unix))]
    let most = None;
    if most.is_some_and(|most: u64| length > most) {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    Ok(())
}

pub(super) const DRAFT_EXTENSION: &str = "tmp";

/// A file that is being written. It is removed unless it is published.
pub(super) struct Draft {
    pub file: File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    pub fn new(target: &Path, length: u64) -> io::Result<Draft> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        may_write(length)?;
        let process = std::process::id();
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let path = target.with_extension(format!("{process}-{serial}.{DRAFT_EXTENSION}"));
        let file = options(0o400).write(true).create_new(true).open(&path)?;
        let draft = Draft { file, path, target: target.to_owned() };
        draft.file.set_len(length).map(|()| draft)
    }

    /// The content is not forced to the disk: what a power cut leaves of it fails its checksum.
    pub fn publish(self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
