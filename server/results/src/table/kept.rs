//! What is kept of one list between requests, so that only its first page takes a pass over it.

use std::sync::{Arc, Mutex};

use xqlens_store::lock;

use super::Choice;
use super::columns::{Columns, Contents};

/// It holds names and row numbers, but none of the list's values.
#[derive(Default)]
pub struct Kept {
    /// By the number of rows that were looked at.
    pub(super) columns: Recent<usize, Columns>,
    pub(super) variables: Recent<usize, Vec<Contents>>,
    pub(super) sorted: Recent<Choice, Vec<u32>>,
    pub(super) passing: Recent<Choice, Vec<bool>>,
    /// Also by the fingerprint of the picks, if only the picked are listed.
    pub(super) orders: Recent<(Choice, Option<u128>), Vec<u32>>,
}

/// The values for the keys that were last asked for.
pub(super) struct Recent<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K, V> Default for Recent<K, V> {
    fn default() -> Recent<K, V> {
        Recent(Mutex::default())
    }
}

impl<K: PartialEq, V> Recent<K, V> {
    /// Builds under the lock: a client asks for several pages at once, and one pass serves them all.
    pub fn get(&self, key: K, build: impl FnOnce() -> V) -> Arc<V> {
        const CAPACITY: usize = 3;
        let mut entries = lock(&self.0);
        let value = match entries.iter().position(|(known, _)| *known == key) {
            Some(index) => entries.remove(index).1,
            None => Arc::new(build()),
        };
        entries.insert(0, (key, value.clone()));
        entries.truncate(CAPACITY);
        value
    }
}
