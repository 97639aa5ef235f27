//! Takes a value piece by piece, while it is computed.

use xqlens_xdm::{Item, Node, Pre, Result, Sequence, SequenceBuilder, Span};

use super::Evaluator;
use crate::runtime::Content;

/// At least one item of a value.
pub(super) enum Chunk<'c> {
    /// Nodes without scores, by their numbers in the tree of another.
    Nodes(&'c Node, &'c [Pre]),
    Items(Sequence),
}

impl Chunk<'_> {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Chunk::Nodes(_, nodes) => nodes.len(),
            Chunk::Items(items) => items.len(),
        }
    }

    #[inline]
    pub fn score(&self, index: usize) -> Option<f64> {
        if let Chunk::Items(items) = self { items.score(index) } else { None }
    }

    /// Puts one item into a variable, without its score.
    #[inline(always)]
    pub fn bind(&self, index: usize, variable: &mut Sequence) {
        match self {
            Chunk::Nodes(anchor, nodes) => variable.set_node(anchor, nodes[index]),
            Chunk::Items(items) => match (items.as_slice(), items.as_range()) {
                (Some(items), _) => variable.set_item(&items[index]),
                (_, range) => variable.set_integer(range.map_or(0, |range| range.0) + index as i64),
            },
        }
    }

    /// Up to `len` items from `start` on.
    pub fn slice(&self, start: usize, len: usize) -> Chunk<'_> {
        match self {
            Chunk::Nodes(anchor, nodes) => {
                let rest = &nodes[start..];
                Chunk::Nodes(anchor, &rest[..len.min(rest.len())])
            }
            Chunk::Items(items) => Chunk::Items(items.slice(start, len)),
        }
    }

    pub fn into_sequence(self) -> Sequence {
        match self {
            Chunk::Nodes(anchor, &[pre]) => anchor.at(pre).into(),
            Chunk::Nodes(anchor, nodes) => nodes.iter().map(|&pre| anchor.at(pre)).collect(),
            Chunk::Items(items) => items,
        }
    }
}

pub(super) trait Sink {
    /// False if it wants no more. It must place its own errors.
    fn take(&mut self, ev: &mut Evaluator, chunk: Chunk) -> Result<bool>;

    /// Whether it may want no more before the end, so that computing ahead may be wasted.
    fn may_stop(&self) -> bool {
        false
    }

    /// The node under construction, if all that it takes is copied into one.
    fn content(&mut self) -> Option<(&mut Content, Span)> {
        None
    }

    #[inline]
    fn take_items(&mut self, ev: &mut Evaluator, items: Sequence) -> Result<bool> {
        if items.is_empty() { Ok(true) } else { self.take(ev, Chunk::Items(items)) }
    }

    /// The same for a value that was put in place.
    fn take_from(&mut self, ev: &mut Evaluator, items: &mut Sequence) -> Result<bool> {
        self.take_items(ev, std::mem::take(items))
    }

    #[inline]
    fn take_nodes(&mut self, ev: &mut Evaluator, anchor: &Node, nodes: &[Pre]) -> Result<bool> {
        if nodes.is_empty() { Ok(true) } else { self.take(ev, Chunk::Nodes(anchor, nodes)) }
    }
}

impl Sink for SequenceBuilder {
    #[inline]
    fn take(&mut self, ev: &mut Evaluator, chunk: Chunk) -> Result<bool> {
        match chunk {
            Chunk::Nodes(anchor, nodes) => {
                ev.spend(nodes.len())?;
                self.extend_nodes(anchor, nodes)?;
            }
            Chunk::Items(items) => ev.append(self, items)?,
        }
        Ok(true)
    }

    fn take_from(&mut self, ev: &mut Evaluator, items: &mut Sequence) -> Result<bool> {
        if items.as_item().is_none() {
            return self.take_items(ev, std::mem::take(items));
        }
        ev.tick()?;
        self.append_from(items)?;
        Ok(true)
    }
}

/// Adds one part of a constructor, which is written at `place`, to the node that it builds.
pub(super) struct PartSink<'p> {
    pub content: &'p mut Content,
    pub place: Span,
}

impl PartSink<'_> {
    fn add(&mut self, ev: &mut Evaluator, chunk: &Chunk) -> Result<()> {
        let content = &mut *self.content;
        let mut add_item = |item: &Item| match item {
            Item::Array(array) => array.walk(&mut |member| ev.spend(content.add(&member)?)),
            _ => ev.spend(content.add(item)?),
        };
        match chunk {
            Chunk::Items(items) => match items.as_slice() {
                Some(items) => items.iter().try_for_each(add_item),
                None => items.iter().try_for_each(|item| add_item(&item)),
            },
            Chunk::Nodes(anchor, nodes) => {
                nodes.iter().try_for_each(|&pre| ev.spend(content.add_node(anchor, pre)?))
            }
        }
    }
}

impl Sink for PartSink<'_> {
    fn take(&mut self, ev: &mut Evaluator, chunk: Chunk) -> Result<bool> {
        self.add(ev, &chunk).map_err(|error| error.at(self.place))?;
        Ok(true)
    }

    fn content(&mut self) -> Option<(&mut Content, Span)> {
        Some((self.content, self.place))
    }
}

pub(super) struct FnSink<F> {
    take: F,
    may_stop: bool,
}

#[inline]
pub(super) fn sink_of<F>(may_stop: bool, take: F) -> FnSink<F>
where
    F: FnMut(&mut Evaluator, Chunk) -> Result<bool>,
{
    FnSink { take, may_stop }
}

impl<F: FnMut(&mut Evaluator, Chunk) -> Result<bool>> Sink for FnSink<F> {
    #[inline]
    fn take(&mut self, ev: &mut Evaluator, chunk: Chunk) -> Result<bool> {
        (self.take)(ev, chunk)
    }

    fn may_stop(&self) -> bool {
        self.may_stop
    }
}
