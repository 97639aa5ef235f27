//! A long list of byte ranges that is seldom read, in about two bytes a range.

use std::ops::Range;

use super::{Column, ColumnReader, ColumnWriter, Section};

/// A look-up decodes at most this many ranges.
const GROUP: u32 = 64;

/// Each range is the distance of its start from the one before, then its length, in LEB128.
#[derive(Debug, Default)]
pub(super) struct PackedRanges {
    count: u32,
    bytes: Column<u8>,
    /// Where in `bytes` each group starts. Its first distance is from 0.
    groups: Column<u64>,
    /// `[index, start, end]` of the ranges that were set a second time, sorted.
    corrections: Column<[u32; 3]>,
}

/// Where the last look-up in one list ended, so that the next range takes one step.
#[derive(Clone, Copy, Default)]
pub struct RangeCursor {
    next: u32,
    byte: usize,
    last_start: u32,
}

impl PackedRanges {
    pub fn get(&self, index: u32, cursor: &mut RangeCursor) -> Option<Range<u32>> {
        if let Ok(at) = self.corrections.binary_search_by_key(&index, |entry| entry[0]) {
            return Some(self.corrections[at][1]..self.corrections[at][2]);
        }
        if index >= self.count {
            return None;
        }
        let first = index - index % GROUP;
        if cursor.next <= first || cursor.next > index {
            let byte = *self.groups.get((index / GROUP) as usize)? as usize;
            *cursor = RangeCursor { next: first, byte, last_start: 0 };
        }
        let mut bytes = self.bytes.get(cursor.byte..)?.iter();
        let mut number = || {
            let mut value = 0;
            for (&byte, shift) in bytes.by_ref().zip((0..u32::BITS).step_by(7)) {
                value |= u32::from(byte & 0x7F) << shift;
                if byte < 0x80 {
                    break;
                }
            }
            value
        };
        let mut start = cursor.last_start;
        let mut length = 0;
        for _ in cursor.next..=index {
            start = start.wrapping_add(number());
            length = number();
        }
        let byte = self.bytes.len() - bytes.len();
        *cursor = RangeCursor { next: index + 1, byte, last_start: start };
        Some(start..start.wrapping_add(length))
    }

    pub fn byte_size(&self) -> usize {
        self.bytes.len() + size_of_val(&*self.groups) + size_of_val(&*self.corrections)
    }
}

impl Section for PackedRanges {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.value(self.count);
        out.column(&self.bytes);
        out.column(&self.groups);
        out.column(&self.corrections);
    }

    fn read(from: &mut ColumnReader) -> Option<PackedRanges> {
        Some(PackedRanges {
            count: from.value()?,
            bytes: from.column()?,
            groups: from.column()?,
            corrections: from.column()?,
        })
    }
}

#[derive(Default)]
pub(super) struct RangePacker {
    count: u32,
    last_start: u32,
    bytes: Vec<u8>,
    groups: Vec<u64>,
    corrections: Vec<[u32; 3]>,
}

impl RangePacker {
    /// Cheapest in order. A range that is skipped is `0..0`.
    #[inline]
    pub fn set(&mut self, index: u32, range: Range<u32>) {
        if index < self.count {
            return self.corrections.push([index, range.start, range.end]);
        }
        while self.count < index {
            self.push(0..0);
        }
        self.push(range);
    }

    #[inline]
    fn push(&mut self, range: Range<u32>) {
        if self.count.is_multiple_of(GROUP) {
            self.groups.push(self.bytes.len() as u64);
            self.last_start = 0;
        }
        let distance = range.start.wrapping_sub(self.last_start);
        for mut number in [distance, range.end.wrapping_sub(range.start)] {
            while number >= 0x80 {
                self.bytes.push(number as u8 | 0x80);
                number >>= 7;
            }
            self.bytes.push(number as u8);
        }
        self.count += 1;
        self.last_start = range.start;
    }

    pub fn finish(mut self) -> PackedRanges {
        // The last word on a range stands.
        self.corrections.reverse();
        self.corrections.sort_by_key(|entry| entry[0]);
        self.corrections.dedup_by_key(|entry| entry[0]);
        self.bytes.shrink_to_fit();
        PackedRanges {
            count: self.count,
            bytes: self.bytes.into(),
            groups: self.groups.into(),
            corrections: self.corrections.into(),
        }
    }
}
