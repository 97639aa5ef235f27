//! The base URI of a node, by <https://www.w3.org/TR/xmlbase/>.

use xqlens_xdm::{Pre, Str, Tree, ns};

use crate::uri;

/// The URI of the node's external entity or else of its document, changed by each `xml:base` that
/// lies between there and the node.
pub fn base_uri(tree: &Tree, node: Pre) -> Option<Str> {
    let mut references = Vec::new();
    let mut outermost = tree.base_uri();
    for pre in std::iter::once(node).chain(tree.ancestors(node)) {
        references.extend(tree.attribute(pre, ns::XML, "base").map(|it| tree.string_value(it)));
        if let Some(entity) = tree.entity_uri(pre) {
            outermost = Some(entity);
            break;
        }
    }
    references.into_iter().rev().fold(outermost.map(Str::from), |base, reference| {
        Some(uri::resolve(reference, base.as_deref()).map_or(reference.into(), Str::from))
    })
}

/// A reference that leads from `base` to `target`. Between files it is relative, so that a
/// document has the same content, and its nodes the same IDs, wherever its folder lies.
pub(super) fn reference_between(base: &str, target: &str) -> String {
    let (Some(from), Some(to)) = (base.strip_prefix("file:///"), target.strip_prefix("file:///"))
    else {
        return target.to_owned();
    };
    let from = Vec::from_iter(from.split('/'));
    let to = Vec::from_iter(to.split('/'));
    let folders = &from[..from.len() - 1];
    let shared = folders.iter().zip(&to[..to.len() - 1]).take_while(|(a, b)| a == b).count();
    let reference = "../".repeat(folders.len() - shared) + &to[shared..].join("/");
    // Otherwise it would mean the base itself, or start with a scheme.
    let needs_dot = reference.split('/').next().is_some_and(|it| it.is_empty() || it.contains(':'));
    if needs_dot { format!("./{reference}") } else { reference }
}
