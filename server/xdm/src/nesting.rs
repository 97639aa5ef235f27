//! Frees values that nest to any depth.

use std::ops::{Deref, DerefMut};

/// Freeing one level of nesting takes far less stack than this.
const RED_ZONE: usize = 64 << 10;
const NEW_STACK: usize = 4 << 20;

/// The content of a map, an array or a function item, which may hold more of them. Freeing it
/// recurses, so it moves to a new piece of stack when the present one is nearly full.
#[derive(Clone, Debug, Default)]
pub(crate) struct Nested<T: Default>(pub T);

impl<T: Default> Nested<T> {
    #[cold]
    #[inline(never)]
    fn free_on_new_stack(&mut self) {
        let content = std::mem::take(&mut self.0);
        stacker::grow(NEW_STACK, || drop(content));
    }
}

impl<T: Default> Drop for Nested<T> {
    /// With stack to spare this only compares two addresses, and the content is freed where it is.
    #[inline]
    fn drop(&mut self) {
        if stacker::remaining_stack().is_none_or(|left| left < RED_ZONE) {
            self.free_on_new_stack();
        }
    }
}

impl<T: Default> Deref for Nested<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Default> DerefMut for Nested<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
