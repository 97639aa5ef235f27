//! The declarations of a DTD that change a document's content. Nothing is validated.

mod reader;
mod tokens;

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{is_name_char, is_name_start};

use super::outside::ExternalId;
use crate::Notice;
pub(super) use reader::read_doctype;

/// How deep entities may refer to entities.
pub(super) const ENTITY_DEPTH: usize = 64;

/// By the element's lexical name, since DTDs know no namespaces.
pub(super) type AttributeLists = FxHashMap<String, Vec<Attribute>>;

#[derive(Default)]
pub(super) struct Dtd {
    pub entities: FxHashMap<String, Entity>,
    pub attributes: AttributeLists,
    /// Why some part of the DTD was not read.
    pub unread: Option<String>,
    /// The malformed parts that were left out.
    pub notices: Vec<Notice>,
}

#[derive(Clone)]
pub(super) enum Entity {
    /// The replacement text.
    Internal(Rc<str>),
    External(ExternalId),
    Unparsed,
}

pub(super) struct Attribute {
    pub name: String,
    pub kind: AttributeType,
    /// As written, with its references not yet expanded.
    pub default: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AttributeType {
    Text,
    Id,
    IdRef,
    Tokens,
}

impl Dtd {
    pub fn attributes(&self, element: &str) -> &[Attribute] {
        self.attributes.get(element).map_or(&[], Vec::as_slice)
    }

    pub fn has_defaults(&self) -> bool {
        self.attributes.values().flatten().any(|attribute| attribute.default.is_some())
    }
}

impl AttributeType {
    pub fn normalize(self, value: &str) -> Cow<'_, str> {
        if self == AttributeType::Text || !value.contains(' ') {
            return value.into();
        }
        value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ").into()
    }
}

/// The name characters at the start of `text`.
pub(super) fn leading_name(text: &str) -> &str {
    &text[..text.find(|c| !is_name_char(c) && c != ':').unwrap_or(text.len())]
}

/// The name in the `&name;` or `%name;` whose first character starts `text`.
pub(super) fn reference(text: &str) -> Option<&str> {
    let name = leading_name(text.get(1..)?);
    let is_name = name.starts_with(|c| is_name_start(c) || c == ':');
    (is_name && text[1 + name.len()..].starts_with(';')).then_some(name)
}
