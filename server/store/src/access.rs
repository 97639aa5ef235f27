//! The only code that reads the files of a query, and the rule for what it may read.
//!
//! A zip archive counts as a folder here, and its members as files that have the archive's stamp.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use xqlens_xdm::{Error, Result, bail, error};

use crate::Limits;
use crate::packed::{self, Archive, Bounds, enclosing_file, is_archive_name};

/// Offsets in a node table have 32 bits.
pub(crate) const LARGEST_FILE: u64 = u32::MAX as u64 - 1;

/// How long after its date a file may still be written to: one long write dates it at its start.
const FRESH: Duration = Duration::from_secs(1);
/// After this long, every write that has a file's date is over, even where dates are whole seconds.
pub(crate) const AT_REST: Duration = Duration::from_secs(3);
/// Longer than a tick of the clock, where dates have fractions of a second.
pub(crate) const FINE_TICK: Duration = Duration::from_millis(50);
/// How often a file that changes is read before that is an error.
const ATTEMPTS: usize = 3;

const MISSING: &str = "does not exist";
const UNREADABLE: &str = "cannot be read:";
const NOT_A_FOLDER: &str = "is not a folder";
const REFUSED: &str = "lies outside the folders that xqlens may read; to allow it, add its folder \
    to `roots` in the editor's settings for xqlens (the initialization option `roots`)";

/// Where files may be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    roots: Option<Arc<[PathBuf]>>,
    /// Where a module is searched for.
    workspace: Arc<[PathBuf]>,
    largest: u64,
    bounds: Bounds,
}

impl Access {
    pub fn everywhere() -> Access {
        Access {
            roots: None,
            workspace: Arc::new([]),
            largest: LARGEST_FILE,
            bounds: Bounds::new(&Limits::default()),
        }
    }

    pub fn below(roots: Vec<PathBuf>) -> Access {
        Access { roots: Some(roots.clone().into()), ..Access::everywhere() }.searching(roots)
    }

    /// The same places, with these folders as the workspace.
    pub fn searching(self, folders: Vec<PathBuf>) -> Access {
        Access { workspace: folders.into(), ..self }
    }

    pub(crate) fn workspace(&self) -> &[PathBuf] {
        &self.workspace
    }

    pub(crate) fn is_unrestricted(&self) -> bool {
        self.roots.is_none()
    }

    /// The same places, for documents of at most this many bytes.
    pub fn up_to(&self, bytes: usize) -> Access {
        Access { largest: self.largest.min(bytes as u64), ..self.clone() }
    }

    /// The same places, with these limits on what is unpacked.
    pub fn unpacking_within(&self, limits: Limits) -> Access {
        Access { bounds: Bounds::new(&limits), ..self.clone() }
    }

    pub(crate) fn admits(&self, path: &Path) -> bool {
        self.admit(path).is_ok()
    }

    /// The path with links resolved, if it exists and may be read.
    fn admit(&self, path: &Path) -> Result<PathBuf> {
        let real = path.canonicalize().map_err(|cause| unreadable(path, &cause))?;
        self.check(&real, path)?;
        Ok(real)
    }

    /// Fails unless `real`, which is `path` with links resolved, may be read.
    pub(crate) fn check(&self, real: &Path, path: &Path) -> Result<()> {
        // Roots are resolved each time, since one may be created or relinked while a server runs.
        let holds = |root: &PathBuf| root.canonicalize().is_ok_and(|root| real.starts_with(root));
        if self.roots.as_ref().is_some_and(|roots| !roots.iter().any(holds)) {
            bail!(FODC0002, "{} {REFUSED}", path.display());
        }
        Ok(())
    }
}

/// What changes whenever a file or a folder's listing does. All zero for one that is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
    /// The inode and its change time, which catch a replacement that keeps the old date.
    inode: (u64, i64, i64),
    /// Whether the rest is that of the archive which the path leads into.
    is_of_member: bool,
}

impl Stamp {
    pub fn of(path: &Path) -> Stamp {
        match path.metadata() {
            Ok(metadata) => Stamp::from(&metadata),
            // Only Windows does not tell that a file stands in the way.
            Err(cause) if cfg!(unix) && cause.kind() == ErrorKind::NotFound => Stamp::default(),
            Err(_) => enclosing_file(path)
                .map_or_else(Stamp::default, |(_, archive)| Stamp::from(&archive).of_member()),
        }
    }

    fn of_member(self) -> Stamp {
        Stamp { is_of_member: true, ..self }
    }

    /// `None` for a file that is missing, or dated in the future.
    pub fn age(self) -> Option<Duration> {
        self.modified?.elapsed().ok()
    }

    /// For a member, the length of its archive.
    pub fn length(self) -> u64 {
        self.length
    }

    /// How long ago the file last changed, whatever date it was given.
    pub(crate) fn unchanged_for(self) -> Option<Duration> {
        match (self.inode.1.try_into().ok()?, self.inode.2.try_into().ok()?) {
            (0, 0) => self.age(),
            (seconds, nanos) => {
                UNIX_EPOCH.checked_add(Duration::new(seconds, nanos))?.elapsed().ok()
            }
        }
    }

    pub(crate) fn is_older_than(self, time: Duration) -> bool {
        self.unchanged_for().is_some_and(|age| age >= time)
    }

    /// Whether it changed so lately that another write could leave the stamp as it is.
    pub(crate) fn may_change_unseen(self) -> bool {
        let tick = if self.has_fine_dates() { FINE_TICK } else { AT_REST };
        self.unchanged_for().is_some_and(|age| age < tick)
    }

    /// False where the file system may keep whole seconds only.
    pub(crate) fn has_fine_dates(self) -> bool {
        match self.inode {
            (_, 0, 0) => (self.modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok()))
                .is_some_and(|time| time.subsec_nanos() != 0),
            (_, _, nanos) => nanos != 0,
        }
    }

    /// Fails unless the file is still as stamped, so that no query mixes two versions of it.
    pub fn confirm(self, path: &Path) -> Result<()> {
        self.confirm_equal(Stamp::of(path), path)
    }

    /// Like [`Stamp::confirm`], for a stamp that was taken earlier.
    pub fn confirm_equal(self, other: Stamp, path: &Path) -> Result<()> {
        if other == self { Ok(()) } else { Err(changed(path)) }
    }
}

impl From<&Metadata> for Stamp {
    fn from(metadata: &Metadata) -> Stamp {
        #[cfg(unix)]
        let inode = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let inode = (0, 0, 0);
        Stamp {
            modified: metadata.modified().ok(),
            length: metadata.len(),
            inode,
            is_of_member: false,
        }
    }
}

/// One name in a folder.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Entry {
    pub name: OsString,
    pub is_folder: bool,
}

/// The content of a file or a member, all of one version. What is compressed is unpacked.
pub fn read_bytes(path: &Path, access: &Access) -> Result<Arc<[u8]>> {
    for _ in 0..ATTEMPTS {
        if let Some((bytes, _)) = read_once(path, access)? {
            return match packed::unpack(&bytes, access.bounds) {
                Ok(Cow::Borrowed(_)) => Ok(bytes.into()),
                Ok(Cow::Owned(content)) => Ok(content.into()),
                Err(cause) => Err(error!(FODC0002, "{} {cause}", path.display())),
            };
        }
    }
    Err(changed(path))
}

/// The bytes of a file or a member that must be as stamped, so that no query mixes two versions.
/// A compressed file stays compressed, since the index may spare unpacking it.
pub(crate) fn read_version(path: &Path, access: &Access, stamp: Stamp) -> Result<Vec<u8>> {
    match read_once(path, access)? {
        Some((bytes, found)) if found == stamp => Ok(bytes),
        _ => Err(changed(path)),
    }
}

/// `None` if the file was written to meanwhile.
fn read_once(path: &Path, access: &Access) -> Result<Option<(Vec<u8>, Stamp)>> {
    match open(path, access)? {
        Opened::File(file, stamp) => {
            let bytes = read_steady(file, stamp).map_err(|cause| unreadable(path, &cause))?;
            Ok(bytes.map(|bytes| (bytes, stamp)))
        }
        Opened::Member(archive) => {
            let bytes = archive.read(path);
            let stamp = archive.stamp.of_member();
            if Stamp::of(path) == stamp { Ok(Some((bytes?, stamp))) } else { Ok(None) }
        }
    }
}

/// The bytes of a file of the system, be it an archive. `None` if it was written to meanwhile.
pub(crate) fn read_file(path: &Path, access: &Access) -> Result<Option<Vec<u8>>> {
    let (file, stamp) = open_file(path, access)?;
    check_document_size(path, stamp.length, LARGEST_FILE)?;
    read_steady(file, stamp).map_err(|cause| unreadable(path, &cause))
}

/// Fails wherever opening would, and reads no content.
pub(crate) fn stamp_if_readable(path: &Path, access: &Access) -> Result<Stamp> {
    Ok(match open(path, access)? {
        Opened::File(_, stamp) => stamp,
        Opened::Member(archive) => archive.stamp.of_member(),
    })
}

/// The length of the file or member with this stamp; 0 for a member that cannot be read.
pub(crate) fn length_of(path: &Path, access: &Access, stamp: Stamp) -> u64 {
    if !stamp.is_of_member {
        return stamp.length;
    }
    archive_around(path, access).and_then(|archive| archive.length(path)).unwrap_or(0)
}

enum Opened<'p> {
    File(File, Stamp),
    Member(Archive<'p>),
}

fn open<'p>(path: &'p Path, access: &Access) -> Result<Opened<'p>> {
    if is_archive_name(&path.to_string_lossy())
        && path.is_file()
        && let Some(archive) = open_archive(path, access)?
    {
        return Err(archive.is_no_document());
    }
    let (opened, length) = match open_file(path, access) {
        Ok((file, stamp)) => (Opened::File(file, stamp), stamp.length),
        Err(error) if is_missing(&error) => {
            let archive = archive_around(path, access)?;
            let length = archive.length(path)?;
            (Opened::Member(archive), length)
        }
        Err(error) => return Err(error),
    };
    check_document_size(path, length, access.largest)?;
    Ok(opened)
}

pub(crate) fn check_document_size(path: &Path, length: u64, largest: u64) -> Result<()> {
    let path = path.display();
    if length > LARGEST_FILE {
        bail!(FODC0002, "{path} is larger than 4 GB, the most for one file");
    } else if length > largest {
        bail!(
            FODC0002,
            "{path} has {length} bytes, and a document may have {largest}; to allow more, raise \
             `document-size` under [limits] in xqlens.toml"
        );
    }
    Ok(())
}

/// `None` for a file that is no archive.
fn open_archive<'p>(path: &'p Path, access: &Access) -> Result<Option<Archive<'p>>> {
    let (file, stamp) = open_file(path, access)?;
    Archive::open(path, file, stamp, access.bounds)
}

/// The archive that a path leads into, for a path that the system does not know.
fn archive_around<'p>(path: &'p Path, access: &Access) -> Result<Archive<'p>> {
    let (file, _) = enclosing_file(path).ok_or_else(|| missing(path))?;
    match open_archive(file, access)? {
        Some(archive) => Ok(archive),
        None if is_archive_name(&file.to_string_lossy()) => {
            bail!(FODC0002, "{} is not a zip archive, though it is named as one", file.display())
        }
        None => Err(missing(path)),
    }
}

fn open_file(path: &Path, access: &Access) -> Result<(File, Stamp)> {
    let real = access.admit(path)?;
    let vet = |metadata: io::Result<Metadata>| {
        let metadata = metadata.map_err(|cause| unreadable(path, &cause))?;
        let path = path.display();
        if metadata.is_dir() {
            bail!(FODC0002, "{path} is a folder, not a file");
        } else if !metadata.is_file() {
            bail!(FODC0002, "{path} is not a regular file");
        }
        Ok(Stamp::from(&metadata))
    };
    // Before opening, since opening a device may act on it.
    vet(real.metadata())?;
    let mut options = File::options();
    // A link or a pipe may have taken the file's place since, and opening a pipe blocks.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(
        &mut options,
        libc::O_NOFOLLOW | libc::O_NONBLOCK,
    );
    let file = options.read(true).open(real).map_err(|cause| unreadable(path, &cause))?;
    let stamp = vet(file.metadata())?;
    Ok((file, stamp))
}

/// `None` if the file was written to meanwhile.
fn read_steady(mut file: File, stamp: Stamp) -> io::Result<Option<Vec<u8>>> {
    // The system's own files have no length, and may differ each time.
    let is_fresh = stamp.length > 0 && stamp.age().is_some_and(|age| age < FRESH);
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    if is_fresh && bytes.len() as u64 == stamp.length {
        file.rewind()?;
        let mut buffer = [0; 1 << 15];
        for chunk in bytes.chunks(buffer.len()) {
            let again = &mut buffer[..chunk.len()];
            if file.read_exact(again).is_err() || again != chunk {
                return Ok(None);
            }
        }
    }
    Ok((Stamp::from(&file.metadata()?) == stamp).then_some(bytes))
}

pub(crate) fn changed(path: &Path) -> Error {
    error!(FODC0002, "{} changed while the query was reading it", path.display())
}

/// The regular files and the folders in a folder, sorted by name. Links count as what they lead
/// to; those that lead nowhere, or back to a folder on the way here, are left out.
pub fn read_entries(folder: &Path, access: &Access) -> Result<Arc<[Entry]>> {
    let real = match access.admit(folder) {
        Err(error) if is_missing(&error) => return archive_around(folder, access)?.entries(folder),
        real => real?,
    };
    if !real.is_dir() {
        // Why a file cannot be opened is told when it is read.
        let Ok((file, stamp)) = open_file(folder, access) else { return Err(not_a_folder(folder)) };
        let archive = Archive::open(folder, file, stamp, access.bounds)?;
        return archive.ok_or_else(|| not_a_folder(folder))?.entries(folder);
    }
    let mut entries = Vec::new();
    for entry in fs::read_dir(real).map_err(|cause| unreadable(folder, &cause))? {
        let entry = entry.map_err(|cause| unreadable(folder, &cause))?;
        let Ok(mut kind) = entry.file_type() else { continue };
        if kind.is_symlink() {
            let Ok(target) = entry.path().canonicalize() else { continue };
            let mut way = folder.ancestors().filter_map(|step| step.canonicalize().ok());
            match target.metadata() {
                Ok(found) if !way.any(|step| step.starts_with(&target)) => kind = found.file_type(),
                _ => continue,
            }
        }
        if kind.is_dir() || kind.is_file() {
            entries.push(Entry { name: entry.file_name(), is_folder: kind.is_dir() });
        }
    }
    entries.sort();
    Ok(entries.into())
}

pub(crate) fn missing(path: &Path) -> Error {
    error!(FODC0002, "{} {MISSING}", path.display())
}

pub(crate) fn not_a_folder(path: &Path) -> Error {
    error!(FODC0002, "{} {NOT_A_FOLDER}", path.display())
}

pub(crate) fn unreadable(path: &Path, cause: &io::Error) -> Error {
    let path = path.display();
    match cause.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => error!(FODC0002, "{path} {MISSING}"),
        ErrorKind::PermissionDenied => error!(FODC0002, "{path} {UNREADABLE} no permission"),
        _ => error!(FODC0002, "{path} {UNREADABLE} {cause}"),
    }
}

// The W3C gives one code to every failure to read, so these causes are known by their wording.

pub(crate) fn is_missing(error: &Error) -> bool {
    error.message().ends_with(MISSING)
}

pub(crate) fn is_not_a_folder(error: &Error) -> bool {
    error.message().ends_with(NOT_A_FOLDER)
}

/// Whether the system failed to read a file, which it may not do the next time.
pub(crate) fn is_unreadable(error: &Error) -> bool {
    error.message().contains(UNREADABLE)
}

/// Whether a path was refused because it lies outside the folders that may be read.
pub fn is_refusal(error: &Error) -> bool {
    error.message().ends_with(REFUSED)
}
