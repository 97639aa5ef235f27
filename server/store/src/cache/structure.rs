//! Keeps the structure of a list of files, so that describing them again opens no document.
//!
//! The record is keyed by the stamps of all the files and by the settings. Like a document's, it
//! lists the DTDs, entities and catalogs that were read, with their digests.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashSet;
use xqlens_xdm::{ColumnWriter, Loading, Result, Tree, fingerprint};

use super::document::{await_rest, outcome_digest};
use super::{Folder, SMALLEST_INDEXED};
use crate::access::{is_unreadable, length_of, stamp_if_readable};
use crate::structure::{Census, Structure};
use crate::{Disk, Files, Stamp, lock, map_on_all_cores, uri};

const STRUCTURE: &str = "structure";
/// How many structures a server holds in memory.
const RECENT: usize = 8;

/// A file's stamp, or why it may not be read.
type Version = std::result::Result<Stamp, String>;

/// A structure, and all that it was made from.
#[derive(Clone)]
struct Kept {
    structure: Arc<Structure>,
    key: u128,
    /// The URI and the digest of each DTD, entity and catalog.
    auxiliaries: Vec<(String, u128)>,
}

/// Finds the structure of some files while they are loaded, unless the index has it already.
pub struct Survey {
    /// With a disk of its own, all that is read as bytes was read for these documents.
    disk: Disk,
    files: Vec<PathBuf>,
    versions: Vec<Version>,
    key: u128,
    folder: Option<Folder>,
    known: Option<Kept>,
    /// Whether any later write to a file changes its stamp.
    is_at_rest: bool,
    progress: Mutex<Progress>,
}

struct Progress {
    census: Census,
    /// Files are counted in their order, so that the outcome does not depend on the threads.
    early: BTreeMap<usize, Result<Arc<Tree>>>,
    /// Whether each file was as its version says.
    is_as_keyed: bool,
}

impl Survey {
    pub fn begin(disk: &Disk, files: Vec<PathBuf>) -> Survey {
        Survey::resume(disk, files, None)
    }

    fn resume(disk: &Disk, mut files: Vec<PathBuf>, earlier: Option<Kept>) -> Survey {
        files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        files.dedup_by(|a, b| a.as_os_str() == b.as_os_str());
        let disk = disk.unread();
        let folders = FxHashSet::from_iter(files.iter().filter_map(|file| file.parent()));
        let allowed =
            FxHashSet::from_iter(folders.into_iter().filter(|it| disk.access().admits(it)));
        let versions = map_on_all_cores(&files, |file| {
            version(&disk, file, file.parent().is_some_and(|folder| allowed.contains(folder)))
        });
        let key = fingerprint(&(&versions, disk.catalogs(), disk.limits()));
        let bytes: u64 = versions.iter().flatten().map(|stamp| stamp.length()).sum();
        let cache = if bytes >= SMALLEST_INDEXED { disk.cache() } else { None };
        let folder = cache.map(|cache| cache.folder_named(&name_of(&files)));
        let is_current = |kept: &Kept| kept.key == key && kept.has_same_auxiliaries(&disk.unread());
        let on_disk = || Kept::read(folder.as_ref()?, key, &files).filter(is_current);
        let known = earlier.filter(is_current).or_else(on_disk);
        let is_at_rest = known.is_some() || versions.iter().flatten().all(|it| await_rest(*it));
        let progress =
            Progress { census: Census::new(), early: BTreeMap::new(), is_as_keyed: true };
        Survey { disk, files, versions, key, folder, known, is_at_rest, progress: progress.into() }
    }

    /// Whether the index has the structure, so that no file need be added.
    pub fn is_known(&self) -> bool {
        self.known.is_some()
    }

    /// Sorted, and each once.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The size of the file with this number.
    pub fn length(&self, file: usize) -> u64 {
        let length = |stamp: &Stamp| length_of(&self.files[file], self.disk.access(), *stamp);
        self.versions[file].as_ref().map_or(0, length)
    }

    pub fn load(&self, file: usize) -> Result<Arc<Tree>> {
        self.disk.load(&self.files[file])
    }

    /// Takes what [`Survey::load`] gave. Any thread may call it, once for each file.
    pub fn add(&self, file: usize, tree: &Result<Arc<Tree>>) {
        if self.known.is_some() {
            return;
        }
        let path = &self.files[file];
        // A failure is kept only if the file's own version tells that it would happen again.
        let is_known_version = match (tree, &self.versions[file]) {
            (Ok(_), version) => *version == Ok(self.disk.stamp(path)),
            (Err(error), _) if is_unreadable(error) => false,
            (Err(_), Ok(stamp)) => *stamp == Stamp::of(path),
            (Err(error), Err(cause)) => error.message() == cause,
        };
        let Progress { census, early, is_as_keyed } = &mut *lock(&self.progress);
        *is_as_keyed &= is_known_version;
        early.insert(file, tree.clone());
        while let Some(next) = early.remove(&census.files) {
            let _span = tracing::debug_span!("census").entered();
            census.add(&next, self.length(census.files));
        }
    }

    /// Loads and adds all files, unless the structure is known. `on_file` hears of each.
    pub fn add_all(&self, on_file: impl Fn(usize) + Sync) {
        if self.known.is_none() {
            let _loading = Loading::begin();
            map_on_all_cores(&Vec::from_iter(0..self.files.len()), |&file| {
                self.add(file, &self.load(file));
                on_file(file);
            });
        }
    }

    /// The structure of the files, all of which were added. It is written to the index.
    pub fn finish(self) -> Arc<Structure> {
        self.finish_and_keep().0
    }

    fn finish_and_keep(self) -> (Arc<Structure>, Option<Kept>) {
        if let Some(known) = self.known {
            return (known.structure.clone(), Some(known));
        }
        let Progress { census, is_as_keyed, .. } =
            self.progress.into_inner().unwrap_or_else(PoisonError::into_inner);
        let is_whole = census.files == self.files.len();
        let structure = Arc::new(census.finish(self.files));
        if !(is_whole && is_as_keyed && self.is_at_rest) {
            return (structure, None);
        }
        let disk = &self.disk;
        let digested = |path: PathBuf| (uri::from_path(&path), outcome_digest(&disk.bytes(&path)));
        let auxiliaries = disk.read_as_bytes().into_iter().map(digested).collect();
        let kept = Kept { structure: structure.clone(), key: self.key, auxiliaries };
        if let Some(folder) = self.folder {
            let kept = kept.clone();
            folder.cache.clone().later(move || kept.write(&folder));
        }
        (structure, Some(kept))
    }
}

/// What may not be read may not be had from the index either. But opening each file would take
/// several times as long, so one that is no link is as readable as its folder. A change of its
/// permissions changes its stamp.
fn version(disk: &Disk, file: &Path, is_in_allowed_folder: bool) -> Version {
    match file.symlink_metadata() {
        Ok(metadata) if is_in_allowed_folder && metadata.is_file() => Ok(Stamp::from(&metadata)),
        _ => stamp_if_readable(file, disk.access()).map_err(|error| error.message().to_owned()),
    }
}

fn name_of(files: &[PathBuf]) -> u128 {
    fingerprint(&Vec::from_iter(files.iter().map(|file| file.as_os_str())))
}

impl Kept {
    fn has_same_auxiliaries(&self, disk: &Disk) -> bool {
        self.auxiliaries.iter().all(|(location, digest)| {
            uri::to_path(location).is_some_and(|path| outcome_digest(&disk.bytes(&path)) == *digest)
        })
    }

    fn read(folder: &Folder, key: u128, files: &[PathBuf]) -> Option<Kept> {
        let mut record = folder.read(STRUCTURE, key)?;
        let locations = record.strings::<String>()?.into_iter();
        let auxiliaries = locations.map(|it| Some((it, record.value()?))).collect::<Option<_>>()?;
        folder.mark_used(STRUCTURE);
        Some(Kept { structure: Arc::new(Structure::read(&mut record, files)?), key, auxiliaries })
    }

    fn write(&self, folder: &Folder) -> std::io::Result<()> {
        let image = self.structure.image();
        let mut record = ColumnWriter::default();
        record.strings(self.auxiliaries.iter().map(|(location, _)| location.as_str()));
        self.auxiliaries.iter().for_each(|&(_, digest)| record.value(digest));
        record.column(&image.numbers);
        record.strings(image.strings.iter().copied());
        folder.write(STRUCTURE, self.key, record)
    }
}

/// Locked while its files are read, so that two requests do not both read them.
type Slot = Arc<Mutex<Option<Kept>>>;

/// The structures that a server was last asked for.
#[derive(Default)]
pub struct RecentStructures(Mutex<VecDeque<(u128, Slot)>>);

impl RecentStructures {
    /// The structure of these files as they are now. One that cannot be loaded is listed as broken.
    pub fn get(&self, disk: &Disk, files: Vec<PathBuf>) -> Arc<Structure> {
        let _span = tracing::info_span!("structure", files = files.len()).entered();
        let slot = self.slot(name_of(&files));
        let mut slot = lock(&slot);
        let survey = Survey::resume(disk, files, slot.take());
        survey.add_all(|_| {});
        let (structure, kept) = survey.finish_and_keep();
        *slot = kept;
        structure
    }

    fn slot(&self, name: u128) -> Slot {
        let mut slots = lock(&self.0);
        let at = slots.iter().position(|(known, _)| *known == name);
        let entry = at.and_then(|at| slots.remove(at)).unwrap_or((name, Slot::default()));
        slots.push_front(entry.clone());
        slots.truncate(RECENT);
        entry.1
    }
}
