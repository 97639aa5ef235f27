//! Finds the spellings of an index by a key: their folded form, or their stem.

use std::hash::BuildHasher;
use std::ops::RangeInclusive;

use rustc_hash::FxBuildHasher;
use xqlens_xdm::{Column, ColumnReader, ColumnWriter, Section};

use super::Spelling;

/// The spellings, sorted by the code of their key. Other keys may share a code.
#[derive(Default)]
pub(super) struct Lookup {
    codes: Column<u64>,
    spellings: Column<Spelling>,
}

/// A code is so many of the key's first bytes, which keeps a prefix together, and then a hash.
const PREFIX: usize = 5;

fn code_with(key: &str, mut bytes: [u8; 8]) -> u64 {
    bytes.iter_mut().zip(key.bytes().take(PREFIX)).for_each(|(slot, byte)| *slot = byte);
    u64::from_be_bytes(bytes)
}

pub(super) fn code(key: &str) -> u64 {
    code_with(key, (FxBuildHasher.hash_one(key) >> (8 * PREFIX)).to_be_bytes())
}

impl Lookup {
    /// `codes` are those of the spellings, in order.
    pub fn new(codes: impl Iterator<Item = u64>) -> Lookup {
        let mut entries: Vec<(u64, Spelling)> = codes.zip(0..).collect();
        entries.sort_unstable();
        let (codes, spellings): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
        Lookup { codes: codes.into(), spellings: spellings.into() }
    }

    pub fn with_key(&self, key: &str) -> &[Spelling] {
        let code = code(key);
        self.between(code..=code)
    }

    pub fn with_prefix(&self, prefix: &str) -> &[Spelling] {
        self.between(code_with(prefix, [0; 8])..=code_with(prefix, [u8::MAX; 8]))
    }

    fn between(&self, codes: RangeInclusive<u64>) -> &[Spelling] {
        let start = self.codes.partition_point(|code| code < codes.start());
        let count = self.codes[start..].iter().take_while(|code| codes.contains(code)).count();
        &self.spellings[start..start + count]
    }
}

impl Section for Lookup {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.codes);
        out.column(&self.spellings);
    }

    fn read(from: &mut ColumnReader) -> Option<Lookup> {
        Some(Lookup { codes: from.column()?, spellings: from.column()? })
    }
}
