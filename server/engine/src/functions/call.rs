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

/// No cap leaves less than this for a string.
const ALWAYS_ALLOWED: usize = 1 << 16;

/// How many bytes of a string count as one unit of work.
const BYTES_PER_UNIT: usize = 64;

/// How many items a tight loop takes between two calls of [`Context::spend`].
pub(super) const BATCH: usize = 1024;

/// Counts the work on a text, so that a loop over long strings can be stopped.
#[inline]
pub(super) fn spend_on_bytes(context: &mut dyn Context, bytes: usize) -> Result<()> {
    if bytes < BYTES_PER_UNIT { Ok(()) } else { context.spend(bytes / BYTES_PER_UNIT) }
}

/// Whatever makes a string longer than its inputs calls this first.
#[inline]
pub(crate) fn check_string_length(bytes: usize) -> Result<()> {
    if bytes <= ALWAYS_ALLOWED { Ok(()) } else { check_long_string(bytes) }
}

fn check_long_string(bytes: usize) -> Result<()> {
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
    #[inline]
    pub fn take(&mut self, index: usize) -> Sequence {
        self.arguments.get_mut(index).map(std::mem::take).unwrap_or_default()
    }

    /// Moves an argument of one item out, without its score.
    #[inline]
    pub fn take_item(&mut self, index: usize) -> Option<Item> {
        self.take(index).into_item().map_or_else(|scored| scored.get(0), Some)
    }

    #[inline]
    pub fn item(&self, index: usize) -> Option<&Item> {
        self.arguments.get(index)?.single()
    }

    #[inline]
    pub fn atomic(&self, index: usize) -> Option<&Atomic> {
        self.item(index)?.as_atomic()
    }

    #[inline]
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
    #[inline]
    pub fn string(&self, index: usize) -> &str {
        string_at(self.arguments, index)
    }

    /// As [`Call::string`], for a function that goes through the whole text.
    #[inline]
    pub fn scanned_string(&mut self, index: usize) -> Result<&str> {
        let text = string_at(self.arguments, index);
        spend_on_bytes(self.context, text.len())?;
        Ok(text)
    }

    /// A string argument as the result. Only a node's text is copied.
    pub fn unchanged_string(&self, index: usize) -> Sequence {
        self.shared_string(index).unwrap_or_default().into()
    }

    /// The collation that an argument names, or the default one.
    #[inline]
    pub fn collation(&mut self, index: usize) -> Result<Cow<'c, Collation>> {
        match self.item(index) {
            None => Ok(Cow::Borrowed(self.site.collation)),
            Some(_) => self.named_collation(index).map(Cow::Owned),
        }
    }

    fn named_collation(&mut self, index: usize) -> Result<Collation> {
        let uri = string_at(self.arguments, index);
        let base_uri = self.base_uri().map(Str::as_str);
        let load = || {
            Collation::from_uri(uri).or_else(|error| {
                Collation::from_uri(&xqlens_store::uri::resolve(uri, base_uri).map_err(|_| error)?)
            })
        };
        self.context.caches().collations.find_or_make(|known| known.uri() == uri, load).cloned()
    }

    /// The static base URI.
    pub fn base_uri(&self) -> Option<&'c Str> {
        self.site.static_context.base_uri.as_ref()
    }

    pub fn focus(&self) -> Result<&Focus> {
        self.site.focus.ok_or_else(no_focus)
    }
}

/// [`Call::string`], for a body that uses the context while it holds the text.
#[inline]
pub(super) fn string_at(arguments: &[Sequence], index: usize) -> &str {
    arguments.get(index).and_then(Sequence::single).and_then(text_of).unwrap_or_default()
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
