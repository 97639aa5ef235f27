//! Changes as people read them: a short row for each edit, and the two sides of a diff.

use std::path::Path;

use serde::Serialize;
use tower_lsp::lsp_types::{Location, Range, Url};
use xqlens_changes::{Action, Change};

use super::name_of;
use crate::wire::{Encoding, LineIndex};

/// In characters: the text on each side of an edit, and what it removes or adds.
const CONTEXT: usize = 36;
const WIDTH: usize = 160;

#[derive(Default, Serialize)]
pub struct Row {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<Location>,
    /// What happens to the file, unless its text is edited.
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    before: String,
    removed: String,
    added: String,
    after: String,
}

fn on_one_line(text: &str, width: usize) -> String {
    let visible = text.chars().filter(|&c| c != '\r').map(|c| match c {
        '\n' => '↵',
        _ if c.is_control() => ' ',
        _ => c,
    });
    xqlens_live::shorten(visible.take(width + 1).collect(), width)
}

fn end_of_line(text: &str) -> String {
    let near: String = text.chars().rev().take_while(|&c| c != '\n').take(CONTEXT + 1).collect();
    on_one_line(near.trim_end(), CONTEXT).chars().rev().collect()
}

fn start_of_line(text: &str) -> String {
    on_one_line(
        &String::from_iter(text.chars().take_while(|&c| c != '\n').take(CONTEXT + 1)),
        CONTEXT,
    )
}

fn note(change: &Change, folder: &Path) -> String {
    match &change.action {
        Action::Edit => "replaced".to_owned(),
        Action::Create => "new file".to_owned(),
        Action::Delete => "deleted".to_owned(),
        Action::Move { from } => format!("moved from {}", name_of(from, folder)),
        Action::CreateFolder => "new folder".to_owned(),
        Action::DeleteFolder => "deleted folder".to_owned(),
    }
}

/// At most one row more than `limit`.
pub fn of(change: &Change, folder: &Path, encoding: Encoding, limit: usize) -> Vec<Row> {
    let name = name_of(&change.path, folder);
    let edited = match change.action {
        Action::Edit => change.old_text().zip(change.text_edits()),
        _ => None,
    };
    let Some((old, edits)) = edited else {
        let new = if matches!(change.action, Action::Create) { change.new_text() } else { None };
        let added = on_one_line(&new.unwrap_or_default(), WIDTH);
        return vec![Row { name, note: Some(note(change, folder)), added, ..Row::default() }];
    };
    let (lines, uri) = (LineIndex::new(&old, encoding), Url::from_file_path(&change.path).ok());
    let row = |edit: xqlens_changes::TextEdit| {
        let range = Range::new(encoding.position(&edit.start), encoding.position(&edit.end));
        let start = lines.byte_offset(edit.start.line, edit.start.utf8);
        let end = lines.byte_offset(edit.end.line, edit.end.utf8).max(start);
        Row {
            name: name.clone(),
            location: uri.clone().map(|uri| Location::new(uri, range)),
            note: None,
            before: end_of_line(&old[..start]),
            removed: on_one_line(&old[start..end], WIDTH),
            added: on_one_line(&edit.text, WIDTH),
            after: start_of_line(&old[end..]),
        }
    };
    edits.into_iter().take(limit.saturating_add(1)).map(row).collect()
}

/// The texts before and after. What has no text to compare is told in brackets.
pub fn sides(change: &Change, folder: &Path) -> [String; 2] {
    let or_binary = |text: Option<String>, which| {
        text.unwrap_or_else(|| format!("({which} content, which is not text)"))
    };
    let old = || or_binary(change.old_text(), "old");
    let new = || or_binary(change.new_text(), "new");
    let told = format!("({})", note(change, folder));
    match change.action {
        Action::Edit => [old(), new()],
        Action::Create => [String::new(), new()],
        Action::Delete => [old(), String::new()],
        Action::Move { .. } | Action::CreateFolder => [String::new(), told],
        Action::DeleteFolder => [told, String::new()],
    }
}
