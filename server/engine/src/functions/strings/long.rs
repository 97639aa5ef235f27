//! Finds a character of a long string by its position, without counting from the start each time.
//!
//! Strings are UTF-8, so `substring($input, $i, 1)` and `string-length($input)` would each read
//! the whole prefix, and a parser that walks its input that way would take quadratic time. A long
//! string that is asked twice gets [`Positions`], after which both take constant time.

use xqlens_xdm::{Item, Sequence};

use crate::functions::Context;
use crate::functions::call::text_of;

/// Counting through fewer bytes than this costs less than a lookup.
const LONG: usize = 256;
/// How many strings are remembered.
const REMEMBERED: usize = 8;
/// The number of characters from one known offset to the next.
pub(super) const STRIDE: usize = 32;

/// Where a text lies in memory. It tells texts apart for as long as one holds on to them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Place {
    address: usize,
    bytes: usize,
}

impl Place {
    fn of(text: &str) -> Place {
        Place { address: text.as_ptr().addr(), bytes: text.len() }
    }
}

#[derive(Default)]
pub(crate) struct LongStrings {
    /// The most recently used first.
    indexed: Vec<Positions>,
    /// Strings that were asked once. They are not held, since that would force an append to copy
    /// them. So a match here may be another string by now, which only gets its positions early.
    seen: [Place; REMEMBERED],
    next_seen: usize,
}

pub(super) struct Positions {
    /// The string or node. While it is held, its text can neither change nor be freed.
    owner: Item,
    place: Place,
    counts: Counts,
}

/// What is known of a text. It stays true of the start of a longer one.
pub(super) struct Counts {
    characters: usize,
    /// The byte offset of every [`STRIDE`]th character, as far as anything has asked.
    offsets: Vec<usize>,
    /// The character that was last asked for, and its byte offset.
    cursor: (usize, usize),
}

/// The positions in a string argument, if it is long and has been asked before.
#[inline]
pub(super) fn positions<'c>(
    context: &'c mut dyn Context,
    argument: &Sequence,
) -> Option<&'c mut Positions> {
    let owner = argument.single()?;
    let text = text_of(owner)?;
    if text.len() < LONG { None } else { context.caches().long_strings.find(owner, text) }
}

/// Lets go of `text`, so that it can grow in place, and gives what was known of it.
#[inline]
pub(super) fn release(context: &mut dyn Context, text: &str) -> Option<Counts> {
    if text.len() < LONG {
        return None;
    }
    let indexed = &mut context.caches().long_strings.indexed;
    let index = indexed.iter().position(|known| known.place == Place::of(text))?;
    Some(indexed.remove(index).counts)
}

/// Remembers `owner`, which is a [released](release) text of `old_bytes` with more after it.
pub(super) fn resume(context: &mut dyn Context, owner: Item, old_bytes: usize, mut counts: Counts) {
    counts.characters += text_of(&owner).map_or(0, |text| text[old_bytes..].chars().count());
    context.caches().long_strings.remember(owner, counts);
}

impl LongStrings {
    fn find(&mut self, owner: &Item, text: &str) -> Option<&mut Positions> {
        let place = Place::of(text);
        match self.indexed.iter().position(|known| known.place == place) {
            Some(0) => {}
            Some(index) => self.indexed[..=index].rotate_right(1),
            None if self.seen.contains(&place) => {
                let characters = text.chars().count();
                self.remember(
                    owner.clone(),
                    Counts { characters, offsets: Vec::new(), cursor: (0, 0) },
                );
            }
            None => {
                self.seen[self.next_seen] = place;
                self.next_seen = (self.next_seen + 1) % REMEMBERED;
                return None;
            }
        }
        self.indexed.first_mut()
    }

    fn remember(&mut self, owner: Item, counts: Counts) {
        let place = Place::of(text_of(&owner).unwrap_or_default());
        self.indexed.truncate(REMEMBERED - 1);
        self.indexed.insert(0, Positions { owner, place, counts });
    }
}

impl Positions {
    /// The number of characters.
    pub(super) fn length(&self) -> usize {
        self.counts.characters
    }

    /// The byte offset after `count` characters, or the end.
    pub(super) fn offset(&mut self, count: usize) -> usize {
        let Counts { characters, offsets, cursor } = &mut self.counts;
        if count >= *characters {
            return self.place.bytes;
        }
        if *characters == self.place.bytes {
            return count;
        }
        let text = text_of(&self.owner).unwrap_or_default();
        let (mut known, mut offset) = *cursor;
        if !(known..known + STRIDE).contains(&count) {
            while offsets.len() <= count / STRIDE {
                let next = offsets.last().map_or(0, |&at| at + offset_after(&text[at..], STRIDE));
                offsets.push(next);
            }
            known = count - count % STRIDE;
            offset = offsets[count / STRIDE];
        }
        offset += offset_after(&text[offset..], count - known);
        *cursor = (count, offset);
        offset
    }
}

/// The byte offset after `count` characters, or the end, found by counting.
#[inline]
pub(super) fn offset_after(text: &str, count: usize) -> usize {
    if count >= text.len() {
        return text.len();
    }
    if text.as_bytes()[..count].is_ascii() {
        return count;
    }
    let mut rest = text.chars();
    rest.nth(count - 1);
    text.len() - rest.as_str().len()
}
