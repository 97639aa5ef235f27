//! Turns query text into a resolved tree and a list of static errors, however broken the text is.
//! It evaluates nothing and opens no file.

pub mod ast;
mod lower;
mod parse;

pub use lower::compile;
pub use parse::MAX_DEPTH;
