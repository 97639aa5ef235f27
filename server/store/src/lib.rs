//! Turns files into node tables, and gives their nodes lasting IDs and places in the source.
//! It knows no query syntax, and never uses the network.

mod access;
mod decode;
mod files;
pub mod id;
mod library;
mod location;
pub mod memory;
mod patched;
mod settings;
pub mod uri;
mod xml;

pub use access::{Access, Entry, Stamp, read_bytes, read_entries};
pub use decode::{decode_query, decode_text, encode_query};
pub use files::{Disk, Files};
pub use id::{NodeId, Problem, id_of, short_id};
pub use library::Library;
pub use location::{Location, Position, locate};
pub use patched::Patched;
pub use settings::{Limits, QueryLimits, Settings, Source};
pub use xml::{load_tree, parse_document, parse_fragment};
