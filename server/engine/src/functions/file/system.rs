//! The files as one call sees them: those of the host, under the evaluation's stage.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_store::{
    FileKind, Files, Library, Name, Stage, Staged, StagedFiles, Status, is_refusal, uri,
};
use xqlens_xdm::{Error, Result};

use super::error::FileError::{self, InvalidPath, Io, IsDir, NoDir, NotFound};
use super::paths;
use crate::functions::Call;

/// It borrows the evaluation, so a long loop makes one for each turn, and counts its work between.
pub(super) struct System<'s> {
    library: Library<'s>,
    pub stage: &'s mut Stage,
}

impl<'s> System<'s> {
    pub fn of(call: &'s mut Call) -> Result<System<'s>> {
        // Asking the system takes as long as many items do.
        call.context.spend(16)?;
        let (host, stage) = call.context.stage();
        let library = host.library().ok_or_else(|| Io.with("this query has no files"))?;
        Ok(System { library, stage })
    }

    pub fn for_writing(call: &'s mut Call) -> Result<System<'s>> {
        if !call.context.keeps_file_order() {
            return Err(Io.with(
                "this write is reached only through a computed name, so its turn is not certain; \
                 add `import module namespace file = \"http://expath.org/ns/file\";` to the query",
            ));
        }
        System::of(call)
    }

    /// Where relative paths start.
    pub fn folder(&self) -> PathBuf {
        uri::normalize(self.library.folder)
    }

    pub fn absolute(&self, written: &str) -> Result<PathBuf> {
        let folder = self.folder();
        let path = uri::normalize(&folder.join(paths::parse(written)?));
        let is_share = cfg!(windows) && path.to_string_lossy().starts_with(r"\\");
        if is_share && path.components().next() != folder.components().next() {
            let cause = format!("{written} names a share, and xqlens never uses the network");
            return Err(InvalidPath.with(cause));
        }
        Ok(path)
    }

    pub fn files(&self) -> StagedFiles<'_> {
        let Library { files, settings, .. } = self.library;
        StagedFiles { stage: self.stage, files, catalogs: &settings.catalogs }
    }

    /// An error that names a path as the query would.
    pub fn error(&self, code: FileError, path: &Path, cause: &str) -> Error {
        self.library.shorten(code.with(format!("{} {cause}", path.display())))
    }

    fn io_error(&self, cause: Error) -> Error {
        self.library.shorten(Io.with(cause.message()))
    }

    pub fn status(&self, path: &Path) -> Result<Status> {
        self.files().status(path).map_err(|cause| self.io_error(cause))
    }

    /// What the system cannot reach is absent. What the query may not read is an error, so that an
    /// editor never silently shows another result than the command line.
    pub fn kind(&self, path: &Path) -> Result<FileKind> {
        match self.files().status(path) {
            Ok(found) => Ok(found.kind),
            Err(cause) if is_refusal(&cause) => Err(self.io_error(cause)),
            Err(_) => Ok(FileKind::Absent),
        }
    }

    pub fn existing(&self, path: &Path) -> Result<Status> {
        match self.status(path)? {
            Status { kind: FileKind::Absent, .. } => {
                Err(self.error(NotFound, path, "does not exist"))
            }
            found => Ok(found),
        }
    }

    pub fn existing_folder(&self, path: &Path) -> Result<Status> {
        let found = self.status(path)?;
        match found.kind {
            FileKind::Folder => Ok(found),
            FileKind::Absent => Err(self.error(NoDir, path, "does not exist")),
            _ => Err(self.error(NoDir, path, "is not a folder")),
        }
    }

    pub fn existing_file(&self, path: &Path) -> Result<Status> {
        self.as_file(self.existing(path)?, path)
    }

    fn as_file(&self, found: Status, path: &Path) -> Result<Status> {
        match found.kind {
            FileKind::File | FileKind::Absent => Ok(found),
            FileKind::Folder => Err(self.error(IsDir, path, "is a folder, not a file")),
            FileKind::Other => Err(self.error(Io, path, "is not a regular file")),
        }
    }

    /// A file that exists, or may be created. A link leads to its target.
    pub fn writable_file(&self, path: &Path) -> Result<Status> {
        let found = self.as_file(self.status(path)?, path)?;
        // What the query has deleted again had a folder, which need not be in reach.
        let was_here =
            |folder| self.stage.get(&found.real).is_some() && self.status(folder).is_err();
        if found.kind == FileKind::Absent
            && let Some(folder) = found.real.parent()
            && !was_here(folder)
            && self.status(folder)?.kind != FileKind::Folder
        {
            return Err(self.error(
                NoDir,
                folder,
                "is not an existing folder; file:create-dir can make it",
            ));
        }
        Ok(Status { is_link: false, ..found })
    }

    pub fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.files().raw_bytes(path).map_err(|cause| self.io_error(cause))
    }

    pub fn names(&self, folder: &Path) -> Result<Arc<[Name]>> {
        self.files().names(folder).map_err(|cause| self.io_error(cause))
    }

    /// What a copy of a file holds. A file on disk is not read for that.
    pub fn copy_of(&self, file: &Status) -> Staged {
        let unstaged = || Staged::CopyOf(Status { is_link: false, ..file.clone() });
        self.stage.get(&file.real).cloned().unwrap_or_else(unstaged)
    }
}

/// The absolute path that an argument names.
pub(super) fn path_at(call: &mut Call, index: usize) -> Result<PathBuf> {
    let written = call.shared_string(index).unwrap_or_default();
    System::of(call)?.absolute(&written)
}

pub(super) fn flag_at(call: &Call, index: usize) -> bool {
    matches!(call.atomic(index), Some(xqlens_xdm::Atomic::Boolean(true)))
}
