//! The XQuery grammar for tree-sitter, its editor queries, and a way to step through its tables.
//! It knows nothing of what a query means.

pub mod automaton;
mod ffi;

/// The grammar, for `tree_sitter::Parser::set_language`.
pub const LANGUAGE: tree_sitter_language::LanguageFn = ffi::LANGUAGE;

pub const HIGHLIGHTS_QUERY: &str = include_str!("../../queries/highlights.scm");
pub const FOLDS_QUERY: &str = include_str!("../../queries/folds.scm");
pub const INDENTS_QUERY: &str = include_str!("../../queries/indents.scm");
pub const LOCALS_QUERY: &str = include_str!("../../queries/locals.scm");
