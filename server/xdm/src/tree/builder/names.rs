//! Numbers the names of a tree that is being built.

use rustc_hash::FxHashMap;

use super::super::row::UNNAMED;
use super::super::{FEW_NAMES, NONE};
use crate::{QName, Str};

/// A name that one [`super::TreeBuilder`] has interned.
#[derive(Clone, Copy, Debug)]
pub struct NameNumber {
    pub(super) number: u32,
    /// `NONE` if the prefix is that of the name's first use.
    pub(super) spelling: u32,
}

impl NameNumber {
    pub(super) const NONE: NameNumber = NameNumber { number: UNNAMED, spelling: NONE };
}

#[derive(Default)]
pub(super) struct Names {
    names: Vec<QName>,
    /// Of all names but the first few.
    numbers: FxHashMap<QName, u32>,
    spellings: Vec<QName>,
    spelling_numbers: FxHashMap<(u32, Str), u32>,
}

impl Names {
    pub fn intern(&mut self, name: &QName) -> NameNumber {
        let next = self.names.len() as u32;
        let number = match self.names.iter().take(FEW_NAMES).position(|known| known == name) {
            Some(number) => number as u32,
            None if self.names.len() < FEW_NAMES => next,
            None => *self.numbers.entry(name.clone()).or_insert(next),
        };
        let mut spelling = NONE;
        if number == next {
            self.names.push(name.clone());
        } else if !self.names[number as usize].has_prefix_of(name) {
            let key = (number, name.prefix().into());
            spelling = *self.spelling_numbers.entry(key).or_insert_with(|| {
                self.spellings.push(name.clone());
                self.spellings.len() as u32 - 1
            });
        }
        NameNumber { number, spelling }
    }

    pub fn get(&self, number: usize, spelling: Option<usize>) -> Option<&QName> {
        spelling.map_or(self.names.get(number), |spelling| self.spellings.get(spelling))
    }

    pub fn is_full(&self) -> bool {
        self.names.len() > UNNAMED as usize
    }

    /// The names, and their other spellings.
    pub fn finish(self) -> (Vec<QName>, Vec<QName>) {
        (self.names, self.spellings)
    }
}
