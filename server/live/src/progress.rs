//! How far an evaluation has come, as both the step graph and other threads see it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use xqlens_engine::Interrupt;
use xqlens_store::lock;

#[derive(Clone, Default)]
pub struct Progress(Arc<Shared>);

#[derive(Default)]
struct Shared {
    interrupt: Interrupt,
    loading: Mutex<Loads>,
    has_result: AtomicBool,
}

#[derive(Default)]
struct Loads {
    /// The files being loaded, in the order in which they were started.
    running: Vec<PathBuf>,
    started: usize,
    /// What `started` will be when the collection being loaded is.
    expected: usize,
}

/// Lasts while a file loads.
pub(crate) struct Loading<'m> {
    progress: &'m Progress,
    path: &'m Path,
}

impl Drop for Loading<'_> {
    fn drop(&mut self) {
        lock(&self.progress.0.loading).running.retain(|path| path.as_os_str() != self.path);
    }
}

impl Progress {
    pub(crate) fn new(interrupt: Interrupt) -> Progress {
        Progress(Arc::new(Shared { interrupt, ..Shared::default() }))
    }

    pub(crate) fn interrupt(&self) -> &Interrupt {
        &self.0.interrupt
    }

    /// The file being loaded, if any, and how many files this evaluation has started to load.
    pub fn load_status(&self) -> (Option<PathBuf>, usize) {
        let loads = lock(&self.0.loading);
        (loads.running.last().cloned(), loads.started)
    }

    /// How many files this evaluation is known to load in all.
    pub fn files_expected(&self) -> usize {
        let loads = lock(&self.0.loading);
        loads.expected.max(loads.started)
    }

    pub(crate) fn expect_files(&self, more: usize) {
        let mut loads = lock(&self.0.loading);
        loads.expected = loads.started + more;
    }

    pub(crate) fn loading<'m>(&'m self, path: &'m Path) -> Loading<'m> {
        let mut loads = lock(&self.0.loading);
        loads.running.push(path.to_owned());
        loads.started += 1;
        Loading { progress: self, path }
    }

    pub(crate) fn has_result(&self) -> bool {
        self.0.has_result.load(Ordering::Relaxed)
    }

    pub(crate) fn set_has_result(&self, has_result: bool) {
        self.0.has_result.store(has_result, Ordering::Relaxed);
    }
}
