//! Creates, copies, moves and deletes files and folders.

use std::path::{Path, is_separator};

use xqlens_store::{FileKind, Files, Staged, Status, is_refusal};
use xqlens_xdm::{Result, Sequence, fingerprint};

use super::error::FileError::{Cyclic, Exists, InvalidPath, Io, IsDir, NotFound};
use super::listing::{Descendant, walk};
use super::paths;
use super::system::{System, flag_at, path_at};
use crate::functions::Call;

pub(super) fn create_dir(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    create_folders(&mut System::for_writing(call)?, &path)?;
    Ok(Sequence::empty())
}

fn create_folders(system: &mut System, path: &Path) -> Result<()> {
    let mut missing = Vec::new();
    for folder in path.ancestors() {
        let found = system.status(folder)?;
        match found.kind {
            FileKind::Folder => break,
            FileKind::Absent if !found.is_link => missing.push(found),
            _ => return Err(system.error(Exists, folder, "exists, and is not a folder")),
        }
    }
    missing.into_iter().rev().try_for_each(|found| system.stage.set(found, Staged::Folder))
}

pub(super) fn create_temporary(call: &mut Call, kind: FileKind) -> Result<Sequence> {
    let [prefix, suffix] = [0, 1].map(|index| call.string(index).to_owned());
    let separates = |c| is_separator(c) || (cfg!(windows) && c == ':');
    if prefix.contains(separates) || suffix.contains(separates) {
        return Err(InvalidPath.with("the prefix and suffix of a name cannot hold a separator"));
    }
    let given = if call.item(2).is_some() { Some(path_at(call, 2)?) } else { None };
    let system = System::for_writing(call)?;
    let folder = match given {
        Some(folder) => system.existing_folder(&folder)?.real,
        None => system.status(&paths::temp_dir()).map_or(paths::temp_dir(), |found| found.real),
    };
    let found = loop {
        let number = fingerprint(&(system.folder(), system.stage.next_temporary())) as u32;
        let path = folder.join(format!("{prefix}{number:010}{suffix}"));
        let found = match system.files().status(&path) {
            // An editor may not look there. If the name is taken, the write is refused later.
            Err(cause) if is_refusal(&cause) => Status::absent(path),
            _ => system.status(&path)?,
        };
        if found.kind == FileKind::Absent && !found.is_link {
            break found;
        }
    };
    let is_folder = kind == FileKind::Folder;
    let path = paths::text(&found.real, is_folder);
    let empty = if is_folder { Staged::Folder } else { Staged::Bytes(Default::default()) };
    system.stage.set(found, empty)?;
    Ok(path.into())
}

pub(super) fn delete(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    let is_recursive = flag_at(call, 1);
    let system = System::for_writing(call)?;
    let found = system.status(&path)?;
    match found.kind {
        _ if found.is_link => remove(call, &path, true)?,
        // The test suite of the specification asks for this, as version 4.0 does.
        FileKind::Absent if is_recursive => {}
        FileKind::Absent => return Err(system.error(NotFound, &path, "does not exist")),
        FileKind::Folder if !is_recursive && !system.names(&path)?.is_empty() => {
            let cause = "is a folder that is not empty; pass true() to delete all that it holds";
            return Err(system.error(IsDir, &path, cause));
        }
        FileKind::Folder => {
            let content = content_of(call, &path, false)?;
            remove_folder(call, &path, &content)?;
        }
        _ => remove(call, &path, false)?,
    }
    Ok(Sequence::empty())
}

fn content_of(call: &mut Call, folder: &Path, enters_links: bool) -> Result<Vec<Descendant>> {
    let mut content = Vec::new();
    walk(call, folder, &mut |_, entry| {
        content.push(Descendant { relative: entry.relative.clone(), ..*entry });
        Ok(enters_links || !entry.is_link)
    })?;
    Ok(content)
}

fn remove_folder(call: &mut Call, folder: &Path, content: &[Descendant]) -> Result<()> {
    for entry in content.iter().rev() {
        remove(call, &folder.join(&entry.relative), entry.is_link)?;
    }
    remove(call, folder, false)
}

/// A link goes, and its target stays.
fn remove(call: &mut Call, path: &Path, is_link: bool) -> Result<()> {
    let system = System::for_writing(call)?;
    let mut found = system.status(path)?;
    if is_link {
        // The link may lie outside, though its target does not.
        system.status(path.parent().unwrap_or(path))?;
        found.real = system.files().place(path);
    }
    system.stage.set(found, Staged::Absent)
}

pub(super) fn copy(call: &mut Call) -> Result<Sequence> {
    transfer(call, false).map(|()| Sequence::empty())
}

pub(super) fn move_to(call: &mut Call) -> Result<Sequence> {
    transfer(call, true).map(|()| Sequence::empty())
}

const LINK_STAYS: &str = "is a symbolic link, which cannot be moved; copy it, and delete it";

fn transfer(call: &mut Call, is_move: bool) -> Result<()> {
    let source = path_at(call, 0)?;
    let mut target = path_at(call, 1)?;
    let mut system = System::for_writing(call)?;
    let from = system.existing(&source)?;
    if is_move && from.is_link {
        return Err(system.error(Io, &source, LINK_STAYS));
    }
    let mut to = system.status(&target)?;
    if to.kind == FileKind::Folder && to.real != from.real {
        target.extend(source.file_name());
        to = system.status(&target)?;
    }
    if to.real == from.real {
        return Ok(());
    }
    if from.kind == FileKind::Folder {
        match to.kind {
            _ if to.real.starts_with(&from.real) => {
                return Err(system.error(Cyclic, &source, "cannot be put inside itself"));
            }
            FileKind::Folder if is_move => {
                return Err(system.error(IsDir, &target, "is a folder already"));
            }
            FileKind::Folder | FileKind::Absent => {}
            _ => return Err(system.error(Exists, &target, "exists, and is not a folder")),
        }
        return transfer_folder(call, &source, &target, is_move);
    }
    // A copy makes the folders that it needs, as the test suite of the specification asks.
    if !is_move
        && to.kind == FileKind::Absent
        && let Some(folder) = target.parent()
        && system.status(folder).is_ok_and(|found| found.kind == FileKind::Absent)
    {
        create_folders(&mut system, folder)?;
    }
    copy_file(&mut system, &source, &target)?;
    if is_move { remove(call, &source, false) } else { Ok(()) }
}

fn copy_file(system: &mut System, source: &Path, target: &Path) -> Result<()> {
    let content = system.copy_of(&system.existing_file(source)?);
    let found = system.writable_file(target)?;
    system.stage.set(found, content)
}

/// Without its content. A folder that is there already keeps its own permissions.
fn copy_folder(system: &mut System, source: &Path, target: &Path) -> Result<()> {
    let found = system.status(target)?;
    create_folders(system, target)?;
    if found.kind != FileKind::Absent {
        return Ok(());
    }
    let model = system.status(source)?.real;
    let like = system.stage.get(&model).cloned().unwrap_or(Staged::FolderLike(model));
    system.stage.set(found, like)
}

fn transfer_folder(call: &mut Call, source: &Path, target: &Path, is_move: bool) -> Result<()> {
    let content = content_of(call, source, !is_move)?;
    if is_move && let Some(link) = content.iter().find(|entry| entry.is_link) {
        return Err(System::of(call)?.error(Io, &source.join(&link.relative), LINK_STAYS));
    }
    copy_folder(&mut System::for_writing(call)?, source, target)?;
    for entry in &content {
        let mut system = System::for_writing(call)?;
        let copy = target.join(&entry.relative);
        match entry.kind {
            FileKind::Folder => copy_folder(&mut system, &source.join(&entry.relative), &copy)?,
            _ => copy_file(&mut system, &source.join(&entry.relative), &copy)?,
        }
    }
    if is_move { remove_folder(call, source, &content) } else { Ok(()) }
}
