//! The members of an array, and the edits that the `array` functions make.

use std::fmt;
use std::ops::Index;
use std::sync::Arc;

use crate::list::{Iter, List};
use crate::types::{FEW_TO_TEST, KnownTypes};
use crate::{Sequence, SequenceType};

/// Cloning takes constant time, and each edit logarithmic time. Indexes count from 0, and one that
/// is out of range panics, except in [`Members::get`].
#[derive(Clone, Default)]
pub struct Members {
    list: List<Sequence>,
    /// Types that every member has.
    known: KnownTypes<Arc<SequenceType>>,
}

impl Members {
    #[inline]
    pub fn new() -> Members {
        Members::default()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.list.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&Sequence> {
        self.list.get(index)
    }

    #[inline]
    pub fn iter(&self) -> Iter<'_, Sequence> {
        self.list.iter()
    }

    /// Gives the member that it replaces.
    #[inline]
    pub fn set(&mut self, index: usize, member: Sequence) -> Sequence {
        self.known.retain(|known| known.matches(&member));
        std::mem::replace(self.list.get_mut(index), member)
    }

    #[inline]
    pub fn push_back(&mut self, member: Sequence) {
        self.known.retain(|known| known.matches(&member));
        self.list.push(member);
    }

    pub fn insert(&mut self, index: usize, member: Sequence) {
        self.known.retain(|known| known.matches(&member));
        self.list.insert(index, member);
    }

    pub fn append(&mut self, mut other: Members) {
        // The longer part's types are kept, so that only the shorter part is ever tested.
        if other.len() > self.len() {
            other.known.retain(|known| self.all_match(known));
            self.known = other.known;
        } else {
            self.known.retain(|known| other.all_match(known));
        }
        self.list.append(other.list);
    }

    pub fn remove(&mut self, index: usize) -> Sequence {
        self.list.remove(index)
    }

    pub fn pop_front(&mut self) -> Option<Sequence> {
        if self.is_empty() { None } else { Some(self.remove(0)) }
    }

    /// Keeps the first `len` members.
    pub fn truncate(&mut self, len: usize) {
        self.list.truncate(len);
    }

    /// Removes the first `count` members.
    pub fn skip(&mut self, count: usize) {
        self.list.skip(count);
    }

    /// Removes the members from `index` on, and gives them.
    pub fn split_off(&mut self, index: usize) -> Members {
        let mut rest = self.clone();
        self.truncate(index);
        rest.skip(index);
        rest
    }

    pub(crate) fn all_match(&self, expected: &Arc<SequenceType>) -> bool {
        if self.known.iter().any(|known| known == expected) {
            return true;
        }
        let all = **expected == SequenceType::ANY || self.iter().all(|one| expected.matches(one));
        if all && self.len() > FEW_TO_TEST {
            self.known.add(expected.clone());
        }
        all
    }
}

impl Index<usize> for Members {
    type Output = Sequence;

    #[inline]
    fn index(&self, index: usize) -> &Sequence {
        self.get(index).expect("the index lies within the array")
    }
}

impl<'m> IntoIterator for &'m Members {
    type Item = &'m Sequence;
    type IntoIter = Iter<'m, Sequence>;

    #[inline]
    fn into_iter(self) -> Iter<'m, Sequence> {
        self.iter()
    }
}

impl Extend<Sequence> for Members {
    fn extend<I: IntoIterator<Item = Sequence>>(&mut self, members: I) {
        members.into_iter().for_each(|member| self.push_back(member));
    }
}

impl FromIterator<Sequence> for Members {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Members {
        Members { list: members.into_iter().collect(), known: KnownTypes::default() }
    }
}

impl fmt::Debug for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}
