//! Turns query text into a resolved tree and a list of static errors, however broken the text is.
//! It evaluates nothing and opens no file.

pub mod ast;
mod lower;
mod parse;

pub use lower::{
    AXES, ERROR_VARIABLES, PREDECLARED, RESERVED_FUNCTION_NAMES, SERIALIZATION_PARAMETERS, compile,
};
pub use parse::{MAX_DEPTH, Node, Syntax, parse};
