//! What a query would do to files: the least edits of their text, a diff, and writing all or none.
//! It knows no query syntax and no LSP types, and only [`ChangeSet::commit`] and [`Leftover`] write.

mod commit;
mod diff;
mod edit;
mod gather;
mod reader;
mod set;
mod verify;

use std::fmt::Display;

pub use commit::{Commit, Journals, Leftover};
pub use reader::Reader;
pub use set::{Action, Change, ChangeSet, TextEdit};
use xqlens_xdm::{Error, QName, ns};

/// The error `mf:unchangeable`, for a change that no file can take. `place` starts with a path.
fn refusal(place: impl Display, cause: impl Display) -> Error {
    Error::named(QName::new("mf", ns::MF, "unchangeable"), format!("{place}: {cause}"))
}

/// The error `mf:write`, for a change that could not be written.
fn write_error(message: String) -> Error {
    Error::named(QName::new("mf", ns::MF, "write"), message)
}

fn changed_since_read(path: &std::path::Path) -> Error {
    refusal(path.display(), "the file has changed since the query read it; run the query again")
}
