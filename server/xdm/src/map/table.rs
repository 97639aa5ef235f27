//! The layout of a large map that is updated in place: a vector of entries, and a hash table of
//! their places.

use hashbrown::{HashTable, hash_table};

use super::{Entry, hash_of, is_sparse};
use crate::{Atomic, Sequence};

#[derive(Clone)]
pub(super) struct Table {
    places: Vec<Option<Entry>>,
    slots: HashTable<Slot>,
}

/// Holds its key's hash, so that the table grows without reading any key.
#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    place: u32,
}

impl Slot {
    #[inline]
    fn has_key(self, hash: u32, key: &Atomic, places: &[Option<Entry>]) -> bool {
        self.hash == hash
            && places[self.place as usize].as_ref().is_some_and(|(known, _)| known.same_key(key))
    }
}

/// The table takes a bucket from the low bits, and a tag from the high ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Table {
    pub fn with_capacity(entries: usize) -> Table {
        Table { places: Vec::with_capacity(entries), slots: HashTable::with_capacity(entries) }
    }

    pub fn of(entries: impl ExactSizeIterator<Item = Entry>) -> Table {
        let mut table = Table::with_capacity(entries.len());
        entries.for_each(|(key, value)| _ = table.insert(key, value));
        table
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether a copy costs no more than an update of a trie would.
    pub fn is_cheap_to_copy(&self) -> bool {
        self.places.len() <= 32 && self.slots.capacity() <= 64
    }

    #[inline]
    pub fn places(&self) -> std::slice::Iter<'_, Option<Entry>> {
        self.places.iter()
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let hash = hash_of(key);
        let slot = self.slots.find(widen(hash), |slot| slot.has_key(hash, key, &self.places))?;
        self.places[slot.place as usize].as_ref().map(|(_, value)| value)
    }

    #[inline]
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let hash = hash_of(&key);
        let has_key = |slot: &Slot| slot.has_key(hash, &key, &self.places);
        match self.slots.entry(widen(hash), has_key, |slot| widen(slot.hash)) {
            hash_table::Entry::Occupied(slot) => {
                self.places[slot.get().place as usize].replace((key, value)).map(|(_, old)| old)
            }
            hash_table::Entry::Vacant(slot) => {
                slot.insert(Slot { hash, place: self.places.len() as u32 });
                self.places.push(Some((key, value)));
                None
            }
        }
    }

    pub fn remove(&mut self, key: &Atomic) -> Option<Sequence> {
        let hash = hash_of(key);
        let has_key = |slot: &Slot| slot.has_key(hash, key, &self.places);
        let (slot, _) = self.slots.find_entry(widen(hash), has_key).ok()?.remove();
        let (_, value) = self.places[slot.place as usize].take()?;
        if is_sparse(self.len(), self.places.len()) {
            let sparse = std::mem::replace(self, Table::with_capacity(self.len()));
            for (key, value) in sparse.places.into_iter().flatten() {
                self.insert(key, value);
            }
        }
        Some(value)
    }
}
