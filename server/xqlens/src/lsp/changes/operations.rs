//! Turns changes into what an editor can do and undo, or says why it cannot.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Serialize, Serializer};
use tower_lsp::lsp_types::{Range, TextEdit};
use xqlens_changes::{Action, Change};

use super::saving::{Saving, line_end};
use super::{ChangedFile, name_of};
use crate::lsp::server::Server;
use crate::wire::{Encoding, LineIndex};

/// VS Code shows extensions no larger file, and brings back no larger one that was deleted.
const LARGEST: u64 = 50_000_000;
const LARGEST_DELETED: u64 = 5_000_000;

#[derive(Serialize)]
pub struct Operation {
    #[serde(flatten)]
    pub(super) file: ChangedFile,
    /// Of a new file.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "in_base64")]
    pub content: Option<Vec<u8>>,
    #[serde(flatten)]
    pub edited: Option<EditedText>,
}

/// All its texts have LF for a line end.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct EditedText {
    /// What the editor must hold before the edits.
    pub text: String,
    pub edits: Vec<TextEdit>,
    pub encoding: &'static str,
    pub bom: bool,
    /// Whether the file is plain ASCII before and after, so that its encoding does not matter.
    pub ascii: bool,
    /// The line end to save it with. An unsaved text keeps its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line_end: Option<&'static str>,
    #[serde(skip)]
    pub changes_line_end: bool,
}

fn in_base64<S: Serializer>(bytes: &Option<Vec<u8>>, to: S) -> Result<S::Ok, S::Error> {
    bytes.as_ref().map(|bytes| BASE64_STANDARD.encode(bytes)).serialize(to)
}

pub fn refusal(name: &str, cause: &str) -> String {
    format!(
        "The editor cannot change {name}: {cause}. Nothing was changed. Use `xqlens run --write` instead."
    )
}

/// In the order in which they can be done.
pub fn of(server: &Server, changes: &[Change], folder: &Path) -> Result<Vec<Operation>, String> {
    let is_last = |change: &&Change| matches!(change.action, Action::DeleteFolder);
    let first = changes.iter().filter(|change| !is_last(change));
    let operation = |change: &Change| {
        operation(server, change, folder)
            .map_err(|cause| refusal(&name_of(&change.path, folder), &cause))
    };
    first.chain(changes.iter().rev().filter(is_last)).map(operation).collect()
}

fn operation(server: &Server, change: &Change, folder: &Path) -> Result<Operation, String> {
    let file = ChangedFile::of(change, folder).ok_or("its path is no URI")?;
    let found = change.path.symlink_metadata().ok();
    let is_link = found.as_ref().is_some_and(|it| it.is_symlink());
    let length = change.path.metadata().map_or(0, |it| it.len());
    let mut operation = Operation { file, content: None, edited: None };
    let is_unsaved = |path: &Path| server.cache.overlay().covers(path);
    let open = server.open_data_at(&operation.file.uri);
    let loses_text = match (&change.action, open) {
        (Action::Edit, Some((_, open))) if is_unsaved(&change.path) => {
            let held = open.text.trim_start_matches('\u{FEFF}');
            change.old_text().is_none_or(|old| old != held)
        }
        (Action::Edit, _) => false,
        (Action::Move { from }, _) => is_unsaved(from),
        _ => is_unsaved(&change.path),
    };
    if loses_text {
        return Err("it has unsaved text, which would be lost; save it first".into());
    }
    match change.action {
        Action::Edit if length > LARGEST => return Err("it is larger than 50 MB".into()),
        Action::Edit => operation.edited = Some(edited_text(server, change)?),
        Action::Delete | Action::DeleteFolder if is_link => {
            return Err("it is a link, which undo could not bring back".into());
        }
        Action::Delete if length > LARGEST_DELETED => {
            return Err("it is larger than 5 MB, so undo could not bring it back".into());
        }
        Action::Delete | Action::DeleteFolder => {}
        Action::Create | Action::Move { .. } | Action::CreateFolder if found.is_some() => {
            return Err("it would replace something that undo could not bring back".into());
        }
        Action::Create => {
            let bytes = change.new_bytes().map_err(|error| error.message().to_owned())?;
            if bytes.len() as u64 > LARGEST {
                return Err("it is larger than 50 MB".into());
            }
            operation.content = Some(bytes.to_vec());
        }
        Action::Move { .. } | Action::CreateFolder => {}
    }
    Ok(operation)
}

fn edited_text(server: &Server, change: &Change) -> Result<EditedText, String> {
    let (old, new) = change.old_text().zip(change.new_text()).ok_or("it is not text")?;
    let is_unsaved = server.cache.overlay().covers(&change.path);
    let stored = std::fs::read(&change.path).unwrap_or_default();
    let saving = Saving::of(&stored, &old).ok_or("an editor would not keep its encoding")?;
    let saved = saving.bytes(&new);
    let is_kept = match is_unsaved {
        true => saved.is_some() && saving.fits_declaration(&new),
        false => {
            let wanted = change.new_bytes().map_err(|error| error.message().to_owned())?;
            saving.bytes(&old).is_some_and(|bytes| bytes == stored)
                && saved.as_deref() == Some(&wanted)
        }
    };
    match (is_kept, is_unsaved) {
        (true, _) => {}
        (false, true) => {
            return Err("its encoding cannot hold the new text; save the file first".into());
        }
        (false, false) => {
            return Err(format!("saved as {}, it would have other bytes", saving.name()));
        }
    }
    let (old_end, new_end) = match is_unsaved {
        true => (None, None),
        false => (line_end(&old)?, line_end(&new)?),
    };
    let text = with_line_feeds(&old);
    Ok(EditedText {
        edits: edits(change, &text, &with_line_feeds(&new), server.encoding()),
        text,
        encoding: saving.name(),
        bom: saving.has_bom,
        ascii: !saving.has_bom && old.is_ascii() && new.is_ascii(),
        line_end: new_end,
        changes_line_end: new_end.is_some() && new_end != old_end.or(Some("\n")),
    })
}

fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n")
}

/// The change's own edits. One that splits a CRLF has no place in an editor, and then a single edit
/// replaces the whole text.
fn edits(change: &Change, old: &str, new: &str, encoding: Encoding) -> Vec<TextEdit> {
    let lines = LineIndex::new(old, encoding);
    let mut edits = Vec::new();
    let (mut edited, mut copied) = (String::with_capacity(new.len()), 0);
    for edit in change.text_edits().unwrap_or_default() {
        let offset = |place: &xqlens_store::Position| lines.byte_offset(place.line, place.utf8);
        let start = offset(&edit.start).max(copied);
        let end = offset(&edit.end).max(start);
        let text = with_line_feeds(&edit.text);
        edited.extend([&old[copied..start], &text]);
        copied = end;
        edits.push(TextEdit::new(lines.range(start..end), text));
    }
    edited += &old[copied..];
    if edited == new {
        return edits;
    }
    vec![TextEdit::new(Range::new(lines.position(0), lines.position(old.len())), new.to_owned())]
}
