//! Maps: persistent, and listed in the order in which their keys were first added.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use crate::nesting::Nested;
use crate::{Atomic, Sequence};

/// The most entries that are kept in a plain list. Most maps are records or single entries, and a
/// node of the hash trie is far larger than those.
const MAX_LISTED: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Map(Arc<Nested<Entries>>);

#[derive(Clone, Debug)]
enum Entries {
    Listed(Vec<(Atomic, Sequence)>),
    Hashed { by_key: Trie, added: u64 },
}

impl Default for Entries {
    fn default() -> Entries {
        Entries::Listed(Vec::new())
    }
}

/// Entries are shared, because every change copies the nodes on its path.
type Trie =
    imbl::GenericHashMap<Key, Arc<Entry>, FxBuildHasher, imbl::shared_ptr::DefaultSharedPtr>;

#[derive(Debug)]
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
    /// Shared by clones, and by no other value that is alive.
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub fn new() -> Map {
        Map::default()
    }

    pub fn len(&self) -> usize {
        match &**self.0 {
            Entries::Listed(list) => list.len(),
            Entries::Hashed { by_key, .. } => by_key.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        match &**self.0 {
            Entries::Listed(list) => {
                list.iter().find(|(listed, _)| listed.same_key(key)).map(|(_, value)| value)
            }
            Entries::Hashed { by_key, .. } => {
                by_key.get(&Key(key.clone())).map(|entry| &entry.value)
            }
        }
    }

    /// Sets an entry, and gives the value it replaces. Clones of the map do not change.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        match &mut **Arc::make_mut(&mut self.0) {
            Entries::Listed(list) => {
                if let Some(entry) = list.iter_mut().find(|(listed, _)| listed.same_key(&key)) {
                    return Some(std::mem::replace(entry, (key, value)).1);
                }
                if list.is_empty() {
                    list.reserve_exact(1);
                }
                list.push((key, value));
                if list.len() > MAX_LISTED {
                    let added = list.len() as u64;
                    let ranked = list.drain(..).zip(0..).map(|((key, value), rank)| {
                        (Key(key.clone()), Arc::new(Entry { rank, key, value }))
                    });
                    let by_key = ranked.collect();
                    self.0 = Arc::new(Nested(Entries::Hashed { by_key, added }));
                }
                None
            }
            Entries::Hashed { by_key, added } => {
                let lookup = Key(key.clone());
                let rank = by_key.get(&lookup).map_or(*added, |entry| entry.rank);
                *added += 1;
                let replaced = by_key.insert(lookup, Arc::new(Entry { rank, key, value }));
                replaced.map(|entry| entry.value.clone())
            }
        }
    }

    pub fn remove(&mut self, key: &Atomic) {
        match &mut **Arc::make_mut(&mut self.0) {
            Entries::Listed(list) => list.retain(|(listed, _)| !listed.same_key(key)),
            Entries::Hashed { by_key, .. } => _ = by_key.remove(&Key(key.clone())),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let (listed, mut hashed) = match &**self.0 {
            Entries::Listed(list) => (list.as_slice(), Vec::new()),
            Entries::Hashed { by_key, .. } => {
                (&[][..], by_key.values().map(|entry| (entry.rank, &**entry)).collect())
            }
        };
        hashed.sort_unstable_by_key(|(rank, _)| *rank);
        let listed = listed.iter().map(|(key, value)| (key, value));
        listed.chain(hashed.into_iter().map(|(_, entry)| (&entry.key, &entry.value)))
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
