//! Sequences: shared, sliceable, and able to carry a score for each item.

mod buffer;
mod builder;
mod known;

use std::hash::{Hash, Hasher};
use std::mem::ManuallyDrop;

use triomphe::Arc;

use buffer::Buffer;
pub use builder::SequenceBuilder;

use crate::{Atomic, AtomicType, Item, ItemType, Node, Pre, Result, bail};

/// The most items that one sequence may hold in memory. A range holds none.
pub const MAX_ITEMS: usize = 100_000_000;

/// The compiler's own code for dropping a [`Repr`] is a call and a jump through a table, even for
/// an integer. `ManuallyDrop` lets [`Sequence::drop`] test inline whether there is anything to free.
#[derive(Debug)]
pub struct Sequence(ManuallyDrop<Repr>);

const _: () = assert!(size_of::<Result<Sequence>>() <= 24);

#[derive(Clone, Debug)]
enum Repr {
    Empty,
    One(Item),
    /// At least two items, or one with a score.
    Slice {
        buffer: Arc<Buffer>,
        start: u32,
        len: u32,
    },
    /// At least two integers in a row.
    Range {
        first: i64,
        len: usize,
    },
}

impl Drop for Sequence {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.is_plain() {
            self.release();
        }
    }
}

impl Clone for Sequence {
    #[inline]
    fn clone(&self) -> Sequence {
        match self.repr() {
            Repr::One(Item::Atomic(Atomic::Integer(value, kind))) => {
                Atomic::Integer(*value, *kind).into()
            }
            Repr::One(Item::Atomic(Atomic::Double(value))) => (*value).into(),
            Repr::One(Item::Atomic(Atomic::Boolean(value))) => (*value).into(),
            _ => self.share(),
        }
    }

    #[inline(always)]
    fn clone_from(&mut self, other: &Sequence) {
        if self.copy_plain(other) {
            return;
        }
        match other.as_node() {
            Some(node) => self.set_node(node, node.pre()),
            None => *self = other.share(),
        }
    }
}

impl Default for Sequence {
    #[inline]
    fn default() -> Sequence {
        Sequence::empty()
    }
}

impl Sequence {
    #[inline(always)]
    const fn of(repr: Repr) -> Sequence {
        Sequence(ManuallyDrop::new(repr))
    }

    #[inline(always)]
    fn repr(&self) -> &Repr {
        &self.0
    }

    #[inline(always)]
    fn into_repr(self) -> Repr {
        std::mem::replace(&mut *ManuallyDrop::new(self).0, Repr::Empty)
    }

    /// Whether this is one of the common values that own no memory.
    #[inline(always)]
    fn is_plain(&self) -> bool {
        matches!(
            self.repr(),
            Repr::Empty
                | Repr::One(Item::Atomic(
                    Atomic::Boolean(_) | Atomic::Integer(..) | Atomic::Double(_)
                ))
        )
    }

    /// Copies a plain value field by field; false for any other. A copy of all 24 bytes of a value
    /// that was just written must wait until the processor has finished those writes.
    #[inline(always)]
    fn copy_plain(&mut self, other: &Sequence) -> bool {
        match other.repr() {
            Repr::One(Item::Atomic(Atomic::Integer(value, kind))) => {
                *self = Atomic::Integer(*value, *kind).into();
            }
            Repr::One(Item::Atomic(Atomic::Double(value))) => *self = (*value).into(),
            Repr::One(Item::Atomic(Atomic::Boolean(value))) => *self = (*value).into(),
            Repr::Empty => *self = Sequence::empty(),
            _ => return false,
        }
        true
    }

    /// Takes over the value of `other`, which holds no memory afterwards.
    #[inline(always)]
    pub fn move_from(&mut self, other: &mut Sequence) {
        if !self.copy_plain(other) {
            *self = std::mem::take(other);
        }
    }

    #[inline(never)]
    fn release(&mut self) {
        *self.0 = Repr::Empty;
    }

    #[inline(never)]
    fn share(&self) -> Sequence {
        match self.repr() {
            Repr::Empty => Sequence::empty(),
            Repr::One(Item::Node(node)) => node.clone().into(),
            other => Sequence::of(other.clone()),
        }
    }

    #[inline]
    pub const fn empty() -> Sequence {
        Sequence::of(Repr::Empty)
    }

    /// The `len` integers from `first` on. The last must fit an `i64`.
    pub fn range(first: i64, len: usize) -> Sequence {
        match len {
            0 => Sequence::empty(),
            1 => first.into(),
            _ => Sequence::of(Repr::Range { first, len }),
        }
    }

    /// One item with a score.
    pub fn scored(item: Item, score: f64) -> Sequence {
        Buffer::new(vec![item], vec![score]).into_sequence()
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self.repr() {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Slice { len, .. } => *len as usize,
            Repr::Range { len, .. } => *len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.repr(), Repr::Empty)
    }

    /// The items, unless this is a range.
    #[inline]
    pub fn as_slice(&self) -> Option<&[Item]> {
        match self.repr() {
            Repr::Empty => Some(&[]),
            Repr::One(item) => Some(std::slice::from_ref(item)),
            Repr::Slice { buffer, start, len } => {
                Some(&buffer.items[*start as usize..][..*len as usize])
            }
            Repr::Range { .. } => None,
        }
    }

    /// The first and last integer, if this is a range.
    #[inline]
    pub fn as_range(&self) -> Option<(i64, i64)> {
        match *self.repr() {
            Repr::Range { first, len } => Some((first, first.wrapping_add((len - 1) as i64))),
            _ => None,
        }
    }

    /// The item of a sequence of exactly one.
    #[inline]
    pub fn single(&self) -> Option<&Item> {
        if let Some([item]) = self.as_slice() { Some(item) } else { None }
    }

    /// The node of a sequence that is one node without a score; else the sequence.
    #[inline]
    pub fn into_node(self) -> std::result::Result<Node, Sequence> {
        match self.into_repr() {
            Repr::One(Item::Node(node)) => Ok(node),
            other => Err(Sequence::of(other)),
        }
    }

    /// The item of a sequence that is one item without a score; else the sequence.
    #[inline]
    pub fn into_item(self) -> std::result::Result<Item, Sequence> {
        match self.into_repr() {
            Repr::One(item) => Ok(item),
            other => Err(Sequence::of(other)),
        }
    }

    /// The item of a sequence that is one item without a score.
    #[inline]
    pub fn as_item(&self) -> Option<&Item> {
        if let Repr::One(item) = self.repr() { Some(item) } else { None }
    }

    /// The value of one integer without a score. Its type may be derived from `xs:integer`.
    #[inline]
    pub fn as_integer(&self) -> Option<i64> {
        match self.repr() {
            Repr::One(Item::Atomic(Atomic::Integer(value, _))) => Some(*value),
            _ => None,
        }
    }

    /// The node of a sequence that is one node without a score.
    #[inline]
    pub fn as_node(&self) -> Option<&Node> {
        if let Repr::One(Item::Node(node)) = self.repr() { Some(node) } else { None }
    }

    /// Becomes `anchor.at(pre)`. A loop over the nodes of one tree counts no references this way.
    #[inline]
    pub fn set_node(&mut self, anchor: &Node, pre: Pre) {
        match &mut *self.0 {
            Repr::One(Item::Node(node)) => node.move_to(anchor, pre),
            _ => *self = anchor.at(pre).into(),
        }
    }

    #[inline]
    pub fn set_integer(&mut self, value: i64) {
        *self = value.into();
    }

    /// Becomes one item, as cheaply as [`Sequence::set_node`] if that is a node.
    #[inline]
    pub fn set_item(&mut self, item: &Item) {
        match item {
            Item::Node(node) => self.set_node(node, node.pre()),
            Item::Atomic(Atomic::Integer(value, kind)) => {
                *self = Atomic::Integer(*value, *kind).into();
            }
            _ => *self = item.clone().into(),
        }
    }

    /// The items from last to first, with their scores. Fails for a range too long to hold.
    pub fn reversed(&self) -> Result<Sequence> {
        if self.len() < 2 {
            return Ok(self.clone());
        }
        let mut items = self.to_vec()?;
        items.reverse();
        let scores = self.scores().unwrap_or_default().iter().rev().copied().collect();
        Ok(Buffer::new(items, scores).into_sequence())
    }

    /// Whether no query could tell the two apart. May deny it of equal sequences that were built
    /// apart, and so takes no time to speak of.
    pub fn is_identical(&self, other: &Sequence) -> bool {
        match (self.repr(), other.repr()) {
            (Repr::One(a), Repr::One(b)) => a.is_identical(b),
            (Repr::Slice { buffer, start, len }, Repr::Slice { buffer: b, start: s, len: l }) => {
                Arc::ptr_eq(buffer, b) && (start, len) == (s, l)
            }
            (Repr::Range { .. }, _) => self.as_range() == other.as_range(),
            _ => self.is_empty() && other.is_empty(),
        }
    }

    /// The items at these positions, counted from 0, with their scores.
    pub fn select(&self, indexes: &[u32]) -> Sequence {
        let indexes = indexes.iter().map(|&index| index as usize);
        let mut items = Vec::with_capacity(indexes.len());
        items.extend(indexes.clone().filter_map(|index| self.get(index)));
        let scores = indexes.filter_map(|index| self.score(index)).collect();
        Buffer::new(items, scores).into_sequence()
    }

    /// The item at a position counted from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        match *self.repr() {
            Repr::Range { first, len } => {
                (index < len).then(|| first.wrapping_add(index as i64).into())
            }
            _ => self.as_slice()?.get(index).cloned(),
        }
    }

    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Item> + ExactSizeIterator + '_ {
        let items = self.as_slice();
        let first = self.as_range().map_or(0, |(first, _)| first);
        (0..self.len()).map(move |index| match items {
            Some(items) => items[index].clone(),
            None => first.wrapping_add(index as i64).into(),
        })
    }

    /// Up to `len` items from position `start`, counted from 0, with their scores. Nothing is copied.
    #[inline]
    pub fn slice(&self, start: usize, len: usize) -> Sequence {
        let len = len.min(self.len().saturating_sub(start));
        match self.repr() {
            _ if len == 0 => Sequence::empty(),
            Repr::Range { first, .. } => Sequence::range(first.wrapping_add(start as i64), len),
            Repr::Slice { buffer, start: offset, .. } if len == 1 && buffer.scores.is_empty() => {
                buffer.items[*offset as usize + start].clone().into()
            }
            Repr::Slice { buffer, start: offset, .. } => Sequence::of(Repr::Slice {
                buffer: buffer.clone(),
                start: offset + start as u32,
                len: len as u32,
            }),
            _ => self.clone(),
        }
    }

    /// A score for each item, if any has one. An item without a score counts as 1.
    #[inline]
    pub fn scores(&self) -> Option<&[f64]> {
        match self.repr() {
            Repr::Slice { buffer, start, len } => {
                buffer.scores.get(*start as usize..(*start + *len) as usize)
            }
            _ => None,
        }
    }

    #[inline]
    pub fn score(&self, index: usize) -> Option<f64> {
        self.scores()?.get(index).copied()
    }

    /// Fails for a range too long to hold.
    pub fn to_vec(&self) -> Result<Vec<Item>> {
        let mut copy = Buffer::default();
        copy.reserve(&mut 0, self.len())?;
        copy.extend_items(self);
        Ok(copy.items)
    }

    /// The result of `fn:data`.
    #[inline]
    pub fn atomized(&self) -> Result<Sequence> {
        match self.repr() {
            Repr::One(Item::Node(node)) => Ok(node.typed_value().into()),
            _ if self.is_atomic() => Ok(self.clone()),
            _ => self.atomize_each(),
        }
    }

    /// Whether all items are atomic values. A long sequence remembers the answer.
    #[inline]
    pub fn is_atomic(&self) -> bool {
        self.all_match(&ItemType::Atomic(AtomicType::AnyAtomic))
    }

    fn atomize_each(&self) -> Result<Sequence> {
        let mut values = SequenceBuilder::with_capacity(self.len());
        for item in self.as_slice().unwrap_or_default() {
            match item {
                Item::Node(node) => values.push(node.typed_value().into())?,
                _ => item.atomize(&mut |value| values.push(value.into()))?,
            }
        }
        Ok(values.finish())
    }

    /// The atomized value, which may be at most one item. `role` names it in the error.
    #[inline]
    pub fn optional_atomic(&self, role: &str) -> Result<Option<Atomic>> {
        let values = match self.as_slice() {
            Some([Item::Atomic(value)]) => return Ok(Some(value.clone())),
            Some([Item::Node(node)]) => return Ok(Some(node.typed_value())),
            _ => self.atomized()?,
        };
        if values.len() > 1 {
            bail!(XPTY0004, "{role} must be at most one value, but is {}", values.describe());
        }
        Ok(values.single().and_then(Item::as_atomic).cloned())
    }

    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match self.as_slice() {
            Some([]) => Ok(false),
            Some([Item::Atomic(Atomic::Boolean(value))]) => Ok(*value),
            Some([Item::Node(_), ..]) => Ok(true),
            Some([Item::Atomic(value)]) => value.effective_boolean(),
            _ => self.lacks_boolean_value(),
        }
    }

    #[cold]
    fn lacks_boolean_value(&self) -> Result<bool> {
        bail!(FORG0006, "{} is neither true nor false", self.describe())
    }

    /// The sequence in a few words, for error messages.
    pub fn describe(&self) -> String {
        match self.get(0) {
            None => "an empty sequence".to_owned(),
            Some(item) if self.len() == 1 => item.describe(),
            Some(item) => {
                format!("a sequence of {} items, starting with {}", self.len(), item.describe())
            }
        }
    }

    /// Feeds `state` all that a query could observe of the sequence.
    pub fn hash_exact<H: Hasher>(&self, state: &mut H) {
        self.hash_with(state, Item::hash_exact);
    }

    pub(crate) fn hash_with<H: Hasher>(&self, state: &mut H, mut hash: impl FnMut(&Item, &mut H)) {
        (self.len(), self.as_range(), self.scores().is_some()).hash(state);
        self.as_slice().unwrap_or_default().iter().for_each(|item| hash(item, state));
        self.scores().unwrap_or_default().iter().for_each(|score| score.to_bits().hash(state));
    }
}

impl<T: Into<Item>> From<T> for Sequence {
    #[inline]
    fn from(item: T) -> Sequence {
        Sequence::of(Repr::One(item.into()))
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence {
        let mut rest = items.into_iter().map(Into::into);
        let Some(first) = rest.next() else { return Sequence::empty() };
        let Some(second) = rest.next() else { return first.into() };
        let mut items: Vec<Item> = Vec::with_capacity(rest.size_hint().0.saturating_add(2));
        items.extend([first, second]);
        items.extend(rest);
        Buffer::new(items, Vec::new()).into_sequence()
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    #[inline]
    fn from(item: Option<T>) -> Sequence {
        item.map_or(Sequence::empty(), Sequence::from)
    }
}
