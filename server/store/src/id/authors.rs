//! The IDs that a document's author gave: `xml:id`, DTD IDs, and `id` attributes.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{
    Column, ColumnReader, ColumnWriter, NodeKind, Pre, QName, Section, Tree, is_xml_space,
};
use xxhash_rust::xxh3::xxh3_64;

pub(super) struct Authors<'t> {
    tree: &'t Tree,
    claims: Arc<Claims>,
}

/// For each value: its hash, an attribute that has it, and 1 if several elements do. Sorted.
struct Claims(Column<[u32; 3]>);

/// Who has one value. An attribute of type ID outranks any that is only named `id`.
struct Claim {
    attribute: Pre,
    is_typed: bool,
    is_shared: bool,
}

impl Claims {
    fn of(tree: &Tree) -> Claims {
        let typed = tree.ids().iter().map(|&pre| (pre, true));
        let id = tree.find_name(NodeKind::Attribute, &QName::plain("id"));
        let named = id.map_or(&[][..], |id| tree.nodes_named(id));
        let mut claims = FxHashMap::default();
        for (attribute, is_typed) in typed.chain(named.iter().map(|&pre| (pre, false))) {
            let value = value_of(tree, attribute);
            let Some(element) = tree.parent(attribute) else { continue };
            if value.is_empty() {
                continue;
            }
            let claim = Claim { attribute, is_typed, is_shared: false };
            let claim = claims.entry(value).or_insert(claim);
            claim.is_shared |=
                tree.parent(claim.attribute) != Some(element) && claim.is_typed == is_typed;
        }
        let mut rows: Vec<_> = (claims.into_iter())
            .map(|(value, claim)| [hash(value), claim.attribute, claim.is_shared.into()])
            .collect();
        rows.sort_unstable();
        Claims(rows.into())
    }
}

impl Section for Claims {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.0);
    }

    fn read(from: &mut ColumnReader) -> Option<Claims> {
        from.column().map(Claims)
    }
}

fn hash(value: &str) -> u32 {
    xxh3_64(value.as_bytes()) as u32
}

impl<'t> Authors<'t> {
    pub fn of(tree: &'t Tree) -> Authors<'t> {
        let claims = tree.memo().get_or_init(|| tree.section("authors", || Claims::of(tree)));
        Authors { tree, claims: Arc::clone(&claims) }
    }

    /// An attribute that has this value, and whether other elements have it too.
    fn claim(&self, value: &str) -> Option<(Pre, bool)> {
        let rows = &self.claims.0;
        let hash = hash(value);
        let alike = rows[rows.partition_point(|row| row[0] < hash)..].iter();
        let mut alike = alike.take_while(|row| row[0] == hash).map(|row| (row[1], row[2] != 0));
        alike.find(|&(attribute, _)| value_of(self.tree, attribute) == value)
    }

    /// The one element that has this value.
    pub fn element(&self, value: &str) -> Option<Pre> {
        let (attribute, _) = self.claim(value).filter(|&(_, is_shared)| !is_shared)?;
        self.tree.parent(attribute)
    }

    pub fn is_shared(&self, value: &str) -> bool {
        self.claim(value).is_some_and(|(_, is_shared)| is_shared)
    }

    /// The value that the element's ID is built on.
    pub fn value(&self, element: Pre) -> Option<&'t str> {
        let tree = self.tree;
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
