//! What functions keep between calls only to be faster.

use xqlens_xdm::{Collation, Result};

use super::format::Pictures;
use super::positions::Positions;
use super::regex::Matchers;
use super::strings::{LongStrings, Translation};

/// Each thread of an evaluation has its own, so no lookup takes a lock. No result depends on it.
#[derive(Default)]
pub(crate) struct Caches {
    pub(super) collations: Recent<Collation>,
    pub(super) long_strings: LongStrings,
    pub(super) matchers: Matchers,
    pub(super) pictures: Pictures,
    pub(super) positions: Positions,
    pub(super) translations: Recent<Translation>,
}

/// The latest few values that were prepared from an argument, which is nearly always a literal.
pub(super) struct Recent<T> {
    values: Vec<T>,
    oldest: usize,
}

impl<T> Default for Recent<T> {
    fn default() -> Recent<T> {
        Recent { values: Vec::new(), oldest: 0 }
    }
}

impl<T> Recent<T> {
    const CAPACITY: usize = 16;

    pub(super) fn find_or_make(
        &mut self,
        is_wanted: impl Fn(&T) -> bool,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<&T> {
        let index = match self.values.iter().position(is_wanted) {
            Some(index) => index,
            None if self.values.len() < Self::CAPACITY => {
                self.values.push(make()?);
                self.values.len() - 1
            }
            None => {
                let index = self.oldest;
                self.values[index] = make()?;
                self.oldest = (index + 1) % Self::CAPACITY;
                index
            }
        };
        Ok(&self.values[index])
    }
}
