//! A hash array mapped trie from hashes to the places of the entries that have them.
//!
//! Each level takes a few more bits of the hash as a digit. A branch holds only the children that
//! exist, and a mask of their digits. An edit copies the branches on its path that are shared.

use ecow::{EcoVec, eco_vec};

const DIGIT_BITS: u32 = 4;

#[derive(Clone)]
pub(super) enum HashTrie {
    One { hash: u32, place: u32 },
    Colliding { hash: u32, places: EcoVec<u32> },
    Branch { digits: u16, children: EcoVec<HashTrie> },
}

impl Default for HashTrie {
    fn default() -> HashTrie {
        HashTrie::Branch { digits: 0, children: EcoVec::new() }
    }
}

/// The bit for the digit of `hash` at `shift`.
#[inline]
fn digit_bit(hash: u32, shift: u32) -> u16 {
    1 << ((hash >> shift) % (1 << DIGIT_BITS))
}

/// Where the child for the digit `bit` is, or would be.
#[inline]
fn rank(digits: u16, bit: u16) -> usize {
    (digits & (bit - 1)).count_ones() as usize
}

impl HashTrie {
    #[inline]
    pub fn places(&self, wanted: u32) -> &[u32] {
        let mut node = self;
        let mut shift = 0;
        loop {
            match node {
                HashTrie::One { hash, place } if *hash == wanted => {
                    return std::slice::from_ref(place);
                }
                HashTrie::Colliding { hash, places } if *hash == wanted => return places,
                HashTrie::Branch { digits, children } if digits & digit_bit(wanted, shift) != 0 => {
                    node = &children[rank(*digits, digit_bit(wanted, shift))];
                    shift += DIGIT_BITS;
                }
                _ => return &[],
            }
        }
    }

    pub fn insert(&mut self, hash: u32, place: u32) {
        self.insert_at(0, hash, place);
    }

    fn insert_at(&mut self, shift: u32, hash: u32, place: u32) {
        match self {
            HashTrie::Branch { digits, children } => {
                let bit = digit_bit(hash, shift);
                let at = rank(*digits, bit);
                if *digits & bit != 0 {
                    return children.make_mut()[at].insert_at(shift + DIGIT_BITS, hash, place);
                }
                *digits |= bit;
                children.insert(at, HashTrie::One { hash, place });
            }
            HashTrie::One { hash: own, place: first } if *own == hash => {
                *self = HashTrie::Colliding { hash, places: eco_vec![*first, place] };
            }
            HashTrie::Colliding { hash: own, places } if *own == hash => places.push(place),
            // Two hashes that differ do so in a digit that is still to come.
            HashTrie::One { hash: own, .. } | HashTrie::Colliding { hash: own, .. } => {
                let digits = digit_bit(*own, shift);
                let mut children = EcoVec::with_capacity(2);
                children.push(std::mem::take(self));
                *self = HashTrie::Branch { digits, children };
                self.insert_at(shift, hash, place);
            }
        }
    }

    /// The place must be there.
    pub fn remove(&mut self, hash: u32, place: u32) {
        self.remove_at(0, hash, place);
    }

    /// Whether the node is to be removed from its parent.
    fn remove_at(&mut self, shift: u32, hash: u32, place: u32) -> bool {
        match self {
            HashTrie::One { .. } => true,
            HashTrie::Colliding { places, .. } => {
                places.retain(|other| *other != place);
                places.is_empty()
            }
            HashTrie::Branch { digits, children } => {
                let bit = digit_bit(hash, shift);
                let at = rank(*digits, bit);
                if children.make_mut()[at].remove_at(shift + DIGIT_BITS, hash, place) {
                    children.remove(at);
                    *digits &= !bit;
                }
                children.is_empty()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_that_collide_in_part_or_in_full_stay_apart() {
        let hashes = [0, 1 << 31, 0, 1 << 28, 7, 1 << 31, 0, u32::MAX, 16];
        let mut trie = HashTrie::default();
        let mut model = Vec::new();
        let check = |trie: &HashTrie, model: &[u32]| {
            for hash in hashes {
                let places = model.iter().filter(|&&place| hashes[place as usize] == hash);
                assert!(trie.places(hash).iter().eq(places));
            }
        };
        for place in 0..9 {
            trie.insert(hashes[place as usize], place);
            model.push(place);
            check(&trie, &model);
        }
        let full = trie.clone();
        for place in [2, 5, 0, 8, 3, 1, 6, 7, 4] {
            trie.remove(hashes[place as usize], place);
            model.retain(|&other| other != place);
            check(&trie, &model);
        }
        check(&full, &Vec::from_iter(0..9));
    }
}
