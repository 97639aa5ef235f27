//! The files as they would be after the staged writes.

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_xdm::{Result, Tree, bail, error};

use super::{Stage, Staged};
use crate::access::{missing, not_a_folder};
use crate::packed::{self, Bounds};
use crate::{
    Entry, FileKind, Files, Library, Limits, Members, ModuleIndex, Name, Status, load_tree, lock,
};

#[derive(Clone, Copy)]
pub struct StagedFiles<'a> {
    pub stage: &'a Stage,
    pub files: &'a dyn Files,
    pub catalogs: &'a [PathBuf],
}

impl StagedFiles<'_> {
    /// The path with the links of its folder resolved, but not its own.
    pub fn place(&self, path: &Path) -> PathBuf {
        let folder = path.parent().and_then(|folder| self.status(folder).ok());
        match (folder, path.file_name()) {
            (Some(folder), Some(name)) => folder.real.join(name),
            _ => path.to_owned(),
        }
    }

    /// `None` where the stage changes nothing.
    fn staged_status(&self, path: &Path) -> Option<Status> {
        if self.stage.is_empty() {
            return None;
        }
        self.stage.status(path).or_else(|| {
            let Status { real, is_link, .. } = self.files.status(path).ok()?;
            if is_link && let Some(in_its_place) = self.stage.status(&self.place(path)) {
                return Some(in_its_place);
            }
            Some(Status { is_link, ..self.stage.status(&real)? })
        })
    }

    fn bytes_below(&self, path: &Path) -> Result<Arc<[u8]>> {
        if let Some((last, bytes)) = &*lock(&self.stage.last_read)
            && last == path
        {
            return Ok(bytes.clone());
        }
        let bytes = self.files.raw_bytes(path)?;
        *lock(&self.stage.last_read) = Some((path.into(), bytes.clone()));
        Ok(bytes)
    }

    /// `unstaged` gives the document that the disk has.
    fn document(
        &self,
        path: &Path,
        unstaged: impl FnOnce() -> Result<Arc<Tree>>,
    ) -> Result<Arc<Tree>> {
        if let Some(tree) = lock(&self.stage.opened).get(path) {
            return Ok(tree.clone());
        }
        let tree = match self.staged_status(path) {
            Some(_) => Arc::new(load_tree(path, &self.raw_bytes(path)?, self, self.catalogs)?),
            None => unstaged()?,
        };
        lock(&self.stage.opened).insert(path.into(), tree.clone());
        Ok(tree)
    }

    /// A folder's list with the staged changes. `unstaged` gives the one that the disk has.
    fn listed<T: Clone>(
        &self,
        folder: &Path,
        unstaged: impl FnOnce() -> Result<Arc<[T]>>,
        name_of: fn(&T) -> &OsString,
        new: fn(OsString, FileKind) -> T,
    ) -> Result<Arc<[T]>> {
        let (real, mut list) = match self.staged_status(folder) {
            Some(Status { kind: FileKind::Folder, real, .. }) => (real, Vec::new()),
            Some(Status { kind: FileKind::Absent, .. }) => return Err(missing(folder)),
            Some(_) => return Err(not_a_folder(folder)),
            None if self.stage.is_empty() => return unstaged(),
            None => match self.files.status(folder) {
                Ok(found) => (found.real, unstaged()?.to_vec()),
                Err(_) => return unstaged(),
            },
        };
        list.retain(|entry| self.stage.get(&real.join(name_of(entry))).is_none());
        for write in self.stage.children(&real).filter(|write| write.after != Staged::Absent) {
            let name = write.path.file_name().unwrap_or_default();
            list.push(new(name.into(), write.status().kind));
        }
        list.sort_by(|a, b| name_of(a).cmp(name_of(b)));
        Ok(list.into())
    }
}

impl Files for StagedFiles<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        self.document(path, || self.files.tree(path))
    }

    fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        let unstaged = members.paths.iter().zip(self.files.trees(members));
        unstaged.map(|(path, tree)| self.document(path, || tree)).collect()
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        if self.staged_status(path).is_none() {
            return self.files.bytes(path);
        }
        let bytes = self.raw_bytes(path)?;
        match packed::unpack(&bytes, Bounds::new(&self.limits())) {
            Ok(Cow::Borrowed(_)) => Ok(bytes),
            Ok(Cow::Owned(content)) => Ok(content.into()),
            Err(cause) => Err(error!(FODC0002, "{} {cause}", path.display())),
        }
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        let new = |name, kind| Entry { name, is_folder: kind == FileKind::Folder };
        self.listed(folder, || self.files.entries(folder), |entry| &entry.name, new)
    }

    fn module_indexes(&self, library: &Library) -> Vec<Arc<ModuleIndex>> {
        self.files.module_indexes(library)
    }

    fn limits(&self) -> Limits {
        self.files.limits()
    }

    fn status(&self, path: &Path) -> Result<Status> {
        self.staged_status(path).map_or_else(|| self.files.status(path), Ok)
    }

    fn raw_bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        let Some(staged) = self.staged_status(path) else { return self.bytes_below(path) };
        match self.stage.get(&staged.real) {
            Some(Staged::Bytes(bytes)) => Ok(bytes.as_slice().into()),
            Some(Staged::CopyOf(source)) => self.bytes_below(&source.real),
            Some(Staged::Folder | Staged::FolderLike(_)) => {
                bail!(FODC0002, "{} is a folder, not a file", path.display())
            }
            Some(Staged::Absent) | None => Err(missing(path)),
        }
    }

    fn names(&self, folder: &Path) -> Result<Arc<[Name]>> {
        let new = |name, kind| Name { name, kind, is_link: false };
        self.listed(folder, || self.files.names(folder), |entry| &entry.name, new)
    }
}
