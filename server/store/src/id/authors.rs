//! The IDs that a document's author gave: `xml:id`, DTD IDs, and `id` attributes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{NodeKind, Pre, Str, Tree, is_xml_space};

pub(super) struct Authors(FxHashMap<Str, Claim>);

/// Who has one value. An attribute of type ID outranks any that is only named `id`.
struct Claim {
    element: Pre,
    is_typed: bool,
    is_shared: bool,
}

impl Authors {
    pub fn of(tree: &Tree) -> Arc<Authors> {
        tree.memo().get_or_init(|| {
            let typed = tree.ids().iter().map(|&pre| (pre, true));
            let named = (0..tree.node_count()).filter(|&pre| is_named_id(tree, pre));
            let mut claims = FxHashMap::default();
            for (attribute, is_typed) in typed.chain(named.map(|pre| (pre, false))) {
                let value = value_of(tree, attribute);
                let Some(element) = tree.parent(attribute).filter(|_| !value.is_empty()) else {
                    continue;
                };
                let claim = Claim { element, is_typed, is_shared: false };
                let claim = claims.entry(Str::from(value)).or_insert(claim);
                claim.is_shared |= claim.element != element && claim.is_typed == is_typed;
            }
            Authors(claims)
        })
    }

    /// The one element that has this value.
    pub fn element(&self, value: &str) -> Option<Pre> {
        self.0.get(value).filter(|claim| !claim.is_shared).map(|claim| claim.element)
    }

    pub fn is_shared(&self, value: &str) -> bool {
        self.0.get(value).is_some_and(|claim| claim.is_shared)
    }

    /// The value that the element's ID is built on.
    pub fn value<'t>(&self, tree: &'t Tree, element: Pre) -> Option<&'t str> {
        let mut values = id_attributes(tree, element).map(|pre| value_of(tree, pre));
        values.find(|value| self.element(value) == Some(element))
    }
}

/// The element's attributes that may hold an ID, those of type ID first.
pub(super) fn id_attributes(tree: &Tree, element: Pre) -> impl Iterator<Item = Pre> + '_ {
    let attributes = tree.attributes(element);
    let typed = attributes.clone().filter(|pre| tree.ids().binary_search(pre).is_ok());
    typed.chain(attributes.filter(|&pre| is_named_id(tree, pre)))
}

pub(super) fn value_of(tree: &Tree, attribute: Pre) -> &str {
    tree.string_value(attribute).trim_matches(is_xml_space)
}

fn is_named_id(tree: &Tree, pre: Pre) -> bool {
    tree.kind(pre) == NodeKind::Attribute && tree.name(pre).is_some_and(|name| name.is("", "id"))
}
