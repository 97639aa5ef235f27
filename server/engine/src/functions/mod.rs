//! The built-in functions. Each family is a module with a block of declarations: see [`table`].
//! Their bodies know no evaluator, only a [`Context`].

mod aggregates;
mod arrays;
mod booleans;
mod builtin;
mod caches;
mod call;
mod collations;
mod context;
mod dates;
mod diagnostics;
mod effects;
mod equality;
mod focus_and_sources;
mod format;
mod higher_order;
mod idrefs;
mod json;
mod maps;
mod math;
mod modules;
mod nodes;
mod numbers;
mod options;
mod positions;
mod qnames;
mod random;
pub(crate) mod ranking;
mod regex;
mod resources;
mod selection;
mod sequences;
mod serialize;
mod sorting;
mod strings;
mod table;
mod uris;

pub use builtin::Builtin;
pub(crate) use builtin::Omitted;
pub(crate) use caches::Caches;
pub(crate) use call::{Call, Site, check_string_length};
pub(crate) use context::{Context, Exports, ModuleRequest, Native};
pub use effects::Effects;
pub(crate) use json::read_record;
pub(crate) use table::declare;
pub use table::{BuiltinId, all, find, get};
