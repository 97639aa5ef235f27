//! The primitives and the pending update list of the
//! [Update Facility](https://www.w3.org/TR/xquery-update-30/#id-update-operations).
//!
//! Trees are immutable, so an updating expression changes nothing. Its value is a sequence with one
//! opaque item for each primitive:
//!
//! ```text
//! for $w in //w return (rename node $w as "word", delete node $w/@n)
//!     ⇒ (Rename w₁, Delete @n₁, Rename w₂, Delete @n₂, …)
//! ```
//!
//! A comma, a branch or a loop passes these on like any other item, and a failed `try` drops them
//! like any other value. The static rules keep them out of every place where a query could look at
//! them. Whoever ends the snapshot gathers them in [`PendingUpdates`], which checks them against
//! each other and can build the updated trees.

mod apply;
mod edits;
mod pending;

use std::sync::{Arc, LazyLock};

pub use edits::{NodeEdit, TreeUpdates};
pub use pending::PendingUpdates;

use crate::serialize::Parameters;
use crate::{Function, Item, Node, QName, SequenceType, Signature, Span, Str};

/// One update primitive.
#[derive(Clone, Debug)]
pub struct Update {
    pub target: Node,
    pub action: Action,
    /// The expression that made it.
    pub span: Span,
}

/// New content is any node but a document, of any tree. It is copied when the update is applied.
#[derive(Clone, Debug)]
pub enum Action {
    Insert(InsertPosition, Vec<Node>),
    InsertAttributes(Vec<Node>),
    Delete,
    ReplaceNode(Vec<Node>),
    /// Of an attribute, a text node, a comment or a processing instruction.
    ReplaceValue(Str),
    ReplaceElementContent(Str),
    Rename(QName),
    /// Stores the target, as it is after all other updates, at an absolute URI.
    Put {
        uri: Str,
        parameters: Box<Parameters>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InsertPosition {
    Before,
    After,
    First,
    Last,
    /// After the present children, and before those inserted `as last`.
    Into,
}

impl Update {
    /// The primitive that an item stands for.
    #[inline]
    pub fn of(item: &Item) -> Option<&Update> {
        if let Item::Function(function) = item { function.body() } else { None }
    }
}

/// A function item is the one kind of item that can hold a value of any type.
impl From<Update> for Item {
    fn from(update: Update) -> Item {
        static SIGNATURE: LazyLock<Arc<Signature>> = LazyLock::new(|| {
            Arc::new(Signature { parameters: Vec::new(), result: SequenceType::Empty })
        });
        Item::Function(Function::new(None, SIGNATURE.clone(), update))
    }
}
