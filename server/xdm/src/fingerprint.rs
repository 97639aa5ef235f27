//! 128-bit digests that stand in for equality. They are not stable across releases: never store one.

use std::hash::Hash;

pub use xxhash_rust::xxh3::Xxh3Default as Fingerprinter;

pub fn fingerprint<T: Hash + ?Sized>(value: &T) -> u128 {
    let mut state = Fingerprinter::new();
    value.hash(&mut state);
    state.digest128()
}
