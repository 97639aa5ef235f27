//! From documents to a query: what a source holds, queries to start from, and paths that are
//! written into a query. All of it reads the store's [`Structure`](xqlens_store::structure::Structure)
//! and evaluates nothing, so it works on a paused or a broken query too.

mod description;
mod group;
mod insert;
mod likeness;
mod names;
mod outline;
mod source;
mod starters;
mod wording;

pub use description::{Description, Listed};
pub use insert::{Insertion, insert_path};
pub use likeness::{PathForm, node_paths, nodes_like};
pub use names::Namespace;
pub use outline::OutlineRow;
pub use source::{Described, Reader, Source, sources};
pub use starters::{Choice, ChoiceKind, Choices, Target, new_query};
pub use wording::{counted, numeral, printable};
