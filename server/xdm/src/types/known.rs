//! Remembers which types the content of a long sequence, map or array was found to have.
//!
//! A recursive function with a parameter `$seen as map(xs:string, xs:integer)` tests the same map,
//! or one with one more entry, on each call. The first test reads all entries. After that the map
//! knows the answer, and an update tests only the entry that it adds.

use std::sync::OnceLock;

/// Up to this many items or entries, testing them again is as quick as remembering.
pub(crate) const FEW_TO_TEST: usize = 8;

/// A value may outlive any number of queries, each with types of its own.
const MOST_KNOWN: usize = 8;

/// A short list that threads can add to, and read without a lock.
#[derive(Clone, Debug)]
pub(crate) struct KnownTypes<T>(OnceLock<Box<(T, KnownTypes<T>)>>);

impl<T> Default for KnownTypes<T> {
    #[inline]
    fn default() -> KnownTypes<T> {
        KnownTypes(OnceLock::new())
    }
}

impl<T> KnownTypes<T> {
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.get(), |link| link.1.0.get()).map(|link| &link.0)
    }

    /// Does nothing if the list is full, or another thread is adding to it.
    pub fn add(&self, known: T) {
        let ends = std::iter::successors(Some(self), |list| Some(&list.0.get()?.1));
        if let Some(end) = ends.take(MOST_KNOWN).find(|list| list.0.get().is_none()) {
            _ = end.0.set(Box::new((known, KnownTypes::default())));
        }
    }

    /// Forgets the types that no longer hold.
    #[inline]
    pub fn retain(&mut self, mut holds: impl FnMut(&mut T) -> bool) {
        if self.0.get().is_some() {
            self.retain_each(&mut holds);
        }
    }

    fn retain_each(&mut self, holds: &mut impl FnMut(&mut T) -> bool) {
        let Some(link) = self.0.get_mut() else { return };
        link.1.retain_each(holds);
        if !holds(&mut link.0) {
            *self = std::mem::take(&mut link.1);
        }
    }
}
