//! A small cache that threads share.

use std::sync::{Arc, Mutex, PoisonError};

/// A few values that are built on first use. The oldest makes room, since typing an option gives
/// a new key at each stroke.
pub(crate) struct Shelf<K, V, const ROOM: usize = 4>(Mutex<Vec<(K, Arc<V>)>>);

impl<K, V, const ROOM: usize> Default for Shelf<K, V, ROOM> {
    fn default() -> Self {
        Shelf(Mutex::default())
    }
}

impl<K: Clone + PartialEq, V, const ROOM: usize> Shelf<K, V, ROOM> {
    /// `build` runs under the lock, so that two threads never do the same work.
    pub fn get(&self, key: &K, build: impl FnOnce() -> V) -> Arc<V> {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, value)) = entries.iter().find(|(own, _)| own == key) {
            return value.clone();
        }
        let value = Arc::new(build());
        if entries.len() >= ROOM {
            entries.remove(0);
        }
        entries.push((key.clone(), value.clone()));
        value
    }
}
