//! A small cache that threads share.

use std::sync::{Arc, Mutex, MutexGuard};

use xqlens_xdm::Loading;

/// A few values that are built on first use. The oldest makes room, since typing an option gives
/// a new key at each stroke.
pub(crate) struct SmallCache<K, V, const CAPACITY: usize = 4>(Mutex<Vec<(K, Arc<V>)>>);

impl<K, V, const CAPACITY: usize> Default for SmallCache<K, V, CAPACITY> {
    fn default() -> Self {
        SmallCache(Mutex::default())
    }
}

impl<K: Clone + PartialEq, V, const CAPACITY: usize> SmallCache<K, V, CAPACITY> {
    /// `build` runs under the lock, so that two threads never do the same work.
    pub fn get<B: Into<Arc<V>>>(&self, key: &K, build: impl FnOnce() -> B) -> Arc<V> {
        let mut entries = self.entries();
        if let Some(value) = find(&entries, key) {
            return value;
        }
        let value = build().into();
        if entries.len() >= CAPACITY {
            entries.remove(0);
        }
        entries.push((key.clone(), value.clone()));
        value
    }

    pub fn peek(&self, key: &K) -> Option<Arc<V>> {
        find(&self.entries(), key)
    }

    fn entries(&self) -> MutexGuard<'_, Vec<(K, Arc<V>)>> {
        Loading::lock(&self.0)
    }
}

fn find<K: PartialEq, V>(entries: &[(K, Arc<V>)], key: &K) -> Option<Arc<V>> {
    entries.iter().find(|(own, _)| own == key).map(|(_, value)| value.clone())
}
