//! What the File module asks of files, tracked like their documents. Unsaved text counts as UTF-8.

use std::sync::Arc;

use xqlens_store::{FileKind, Name, Status, read_names, read_raw_bytes, read_status};
use xqlens_xdm::Result;

use super::{Db, File, current, settle};

/// The overlay starts its text with one, which is not the file's.
fn without_mark(unsaved: &[u8]) -> &[u8] {
    unsaved.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(unsaved)
}

#[salsa::tracked(no_eq, returns(clone))]
pub(super) fn status(db: &dyn Db, file: File) -> Result<Status> {
    let (path, access) = (file.path(db), db.graph().access());
    settle(file.stamp(db));
    let saved = read_status(path, &access)?;
    let Some((bytes, version)) = db.graph().world.trees().overlay().read(path, &access) else {
        return Ok(saved);
    };
    let length = without_mark(&bytes?).len() as u64;
    Ok(Status { kind: FileKind::File, length, version, ..saved })
}

/// Only the file's version is tracked. Its bytes are not kept, since a script may go through more
/// files than memory holds.
pub(super) fn raw_bytes(db: &dyn Db, file: File) -> Result<Arc<[u8]>> {
    let (path, stamp, access) = (file.path(db), file.stamp(db), db.graph().access());
    let trees = db.graph().world.trees();
    let (bytes, read) = match trees.overlay().read(path, &access) {
        Some((bytes, version)) => (without_mark(&bytes?).into(), version),
        None => {
            settle(stamp);
            (read_raw_bytes(path, &access)?, current(path, trees.overlay()))
        }
    };
    stamp.confirm_equal(read, path).map(|()| bytes)
}

pub(super) struct Names(pub Result<Arc<[Name]>>);

/// A list that comes out the same, as after saving a file in the folder, changes no step.
impl PartialEq for Names {
    fn eq(&self, other: &Names) -> bool {
        matches!((&self.0, &other.0), (Ok(this), Ok(other)) if this == other)
    }
}

#[salsa::tracked]
pub(super) fn names(db: &dyn Db, folder: File) -> Names {
    settle(folder.stamp(db));
    Names(read_names(folder.path(db), &db.graph().access()))
}
