//! A set of candidates, by their numbers.

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Set {
    words: Vec<u64>,
    /// How many candidates there are, in the set or not.
    pub universe: usize,
}

impl Set {
    pub fn of(universe: usize, members: impl IntoIterator<Item = usize>) -> Set {
        let mut words = vec![0; universe.div_ceil(64)];
        members.into_iter().for_each(|member| words[member / 64] |= 1 << (member % 64));
        Set { words, universe }
    }

    pub fn has(&self, member: usize) -> bool {
        self.words[member / 64] >> (member % 64) & 1 == 1
    }

    pub fn len(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn complement(&self) -> Set {
        let mut words: Vec<u64> = self.words.iter().map(|word| !word).collect();
        let spare = words.len() * 64 - self.universe;
        words.last_mut().into_iter().for_each(|last| *last &= u64::MAX >> spare);
        Set { words, ..*self }
    }

    pub fn and(&self, other: &Set) -> Set {
        Set { words: self.words.iter().zip(&other.words).map(|(a, b)| a & b).collect(), ..*self }
    }

    pub fn meets(&self, other: &Set) -> bool {
        self.words.iter().zip(&other.words).any(|(a, b)| a & b != 0)
    }

    pub fn covers(&self, other: &Set) -> bool {
        self.words.iter().zip(&other.words).all(|(a, b)| a & b == *b)
    }

    /// What a pass over it costs.
    pub fn work(&self) -> usize {
        self.words.len()
    }
}
