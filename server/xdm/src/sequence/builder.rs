//! Concatenates items and sequences, in place where nothing else holds them.
//!
//! In `fold-left($in, (), function($acc, $x) { $acc, $x })`, each call makes a builder. It adopts
//! `$acc` as it is, finds on the next item that it owns the only reference, and pushes onto the same
//! buffer. `($x, $acc)` and `(tail($acc), $x)` reuse the buffer too, so all three take amortized
//! constant time.

use triomphe::{Arc, UniqueArc};

use super::{Buffer, MAX_ITEMS, Repr, Sequence};
use crate::{Atomic, Item, Node, Pre, Result};

/// Collects a sequence, refusing to write out more than [`MAX_ITEMS`].
#[derive(Default)]
pub struct SequenceBuilder {
    /// All the content, until a second part arrives. Empty once there is a buffer.
    adopted: Sequence,
    buffer: Option<UniqueArc<Buffer>>,
    /// Where the content starts in `buffer`.
    start: usize,
    /// How many items to make room for, once there is a buffer.
    expected: usize,
}

impl SequenceBuilder {
    #[inline]
    pub fn new() -> SequenceBuilder {
        SequenceBuilder::default()
    }

    #[inline]
    pub fn with_capacity(items: usize) -> SequenceBuilder {
        SequenceBuilder { expected: items.min(MAX_ITEMS), ..SequenceBuilder::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.buffer {
            Some(buffer) => buffer.items.len() - self.start,
            None => self.adopted.len(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.buffer.is_none() && self.adopted.is_empty()
    }

    #[inline(always)]
    pub fn push(&mut self, item: Item) -> Result<()> {
        match &mut self.buffer {
            Some(buffer) if buffer.scores.is_empty() && buffer.has_room(1) => {
                buffer.items.push(item);
            }
            None if self.adopted.is_empty() => self.adopted = item.into(),
            _ => return self.push_growing(item, None),
        }
        Ok(())
    }

    #[inline]
    pub fn push_scored(&mut self, item: Item, score: Option<f64>) -> Result<()> {
        if score.is_none() { self.push(item) } else { self.push_growing(item, score) }
    }

    fn push_growing(&mut self, item: Item, score: Option<f64>) -> Result<()> {
        let buffer = self.reserve(1)?;
        if let Some(score) = score {
            buffer.scores.resize(buffer.items.len(), 1.0);
            buffer.scores.push(score);
        }
        buffer.items.push(item);
        buffer.pad_scores();
        Ok(())
    }

    /// Appends nodes of the tree of `anchor`.
    #[inline]
    pub fn extend_nodes(&mut self, anchor: &Node, nodes: &[Pre]) -> Result<()> {
        match *nodes {
            [] => Ok(()),
            [pre] => self.push(anchor.at(pre).into()),
            _ => {
                let buffer = self.reserve(nodes.len())?;
                buffer.items.extend(nodes.iter().map(|&pre| Item::Node(anchor.at(pre))));
                buffer.pad_scores();
                Ok(())
            }
        }
    }

    /// An empty builder adopts `sequence` in constant time, and gives it back unchanged if nothing
    /// follows.
    #[inline]
    pub fn append(&mut self, sequence: Sequence) -> Result<()> {
        if self.is_empty() {
            self.adopted = sequence;
            return Ok(());
        }
        match sequence.into_item() {
            Ok(item) => self.push(item),
            Err(sequence) if sequence.is_empty() => Ok(()),
            Err(sequence) => self.append_several(sequence),
        }
    }

    /// Like [`SequenceBuilder::append`], with the gain of [`Sequence::move_from`].
    #[inline(always)]
    pub fn append_from(&mut self, sequence: &mut Sequence) -> Result<()> {
        match sequence.as_item() {
            Some(&Item::Atomic(Atomic::Integer(value, kind))) => {
                self.push(Atomic::Integer(value, kind).into())
            }
            Some(&Item::Atomic(Atomic::Double(value))) => self.push(value.into()),
            _ => self.append(std::mem::take(sequence)),
        }
    }

    fn append_several(&mut self, mut sequence: Sequence) -> Result<()> {
        if self.is_cheaper_to_prepend_to(&sequence) {
            match take_buffer(sequence) {
                Ok((mut buffer, mut start)) => {
                    buffer.prepend(&mut start, &std::mem::take(self).finish())?;
                    self.buffer = Some(buffer);
                    self.start = start;
                    return Ok(());
                }
                Err(shared) => sequence = shared,
            }
        }
        self.reserve(sequence.len())?.extend(sequence);
        Ok(())
    }

    fn is_cheaper_to_prepend_to(&self, sequence: &Sequence) -> bool {
        let has_scores = match &self.buffer {
            Some(buffer) => !buffer.scores.is_empty(),
            None => self.adopted.scores().is_some(),
        };
        self.len() < sequence.len() / 4 && !has_scores && sequence.scores().is_none()
    }

    /// The buffer, with the content at its end and room for `more` items.
    #[inline]
    fn reserve(&mut self, more: usize) -> Result<&mut Buffer> {
        let buffer = match self.buffer.take() {
            Some(buffer) => buffer,
            None => self.buffer_for_adopted(more)?,
        };
        let buffer = self.buffer.insert(buffer);
        buffer.reserve(&mut self.start, more)?;
        Ok(buffer)
    }

    fn buffer_for_adopted(&mut self, more: usize) -> Result<UniqueArc<Buffer>> {
        match take_buffer(std::mem::take(&mut self.adopted)) {
            Ok((buffer, start)) => {
                self.start = start;
                Ok(buffer)
            }
            Err(shared) => {
                let mut buffer = UniqueArc::new(Buffer::default());
                buffer.reserve(&mut 0, shared.len().saturating_add(more).max(self.expected))?;
                match shared.into_item() {
                    Ok(item) => buffer.items.push(item),
                    Err(shared) => buffer.extend(shared),
                }
                Ok(buffer)
            }
        }
    }

    #[inline]
    pub fn finish(self) -> Sequence {
        let Some(mut buffer) = self.buffer else { return self.adopted };
        buffer.trim();
        let len = (buffer.items.len() - self.start) as u32;
        Sequence::of(Repr::Slice { buffer: buffer.shareable(), start: self.start as u32, len })
    }
}

impl std::fmt::Debug for SequenceBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SequenceBuilder of {} items", self.len())
    }
}

/// The buffer of a sequence that shares it with no other, cut off where the sequence ends, and where
/// the sequence starts.
#[inline]
fn take_buffer(sequence: Sequence) -> std::result::Result<(UniqueArc<Buffer>, usize), Sequence> {
    match sequence.into_repr() {
        Repr::Slice { buffer, start, len } => match Arc::try_unique(buffer) {
            Ok(mut buffer) => {
                buffer.truncate((start + len) as usize);
                buffer.forget_types_outside(start as usize..(start + len) as usize);
                Ok((buffer, start as usize))
            }
            Err(buffer) => Err(Sequence::of(Repr::Slice { buffer, start, len })),
        },
        other => Err(Sequence::of(other)),
    }
}
