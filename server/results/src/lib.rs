//! Shows a list of items or tuples as a table, as passages to read or as coloured XML, and writes
//! it to files. It knows no query syntax, no step and no LSP type.

pub mod export;
mod filter;
mod fit;
mod page;
pub mod reading;
mod rows;
mod table;
mod text;
pub mod xml;

pub use filter::Searched;
pub use fit::{Chart, ChartKind, Fit, View};
pub use page::{Page, PageKind};
pub use rows::{Held, Rows, stored};
pub use table::{Choice, Kept, Order, Picks, SourceColumn, Sources, Table, file_of};
