//! Arrays: updated in place while nothing else holds them, and sharing their members otherwise.

use triomphe::Arc;

use crate::nesting::Nested;
use crate::{Atomic, Error, Item, MAX_ITEMS, Members, Result, Sequence, bail, checkpoint, error};

#[derive(Clone, Debug, Default)]
pub struct Array(Arc<Nested<Members>>);

impl Array {
    /// Shared by clones, and by no other value that is alive.
    pub(crate) fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    #[inline]
    pub fn new(members: Members) -> Array {
        Array(Arc::new(Nested(members)))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn members(&self) -> &Members {
        &self.0
    }

    /// Clones of the array do not change.
    #[inline]
    pub fn members_mut(&mut self) -> &mut Members {
        Arc::<Nested<Members>>::make_mut(&mut self.0)
    }

    /// The member at an integer position counted from 1.
    #[inline]
    pub fn get(&self, position: &Atomic) -> Result<&Sequence> {
        let index =
            position.as_i64().and_then(|position| usize::try_from(position).ok()?.checked_sub(1));
        index.and_then(|index| self.0.get(index)).ok_or_else(|| self.lacks(position))
    }

    #[cold]
    fn lacks(&self, position: &Atomic) -> Error {
        error!(FOAY0001, "an array of size {} has no position {position}", self.len())
    }

    /// Gives `take` each item that is not an array, at any depth.
    pub fn flatten(&self, take: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        self.walk(&mut |item| if matches!(item, Item::Array(_)) { Ok(()) } else { take(item) })
    }

    /// Visits each item at any depth, an array before its members. Arrays share their members, so
    /// there can be far more than memory holds; past [`MAX_ITEMS`] that is an error.
    pub fn walk(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        let mut pending: Vec<Sequence> = self.0.iter().rev().cloned().collect();
        let mut visited: usize = 0;
        while let Some(items) = pending.pop() {
            if visited.saturating_add(items.len()) > MAX_ITEMS {
                bail!(XPDY0130, "an array can be flattened to at most {MAX_ITEMS} items");
            }
            for (index, item) in items.iter().enumerate() {
                checkpoint();
                visited += 1;
                let Item::Array(inner) = &item else {
                    visit(item)?;
                    continue;
                };
                visited += inner.0.iter().filter(|member| member.is_empty()).count();
                pending.push(items.slice(index + 1, usize::MAX));
                pending.extend(inner.0.iter().rev().cloned());
                visit(item)?;
                break;
            }
        }
        Ok(())
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        Array::new(members.into_iter().collect())
    }
}
