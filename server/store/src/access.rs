//! The only code that touches the file system, and the rule for what it may read.

use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_xdm::{Error, Result, bail, error};

/// Offsets in a node table have 32 bits.
pub(crate) const LARGEST_FILE: u64 = u32::MAX as u64 - 1;

const MISSING: &str = "does not exist";
const NOT_A_FOLDER: &str = "is not a folder";
const REFUSED: &str = "lies outside the folders that xqlens may read; to allow it, add its folder \
    to `roots` in the editor's settings for xqlens (the initialization option `roots`)";

/// Where files may be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    roots: Option<Arc<[PathBuf]>>,
}

impl Access {
    pub fn everywhere() -> Access {
        Access { roots: None }
    }

    pub fn below(roots: Vec<PathBuf>) -> Access {
        Access { roots: Some(roots.into()) }
    }

    /// The path with links resolved, if it exists and may be read.
    fn admit(&self, path: &Path) -> Result<PathBuf> {
        let real = path.canonicalize().map_err(|cause| unreadable(path, &cause))?;
        // Roots are resolved each time, since one may be created or relinked while a server runs.
        let holds = |root: &PathBuf| root.canonicalize().is_ok_and(|root| real.starts_with(root));
        if self.roots.as_ref().is_some_and(|roots| !roots.iter().any(holds)) {
            bail!("FODC0002", "{} {REFUSED}", path.display());
        }
        Ok(real)
    }
}

/// One name in a folder.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Entry {
    pub name: OsString,
    pub is_folder: bool,
}

/// The content of a regular file.
pub fn read_bytes(path: &Path, access: &Access) -> Result<Arc<[u8]>> {
    let real = access.admit(path)?;
    // Checked before opening, because opening a pipe blocks.
    let metadata = real.metadata().map_err(|cause| unreadable(path, &cause))?;
    if metadata.is_dir() {
        bail!("FODC0002", "{} is a folder, not a file", path.display());
    } else if !metadata.is_file() {
        bail!("FODC0002", "{} is not a regular file", path.display());
    } else if metadata.len() > LARGEST_FILE {
        bail!("FODC0002", "{} is larger than 4 GB, the most for one file", path.display());
    }
    fs::read(real).map(Arc::from).map_err(|cause| unreadable(path, &cause))
}

/// The regular files and the folders in a folder, sorted by name. Links count as what they lead
/// to; those that lead nowhere, or back to a folder on the way here, are left out.
pub fn read_entries(folder: &Path, access: &Access) -> Result<Arc<[Entry]>> {
    let real = access.admit(folder)?;
    if !real.is_dir() {
        bail!("FODC0002", "{} {NOT_A_FOLDER}", folder.display());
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

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    let path = path.display();
    match cause.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => error!("FODC0002", "{path} {MISSING}"),
        ErrorKind::PermissionDenied => error!("FODC0002", "{path} cannot be read: no permission"),
        _ => error!("FODC0002", "{path} cannot be read: {cause}"),
    }
}

// The W3C gives one code to every failure to read, so these causes are known by their wording.

pub(crate) fn is_missing(error: &Error) -> bool {
    error.message().ends_with(MISSING)
}

pub(crate) fn is_not_a_folder(error: &Error) -> bool {
    error.message().ends_with(NOT_A_FOLDER)
}

pub(crate) fn is_refusal(error: &Error) -> bool {
    error.message().ends_with(REFUSED)
}
