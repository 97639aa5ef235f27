//! The documents of a collection, in batches. After a change, salsa looks into one batch only.

use std::path::PathBuf;
use std::sync::{Arc, Weak};

use salsa::Durability;
use xqlens_store::{Members, map_on_all_cores};
use xqlens_xdm::{Loading, Result, Tree};

use super::{Db, File, Graph, document, lock};

const FILES_PER_BATCH: usize = 256;
/// What salsa keeps for each file of a batch.
const BYTES_PER_FILE: usize = 48;

#[salsa::input]
pub(super) struct Batch {
    files: Vec<File>,
}

/// For each collection that has been loaded.
#[derive(Default)]
pub(super) struct Batches(Vec<(Weak<Members>, Arc<[Batch]>)>);

#[salsa::tracked(no_eq)]
fn shelved_trees(db: &dyn Db, batch: Batch) -> Vec<Result<Arc<Tree>>> {
    let files = batch.files(db);
    db.graph().load_ahead(files.iter().map(|file| file.path(db)));
    files.iter().map(|&file| document(db, file)).collect()
}

impl Graph {
    pub(super) fn trees_by_batch(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        // Notices a change of the settings.
        self.opener();
        let mut trees = Vec::with_capacity(members.paths.len());
        for &batch in self.batches_of(members).iter() {
            trees.extend_from_slice(shelved_trees(self, batch));
        }
        trees
    }

    fn batches_of(&self, members: &Arc<Members>) -> Arc<[Batch]> {
        let own = Arc::downgrade(members);
        if let Some((_, known)) = lock(&self.files).batches.0.iter().find(|(of, _)| of.ptr_eq(&own))
        {
            return known.clone();
        }
        // All at once, so that the progress is that of the whole collection.
        self.load_ahead(members.paths.iter());
        let shelve = |paths: &[PathBuf]| {
            let files = paths.iter().map(|path| self.file(path)).collect();
            Batch::builder(files).durability(Durability::HIGH).new(self)
        };
        let batches: Arc<[Batch]> = members.paths.chunks(FILES_PER_BATCH).map(shelve).collect();
        lock(&self.control).bytes_held += BYTES_PER_FILE * members.paths.len();
        let known = &mut lock(&self.files).batches.0;
        known.retain(|(of, _)| of.strong_count() > 0);
        known.push((own, batches.clone()));
        batches
    }

    /// Loads on all cores those of `paths` that salsa lacks. An interrupt unwinds, but what has
    /// been loaded by then stays.
    fn load_ahead<'p>(&self, paths: impl Iterator<Item = &'p PathBuf>) {
        // Notices a change of the settings, which leaves no document loaded.
        let opener = self.opener();
        let inputs = lock(&self.files);
        let is_loaded =
            |path: &PathBuf| inputs.known.get(path.as_os_str()).is_some_and(|it| it.is_loaded);
        let lacking = Vec::from_iter(paths.filter(|path| !is_loaded(path)));
        drop(inputs);
        if lacking.is_empty() {
            return;
        }
        let (_loading, progress) = (Loading::begin(), lock(&self.control).progress.clone());
        progress.expect_files(lacking.len());
        let open = |path: &&PathBuf| {
            (!progress.interrupt().is_raised()).then(|| opener.open(path, &progress))
        };
        for (path, opened) in lacking.iter().zip(map_on_all_cores(&lacking, open)) {
            let Some(opened) = opened else { continue };
            let file = self.know(path, || opened.stamp, |known| known.is_loaded = true);
            lock(&self.files).opened.insert(path.into(), opened);
            let _ = document(self, file);
            lock(&self.files).opened.remove(path.as_os_str());
        }
        self.stop_if_interrupted();
    }
}
