//! The values that `Xcext` clauses added to a node, as lists show them.

use xqlens_store::id::Extension;
use xqlens_xdm::{Item, Node, collapse_whitespace};

fn extension_of(node: &Node) -> Option<std::sync::Arc<Extension>> {
    Extension::of(node).filter(|_| node.pre() == 0)
}

pub(super) fn is_extended(item: &Item) -> bool {
    item.as_node().and_then(extension_of).is_some()
}

/// Such as `price=9.5 sum=190`, those of the latest clause first. `None` if nothing was added.
pub(super) fn added_values(item: &Item, width: usize) -> Option<String> {
    let extensions =
        std::iter::successors(extension_of(item.as_node()?), |later| extension_of(&later.source));
    let mut words = Vec::new();
    for extension in extensions {
        words.extend(extension.values.iter().map(|(name, text)| {
            let start: String = text.chars().take(width.saturating_mul(4)).collect();
            format!(
                "{name}={}",
                if text.is_empty() { "∅".into() } else { collapse_whitespace(&start) }
            )
        }));
    }
    (!words.is_empty()).then(|| crate::shorten(words.join(" "), width))
}
