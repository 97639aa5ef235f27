//! Ascending numbers, stored as the gaps between them in as few bytes as each needs.

use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Section};

const DIGIT_BITS: u32 = 7;
const MORE_DIGITS: u8 = 1 << DIGIT_BITS;

fn write_gap(mut gap: u32, mut put: impl FnMut(u8)) {
    while gap >= u32::from(MORE_DIGITS) {
        put(gap as u8 | MORE_DIGITS);
        gap >>= DIGIT_BITS;
    }
    put(gap as u8);
}

/// The numbers whose gaps `bytes` begins with, the first gap being from `last`.
fn unpack(bytes: &[u8], mut last: u32) -> impl Iterator<Item = u32> {
    let mut bytes = bytes.iter();
    std::iter::from_fn(move || {
        let mut shift = 0;
        loop {
            let byte = *bytes.next()?;
            last += u32::from(byte & !MORE_DIGITS) << shift;
            if byte < MORE_DIGITS {
                return Some(last);
            }
            shift += DIGIT_BITS;
        }
    })
}

/// Numbered lists, each of which is read from its start.
pub(super) struct Lists {
    bytes: Column<u8>,
    starts: Column<u64>,
}

impl Lists {
    /// For each of `count` values, the positions at which `values` has it.
    pub fn inverse_of(values: &[u32], count: usize) -> Lists {
        // Each list's last position, and its length or, in the second pass, where it goes on.
        let mut lists = vec![(0, 0); count];
        let pass = |lists: &mut [(u32, usize)], bytes: &mut [u8]| {
            for (&value, position) in values.iter().zip(0..) {
                let (last, at) = &mut lists[value as usize];
                write_gap(position - std::mem::replace(last, position), |byte| {
                    bytes.get_mut(*at).into_iter().for_each(|slot| *slot = byte);
                    *at += 1;
                });
            }
        };
        pass(&mut lists, &mut []);
        let mut total = 0;
        for list in &mut lists {
            (*list, total) = ((0, total), total + list.1);
        }
        let starts = lists.iter().map(|list| list.1).chain([total]).map(|at| at as u64).collect();
        let mut bytes = vec![0; total];
        pass(&mut lists, &mut bytes);
        Lists { bytes: bytes.into(), starts }
    }

    fn packed(&self, list: u32) -> &[u8] {
        &self.bytes[self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize]
    }

    pub fn get(&self, list: u32) -> impl Iterator<Item = u32> {
        unpack(self.packed(list), 0)
    }

    /// At least the list's length, and rarely more than twice that.
    pub fn weight(&self, list: u32) -> usize {
        self.packed(list).len()
    }
}

impl Section for Lists {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.bytes);
        out.column(&self.starts);
    }

    fn read(from: &mut ColumnReader) -> Option<Lists> {
        Some(Lists { bytes: from.column()?, starts: from.column()? })
    }
}

/// One list, which can be read at any place.
pub(super) struct Series {
    bytes: Column<u8>,
    /// For each block, its first byte and the number before it.
    blocks: Column<[u32; 2]>,
}

const BLOCK: usize = 64;

#[derive(Default)]
pub(super) struct SeriesBuilder {
    bytes: Vec<u8>,
    blocks: Vec<[u32; 2]>,
    count: usize,
    last: u32,
}

impl SeriesBuilder {
    /// The numbers are distinct, so that a gap takes no more bytes than it is wide.
    pub fn push(&mut self, number: u32) {
        if self.count.is_multiple_of(BLOCK) {
            self.blocks.push([self.bytes.len() as u32, self.last]);
        }
        write_gap(number - self.last, |byte| self.bytes.push(byte));
        self.count += 1;
        self.last = number;
    }

    pub fn finish(mut self) -> Series {
        self.bytes.shrink_to_fit();
        Series { bytes: self.bytes.into(), blocks: self.blocks.into() }
    }
}

impl Series {
    pub fn get(&self, index: usize) -> u32 {
        let [start, last] = self.blocks[index / BLOCK];
        unpack(&self.bytes[start as usize..], last).nth(index % BLOCK).unwrap_or(last)
    }
}

impl Section for Series {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.bytes);
        out.column(&self.blocks);
    }

    fn read(from: &mut ColumnReader) -> Option<Series> {
        Some(Series { bytes: from.column()?, blocks: from.column()? })
    }
}
