//! Frees values that nest to any depth.

use std::ops::{Deref, DerefMut};

/// The content of a map, an array or a function item, which may hold more of them. Freeing it
/// recurses, so it moves to a new piece of stack when the present one is nearly full.
#[derive(Clone, Debug, Default)]
pub(crate) struct Nested<T: Default>(pub T);

impl<T: Default> Drop for Nested<T> {
    fn drop(&mut self) {
        let content = std::mem::take(&mut self.0);
        stacker::maybe_grow(64 << 10, 4 << 20, || drop(content));
    }
}

impl<T: Default> Deref for Nested<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Default> DerefMut for Nested<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
