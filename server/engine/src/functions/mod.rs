//! The built-in functions. Each family is a module with a table of declarations, listed below.

mod aggregates;
mod arrays;
mod booleans;
mod builtin;
mod call;
mod collations;
mod context;
mod dates;
mod diagnostics;
mod equality;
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
mod qnames;
mod random;
mod regex;
mod resources;
mod selection;
mod sequences;
mod serialize;
mod sorting;
mod strings;
mod uris;

use std::sync::LazyLock;

pub use builtin::{Builtin, Effects};
pub(crate) use call::{Call, Site, check_string_length};
pub(crate) use json::read_record;
use rustc_hash::FxHashMap;
use xqlens_xdm::QName;

static FAMILIES: &[&[Builtin]] = &[
    // One family on each line.
    &aggregates::FUNCTIONS,
    &arrays::FUNCTIONS,
    &booleans::FUNCTIONS,
    &collations::FUNCTIONS,
    &context::FUNCTIONS,
    &dates::FUNCTIONS,
    &diagnostics::FUNCTIONS,
    &equality::FUNCTIONS,
    &format::FUNCTIONS,
    &higher_order::FUNCTIONS,
    &idrefs::FUNCTIONS,
    &json::FUNCTIONS,
    &maps::FUNCTIONS,
    &math::FUNCTIONS,
    &modules::FUNCTIONS,
    &nodes::FUNCTIONS,
    &numbers::FUNCTIONS,
    &qnames::FUNCTIONS,
    &random::FUNCTIONS,
    &regex::FUNCTIONS,
    &resources::FUNCTIONS,
    &selection::FUNCTIONS,
    &sequences::FUNCTIONS,
    &serialize::FUNCTIONS,
    &strings::FUNCTIONS,
    &uris::FUNCTIONS,
    &crate::full_text::FUNCTIONS,
    &crate::xfirm::FUNCTIONS,
];

static ALL: LazyLock<Vec<&'static Builtin>> =
    LazyLock::new(|| FAMILIES.iter().copied().flatten().collect());

static BY_NAME: LazyLock<FxHashMap<QName, usize>> =
    LazyLock::new(|| ALL.iter().enumerate().map(|(id, builtin)| (builtin.name(), id)).collect());

/// Every built-in function. An index in this list is the function's ID.
pub fn all() -> &'static [&'static Builtin] {
    &ALL
}

pub fn find(name: &QName) -> Option<usize> {
    BY_NAME.get(name).copied()
}

pub fn get(id: usize) -> &'static Builtin {
    ALL[id]
}
