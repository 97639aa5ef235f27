//! The texts that an editor holds, which stand in for their files when a query imports them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::{Files, Patched};
use xqlens_xdm::Result;

/// Clones share everything.
#[derive(Clone, Default)]
pub struct Buffers {
    texts: Arc<Mutex<FxHashMap<PathBuf, Arc<[u8]>>>>,
    asked: Arc<Mutex<FxHashSet<PathBuf>>>,
}

fn with<T, R>(shared: &Mutex<T>, work: impl FnOnce(&mut T) -> R) -> R {
    work(&mut shared.lock().unwrap_or_else(PoisonError::into_inner))
}

impl Buffers {
    /// The same texts, with a new record of which paths are read.
    pub fn reader(&self) -> Buffers {
        Buffers { texts: self.texts.clone(), asked: Arc::default() }
    }

    /// `None` goes back to the file.
    pub fn set(&self, path: &Path, text: Option<&str>) {
        with(&self.texts, |texts| match text {
            Some(text) => texts.insert(path.to_owned(), text.as_bytes().into()),
            None => texts.remove(path),
        });
    }

    /// A path is noted before its text is read. So if this is false after [`Buffers::set`], every
    /// later read sees the new text.
    pub fn has_read(&self, path: &Path) -> bool {
        with(&self.asked, |asked| asked.contains(path))
    }

    pub fn over<'f>(&'f self, files: &'f dyn Files) -> impl Files + 'f {
        let patch = move |path: &Path, stored: Result<Arc<[u8]>>| {
            with(&self.asked, |asked| asked.insert(path.to_owned()));
            // Having a file open does not allow a query to read it, but it need not be saved yet.
            let may_read =
                || stored.is_ok() || path.parent().is_some_and(|it| files.entries(it).is_ok());
            match with(&self.texts, |texts| texts.get(path).cloned()) {
                Some(text) if may_read() => Ok(text),
                _ => stored,
            }
        };
        Patched { files, patch }
    }
}
