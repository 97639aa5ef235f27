//! The memory behind sequences of several items.

use triomphe::Arc;

use super::known::Stretch;
use super::{MAX_ITEMS, Repr, Sequence};
use crate::types::KnownTypes;
use crate::{Item, Result, bail, checkpoint};

/// Items that any number of sequences show a part of. A buffer changes only while one builder owns
/// it. The items before that builder's `start` then belong to no sequence, and are room to prepend.
#[derive(Debug, Default)]
pub(super) struct Buffer {
    pub items: Vec<Item>,
    /// Empty, or as long as `items`.
    pub scores: Vec<f64>,
    pub known: KnownTypes<Stretch>,
}

impl Buffer {
    pub fn new(items: Vec<Item>, scores: Vec<f64>) -> Buffer {
        Buffer { items, scores, known: KnownTypes::default() }
    }

    pub fn into_sequence(mut self) -> Sequence {
        if self.items.len() <= 1 && self.scores.is_empty() {
            return self.items.pop().into();
        }
        self.trim();
        let len = self.items.len() as u32;
        Sequence::of(Repr::Slice { buffer: Arc::new(self), start: 0, len })
    }

    /// Gives back room, but only more than doubling leaves, so that appending stays cheap.
    #[inline]
    pub fn trim(&mut self) {
        let len = self.items.len();
        if self.items.capacity() > 3 * len + 64 {
            self.items.shrink_to(len + len / 4);
        }
    }

    #[inline]
    pub fn truncate(&mut self, end: usize) {
        if end < self.items.len() {
            self.items.truncate(end);
            self.scores.truncate(end);
        }
    }

    /// Whether `more` items fit, without a sequence in the buffer passing [`MAX_ITEMS`].
    #[inline(always)]
    pub fn has_room(&self, more: usize) -> bool {
        more <= self.items.capacity().min(MAX_ITEMS).saturating_sub(self.items.len())
    }

    /// Makes room to append `more` items to those from `start` on, which may move.
    #[inline]
    pub fn reserve(&mut self, start: &mut usize, more: usize) -> Result<()> {
        if self.has_room(more) { Ok(()) } else { self.grow(start, more) }
    }

    fn grow(&mut self, start: &mut usize, more: usize) -> Result<()> {
        let len = self.items.len() - *start;
        let needed = len.saturating_add(more);
        check_length(needed)?;
        // A queue leaves its old items behind. Moving the others costs less than adding those did.
        if *start > len {
            self.items.drain(..*start);
            self.scores.drain(..self.scores.len().min(*start));
            self.known = KnownTypes::default();
            *start = 0;
        }
        if more <= self.items.capacity() - self.items.len() {
            return Ok(());
        }
        let wanted = (2 * len).clamp(4, MAX_ITEMS).max(needed);
        self.allocate(wanted - len, needed)
    }

    fn allocate(&mut self, room: usize, needed: usize) -> Result<()> {
        if self.items.try_reserve_exact(room).is_err() {
            bail!(XPDY0130, "there is no memory left for a sequence of {needed} items");
        }
        Ok(())
    }

    /// Puts the items of `front` before those from `start` on. Neither may have scores.
    pub fn prepend(&mut self, start: &mut usize, front: &Sequence) -> Result<()> {
        let needed = self.items.len() - *start + front.len();
        check_length(needed)?;
        if *start < front.len() {
            let room = front.len() + needed / 4;
            self.allocate(room, needed)?;
            self.items.splice(..0, (0..room).map(|_| Item::from(false)));
            self.known = KnownTypes::default();
            *start += room;
        }
        *start -= front.len();
        for (place, item) in self.items[*start..].iter_mut().zip(front.iter()) {
            *place = item;
        }
        Ok(())
    }

    /// Appends the items of `sequence`, which room has been made for, with their scores.
    pub fn extend(&mut self, mut sequence: Sequence) {
        if let Some(scores) = sequence.scores() {
            self.scores.resize(self.items.len(), 1.0);
            self.scores.extend_from_slice(scores);
        }
        // Moving the items spares counting each one's references up and then down.
        if let Repr::Slice { buffer, start, len } = &mut *sequence.0
            && let Some(other) = Arc::get_mut(buffer)
        {
            self.items.extend(other.items.drain(*start as usize..(*start + *len) as usize));
        } else {
            self.extend_items(&sequence);
        }
        self.pad_scores();
    }

    pub fn extend_items(&mut self, sequence: &Sequence) {
        const BATCH: usize = 4096;
        let Some((first, last)) = sequence.as_range() else {
            return self.items.extend_from_slice(sequence.as_slice().unwrap_or_default());
        };
        // A range takes no memory until it is written out here.
        for from in (first..=last).step_by(BATCH) {
            if from != first {
                checkpoint();
            }
            let count = (last.abs_diff(from) + 1).min(BATCH as u64) as i64;
            self.items.extend((0..count).map(|offset| Item::from(from + offset)));
        }
    }

    /// Gives the newest items the score 1, if others have scores.
    #[inline]
    pub fn pad_scores(&mut self) {
        if !self.scores.is_empty() {
            self.scores.resize(self.items.len(), 1.0);
        }
    }
}

fn check_length(needed: usize) -> Result<()> {
    if needed > MAX_ITEMS {
        bail!(
            XPDY0130,
            "a sequence in memory may hold at most {MAX_ITEMS} items, and this one needs {needed}"
        );
    }
    Ok(())
}
