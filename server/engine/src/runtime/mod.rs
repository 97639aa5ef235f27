//! The primitives that evaluation and the built-in functions share, each written once.

pub(crate) mod convert;
mod focus;

pub(crate) use convert::Coerced;
pub use focus::Focus;
pub(crate) use focus::no_focus;
