//! A place on a shared value for the indexes that higher crates derive from it.

use std::any::Any;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// Holds at most one value of each type.
#[derive(Default)]
pub struct Memo {
    values: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
    bytes: AtomicUsize,
}

impl Memo {
    /// Roughly the memory of the indexes made through [`crate::Loading::index`].
    pub fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    pub(crate) fn count(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    pub fn get<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        let values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        values.iter().find(|value| value.is::<T>())?.clone().downcast().ok()
    }

    /// The value of type `T`, built on first use. `build` runs outside the lock, so it may use
    /// this memo too; if two threads race, the first to finish wins.
    pub fn get_or_init<T: Any + Send + Sync>(&self, build: impl FnOnce() -> T) -> Arc<T> {
        if let Some(value) = self.get() {
            return value;
        }
        let built = Arc::new(build());
        let mut values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        values.iter().find_map(|value| value.clone().downcast().ok()).unwrap_or_else(|| {
            values.push(built.clone());
            built
        })
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Memo")
    }
}
