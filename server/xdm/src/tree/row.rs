//! One node of the table, in 16 bytes, and the values that lie outside the tree's text.

use bytemuck::{Pod, Zeroable};

use super::{NodeKind, Pre};

/// A step reads several fields of few nodes, so a node's fields share a cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    /// A [`NameId`], and the bit [`RESPELLED`].
    pub tag: u32,
    pub parent: Pre,
    /// One past the last node of the subtree.
    pub end: Pre,
    /// For an attribute, where its value is. For any other node, the length of the text before it.
    pub start: u32,
}

pub(super) const KIND_MASK: u32 = 0b111;

/// Set where a node has another prefix than the first node of its name.
pub(super) const RESPELLED: u32 = 0b1000;

const NAME_SHIFT: u32 = 4;

/// The name number of the nodes that have no name.
pub(super) const UNNAMED: u32 = u32::MAX >> NAME_SHIFT;

impl Row {
    #[inline]
    pub fn name_id(self) -> NameId {
        NameId(self.tag & !RESPELLED)
    }

    #[inline]
    pub fn is(self, kind: NodeKind) -> bool {
        self.tag & KIND_MASK == kind as u32
    }
}

/// A kind of node and an expanded name, as one integer. It means something in one tree only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct NameId(pub(super) u32);

impl NameId {
    #[inline]
    pub(super) const fn new(kind: NodeKind, number: u32) -> NameId {
        NameId(number << NAME_SHIFT | kind as u32)
    }

    /// What all documents, all text nodes or all comments have, in every tree.
    #[inline]
    pub const fn unnamed(kind: NodeKind) -> NameId {
        NameId::new(kind, UNNAMED)
    }

    #[inline]
    pub fn kind(self) -> NodeKind {
        match self.0 & KIND_MASK {
            0 => NodeKind::Document,
            1 => NodeKind::Element,
            2 => NodeKind::Attribute,
            3 => NodeKind::Text,
            4 => NodeKind::Comment,
            5 => NodeKind::ProcessingInstruction,
            _ => NodeKind::Namespace,
        }
    }

    /// The name's place in [`super::Tree::names`]; beyond its end if there is no name.
    #[inline]
    pub fn number(self) -> usize {
        (self.0 >> NAME_SHIFT) as usize
    }
}

/// A value's length stands before it, in digits that are ASCII so that all values form one `str`.
const DIGIT_BITS: u32 = 6;
const MORE_DIGITS: usize = 1 << DIGIT_BITS;

#[inline]
pub(super) fn push_value(values: &mut String, value: &str) {
    let mut length = value.len();
    while length >= MORE_DIGITS {
        values.push(char::from((MORE_DIGITS + length % MORE_DIGITS) as u8));
        length /= MORE_DIGITS;
    }
    values.push(char::from(length as u8));
    values.push_str(value);
}

#[inline]
pub(super) fn value_at(values: &str, start: u32) -> &str {
    let mut at = start as usize;
    let mut length = 0;
    let mut shift = 0;
    loop {
        let digit = usize::from(values.as_bytes()[at]);
        length |= (digit % MORE_DIGITS) << shift;
        at += 1;
        shift += DIGIT_BITS;
        if digit < MORE_DIGITS {
            return &values[at..at + length];
        }
    }
}
