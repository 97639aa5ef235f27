//! Remembers which stretch of a buffer was found to have an item type.
//!
//! `tail($s)` and `($s, $x)` share the buffer of `$s`, so a parameter of type `xs:integer*` has
//! nothing to test in the first, and one item in the second.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Buffer, Repr, Sequence};
use crate::types::FEW_TO_TEST;
use crate::{Item, ItemType};

#[derive(Debug)]
pub(super) struct Stretch {
    item_type: ItemType,
    /// The start and the end. Threads may overwrite each other's, since each is true.
    bounds: AtomicU64,
}

fn pack(range: Range<usize>) -> u64 {
    (range.start as u64) << 32 | range.end as u64
}

fn unpack(bounds: u64) -> Range<usize> {
    (bounds >> 32) as usize..bounds as u32 as usize
}

impl Sequence {
    /// Whether each item has the type.
    #[inline]
    pub(crate) fn all_match(&self, item_type: &ItemType) -> bool {
        match self.repr() {
            Repr::Empty => true,
            Repr::One(item) => item_type.matches(item),
            Repr::Slice { buffer, start, len } => {
                buffer.all_match(item_type, *start as usize..(start + len) as usize)
            }
            Repr::Range { first, .. } => item_type.matches(&Item::from(*first)),
        }
    }
}

impl Buffer {
    fn all_match(&self, item_type: &ItemType, wanted: Range<usize>) -> bool {
        let test = |part: Range<usize>| self.items[part].iter().all(|item| item_type.matches(item));
        if *item_type == ItemType::Any {
            return true;
        }
        if wanted.len() <= FEW_TO_TEST {
            return test(wanted);
        }
        let Some(stretch) = self.known.iter().find(|known| known.item_type == *item_type) else {
            let all = test(wanted.clone());
            if all {
                let bounds = pack(wanted).into();
                self.known.add(Stretch { item_type: item_type.clone(), bounds });
            }
            return all;
        };
        let mut known = unpack(stretch.bounds.load(Ordering::Relaxed));
        if known.start <= wanted.start && wanted.end <= known.end {
            return true;
        }
        if known.end < wanted.start || wanted.end < known.start {
            known = wanted.start..wanted.start;
        }
        let both = known.start.min(wanted.start)..known.end.max(wanted.end);
        let all = test(both.start..known.start) && test(known.end..both.end);
        if all {
            stretch.bounds.store(pack(both), Ordering::Relaxed);
        }
        all
    }

    /// Forgets what is known of the items outside `kept`, which are about to be overwritten.
    #[inline]
    pub fn forget_types_outside(&mut self, kept: Range<usize>) {
        self.known.retain(|stretch| {
            let known = unpack(*stretch.bounds.get_mut());
            let common = known.start.max(kept.start)..known.end.min(kept.end);
            *stretch.bounds.get_mut() = pack(common.clone());
            !common.is_empty()
        });
    }
}
