//! Each primitive of the language, once. Nothing here knows of plans or of the evaluator.

mod axes;
mod budget;
mod by_path;
pub(crate) mod compare;
mod content;
pub(crate) mod convert;
mod focus;
mod join_table;
pub(crate) mod names;
mod node_set;
mod norm;
mod peek;
pub(crate) mod ranges;
mod tuples;
pub(crate) mod updates;
mod value_index;

pub(crate) use axes::{Matcher, Meaning};
pub use axes::{Step, StepOrder, Walker};
pub use budget::{Budget, Halt, lasting_stack, on_large_stack};
pub(crate) use budget::{POLL_EVERY, query_depth, want_stack_for};
pub(crate) use content::Content;
pub(crate) use convert::{Coerced, seal_updating, unseal_updating};
pub use focus::Focus;
pub(crate) use focus::no_focus;
pub(crate) use join_table::{JoinTable, Matches};
pub(crate) use node_set::NodeSet;
pub(crate) use norm::Norm;
pub(crate) use peek::{Atom, Number, Peek};
pub use tuples::{Keys, SortKey, Sorter, group_numbers};
pub(crate) use value_index::ValueLookup;
