//! The built-in functions. Each family is a module with a table of declarations, listed below.

mod aggregates;
mod builtin;
mod call;
mod collations;
mod context;
mod dates;
mod format;
mod math;
mod numbers;
mod random;
mod selection;
mod serialize;
mod strings;

use std::sync::LazyLock;

pub use builtin::{Builtin, Effects};
pub(crate) use call::{Call, Site, check_string_length};
use rustc_hash::FxHashMap;
use xqlens_xdm::QName;

static FAMILIES: &[&[Builtin]] = &[
    // One family on each line.
    &aggregates::FUNCTIONS,
    &collations::FUNCTIONS,
    &dates::FUNCTIONS,
    &format::FUNCTIONS,
    &math::FUNCTIONS,
    &numbers::FUNCTIONS,
    &random::FUNCTIONS,
    &strings::FUNCTIONS,
    &context::FUNCTIONS,
    &selection::FUNCTIONS,
    &serialize::FUNCTIONS,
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
