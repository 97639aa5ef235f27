//! The layout of a large map whose versions share their memory: a list of entries, and a hash trie
//! of their places. Replacing a value copies a path of the list only.

use super::hash_trie::HashTrie;
use super::{Entry, hash_of, is_sparse};
use crate::list::{Iter, List};
use crate::{Atomic, Sequence};

#[derive(Clone, Default)]
pub(super) struct Trie {
    places: List<Option<Entry>>,
    by_hash: HashTrie,
    len: usize,
    /// How many updates were made in place since this was copied from a shared map.
    pub updates: usize,
}

impl Trie {
    /// The keys must be distinct.
    pub fn of<'m>(entries: impl Iterator<Item = (&'m Atomic, &'m Sequence)>) -> Trie {
        let mut trie = Trie::default();
        entries.for_each(|(key, value)| trie.push(hash_of(key), (key.clone(), value.clone())));
        trie
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_sparse(&self) -> bool {
        is_sparse(self.len, self.places.len())
    }

    /// Whether it has gone unshared for so long that it is worth making a table of it.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.updates > self.len / 2 + 32
    }

    pub fn fork(&self) -> Box<Trie> {
        Box::new(Trie { updates: 0, ..self.clone() })
    }

    #[inline]
    pub fn places(&self) -> Iter<'_, Option<Entry>> {
        self.places.iter()
    }

    #[inline]
    fn find(&self, hash: u32, key: &Atomic) -> Option<(u32, &Sequence)> {
        self.by_hash.places(hash).iter().find_map(|&place| {
            let (known, value) = self.places.get(place as usize)?.as_ref()?;
            known.same_key(key).then_some((place, value))
        })
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        self.find(hash_of(key), key).map(|(_, value)| value)
    }

    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let hash = hash_of(&key);
        let Some((place, _)) = self.find(hash, &key) else {
            self.push(hash, (key, value));
            return None;
        };
        self.places.get_mut(place as usize).replace((key, value)).map(|(_, old)| old)
    }

    fn push(&mut self, hash: u32, entry: Entry) {
        self.by_hash.insert(hash, self.places.len() as u32);
        self.places.push(Some(entry));
        self.len += 1;
    }

    pub fn remove(&mut self, key: &Atomic) -> Option<Sequence> {
        let hash = hash_of(key);
        let (place, _) = self.find(hash, key)?;
        self.by_hash.remove(hash, place);
        self.len -= 1;
        self.places.get_mut(place as usize).take().map(|(_, value)| value)
    }
}
