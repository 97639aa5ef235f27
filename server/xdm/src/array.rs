//! Arrays: persistent, so that appending and slicing share their members.

use std::sync::Arc;

use crate::{Atomic, Item, Result, Sequence, error};

pub type Members = imbl::Vector<Sequence>;

#[derive(Clone, Debug, Default)]
pub struct Array(Arc<Members>);

impl Array {
    pub fn new(members: Members) -> Array {
        Array(Arc::new(members))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn members(&self) -> &Members {
        &self.0
    }

    /// The member at an integer position counted from 1.
    pub fn get(&self, position: &Atomic) -> Result<&Sequence> {
        let index =
            position.as_i64().and_then(|position| usize::try_from(position).ok()?.checked_sub(1));
        index.and_then(|index| self.0.get(index)).ok_or_else(|| {
            error!("FOAY0001", "an array of size {} has no position {position}", self.len())
        })
    }

    /// Gives `take` each item that is not an array, at any depth.
    pub fn flatten(&self, take: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        let mut pending: Vec<Sequence> = self.0.iter().rev().cloned().collect();
        while let Some(items) = pending.pop() {
            for (index, item) in items.iter().enumerate() {
                if let Item::Array(inner) = item {
                    pending.push(items.slice(index + 1, usize::MAX));
                    pending.extend(inner.0.iter().rev().cloned());
                    break;
                }
                take(item)?;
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
