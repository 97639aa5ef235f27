//! Maps: persistent, and listed in the order in which their keys were first added.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use crate::{Atomic, Sequence};

#[derive(Clone, Debug, Default)]
pub struct Map(Arc<Entries>);

#[derive(Clone, Debug, Default)]
struct Entries {
    by_key: imbl::GenericHashMap<Key, Entry, FxBuildHasher, imbl::shared_ptr::DefaultSharedPtr>,
    added: u64,
}

#[derive(Clone, Debug)]
struct Entry {
    rank: u64,
    key: Atomic,
    value: Sequence,
}

#[derive(Clone, Debug)]
struct Key(Atomic);

impl PartialEq for Key {
    fn eq(&self, other: &Key) -> bool {
        self.0.same_key(&other.0)
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash_same_key(state);
    }
}

impl Map {
    pub fn new() -> Map {
        Map::default()
    }

    pub fn len(&self) -> usize {
        self.0.by_key.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.by_key.is_empty()
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        self.0.by_key.get(&Key(key.clone())).map(|entry| &entry.value)
    }

    /// Sets an entry, and gives the value it replaces. Clones of the map do not change.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let entries = Arc::make_mut(&mut self.0);
        let lookup = Key(key.clone());
        let rank = entries.by_key.get(&lookup).map_or(entries.added, |entry| entry.rank);
        entries.added += 1;
        entries.by_key.insert(lookup, Entry { rank, key, value }).map(|entry| entry.value)
    }

    pub fn remove(&mut self, key: &Atomic) {
        Arc::make_mut(&mut self.0).by_key.remove(&Key(key.clone()));
    }

    pub fn entries(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let mut entries: Vec<&Entry> = self.0.by_key.values().collect();
        entries.sort_unstable_by_key(|entry| entry.rank);
        entries.into_iter().map(|entry| (&entry.key, &entry.value))
    }
}

impl FromIterator<(Atomic, Sequence)> for Map {
    fn from_iter<I: IntoIterator<Item = (Atomic, Sequence)>>(entries: I) -> Map {
        let mut map = Map::new();
        for (key, value) in entries {
            map.insert(key, value);
        }
        map
    }
}
