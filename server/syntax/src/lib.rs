//! Turns query text into a resolved tree and a list of static errors, however broken the text is.
//! It evaluates nothing and opens no file.

pub mod ast;
mod extensions;
mod link;
mod lower;
mod parse;

pub use extensions::{Extension, MODULE_PREFIXES, Vendor, extensions};
pub use link::{ImportCache, Imports, compile, compile_with};
pub use lower::{
    ERROR_VARIABLES, Links, Lowered, Outline, PREDECLARED, RESERVED_FUNCTION_NAMES,
    SERIALIZATION_PARAMETERS,
};
pub use parse::{MAX_DEPTH, Node, Parsed, Syntax, parse};
