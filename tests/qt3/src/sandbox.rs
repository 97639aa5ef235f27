//! A temporary copy of the folder that a case may change, so that the suite's own stays as it is.

use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::host::Documents;

pub(crate) struct Sandbox {
    /// The copy, which is the case's working directory.
    pub folder: PathBuf,
    pub documents: Documents,
    _temporary: TempDir,
}

impl Sandbox {
    pub(crate) fn with_copy_of(original: &Path) -> io::Result<Sandbox> {
        let temporary = TempDir::new()?;
        let root = temporary.path().canonicalize()?;
        let folder = root.join("sandpit");
        copy_folder(original, &folder)?;
        let documents = Documents::new(&root, &folder).reading_everywhere();
        Ok(Sandbox { documents, folder, _temporary: temporary })
    }
}

/// Copies no permissions, since the suite may be read-only.
fn copy_folder(from: &Path, to: &Path) -> io::Result<()> {
    std::fs::create_dir(to)?;
    for entry in std::fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &copy)?;
        } else {
            std::fs::write(copy, std::fs::read(entry.path())?)?;
        }
    }
    Ok(())
}
