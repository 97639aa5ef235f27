//! The content hash of a node, as `docs/node-ids.md` defines it.

use std::sync::LazyLock;

use xqlens_xdm::{NodeKind, Pre, Tree};
use xxhash_rust::xxh3::xxh3_64;

/// The hash of a node that holds no others.
pub fn leaf_hash(tree: &Tree, pre: Pre, buffer: &mut Vec<u8>) -> u64 {
    write_head(tree, pre, buffer);
    // Each run of white space counts as one space, and as none at either end.
    let text = tree.string_value(pre).as_bytes().trim_ascii();
    let start = buffer.len();
    buffer.extend_from_slice(text);
    // Without an early exit, so that this compiles to vector instructions.
    let pairs = text.iter().zip(text.get(1..).unwrap_or_default());
    if pairs.fold(false, |any, (&a, &b)| any | (a < b' ') | (a.max(b) <= b' ')) {
        let mut end = start;
        let mut follows_space = false;
        for &byte in text {
            let is_space = byte.is_ascii_whitespace();
            buffer[end] = if is_space { b' ' } else { byte };
            end += usize::from(!(is_space & follows_space));
            follows_space = is_space;
        }
        buffer.truncate(end);
    }
    xxh3_64(buffer)
}

/// The hash of an element or a document, from those of its sorted attributes and its children.
pub(super) fn branch_hash(
    tree: &Tree,
    pre: Pre,
    parts: impl Iterator<Item = u64>,
    buffer: &mut Vec<u8>,
) -> u64 {
    write_head(tree, pre, buffer);
    let blank = blank_hash();
    parts.filter(|&hash| hash != blank).for_each(|hash| buffer.extend(hash.to_le_bytes()));
    xxh3_64(buffer)
}

pub(super) fn is_branch(tree: &Tree, pre: Pre) -> bool {
    matches!(tree.kind(pre), NodeKind::Document | NodeKind::Element)
}

pub(super) fn is_blank(tree: &Tree, pre: Pre) -> bool {
    tree.kind(pre) == NodeKind::Text && tree.string_value(pre).trim_ascii_start().is_empty()
}

/// The hash of text that is only white space.
pub(super) fn blank_hash() -> u64 {
    static HASH: LazyLock<u64> = LazyLock::new(|| xxh3_64(b"T"));
    *HASH
}

fn write_head(tree: &Tree, pre: Pre, buffer: &mut Vec<u8>) {
    buffer.clear();
    buffer.push(match tree.kind(pre) {
        NodeKind::Document => b'D',
        NodeKind::Element => b'E',
        NodeKind::Attribute => b'A',
        NodeKind::Text => b'T',
        NodeKind::Comment => b'C',
        NodeKind::ProcessingInstruction => b'P',
        NodeKind::Namespace => b'N',
    });
    for part in tree.name(pre).iter().flat_map(|name| [name.uri(), name.local()]) {
        buffer.extend_from_slice(part.as_bytes());
        buffer.push(0);
    }
}
