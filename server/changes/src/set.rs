//! The set of changes, and what can be asked of it without writing.

use std::borrow::Cow;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_store::rewriting::{SourceText, positions, read_file};
use xqlens_store::{Access, Position, Version};
use xqlens_xdm::{Fingerprinter, Result};

use crate::edit::EditedFile;
use crate::verify::Check;
use crate::{Reader, diff, refusal};

/// All that one run of a query would do to files.
#[derive(Clone, Default)]
pub struct ChangeSet {
    pub(crate) changes: Vec<Change>,
    pub(crate) checks: Vec<Arc<Check>>,
    pub(crate) reader: Reader,
}

#[derive(Clone)]
pub struct Change {
    pub path: PathBuf,
    pub action: Action,
    /// The number of updates, or 1.
    pub count: usize,
    /// The path with links resolved, but for a link that is itself deleted.
    pub(crate) real: PathBuf,
    pub(crate) content: Content,
    /// The files that must still be as the query saw them.
    pub(crate) seen: Vec<(PathBuf, Version)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// Gives a file that exists other content.
    Edit,
    Create,
    /// Of a file or a link.
    Delete,
    Move {
        from: PathBuf,
    },
    CreateFolder,
    /// All that it holds has a change of its own.
    DeleteFolder,
}

#[derive(Clone)]
pub(crate) enum Content {
    None,
    Edited(Arc<EditedFile>),
    Bytes(Arc<Vec<u8>>),
    /// What this file holds before anything is written.
    CopyOf(PathBuf),
    /// Those of a folder that is copied or moved.
    Permissions(std::fs::Permissions),
}

/// Positions are those of the old text, without its byte-order mark.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextEdit {
    pub start: Position,
    pub end: Position,
    pub text: String,
}

impl ChangeSet {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// By path, so a folder comes before its content. A file that becomes a folder, or the reverse,
    /// has two.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub fn count(&self) -> usize {
        self.changes.iter().map(|change| change.count).sum()
    }

    pub fn file_count(&self) -> usize {
        self.changes.iter().filter(|change| !change.is_of_folder()).count()
    }

    /// As in `214 changes in 12 files`.
    pub fn summary(&self) -> String {
        let files = self.file_count();
        let places = match (files, self.changes.len() - files) {
            (0, 0) => return "no changes".to_owned(),
            (_, 0) => counted(files, "file"),
            (0, folders) => counted(folders, "folder"),
            (_, folders) => {
                format!("{} and {}", counted(files, "file"), counted(folders, "folder"))
            }
        };
        format!("{} in {places}", counted(self.count(), "change"))
    }

    /// Some of the changes, to commit them alone. Verify the whole set first.
    pub fn only(&self, is_wanted: impl Fn(&Change) -> bool) -> ChangeSet {
        let changes = self.changes.iter().filter(|change| is_wanted(change)).cloned().collect();
        ChangeSet { changes, checks: Vec::new(), reader: self.reader.clone() }
    }

    /// Equal for sets that make the same changes to the same texts.
    pub fn fingerprint(&self) -> u128 {
        let mut state = Fingerprinter::new();
        for change in &self.changes {
            (&change.path, &change.action).hash(&mut state);
            match &change.content {
                Content::None | Content::Permissions(_) => change.seen.hash(&mut state),
                Content::Edited(file) => (file.source.text(), &file.edits).hash(&mut state),
                Content::Bytes(bytes) => (bytes, &change.seen).hash(&mut state),
                Content::CopyOf(source) => (source, &change.seen).hash(&mut state),
            }
        }
        state.digest128()
    }

    /// A unified diff in the files' own bytes, for `patch -p1` or `git apply` in the folder `base`.
    pub fn diff(&self, base: &Path) -> Vec<u8> {
        diff::of_set(self, base, diff::Form::Bytes)
    }

    /// The same with each file decoded, for people to read.
    pub fn diff_text(&self, base: &Path) -> String {
        let bytes = diff::of_set(self, base, diff::Form::Text);
        String::from_utf8(bytes).unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into())
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `None` for what is binary, or in an encoding that it does not name.
pub(crate) fn as_text(bytes: Vec<u8>) -> Option<SourceText> {
    SourceText::new(bytes).filter(|source| !source.text().contains('\0'))
}

impl Change {
    pub fn is_of_folder(&self) -> bool {
        matches!(self.action, Action::CreateFolder | Action::DeleteFolder)
    }

    pub(crate) fn old_bytes(&self) -> Result<Cow<'_, [u8]>> {
        match (&self.content, &self.action) {
            (Content::Edited(file), _) => Ok(file.source.bytes().into()),
            (_, Action::Edit | Action::Delete) => {
                Ok(read_file(&self.real, &Access::everywhere())?.into())
            }
            _ => Ok(Cow::default()),
        }
    }

    pub fn new_bytes(&self) -> Result<Arc<[u8]>> {
        match &self.content {
            Content::None | Content::Permissions(_) => Ok(Arc::default()),
            Content::Bytes(bytes) => Ok(bytes[..].into()),
            Content::CopyOf(source) => Ok(read_file(source, &Access::everywhere())?.into()),
            Content::Edited(file) => match file.source.edited_bytes(&file.edits) {
                Some(bytes) => Ok(bytes.into()),
                None => {
                    let encoding = file.source.encoding().name();
                    let cause = format!(
                        "the changes cannot be written in {encoding} without changing other bytes; \
                         convert the file to UTF-8"
                    );
                    Err(refusal(self.path.display(), cause))
                }
            },
        }
    }

    /// Without a byte-order mark. Empty for a new file, and `None` for a binary one.
    pub fn old_text(&self) -> Option<String> {
        match &self.content {
            Content::Edited(file) => Some(file.source.text().to_owned()),
            _ => Some(as_text(self.old_bytes().ok()?.into_owned())?.text().to_owned()),
        }
    }

    pub fn new_text(&self) -> Option<String> {
        match &self.content {
            Content::Edited(file) => Some(file.source.edited_text(&file.edits)),
            _ => Some(as_text(self.new_bytes().ok()?.to_vec())?.text().to_owned()),
        }
    }

    /// For a file that is edited or created, in ascending order. `None` if edits of its text cannot
    /// say what changes: if it is binary, gets another encoding, or is new and not plain UTF-8.
    pub fn text_edits(&self) -> Option<Vec<TextEdit>> {
        let in_positions = |text: &str, edits: &[crate::edit::Edit]| {
            let position = positions(text);
            let edits = edits.iter().map(|(range, text)| TextEdit {
                start: position(range.start),
                end: position(range.end),
                text: text.clone(),
            });
            Some(edits.collect())
        };
        match (&self.content, &self.action) {
            (Content::Edited(file), _) => in_positions(file.source.text(), &file.edits),
            (_, Action::Edit | Action::Create) => {
                let old = as_text(self.old_bytes().ok()?.into_owned())?;
                let new = as_text(self.new_bytes().ok()?.to_vec())?;
                if old.encoding() != new.encoding() {
                    return None;
                }
                in_positions(old.text(), &diff::line_edits(old.text(), new.text()))
            }
            _ => None,
        }
    }
}
