//! Maps, whose entries are listed in the order in which their keys were first added.
//!
//! An update never changes a map that something else holds. A map has one of three layouts:
//!
//! - up to [`MAX_LISTED`] entries are a plain list;
//! - more are a [`Table`], which is the fastest to read and to update in place, but slow to copy;
//! - a large map that is updated while it is shared gives a [`Trie`], of which further updates copy
//!   only a logarithmic part. It becomes a table again after enough updates in place to pay for that.

mod hash_trie;
mod table;
mod trie;

use std::fmt;
use std::hash::Hasher;
use std::sync::OnceLock;

use rustc_hash::FxHasher;
use triomphe::Arc;

use table::Table;
use trie::Trie;

use crate::nesting::Nested;
use crate::types::{FEW_TO_TEST, KnownTypes};
use crate::{Atomic, AtomicType, Sequence, SequenceType};

/// Most maps are records or single entries, for which comparing keys is quicker than hashing one.
const MAX_LISTED: usize = 8;

type Entry = (Atomic, Sequence);

/// The `K, V` of `map(K, V)`.
type EntryType = (AtomicType, std::sync::Arc<SequenceType>);

#[derive(Clone, Default)]
pub struct Map(Arc<Nested<Content>>);

#[derive(Default)]
struct Content {
    layout: Layout,
    /// Types that every entry has.
    known: KnownTypes<EntryType>,
    /// The same entries, if an update had to rebuild them. Further updates of this map start here.
    rebuilt: OnceLock<Box<Trie>>,
}

enum Layout {
    Listed(Vec<Entry>),
    Table(Box<Table>),
    Trie(Box<Trie>),
}

impl Default for Layout {
    #[inline]
    fn default() -> Layout {
        Layout::Listed(Vec::new())
    }
}

#[inline]
fn hash_of(key: &Atomic) -> u32 {
    let mut state = FxHasher::default();
    key.hash_same_key(&mut state);
    state.finish() as u32
}

/// Whether so many entries were removed that the gaps are worth closing.
fn is_sparse(len: usize, places: usize) -> bool {
    places > 2 * len + 32
}

impl Map {
    /// Shared by clones, and by no other value that is alive.
    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    #[inline]
    pub fn new() -> Map {
        Map::default()
    }

    /// An empty map with room for this many entries.
    #[inline]
    pub fn with_capacity(entries: usize) -> Map {
        let layout = match entries {
            ..=MAX_LISTED => Layout::Listed(Vec::with_capacity(entries)),
            _ => Layout::Table(Box::new(Table::with_capacity(entries))),
        };
        Map::of(layout, KnownTypes::default())
    }

    #[inline]
    fn of(layout: Layout, known: KnownTypes<EntryType>) -> Map {
        Map(Arc::new(Nested(Content { layout, known, rebuilt: OnceLock::new() })))
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0.layout {
            Layout::Listed(list) => list.len(),
            Layout::Table(table) => table.len(),
            Layout::Trie(trie) => trie.len(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        match &self.0.layout {
            Layout::Listed(list) => Some(&list[position(list, key)?].1),
            Layout::Table(table) => table.get(key),
            Layout::Trie(trie) => trie.get(key),
        }
    }

    /// Sets an entry, and gives the value it replaces. Clones of the map do not change.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let Content { layout, known, .. } = self.content_mut();
        known.retain(|known| has_type(&key, &value, known));
        let list = match layout {
            Layout::Listed(list) => list,
            Layout::Table(table) => return table.insert(key, value),
            Layout::Trie(trie) => return trie.insert(key, value),
        };
        if let Some(at) = position(list, &key) {
            return Some(std::mem::replace(&mut list[at], (key, value)).1);
        }
        if list.len() < MAX_LISTED {
            if list.capacity() == 0 {
                list.reserve_exact(1);
            }
            list.push((key, value));
        } else {
            let mut table = Table::of(list.drain(..));
            table.insert(key, value);
            *layout = Layout::Table(Box::new(table));
        }
        None
    }

    /// Gives the value that the key had. Clones of the map do not change.
    pub fn remove(&mut self, key: &Atomic) -> Option<Sequence> {
        if !self.0.is_unique() {
            self.get(key)?;
        }
        match &mut self.content_mut().layout {
            Layout::Listed(list) => Some(list.remove(position(list, key)?).1),
            Layout::Table(table) => table.remove(key),
            Layout::Trie(trie) => trie.remove(key),
        }
    }

    #[inline]
    fn content_mut(&mut self) -> &mut Content {
        let is_ready = self.0.is_unique()
            && self.0.rebuilt.get().is_none()
            && !matches!(&self.0.layout, Layout::Trie(trie) if trie.is_sparse() || trie.is_settled());
        if !is_ready {
            *self = self.copy();
        }
        let content: &mut Content = Arc::get_mut(&mut self.0).expect("nothing else holds a copy");
        if let Layout::Trie(trie) = &mut content.layout {
            trie.updates += 1;
        }
        content
    }

    /// An equal map that nothing else holds. A shared map is rebuilt once at most, however often it
    /// is copied.
    fn copy(&self) -> Map {
        let Content { layout, known, rebuilt } = &**self.0;
        let must_rebuild = match layout {
            Layout::Listed(_) => false,
            Layout::Table(table) => !table.is_cheap_to_copy(),
            Layout::Trie(trie) => trie.is_sparse(),
        };
        let layout = match layout {
            Layout::Trie(trie) if trie.is_settled() && self.0.is_unique() => {
                let entries = self.entries().map(|(key, value)| (key.clone(), value.clone()));
                Layout::Table(Box::new(Table::of(entries)))
            }
            _ if must_rebuild => {
                Layout::Trie(rebuilt.get_or_init(|| Box::new(Trie::of(self.entries()))).fork())
            }
            Layout::Trie(trie) => Layout::Trie(trie.fork()),
            Layout::Listed(list) => {
                let mut copy = Vec::with_capacity(MAX_LISTED.min(list.len() + 1));
                copy.extend_from_slice(list);
                Layout::Listed(copy)
            }
            Layout::Table(table) => Layout::Table(table.clone()),
        };
        Map::of(layout, known.clone())
    }

    #[inline]
    pub fn entries(&self) -> Entries<'_> {
        let places = match &self.0.layout {
            Layout::Listed(list) => Places::Listed(list.iter()),
            Layout::Table(table) => Places::Table(table.places()),
            Layout::Trie(trie) => Places::Trie(trie.places()),
        };
        Entries { places, left: self.len() }
    }

    pub(crate) fn all_match(&self, expected: &EntryType) -> bool {
        if self.0.known.iter().any(|known| known == expected) {
            return true;
        }
        let all = self.entries().all(|(key, value)| has_type(key, value, expected));
        if all && self.len() > FEW_TO_TEST {
            self.0.known.add(expected.clone());
        }
        all
    }
}

#[inline]
fn position(list: &[Entry], key: &Atomic) -> Option<usize> {
    match key.as_str() {
        // The fields of a record mostly differ in length or first letter, which spares a call.
        Some(text) => list.iter().position(|(listed, _)| {
            listed.as_str().is_some_and(|listed| {
                listed.as_bytes().first() == text.as_bytes().first() && listed == text
            })
        }),
        None => list.iter().position(|(listed, _)| listed.same_key(key)),
    }
}

fn has_type(key: &Atomic, value: &Sequence, (keys, values): &EntryType) -> bool {
    key.type_of().is_subtype_of(*keys) && values.matches(value)
}

/// In the larger layouts, a removed entry leaves `None` in its place.
enum Places<'m> {
    Listed(std::slice::Iter<'m, Entry>),
    Table(std::slice::Iter<'m, Option<Entry>>),
    Trie(crate::list::Iter<'m, Option<Entry>>),
}

/// The entries of a map, in order.
pub struct Entries<'m> {
    places: Places<'m>,
    left: usize,
}

impl<'m> Iterator for Entries<'m> {
    type Item = (&'m Atomic, &'m Sequence);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        let (key, value) = match &mut self.places {
            Places::Listed(entries) => entries.next(),
            Places::Table(places) => places.find_map(Option::as_ref),
            Places::Trie(places) => places.find_map(Option::as_ref),
        }?;
        Some((key, value))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl ExactSizeIterator for Entries<'_> {}

/// The last value for a key wins.
impl FromIterator<(Atomic, Sequence)> for Map {
    fn from_iter<I: IntoIterator<Item = (Atomic, Sequence)>>(entries: I) -> Map {
        /// The keys may all be the same, so their number is trusted only this far.
        const MOST_RESERVED: usize = 1 << 16;
        let entries = entries.into_iter();
        let mut map = Map::with_capacity(entries.size_hint().0.min(MOST_RESERVED));
        entries.for_each(|(key, value)| _ = map.insert(key, value));
        map
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.entries()).finish()
    }
}
