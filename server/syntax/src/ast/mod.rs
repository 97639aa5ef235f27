//! The resolved tree: names are expanded, and variables and functions are bound.
//!
//! `Hash` sees what an expression means and not where it stands: it skips positions, slots and
//! table indexes. The step graph relies on that to reuse results across edits, so a new field that
//! changes results must be hashed, and one that holds a position must be a [`Place`].

mod expr;
mod flwor;
mod full_text;
mod nexi;
mod program;
mod update;
mod visit;
mod xcext;

use std::hash::{Hash, Hasher};

pub use expr::*;
pub use flwor::*;
pub use full_text::*;
pub use nexi::*;
pub use program::*;
pub use update::*;
pub use visit::Role;
pub use xcext::*;
use xqlens_xdm::{Atomic, QName, Span};

/// A position in the text, invisible to `Hash`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place(pub Span);

impl Hash for Place {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[derive(Clone, Debug)]
pub struct Literal(pub Atomic);

impl Hash for Literal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash_exact(state);
    }
}

/// A local variable, where it is bound and where it is used.
///
/// Each binding in one top-level body (the query body, a function, an initializer) has a slot of
/// its own, never reused. Inline functions share the numbering of the body around them.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: QName,
    pub slot: usize,
}

impl Variable {
    /// The namespace of the variables that lowering adds.
    pub(crate) const HIDDEN: &str = "urn:xqlens:hidden";

    /// Whether lowering added this, so that it stands nowhere in the text.
    pub fn is_hidden(&self) -> bool {
        self.name.uri() == Variable::HIDDEN
    }
}

impl Hash for Variable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// A prolog variable or function: its name, and its index in the [`Program`]'s table.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: QName,
    pub index: usize,
    /// That of a call, if this is a function.
    pub category: Category,
}

impl Hash for Declared {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.name, self.category).hash(state);
    }
}
