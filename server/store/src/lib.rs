//! Turns files into node tables, and gives their nodes lasting IDs and places in the source.
//! It knows no query syntax, and never uses the network.

mod access;
mod cache;
mod decode;
mod files;
mod formats;
mod html;
pub mod id;
mod imports;
mod library;
mod location;
pub mod memory;
mod notice;
mod overlay;
pub mod packed;
mod parallel;
mod patched;
pub mod rewriting;
mod settings;
mod staged;
mod status;
pub mod structure;
pub mod uri;
mod xml;

pub use access::{Access, Entry, Stamp, is_refusal, read_bytes, read_entries};
pub use cache::{Cache, Loader, RecentStructures, SMALLEST_INDEXED, Survey};
pub use decode::{decode_query, decode_text, encode_query, encode_text};
pub use files::{Disk, Files};
pub use formats::{load_tree, source_text};
pub use html::{HtmlShape, HtmlSource, parse_html};
pub use id::{NodeId, Problem, id_of, short_id};
pub use imports::{
    Libraries, ModuleFile, ModuleIndex, is_query_file, is_remote, is_skipped_folder,
};
pub use library::{
    Library, Members, OnError, database_reference, is_markup_ending, split_parameters,
};
pub use location::{Location, Position, locate, node_at, node_in_file};
pub use notice::{Advice, Notice, Place, Remedy, SKIPPED};
pub use overlay::{Overlay, Version};
pub use parallel::{cores, lock, map_on_all_cores};
pub use patched::Patched;
pub use settings::{Dialect, Limits, QueryLimits, Settings, Source};
pub use staged::{Stage, Staged, StagedFiles, StagedWrite};
pub use status::{FileKind, Name, Status, read_names, read_raw_bytes, read_status};
pub use xml::{base_uri, parse_document, parse_fragment};
