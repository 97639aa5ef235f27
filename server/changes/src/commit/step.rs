//! One step of a commit: how it is prepared, made and taken back.
//!
//! Whether a step has been made is always read from the disk, so a process that knows only the
//! journal can take it back, and can do so twice.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::set::Content;
use crate::{Action, Change};

/// In the order in which steps are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Writes into the file itself, since a new one would not have its other names.
    Overwrite,
    /// Of a file, a link or an empty folder.
    Remove,
    CreateFolder,
    Create,
    Replace,
}

impl Kind {
    pub const ALL: [Kind; 5] =
        [Kind::Overwrite, Kind::Remove, Kind::CreateFolder, Kind::Create, Kind::Replace];
}

pub struct Step {
    pub kind: Kind,
    pub path: PathBuf,
    /// The hidden files of this step have this path, with `.new` or `.old`.
    pub hidden: PathBuf,
    /// What tells the new file from one that someone has changed since.
    pub mark: String,
}

/// How far a step has come.
#[derive(Clone, Copy, PartialEq)]
pub enum State {
    NotMade,
    Made,
    /// A file with hard links holds part of its new content.
    Partly,
    /// It was made, and the file has changed again since.
    Overtaken,
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn mark_of(path: &Path) -> io::Result<String> {
    let metadata = path.symlink_metadata()?;
    let date = metadata.modified()?.duration_since(std::time::UNIX_EPOCH).unwrap_or_default();
    Ok(format!("{}@{}", metadata.len(), date.as_nanos()))
}

impl Step {
    fn new_file(&self) -> PathBuf {
        self.hidden.with_extension("new")
    }

    pub fn old_file(&self) -> PathBuf {
        self.hidden.with_extension("old")
    }

    /// Writes the new content to its hidden file, and gives its mark.
    pub fn prepare(&self, change: &Change) -> io::Result<String> {
        if matches!(self.kind, Kind::Remove | Kind::CreateFolder) {
            return Ok(String::new());
        }
        if let Action::Move { from } = &change.action {
            return mark_of(from);
        }
        self.write_new(change)?;
        if self.kind == Kind::Overwrite {
            self.copy_old()?;
        }
        mark_of(&self.new_file())
    }

    fn write_new(&self, change: &Change) -> io::Result<()> {
        // The file whose permissions the new one gets.
        let model = match &change.content {
            _ if self.kind != Kind::Create => {
                // A rename would get past a file's own protection.
                File::options().write(true).open(&self.path)?;
                Some(&self.path)
            }
            Content::CopyOf(source) => Some(source),
            _ => None,
        };
        let mut file = create(&self.new_file(), model.is_some())?;
        match &change.content {
            Content::CopyOf(source) => _ = io::copy(&mut File::open(source)?, &mut file)?,
            Content::Bytes(bytes) => file.write_all(bytes)?,
            _ => file.write_all(&change.new_bytes().map_err(io::Error::other)?)?,
        }
        if let Some(model) = model {
            let metadata = model.metadata()?;
            if change.action != Action::Create {
                copy_owner_and_attributes(model, &metadata, &file, &self.new_file());
            }
            if let Action::Move { .. } = change.action {
                file.set_modified(metadata.modified()?)?;
            }
            file.set_permissions(metadata.permissions())?;
        }
        file.sync_all()
    }

    fn copy_old(&self) -> io::Result<()> {
        let mut copy = create(&self.old_file(), true)?;
        io::copy(&mut File::open(&self.path)?, &mut copy)?;
        copy.set_permissions(self.path.metadata()?.permissions())?;
        copy.sync_all()
    }

    /// Gives what is about to be replaced or moved a second name, or else copies it. That changes
    /// its stamp, so it comes after the last look at stamps.
    pub fn link(&self, change: &Change) -> io::Result<()> {
        match (self.kind, &change.action) {
            (Kind::Replace, _) => {
                fs::hard_link(&self.path, self.old_file()).or_else(|_| self.copy_old())
            }
            (Kind::Create, Action::Move { from }) => {
                fs::hard_link(from, self.new_file()).or_else(|_| self.write_new(change))
            }
            _ => Ok(()),
        }
    }

    pub fn switch(&self) -> io::Result<()> {
        match self.kind {
            Kind::Overwrite => overwrite(&self.path, &fs::read(self.new_file())?),
            Kind::Remove => {
                let is_folder = self.path.symlink_metadata()?.is_dir();
                if is_folder && fs::read_dir(&self.path)?.next().is_some() {
                    return Err(io::Error::other("the folder has gained a file since it was read"));
                }
                fs::rename(&self.path, self.old_file())
            }
            Kind::CreateFolder | Kind::Create if exists(&self.path) => {
                Err(io::Error::other("it has been created since the query looked for it"))
            }
            Kind::CreateFolder => fs::create_dir(&self.path),
            Kind::Create | Kind::Replace => fs::rename(self.new_file(), &self.path),
        }
    }

    /// For a commit that has begun to switch.
    pub fn state(&self) -> State {
        let is_own = || mark_of(&self.path).is_ok_and(|mark| mark == self.mark);
        match self.kind {
            Kind::Overwrite => self.state_of_content().unwrap_or(State::NotMade),
            Kind::Remove if exists(&self.old_file()) => State::Made,
            Kind::CreateFolder if self.path.is_dir() => State::Made,
            Kind::Remove | Kind::CreateFolder => State::NotMade,
            Kind::Create | Kind::Replace if exists(&self.new_file()) => State::NotMade,
            Kind::Create if !self.path.is_file() => State::NotMade,
            Kind::Replace if !exists(&self.old_file()) => State::NotMade,
            Kind::Create | Kind::Replace if is_own() => State::Made,
            Kind::Create | Kind::Replace => State::Overtaken,
        }
    }

    fn state_of_content(&self) -> io::Result<State> {
        let old = fs::read(self.old_file())?;
        let new = fs::read(self.new_file())?;
        let now = fs::read(&self.path)?;
        let is_of_either = |(at, byte)| old.get(at) == Some(byte) || new.get(at) == Some(byte);
        Ok(if now == old {
            State::NotMade
        } else if now == new {
            State::Made
        } else if now.len() >= old.len().min(new.len()) && now.iter().enumerate().all(is_of_either)
        {
            State::Partly
        } else {
            State::Overtaken
        })
    }

    pub fn take_back(&self) -> io::Result<()> {
        let changed_again = || {
            let old = self.old_file();
            io::Error::other(format!(
                "it has changed since; its old content is in {}",
                old.display()
            ))
        };
        match (self.state(), self.kind) {
            (State::NotMade, _) | (State::Overtaken, Kind::Create) => Ok(()),
            (State::Overtaken, _) => Err(changed_again()),
            (_, Kind::Overwrite) => overwrite(&self.path, &fs::read(self.old_file())?),
            (_, Kind::Remove) if exists(&self.path) => Err(changed_again()),
            (_, Kind::Remove | Kind::Replace) => fs::rename(self.old_file(), &self.path),
            (_, Kind::Create) => fs::rename(&self.path, self.new_file()),
            // What someone else has put into it stays.
            (_, Kind::CreateFolder) => match fs::remove_dir(&self.path) {
                Err(cause) if cause.kind() == ErrorKind::DirectoryNotEmpty => Ok(()),
                outcome => outcome,
            },
        }
    }

    /// Removes the hidden files.
    pub fn clean_up(&self) -> io::Result<()> {
        for path in [self.old_file(), self.new_file()] {
            match path.symlink_metadata() {
                Ok(found) if found.is_dir() => fs::remove_dir(path)?,
                Ok(_) => fs::remove_file(path)?,
                Err(_) => {}
            }
        }
        Ok(())
    }
}

/// A file that is to get another's permissions is private until then.
fn create(path: &Path, is_private: bool) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if is_private { 0o600 } else { 0o666 });
    #[cfg(not(unix))]
    let _ = is_private;
    options.write(true).create_new(true).open(path)
}

/// Writes only from the first byte that differs. What makes the file longer comes first, since that
/// is what a full disk refuses.
fn overwrite(path: &Path, new: &[u8]) -> io::Result<()> {
    let old = fs::read(path)?;
    let same = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let shared = old.len().min(new.len());
    let mut file = File::options().write(true).open(path)?;
    for range in [shared..new.len(), same..shared] {
        file.seek(SeekFrom::Start(range.start as u64))?;
        file.write_all(&new[range])?;
    }
    file.set_len(new.len() as u64)?;
    file.sync_all()
}

/// As far as the user may. Extended attributes hold access control lists, among other things.
#[cfg(unix)]
fn copy_owner_and_attributes(model: &Path, metadata: &Metadata, file: &File, path: &Path) {
    use std::os::unix::fs::{MetadataExt, fchown};
    if fchown(file, Some(metadata.uid()), Some(metadata.gid())).is_err() {
        let _ = fchown(file, None, Some(metadata.gid()));
    }
    for name in xattr::list(model).into_iter().flatten() {
        if let Ok(Some(value)) = xattr::get(model, &name) {
            let _ = xattr::set(path, &name, &value);
        }
    }
}

#[cfg(not(unix))]
fn copy_owner_and_attributes(_: &Path, _: &Metadata, _: &File, _: &Path) {}

pub fn has_hard_links(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::nlink(&it) > 1);
    #[cfg(not(unix))]
    {
        let _ = path;
        false
    }
}

/// Makes the renames in a folder outlast a power cut, where the system can.
pub fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
