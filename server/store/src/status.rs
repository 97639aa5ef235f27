//! Files as the system has them, for the File module: nothing is unpacked, and an archive is a file.
//!
//! Whatever lies outside the folders that may be read is refused in the same words, whether it
//! exists or not.

use std::ffi::OsString;
use std::fs::{self, FileType};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use xqlens_xdm::Result;

use crate::access::{changed, read_file, unreadable};
use crate::{Access, Stamp, Version, uri};

/// A longer chain of links is taken for a cycle.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FileKind {
    Absent,
    File,
    Folder,
    /// A pipe, a socket or a device.
    Other,
}

impl From<FileType> for FileKind {
    fn from(kind: FileType) -> FileKind {
        if kind.is_dir() {
            FileKind::Folder
        } else if kind.is_file() {
            FileKind::File
        } else {
            FileKind::Other
        }
    }
}

/// What is at a path. For a link, all but `is_link` tell of its target.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Status {
    pub kind: FileKind,
    pub is_link: bool,
    /// The path with links resolved, as far as it exists.
    pub real: PathBuf,
    /// 0 for all but a file.
    pub length: u64,
    /// `None` for what is only staged.
    pub modified: Option<SystemTime>,
    pub version: Version,
}

impl Status {
    pub fn absent(real: PathBuf) -> Status {
        Status {
            kind: FileKind::Absent,
            is_link: false,
            real,
            length: 0,
            modified: None,
            version: Version::Saved(Stamp::default()),
        }
    }
}

/// One name in a folder. A link is not followed, and has the kind [`FileKind::Other`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub name: OsString,
    pub kind: FileKind,
    pub is_link: bool,
}

pub fn read_status(path: &Path, access: &Access) -> Result<Status> {
    let real = resolve_links(path);
    access.check(&real, path)?;
    let is_link = path.is_symlink();
    match path.metadata() {
        Ok(metadata) => Ok(Status {
            kind: metadata.file_type().into(),
            is_link,
            real,
            length: if metadata.is_file() { metadata.len() } else { 0 },
            modified: metadata.modified().ok(),
            version: Version::Saved(Stamp::from(&metadata)),
        }),
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(Status { is_link, ..Status::absent(real) })
        }
        Err(cause) => Err(unreadable(path, &cause)),
    }
}

/// Like `canonicalize`, but the end of the path, or of a link's target, need not exist.
fn resolve_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let existing = path.ancestors().find_map(|start| {
            Some((start.canonicalize().ok()?, path.strip_prefix(start).ok()?.to_owned()))
        });
        let Some((real, rest)) = existing else { break };
        let mut rest = rest.components();
        let Some(next) = rest.next() else { return real };
        match fs::read_link(real.join(next)) {
            Ok(target) => path = real.join(target).components().chain(rest).collect(),
            Err(_) => return uri::normalize(&real.join(next).join(rest)),
        }
    }
    uri::normalize(&path)
}

/// The bytes of a regular file, all of one version.
pub fn read_raw_bytes(path: &Path, access: &Access) -> Result<Arc<[u8]>> {
    read_file(path, access)?.map(Arc::from).ok_or_else(|| changed(path))
}

/// Everything in a folder, sorted by name.
pub fn read_names(folder: &Path, access: &Access) -> Result<Arc<[Name]>> {
    let real = resolve_links(folder);
    access.check(&real, folder)?;
    let mut names = Vec::new();
    for entry in fs::read_dir(real).map_err(|cause| unreadable(folder, &cause))? {
        let entry = entry.map_err(|cause| unreadable(folder, &cause))?;
        let Ok(kind) = entry.file_type() else { continue };
        names.push(Name { name: entry.file_name(), kind: kind.into(), is_link: kind.is_symlink() });
    }
    names.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(names.into())
}
