//! 128-bit digests that stand in for equality. They are not stable across releases: never store one.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

const BUFFER: usize = 1024;

/// Gathers small writes, since one call of the hash function costs as much as many words in one.
#[derive(Clone)]
pub struct Fingerprinter {
    buffer: [u8; BUFFER],
    filled: usize,
    /// What came before the buffer's content.
    earlier: Option<Xxh3Default>,
}

impl Default for Fingerprinter {
    fn default() -> Fingerprinter {
        Fingerprinter { buffer: [0; BUFFER], filled: 0, earlier: None }
    }
}

impl Fingerprinter {
    pub fn new() -> Fingerprinter {
        Fingerprinter::default()
    }

    pub fn digest128(&self) -> u128 {
        let last = &self.buffer[..self.filled];
        let Some(mut all) = self.earlier.clone() else { return xxh3_128(last) };
        all.update(last);
        all.digest128()
    }

    #[inline(never)]
    fn overflow(&mut self, bytes: &[u8]) {
        let earlier = self.earlier.get_or_insert_default();
        earlier.update(&self.buffer[..std::mem::take(&mut self.filled)]);
        earlier.update(bytes);
    }
}

impl Hasher for Fingerprinter {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let Some(room) = self.buffer.get_mut(self.filled..self.filled + bytes.len()) else {
            return self.overflow(bytes);
        };
        room.copy_from_slice(bytes);
        self.filled += bytes.len();
    }

    fn finish(&self) -> u64 {
        self.digest128() as u64
    }
}

pub fn fingerprint<T: Hash + ?Sized>(value: &T) -> u128 {
    let mut state = Fingerprinter::new();
    value.hash(&mut state);
    state.digest128()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_that_of_all_bytes_however_they_were_written() {
        let bytes: Vec<u8> = (0..5000_u32).map(|n| (n * 7 % 251) as u8).collect();
        for length in [0, 1, BUFFER - 1, BUFFER, BUFFER + 1, bytes.len()] {
            for piece in [1, 8, 300, BUFFER, 3000] {
                let mut state = Fingerprinter::new();
                bytes[..length].chunks(piece).for_each(|piece| state.write(piece));
                assert_eq!(state.digest128(), xxh3_128(&bytes[..length]), "{length} by {piece}");
            }
        }
    }
}
