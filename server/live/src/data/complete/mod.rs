//! Completion of the names, values and words that the documents really have.

pub(super) mod cursor;
mod names;
mod values;
mod words;

use std::ops::Range;

use xqlens_xdm::is_name_char;

use super::explorer::{Coverage, Explorer};
use crate::Edit;

/// The most entries in one list.
const MAX_ENTRIES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Element,
    Attribute,
    Value,
    Word,
}

#[derive(Clone, Debug)]
pub struct Completion {
    pub kind: CompletionKind,
    pub label: String,
    /// What the user's typing should be matched against.
    pub filter: String,
    /// How many nodes have the name, the value or the word.
    pub count: usize,
    /// One line more about it.
    pub note: Option<String>,
    pub edit: Edit,
    /// Declares the prefix that `edit` uses.
    pub declaration: Option<Edit>,
}

impl Completion {
    fn new(kind: CompletionKind, label: String, count: usize, range: Range<usize>) -> Completion {
        let (filter, edit) = (label.clone(), Edit { range, text: label.clone() });
        Completion { kind, label, filter, count, note: None, edit, declaration: None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Completions {
    /// Best first.
    pub entries: Vec<Completion>,
    /// The data was too large to read it all, so there may be more of everything.
    pub is_sampled: bool,
    /// The contexts are not quite those of a real run, as in a function that nothing calls.
    pub is_approximate: bool,
    /// How many entries did not fit in the list.
    pub left_out: usize,
    /// The list was narrowed to what has been typed, so it does not hold for other text.
    pub is_narrowed: bool,
}

impl Completions {
    fn new(mut entries: Vec<Completion>, coverage: Coverage, explorer: &Explorer) -> Completions {
        let left_out = entries.len().saturating_sub(MAX_ENTRIES);
        entries.truncate(MAX_ENTRIES);
        let is_sampled = !coverage.complete || explorer.budget.is_spent();
        let is_approximate = !coverage.exact;
        Completions { entries, is_sampled, is_approximate, left_out, is_narrowed: false }
    }
}

/// Whether the text before the cursor is likely to go on with something from the documents.
pub fn wants_data(before: &str) -> bool {
    let line = before.rsplit('\n').next().unwrap_or_default();
    let lead = line.trim_end_matches(is_name_char);
    let is_in_string = ['"', '\''].iter().any(|quote| line.matches(*quote).count() % 2 == 1);
    is_in_string
        || lead.ends_with(['/', '@', '['])
        || (lead.ends_with(':') && line.contains(['/', '[']))
}

impl Explorer<'_> {
    /// What the documents offer at an offset of the query's text.
    pub fn complete(&self, offset: usize) -> Completions {
        if !self.text().is_char_boundary(offset) {
            return Completions::default();
        }
        let string = cursor::in_string(self, offset);
        let in_string = string.as_ref().and_then(|string| {
            let site = string.site()?;
            words::in_string(self, &site, string).or_else(|| values::of(self, &site, string))
        });
        // A quote that seemed to open a string may have closed one.
        let in_name = || {
            let name = cursor::in_name(self, offset)?;
            let site = name.site()?;
            names::of(self, &site, &name).or_else(|| words::bare(self, &site, &name))
        };
        in_string.or_else(in_name).unwrap_or_default()
    }
}
