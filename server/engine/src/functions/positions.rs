//! Spares `index-of` its scan when a loop searches the same long sequence again and again.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqlens_xdm::{Atomic, Item, Sequence, Str};

/// A shorter sequence is scanned each time.
const LONG: usize = 64;
/// Building a table costs about as much as this many scans.
const SCANS_BEFORE_TABLE: usize = 12;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Integer(i64),
    Text(Str),
}

impl Key {
    fn of(item: &Item) -> Option<Key> {
        match item.as_atomic()? {
            Atomic::Integer(number, _) => Some(Key::Integer(*number)),
            other => other.as_str().map(|_| Key::Text(other.to_str())),
        }
    }
}

/// The sequence that was searched last.
#[derive(Default)]
pub(super) struct Positions {
    values: Sequence,
    scans: usize,
    /// Made only if all values are integers or strings.
    table: Option<FxHashMap<Key, SmallVec<[u32; 1]>>>,
}

impl Positions {
    /// The positions of a value, with strings compared by code points. `None` if it takes a scan.
    pub fn find(&mut self, values: &Sequence, wanted: &Item) -> Option<Sequence> {
        let items = values.as_slice().filter(|items| items.len() >= LONG)?;
        if !self.values.is_identical(values) {
            *self = Positions { values: values.clone(), ..Positions::default() };
        }
        self.scans += 1;
        if self.scans == SCANS_BEFORE_TABLE {
            let mut table: FxHashMap<Key, SmallVec<[u32; 1]>> = FxHashMap::default();
            for (item, position) in items.iter().zip(1..) {
                table.entry(Key::of(item)?).or_default().push(position);
            }
            self.table = Some(table);
        }
        let found = self.table.as_ref()?.get(&Key::of(wanted)?);
        Some(found.into_iter().flatten().map(|&position| position as usize).collect())
    }
}
