//! One file of the cache: some arrays under a key, with a checksum of all of them.
//!
//! The header is 64-bit words: a mark, the key, the checksum, the number of arrays and the length of
//! each. Each array then starts at a multiple of 8 bytes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::Mmap;
use xqlens_xdm::ColumnReader;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::parallel::map_on_all_cores;

/// Reads differently on a machine of the other byte order.
const MARK: u64 = u64::from_be_bytes(*b"xqlens\x00\x01");
const WORD: usize = size_of::<u64>();
const FIXED_WORDS: usize = 5;

/// The checksum is of the hashes of blocks of this size, so that all cores can share it.
const BLOCK: usize = 2 << 20;

/// A smaller file is quicker to read than to map.
const WORTH_MAPPING: usize = 256 << 10;

/// A quarter of what Linux allows a process by default. Further files are read.
const MOST_MAPS: usize = 16_000;
static MAPS: AtomicUsize = AtomicUsize::new(0);

enum Content {
    Mapped(Mmap),
    Read(Vec<u64>),
}

impl Content {
    #[expect(unsafe_code, reason = "a memory map")]
    fn of(mut file: &File, length: usize) -> Option<Content> {
        if length >= WORTH_MAPPING && MAPS.load(Ordering::Relaxed) < MOST_MAPS {
            // SAFETY: the file is the user's own and read-only. It got its name when it was
            // complete, and is only ever replaced or removed, which leaves a map as it is.
            if let Ok(map) = unsafe { Mmap::map(file) } {
                MAPS.fetch_add(1, Ordering::Relaxed);
                return Some(Content::Mapped(map));
            }
        }
        let mut words = Vec::new();
        words.try_reserve_exact(length / WORD).ok()?;
        words.resize(length / WORD, 0);
        file.read_exact(bytemuck::cast_slice_mut(&mut words)).ok()?;
        Some(Content::Read(words))
    }
}

impl Deref for Content {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Content::Mapped(map) => map,
            Content::Read(words) => bytemuck::cast_slice(words),
        }
    }
}

impl Drop for Content {
    fn drop(&mut self) {
        if matches!(self, Content::Mapped(_)) {
            MAPS.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// The arrays in a file of this length. `None` unless they are exactly what was written for `key`.
#[expect(unsafe_code, reason = "text is used straight from the memory map")]
pub(super) fn read(file: &File, length: u64, key: u128) -> Option<ColumnReader> {
    let content = Content::of(file, length.try_into().ok()?)?;
    let words: &[u64] = bytemuck::try_cast_slice(&content).ok()?;
    let (&[mark, low, high, sum, count], rest) = words.split_first_chunk::<FIXED_WORDS>()?;
    if [mark, low, high] != opening(key) {
        return None;
    }
    let lengths = rest.get(..count.try_into().ok()?)?;
    let mut at = (FIXED_WORDS + lengths.len()) * WORD;
    let mut place = |&length: &u64| {
        let range = at..at.checked_add(length.try_into().ok()?)?;
        at = range.end.checked_next_multiple_of(WORD)?;
        Some(range)
    };
    let ranges: Vec<Range<usize>> = lengths.iter().map(&mut place).collect::<Option<_>>()?;
    let arrays: Vec<_> =
        ranges.iter().map(|range| content.get(range.clone())).collect::<Option<_>>()?;
    if at != content.len() || checksum(&arrays, at > 2 * BLOCK) != sum {
        return None;
    }
    // SAFETY: the checksum shows that these are the arrays that were written, and the key that
    // this version of the program wrote them, for this purpose.
    Some(unsafe { ColumnReader::new(Box::new(content), ranges) })
}

pub(super) fn length(arrays: &[Cow<[u8]>]) -> u64 {
    let content: usize = arrays.iter().map(|array| array.len().next_multiple_of(WORD)).sum();
    ((FIXED_WORDS + arrays.len()) * WORD + content) as u64
}

pub(super) fn write(file: &File, key: u128, arrays: &[Cow<[u8]>]) -> io::Result<()> {
    let arrays: Vec<&[u8]> = arrays.iter().map(Deref::deref).collect();
    let mut header = opening(key).to_vec();
    // On one core, since a query may be running.
    header.extend([checksum(&arrays, false), arrays.len() as u64]);
    header.extend(arrays.iter().map(|array| array.len() as u64));
    let mut out = BufWriter::with_capacity(64 << 10, file);
    out.write_all(bytemuck::cast_slice(&header))?;
    for array in arrays {
        out.write_all(array)?;
        out.write_all(&[0; WORD][..array.len().next_multiple_of(WORD) - array.len()])?;
    }
    out.flush()
}

fn opening(key: u128) -> [u64; 3] {
    [MARK, key as u64, (key >> 64) as u64]
}

fn checksum(arrays: &[&[u8]], on_all_cores: bool) -> u64 {
    let blocks: Vec<_> = arrays.iter().flat_map(|array| array.chunks(BLOCK)).collect();
    let mut words = if on_all_cores {
        map_on_all_cores(&blocks, |block| xxh3_64(block))
    } else {
        blocks.into_iter().map(xxh3_64).collect()
    };
    words.extend(arrays.iter().map(|array| array.len() as u64));
    xxh3_64_with_seed(bytemuck::cast_slice(&words), arrays.len() as u64)
}
