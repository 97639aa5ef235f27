//! What an editor can tell from the text of a query and its modules, however broken: completion,
//! navigation, renaming and diagnostics. It evaluates nothing and knows no LSP type.

mod catalog;
mod complete;
mod diagnostics;
mod dialect;
mod hover;
mod links;
mod module;
mod outline;
mod rename;
mod scope;
mod signature;
mod symbol;
mod tokens;
mod workspace;
mod xqdoc;

pub use complete::{Completion, CompletionKind, Completions, completions};
pub use diagnostics::{Diagnostic, Fix, Origin, Report, Severity, diagnose, fixes, import_choices};
pub use hover::hover;
pub use links::{Link, links};
pub use module::Module;
pub use outline::{Fold, FoldKind, Heading, HeadingKind, folds, outline, search, selections};
pub use rename::{prepare_rename, rename};
pub use signature::{Signature, SignatureHelp, signature_help};
pub use symbol::{Definition, Mention, definition, highlights, references};
pub use tokens::{Token, TokenKind, tokens};
pub use workspace::{ModuleCache, Workspace, is_query_file};

/// Bytes of a module's text.
pub type Range = std::ops::Range<usize>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub range: Range,
    pub text: String,
}

/// A cursor at either end of a range touches it.
fn touches(range: &Range, offset: usize) -> bool {
    (range.start..=range.end).contains(&offset)
}

fn covers(outer: &Range, inner: &Range) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// Whether `word` is among the words of `list`.
fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}
