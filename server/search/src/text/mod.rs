//! From characters and markup to words, sentences and paragraphs.

mod edges;
mod elision;
pub(crate) mod katakana;
mod language;
mod layout;
pub(crate) mod normal;
pub(crate) mod variants;
mod words;

pub use language::Language;
pub use layout::Markup;
pub(crate) use layout::{Layout, has_tree_text};
pub(crate) use words::{Break, Passage, Units, word_ranges};
