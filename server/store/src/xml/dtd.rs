//! The declarations of a DTD that change a document's content.

use std::borrow::Cow;

#[derive(Default)]
pub(super) struct Dtd;

impl Dtd {
    pub fn attributes(&self, _element: &str) -> &[Attribute] {
        &[]
    }
}

pub(super) struct Attribute {
    pub name: String,
    pub kind: AttributeType,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AttributeType {
    Text,
    Id,
    IdRef,
    Tokens,
}

impl AttributeType {
    pub fn normalize(self, value: &str) -> Cow<'_, str> {
        if self == AttributeType::Text || !value.contains(' ') {
            return value.into();
        }
        value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ").into()
    }
}
