//! Writes a file so that it is either replaced whole or left as it was.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use super::Failure;

const BUFFER: usize = 1 << 16;

/// Says why a file cannot be written, where that is known without trying.
pub fn check_target(path: &Path) -> io::Result<()> {
    let reason = match fs::metadata(path) {
        Ok(found) if found.is_dir() => "it is a folder",
        Ok(found) if !found.is_file() => "it is not a regular file",
        Ok(found) if found.permissions().readonly() => "it is read-only",
        Err(_) if !folder_of(path).is_dir() => "its folder does not exist",
        _ => return Ok(()),
    };
    Err(io::Error::new(ErrorKind::InvalidInput, reason))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Has `write` fill a new file beside `path`, which takes its place only if all went well. A
/// symbolic link is followed, and the permissions of an existing file are kept.
pub fn replace_file<T>(
    path: &Path,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    check_target(&path)?;
    // Unlike a plain temporary file, this gets the permissions of any new file.
    let mut file = tempfile::Builder::new()
        .prefix(".xqlens-")
        .suffix(".part")
        .make_in(folder_of(&path), |path| fs::File::create_new(path))?;
    if let Ok(existing) = fs::metadata(&path) {
        file.as_file().set_permissions(existing.permissions())?;
    }
    let mut output = BufWriter::with_capacity(BUFFER, file.as_file_mut());
    let outcome = write(&mut output)?;
    output.flush()?;
    drop(output);
    file.as_file().sync_all()?;
    // A cancelled export leaves the old file.
    xqlens_xdm::checkpoint();
    file.persist(&path).map_err(|failure| failure.error)?;
    Ok(outcome)
}
