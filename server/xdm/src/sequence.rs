//! Sequences: shared, sliceable, and able to carry a score for each item.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::{Atomic, Item, Node, Result, bail, checkpoint};

/// The most items that one sequence may hold in memory. A range holds none.
pub const MAX_ITEMS: usize = 100_000_000;

#[derive(Clone, Debug, Default)]
pub struct Sequence(Repr);

#[derive(Clone, Debug, Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    Slice {
        buffer: Arc<SequenceBuilder>,
        start: u32,
        len: u32,
    },
    /// At least two integers in a row.
    Range {
        first: i64,
        len: usize,
    },
}

impl Sequence {
    pub const fn empty() -> Sequence {
        Sequence(Repr::Empty)
    }

    /// The `len` integers from `first` on. The last must fit an `i64`.
    pub fn range(first: i64, len: usize) -> Sequence {
        match len {
            0 => Sequence::empty(),
            1 => first.into(),
            _ => Sequence(Repr::Range { first, len }),
        }
    }

    /// One item with a score.
    pub fn scored(item: Item, score: f64) -> Sequence {
        SequenceBuilder { items: vec![item], scores: vec![score] }.finish()
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Slice { len, .. } => *len as usize,
            Repr::Range { len, .. } => *len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The items, unless this is a range.
    #[inline]
    pub fn as_slice(&self) -> Option<&[Item]> {
        match &self.0 {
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
        match self.0 {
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
        if let Repr::One(Item::Node(node)) = self.0 { Ok(node) } else { Err(self) }
    }

    /// Whether no query could tell the two apart. May deny it of equal sequences that were built
    /// apart, and so takes no time to speak of.
    pub fn is_identical(&self, other: &Sequence) -> bool {
        match (&self.0, &other.0) {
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
        SequenceBuilder {
            items: indexes.clone().filter_map(|index| self.get(index)).collect(),
            scores: indexes.filter_map(|index| self.score(index)).collect(),
        }
        .finish()
    }

    /// The item at a position counted from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        match self.0 {
            Repr::Range { first, len } => {
                (index < len).then(|| first.wrapping_add(index as i64).into())
            }
            _ => self.as_slice()?.get(index).cloned(),
        }
    }

    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Item> + ExactSizeIterator + '_ {
        let (items, first) = (self.as_slice(), self.as_range().map_or(0, |(first, _)| first));
        (0..self.len()).map(move |index| match items {
            Some(items) => items[index].clone(),
            None => first.wrapping_add(index as i64).into(),
        })
    }

    /// Up to `len` items from position `start`, counted from 0, with their scores. Nothing is copied.
    #[inline]
    pub fn slice(&self, start: usize, len: usize) -> Sequence {
        let len = len.min(self.len().saturating_sub(start));
        match &self.0 {
            _ if len == 0 => Sequence::empty(),
            Repr::Range { first, .. } => Sequence::range(first.wrapping_add(start as i64), len),
            Repr::Slice { buffer, start: offset, .. } if len == 1 && buffer.scores.is_empty() => {
                buffer.items[*offset as usize + start].clone().into()
            }
            Repr::Slice { buffer, start: offset, .. } => Sequence(Repr::Slice {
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
        match &self.0 {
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
        let mut copy = SequenceBuilder::new();
        copy.append(self.clone())?;
        Ok(copy.items)
    }

    /// The result of `fn:data`.
    pub fn atomized(&self) -> Result<Sequence> {
        match self.as_slice() {
            Some([Item::Node(node)]) => Ok(node.typed_value().into()),
            Some(items) if !items.iter().all(|item| matches!(item, Item::Atomic(_))) => {
                let mut values = SequenceBuilder::new();
                items
                    .iter()
                    .try_for_each(|item| item.atomize(&mut |value| values.push(value.into())))?;
                Ok(values.finish())
            }
            _ => Ok(self.clone()),
        }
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
            Some([Item::Node(_), ..]) => Ok(true),
            Some([Item::Atomic(value)]) => value.effective_boolean(),
            _ => bail!(FORG0006, "{} is neither true nor false", self.describe()),
        }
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
    fn from(item: T) -> Sequence {
        Sequence(Repr::One(item.into()))
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence {
        SequenceBuilder { items: items.into_iter().map(Into::into).collect(), scores: Vec::new() }
            .finish()
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    fn from(item: Option<T>) -> Sequence {
        item.map_or(Sequence::empty(), Sequence::from)
    }
}

/// Collects a sequence, refusing to grow past [`MAX_ITEMS`].
#[derive(Debug, Default)]
pub struct SequenceBuilder {
    items: Vec<Item>,
    /// Empty, or as long as `items`.
    scores: Vec<f64>,
}

impl SequenceBuilder {
    pub fn new() -> SequenceBuilder {
        SequenceBuilder::default()
    }

    pub fn with_capacity(items: usize) -> SequenceBuilder {
        SequenceBuilder { items: Vec::with_capacity(items), scores: Vec::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    #[inline(always)]
    pub fn push(&mut self, item: Item) -> Result<()> {
        if self.scores.is_empty() && self.items.len() < self.items.capacity().min(MAX_ITEMS) {
            self.items.push(item);
            return Ok(());
        }
        self.push_scored(item, None)
    }

    pub fn push_scored(&mut self, item: Item, score: Option<f64>) -> Result<()> {
        self.reserve(1)?;
        if score.is_some() || !self.scores.is_empty() {
            self.scores.resize(self.items.len(), 1.0);
            self.scores.push(score.unwrap_or(1.0));
        }
        self.items.push(item);
        Ok(())
    }

    #[inline]
    pub fn append(&mut self, sequence: Sequence) -> Result<()> {
        if let Repr::One(item) = sequence.0 {
            return self.push(item);
        }
        self.reserve(sequence.len())?;
        if let Some(items) = sequence.as_slice()
            && self.scores.is_empty()
            && sequence.scores().is_none()
        {
            self.items.extend_from_slice(items);
            return Ok(());
        }
        sequence.iter().enumerate().try_for_each(|(index, item)| {
            // A range takes no memory until it is written out here.
            if index % 4096 == 4095 {
                checkpoint();
            }
            self.push_scored(item, sequence.score(index))
        })
    }

    #[inline]
    pub fn finish(mut self) -> Sequence {
        if self.items.len() <= 1 && self.scores.is_empty() {
            return self.items.pop().into();
        }
        if self.items.capacity() > self.items.len() * 2 + 64 {
            self.items.shrink_to_fit();
        }
        let len = self.items.len() as u32;
        Sequence(Repr::Slice { buffer: Arc::new(self), start: 0, len })
    }
}

impl SequenceBuilder {
    #[inline]
    fn reserve(&mut self, more: usize) -> Result<()> {
        if more <= self.items.capacity() - self.items.len() { Ok(()) } else { self.grow(more) }
    }

    /// Doubles the room, but never past [`MAX_ITEMS`], so that no push needs a check of its own.
    fn grow(&mut self, more: usize) -> Result<()> {
        let (len, needed) = (self.items.len(), self.items.len().saturating_add(more));
        if needed > MAX_ITEMS {
            bail!(
                XPDY0130,
                "a sequence in memory may hold at most {MAX_ITEMS} items, and this one needs {needed}"
            );
        }
        if self.items.try_reserve_exact((2 * len).clamp(4, MAX_ITEMS).max(needed) - len).is_err() {
            bail!(XPDY0130, "there is no memory left for a sequence of {needed} items");
        }
        Ok(())
    }
}
