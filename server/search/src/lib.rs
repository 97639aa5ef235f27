//! Words, a positional index of them, and the matching, ranking and previews of Full Text,
//! NEXI and XFIRM. It knows no XQuery syntax, evaluates no expression and opens no file.

mod candidates;
mod feedback;
pub mod fuzzy;
mod index;
mod index_build;
mod lattice;
mod matching;
pub mod near;
mod population;
mod preview;
mod query;
mod rank;
mod scan;
mod searcher;
mod small_cache;
mod text;
mod vocabulary;

pub use index_build::build_word_index;
pub use preview::{Highlighter, Preview};
pub use query::{
    Bounds, Case, Filter, MatchOptions, Mode, Selection, StopWords, Thesaurus, ThesaurusUse, Unit,
    Words,
};
pub use searcher::Searcher;
pub use text::{Language, Markup, Spacing};
pub use vocabulary::Vocabulary;

/// The units of the caller's work that one call of [`Poll`] stands for.
pub const WORK_PER_POLL: usize = 8;

/// Called now and then by loops that a query can make long. An error, or unwinding, ends them.
pub type Poll<'a> = &'a dyn Fn() -> xqlens_xdm::Result<()>;
