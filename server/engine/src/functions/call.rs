//! What the body of a built-in function sees of its call.

use xqlens_store::memory;
use xqlens_syntax::ast::{Namespaces, StaticContext};
use xqlens_xdm::{Atomic, Collation, Item, Node, Result, Sequence, Span, bail};

use crate::eval::no_focus;
use crate::{Evaluator, Focus};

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
}

pub(crate) struct Call<'c, 'a> {
    pub evaluator: &'c mut Evaluator<'a>,
    pub site: Site<'c>,
    /// As many as were given, converted to their declared types.
    pub arguments: Vec<Sequence>,
}

/// The accessors treat an argument that was left out as an empty sequence.
impl<'a> Call<'_, 'a> {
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

    pub fn optional_string(&self, index: usize) -> Option<&str> {
        self.atomic(index)?.as_str()
    }

    /// An empty sequence gives the empty string.
    pub fn string(&self, index: usize) -> &str {
        self.optional_string(index).unwrap_or_default()
    }

    /// The collation that an argument names, or the default one.
    pub fn collation(&self, index: usize) -> Result<Collation> {
        let Some(uri) = self.optional_string(index) else {
            return Ok(self.evaluator.query.collation(self.site.span).clone());
        };
        Collation::from_uri(uri).or_else(|fault| {
            Collation::from_uri(
                &xqlens_store::uri::resolve(uri, self.context().base_uri.as_deref())
                    .map_err(|_| fault)?,
            )
        })
    }

    pub fn context(&self) -> &'a StaticContext {
        self.evaluator.query.context(self.site.span)
    }

    pub fn focus(&self) -> Result<&Focus> {
        self.site.focus.ok_or_else(no_focus)
    }
}
