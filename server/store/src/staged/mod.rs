//! The writes of the File module, held in memory until the user has seen them.
//!
//! A [`Stage`] knows the latest state of each path that a query has changed. After
//! `file:move("a", "b"), file:write-text("c", "x"), file:delete("c")` it gives two writes: `a` is
//! absent, and `b` is a copy of what `a` was. [`StagedFiles`] shows the files as they then would be.
//!
//! A folder is staged only when it is new or has been emptied. So below a staged path there is
//! nothing but what is staged too, and the disk need not be asked.

mod view;

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;
pub use view::StagedFiles;
use xqlens_xdm::{Result, Tree, bail};

use crate::{FileKind, Status, memory};

/// The most bytes that one query may stage.
const MOST_BYTES: usize = 2_000_000_000;
/// Under a cap on the address space, they get this part of it.
const CAPPED_SHARE: usize = 8;
/// The most files and folders that one query may change.
const MOST_PATHS: usize = 1_000_000;

/// What is to be at a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Staged {
    Absent,
    Folder,
    /// A folder with the permissions that this one has before any write is applied.
    FolderLike(PathBuf),
    Bytes(Arc<Vec<u8>>),
    /// The content and permissions that this file has before any write is applied.
    CopyOf(Status),
}

impl Staged {
    fn bytes_held(&self) -> usize {
        if let Staged::Bytes(bytes) = self { bytes.len() } else { 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StagedWrite {
    /// Links are resolved, except for a link that is itself deleted.
    pub path: PathBuf,
    /// What the query found there.
    pub before: Status,
    pub after: Staged,
}

impl StagedWrite {
    fn status(&self) -> Status {
        let absent = Status::absent(self.path.clone());
        match &self.after {
            Staged::Absent => absent,
            Staged::Folder | Staged::FolderLike(_) => Status { kind: FileKind::Folder, ..absent },
            Staged::Bytes(bytes) => {
                Status { kind: FileKind::File, length: bytes.len() as u64, ..absent }
            }
            Staged::CopyOf(source) => {
                Status { real: absent.real, is_link: false, ..source.clone() }
            }
        }
    }

    fn changes_anything(&self) -> bool {
        match &self.after {
            _ if self.before.is_link => true,
            Staged::Absent => self.before.kind != FileKind::Absent,
            Staged::Folder | Staged::FolderLike(_) => self.before.kind != FileKind::Folder,
            Staged::Bytes(_) => true,
            Staged::CopyOf(source) => source.real != self.path,
        }
    }
}

#[derive(Default)]
pub struct Stage {
    writes: BTreeMap<PathBuf, StagedWrite>,
    bytes_held: usize,
    temporary_names: u64,
    /// A document that was opened stays the same, whatever is written to its file afterwards.
    opened: Mutex<FxHashMap<PathBuf, Arc<Tree>>>,
    /// The file that was read last, so that reading it in pieces takes one pass.
    last_read: Mutex<Option<(PathBuf, Arc<[u8]>)>>,
}

impl Stage {
    pub fn is_empty(&self) -> bool {
        self.writes.is_empty()
    }

    /// The net effect, by path, so that a folder comes before its content.
    pub fn writes(&self) -> Vec<StagedWrite> {
        self.writes.values().filter(|write| write.changes_anything()).cloned().collect()
    }

    /// Changes what is at `found.real`. `found` is what [`StagedFiles`] has there now, and has
    /// `is_link` only if that path is itself a link.
    pub fn set(&mut self, found: Status, after: Staged) -> Result<()> {
        let replaced = self.writes.get(&found.real).map(|write| write.after.bytes_held());
        if replaced.is_none() && self.writes.len() >= MOST_PATHS {
            bail!(XPDY0130, "a query may change at most {MOST_PATHS} files and folders");
        }
        self.hold(self.bytes_held - replaced.unwrap_or(0) + after.bytes_held())?;
        let path = found.real.clone();
        let new = StagedWrite { path: path.clone(), before: found, after: Staged::Absent };
        self.writes.entry(path).or_insert(new).after = after;
        Ok(())
    }

    /// Overwrites staged bytes from an offset on, without copying the others. False if no bytes
    /// are staged at that path, or if they end before the offset.
    pub fn write_at(&mut self, real: &Path, offset: usize, more: &[u8]) -> Result<bool> {
        let length = match self.get(real) {
            Some(Staged::Bytes(bytes)) if offset <= bytes.len() => bytes.len(),
            _ => return Ok(false),
        };
        let end = offset + more.len();
        self.hold(self.bytes_held + end.saturating_sub(length))?;
        if let Some(StagedWrite { after: Staged::Bytes(bytes), .. }) = self.writes.get_mut(real) {
            Arc::make_mut(bytes).splice(offset..end.min(length), more.iter().copied());
        }
        Ok(true)
    }

    fn hold(&mut self, bytes: usize) -> Result<()> {
        let most = memory::address_space()
            .map_or(MOST_BYTES, |space| MOST_BYTES.min(space / CAPPED_SHARE));
        if bytes > most {
            bail!(
                XPDY0130,
                "a query may write at most {most} bytes, since they are held in memory until it ends"
            );
        }
        self.bytes_held = bytes;
        Ok(())
    }

    pub fn get(&self, real: &Path) -> Option<&Staged> {
        self.writes.get(real).map(|write| &write.after)
    }

    /// Another number each time. They repeat from run to run, so a preview shows the real names.
    pub fn next_temporary(&mut self) -> u64 {
        self.temporary_names += 1;
        self.temporary_names
    }

    /// `None` where the disk decides.
    pub fn status(&self, real: &Path) -> Option<Status> {
        let nearest = real.ancestors().find_map(|path| self.writes.get(path))?;
        Some(if nearest.path == real { nearest.status() } else { Status::absent(real.into()) })
    }

    fn children<'s>(&'s self, folder: &'s Path) -> impl Iterator<Item = &'s StagedWrite> {
        let after = self.writes.range::<Path, _>((Bound::Excluded(folder), Bound::Unbounded));
        after
            .map(|(_, write)| write)
            .take_while(move |write| write.path.starts_with(folder))
            .filter(move |write| write.path.parent() == Some(folder))
    }
}
