//! Lays a query out by changing the white space between its tokens, and nothing else.
//! It resolves no name and opens no file.

mod guard;
mod layout;
mod piece;
mod print;
mod rules;
mod source;

use std::ops::Range;

use xqlens_xdm::{Code, Error, Result};

use layout::Layout;
use source::Source;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The column that lines should not pass.
    pub width: usize,
    /// The columns of one level of indentation, and of a tab.
    pub indent: usize,
    pub tabs: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options { width: 100, indent: 2, tabs: false }
    }
}

/// White space to put in place of other white space.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Formatted {
    pub text: String,
    /// What makes `text` of the input: in order, and never touching one another.
    pub edits: Vec<Edit>,
}

/// Formats a main or library module. The error is the first syntax error, if the text has one.
pub fn format(text: &str, options: Options) -> Result<Formatted> {
    format_range(text, 0..text.len(), options)
}

/// Makes those changes of [`format`] that end within `range`, or at either end of it.
pub fn format_range(text: &str, range: Range<usize>, options: Options) -> Result<Formatted> {
    let syntax = source::parse(text)?;
    let source = Source::new(text, &syntax);
    let mut edits = print::print(&Layout::of(&source), source.line_end(), options);
    edits.retain(|edit| (range.start..=range.end).contains(&edit.range.end));

    let mut formatted = String::with_capacity(text.len());
    let mut copied = 0;
    for edit in &edits {
        formatted.push_str(&text[copied..edit.range.start]);
        formatted.push_str(&edit.text);
        copied = edit.range.end;
    }
    formatted.push_str(&text[copied..]);

    if !edits.is_empty() {
        guard::compare(&source, &formatted).map_err(|place| {
            let message = "formatting would change more than the layout; this is a fault in xqlens";
            Error::new(Code::FOER0000, message).at(place)
        })?;
    }
    Ok(Formatted { text: formatted, edits })
}
