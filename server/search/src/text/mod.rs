//! From characters and markup to words, sentences and paragraphs.

mod edges;
mod elision;
mod gap;
pub(crate) mod katakana;
mod language;
mod layout;
pub(crate) mod normal;
mod passage;
mod roles;
mod simple;
mod spacing;
mod table;
mod tokenizer;
mod units;
pub(crate) mod variants;
mod words;

pub use language::Language;
pub use layout::Markup;
pub(crate) use layout::{Layout, has_tree_text};
pub(crate) use passage::{Mark, Passage};
pub(crate) use simple::simple_words;
pub use spacing::Spacing;
pub(crate) use tokenizer::{Pieces, spelling};
pub(crate) use units::Units;
pub(crate) use words::word_ranges;
