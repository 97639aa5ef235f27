//! An open zip file, read as a folder.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xqlens_xdm::{Error, Result, error};

use super::directory::{Fault, LOCAL, LOCAL_LENGTH, Member, damaged, number};
use super::{Bounds, Codec, Directory, is_archive_name, is_zip, unpack};
use crate::access::{missing, not_a_folder, unreadable};
use crate::{Entry, Stamp, lock};

/// How many directories are kept, so that a collection does not read its archive's for each member.
const RECENT: usize = 16;

/// How Office's older files start, and its newer ones when they have a password.
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";

pub(crate) struct Archive<'p> {
    path: &'p Path,
    file: File,
    pub stamp: Stamp,
    directory: Arc<Directory>,
    bounds: Bounds,
}

impl<'p> Archive<'p> {
    /// `None` if the file is no archive. Its content decides that, not its name.
    pub fn open(
        path: &'p Path,
        file: File,
        stamp: Stamp,
        bounds: Bounds,
    ) -> Result<Option<Archive<'p>>> {
        let key = (path.to_owned(), stamp, bounds);
        let directory = match recent(&key) {
            Some(known) => known,
            None => {
                let Some(read) = read_directory(path, &file, bounds)? else { return Ok(None) };
                remember(key, read)
            }
        };
        Ok(Some(Archive { path, file, stamp, directory, bounds }))
    }

    /// The error for a query that takes the whole archive for one file.
    pub fn is_no_document(&self) -> Error {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        error!(FODC0002, "{} {}", self.path.display(), self.directory.explain(&name))
    }

    /// For the archive's own path, or one below it.
    pub fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        let name = self.name_of(folder);
        if self.directory.is_folder(&name) {
            // A collection holds all of its documents at once.
            let fits = self.bounds.check_size(self.directory.documents_length);
            fits.map_err(|cause| error!(FODC0002, "{} {cause}", self.path.display()))?;
            return Ok(self.directory.entries(&name).into());
        }
        Err(self.member(folder).err().unwrap_or_else(|| not_a_folder(folder)))
    }

    /// What the member says that it unpacks to.
    pub fn length(&self, path: &Path) -> Result<u64> {
        Ok(self.member(path)?.length)
    }

    /// The content of a member. One that is itself a compressed file is unpacked once more.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let member = self.member(path)?;
        let fail = |cause: String| error!(FODC0002, "{} {cause}", path.display());
        let codec = self.vet(member).map_err(fail)?;
        let packed = self.packed_bytes(member).map_err(|fault| fault.of(self.path))?;
        let wrong_length = || "is damaged: its length is not what the archive says".to_owned();
        let check = |_, given| if given > member.length { Err(wrong_length()) } else { Ok(()) };
        let bytes = match codec {
            Some(codec) if !packed.is_empty() => codec.decode(&packed, &check).map_err(fail)?,
            _ => packed,
        };
        if bytes.len() as u64 != member.length {
            return Err(fail(wrong_length()));
        }
        if crc32fast::hash(&bytes) != member.checksum {
            return Err(fail("is damaged: its checksum is wrong".into()));
        }
        if is_zip(&bytes) {
            return Err(nested(path));
        }
        self.bounds.check_markup(&bytes).map_err(fail)?;
        let share = self.bounds.share(member.packed, member.length, self.stamp.length());
        Ok(match unpack(&bytes, share).map_err(fail)? {
            Cow::Owned(inner) => inner,
            Cow::Borrowed(_) => bytes,
        })
    }

    /// How the member is compressed, if it can and may be unpacked.
    fn vet(&self, member: &Member) -> std::result::Result<Option<Codec>, String> {
        if member.is_encrypted {
            return Err("is encrypted, which is not supported; unpack it with its password".into());
        }
        self.bounds.check(member.packed, member.length)?;
        // What one member gets for free, the whole archive gets only once.
        if !self.bounds.is_within_ratio(member.packed, member.length) {
            self.bounds.check_ratio(self.stamp.length(), self.directory.length)?;
        }
        match member.method {
            0 => Ok(None),
            8 => Ok(Some(Codec::Deflate)),
            12 => Ok(Some(Codec::Bzip2)),
            14 => Ok(Some(Codec::Lzma { length: member.length })),
            93 => Ok(Some(Codec::Zstd)),
            95 => Ok(Some(Codec::Xz)),
            9 => Err("is compressed with Deflate64, which is not supported; unpack it".into()),
            other => Err(format!("is compressed by zip's method {other}, which is not supported")),
        }
    }

    fn packed_bytes(&self, member: &Member) -> std::result::Result<Vec<u8>, Fault> {
        let mut file = &self.file;
        let mut header = [0; LOCAL_LENGTH];
        file.seek(SeekFrom::Start(member.start))?;
        file.read_exact(&mut header)?;
        let skipped = number(&header[26..28]) + number(&header[28..30]);
        let start = member.start + LOCAL_LENGTH as u64 + skipped;
        if !header.starts_with(LOCAL) || start + member.packed > member.end {
            return Err(damaged(&format!("its member {} is not where it should be", member.name)));
        }
        file.seek(SeekFrom::Start(start))?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(member.packed as usize).map_err(std::io::Error::from)?;
        file.take(member.packed).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn member(&self, path: &Path) -> Result<&Member> {
        let name = self.name_of(path);
        if let Some(member) = self.directory.member(&name) {
            return Ok(member);
        }
        if self.directory.is_folder(&name) {
            return Err(error!(FODC0002, "{} is a folder, not a file", path.display()));
        }
        let is_inner_archive = |above: &&Path| {
            let name = self.name_of(above);
            is_archive_name(&name) && self.directory.member(&name).is_some()
        };
        Err(path.ancestors().find(is_inner_archive).map_or_else(|| missing(path), nested))
    }

    fn name_of(&self, path: &Path) -> String {
        let parts = path.strip_prefix(self.path).into_iter().flatten();
        parts.map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
    }
}

fn nested(path: &Path) -> Error {
    error!(
        FODC0002,
        "{} is an archive inside an archive, which is not supported; unpack the outer one",
        path.display()
    )
}

impl Fault {
    pub(crate) fn of(self, path: &Path) -> Error {
        match self {
            Fault::Invalid(cause) => error!(FODC0002, "{} {cause}", path.display()),
            Fault::NoDirectory => {
                damaged("its list of members is missing; it may have been cut off").of(path)
            }
            Fault::Unreadable(cause) => unreadable(path, &cause),
        }
    }
}

fn read_directory(path: &Path, file: &File, bounds: Bounds) -> Result<Option<Directory>> {
    let mut start = Vec::new();
    file.take(4).read_to_end(&mut start).map_err(|cause| unreadable(path, &cause))?;
    if is_zip(&start) {
        return Directory::read(file, bounds.members).map(Some).map_err(|fault| fault.of(path));
    }
    if !is_archive_name(&path.to_string_lossy()) {
        return Ok(None);
    }
    if start == COMPOUND_FILE {
        let cause = "is encrypted with a password, or in Office's old binary format; save it anew \
            without a password";
        return Err(Fault::Invalid(cause.into()).of(path));
    }
    // Something may stand before an archive, such as a program that unpacks it.
    match Directory::read(file, bounds.members) {
        Err(Fault::NoDirectory) => Ok(None),
        read => read.map(Some).map_err(|fault| fault.of(path)),
    }
}

type Key = (PathBuf, Stamp, Bounds);

static DIRECTORIES: Mutex<VecDeque<(Key, Arc<Directory>)>> = Mutex::new(VecDeque::new());

fn recent(key: &Key) -> Option<Arc<Directory>> {
    lock(&DIRECTORIES).iter().find(|(known, _)| known == key).map(|(_, it)| it.clone())
}

fn remember(key: Key, directory: Directory) -> Arc<Directory> {
    let directory = Arc::new(directory);
    // A file that was just written may change again and keep its stamp.
    if !key.1.may_change_unseen() {
        let mut directories = lock(&DIRECTORIES);
        directories.retain(|((path, ..), _)| *path != key.0);
        directories.push_front((key, directory.clone()));
        directories.truncate(RECENT);
    }
    directory
}
