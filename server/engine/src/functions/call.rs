//! What the body of a built-in function sees of its call.

use std::borrow::Cow;

use xqlens_store::memory;
use xqlens_syntax::ast::{Namespaces, StaticContext};
use xqlens_xdm::{Atomic, Collation, Item, Node, Result, Sequence, Span, Str, bail};

use super::Context;
use crate::runtime::{Focus, no_focus};

/// The most bytes in one string.
const MAX_STRING: usize = 1 << 30;

/// Under a cap on the address space, a string gets this part of it: it grows by copying.
const CAPPED_SHARE: usize = 16;

/// Whatever makes a string longer than its inputs calls this first.
pub(crate) fn check_string_length(bytes: usize) -> Result<()> {
    let most =
        memory::address_space().map_or(MAX_STRING, |space| MAX_STRING.min(space / CAPPED_SHARE));
    if bytes > most {
        bail!(XPDY0130, "a string may hold at most {most} bytes");
    }
    Ok(())
}

/// Where a function was named.
#[derive(Clone, Copy)]
pub(crate) struct Site<'s> {
    pub span: Span,
    pub focus: Option<&'s Focus>,
    /// Present if the function is declared with `Effects::NAMESPACES`.
    pub namespaces: Option<&'s Namespaces>,
    pub static_context: &'s StaticContext,
    /// The default collation.
    pub collation: &'s Collation,
}

pub(crate) struct Call<'c> {
    pub context: &'c mut dyn Context,
    pub site: &'c Site<'c>,
    /// As many as were given, converted as [`super::Builtin::run`] describes.
    pub arguments: &'c mut [Sequence],
}

/// The accessors treat an argument that was left out as an empty sequence.
impl<'c> Call<'c> {
    /// Moves an argument out.
    pub fn take(&mut self, index: usize) -> Sequence {
        self.arguments.get_mut(index).map(std::mem::take).unwrap_or_default()
    }

    pub fn item(&self, index: usize) -> Option<&Item> {
        self.arguments.get(index)?.single()
    }

    pub fn atomic(&self, index: usize) -> Option<&Atomic> {
        self.item(index)?.as_atomic()
    }

    pub fn node(&self, index: usize) -> Option<&Node> {
        self.item(index)?.as_node()
    }

    /// The text of a string argument, which may have been left as a node.
    #[inline]
    pub fn optional_string(&self, index: usize) -> Option<&str> {
        text_of(self.item(index)?)
    }

    /// A string argument that does not borrow the call. Only a node's text is copied.
    pub fn shared_string(&self, index: usize) -> Option<Str> {
        self.item(index)?.string_value().ok()
    }

    /// An empty sequence gives the empty string.
    pub fn string(&self, index: usize) -> &str {
        self.optional_string(index).unwrap_or_default()
    }

    /// The collation that an argument names, or the default one.
    #[inline]
    pub fn collation(&self, index: usize) -> Result<Cow<'c, Collation>> {
        match self.optional_string(index) {
            None => Ok(Cow::Borrowed(self.site.collation)),
            Some(uri) => self.named_collation(uri).map(Cow::Owned),
        }
    }

    fn named_collation(&self, uri: &str) -> Result<Collation> {
        Collation::from_uri(uri).or_else(|error| {
            let absolute = xqlens_store::uri::resolve(uri, self.base_uri().map(Str::as_str));
            Collation::from_uri(&absolute.map_err(|_| error)?)
        })
    }

    /// The static base URI.
    pub fn base_uri(&self) -> Option<&'c Str> {
        self.site.static_context.base_uri.as_ref()
    }

    pub fn focus(&self) -> Result<&Focus> {
        self.site.focus.ok_or_else(no_focus)
    }
}

/// The string value of a node or of a string-like value, without a copy.
#[inline]
pub(super) fn text_of(item: &Item) -> Option<&str> {
    match item {
        Item::Atomic(value) => value.as_str(),
        Item::Node(node) => Some(node.string_value()),
        _ => None,
    }
}
