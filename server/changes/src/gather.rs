//! Makes the set of changes from a pending update list and from the File module's staged writes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_store::rewriting::{self, SourceText};
use xqlens_store::{FileKind, Staged, StagedWrite, Stamp, Version, map_on_all_cores, packed, uri};
use xqlens_xdm::serialize::{Parameters, encode, serialize};
use xqlens_xdm::update::{self, PendingUpdates, Update};
use xqlens_xdm::{Item, Node, Result, Sequence};

use crate::edit::{EditedFile, edit_into, edit_tree};
use crate::set::{Content, as_text};
use crate::verify::{Check, Expected};
use crate::{Action, Change, ChangeSet, Reader, changed_since_read, refusal};

impl ChangeSet {
    /// All that a preview needs. It reads the files that change, and parses none of them again.
    /// Targets in constructed trees are passed over.
    pub fn new(
        updates: &PendingUpdates,
        staged: &[StagedWrite],
        reader: &Reader,
    ) -> Result<ChangeSet> {
        let _span = tracing::info_span!("changes").entered();
        let mut set = ChangeSet { reader: reader.clone(), ..ChangeSet::default() };
        set.add_updates(updates, staged)?;
        for put in updates.puts() {
            set.add_put(put, updates).map_err(|error| error.at(put.span))?;
        }
        set.add_staged(staged)?;
        set.settle()?;
        Ok(set)
    }

    fn add_updates(&mut self, updates: &PendingUpdates, staged: &[StagedWrite]) -> Result<()> {
        let is_stored = |it: &&update::TreeUpdates| !rewriting::parts(it.root.tree()).is_empty();
        let trees = Vec::from_iter(updates.trees().iter().filter(is_stored));
        let reader = &self.reader;
        let edited = map_on_all_cores(&trees, |tree| {
            let path = &rewriting::parts(tree.root.tree())[0].path;
            let real = resolved(path);
            if staged.binary_search_by(|write| write.path.cmp(&real)).is_ok() {
                return Err(written_twice(path));
            }
            edit_tree(tree, reader)
        });
        for (tree, files) in trees.into_iter().zip(edited) {
            let before = self.changes.len();
            for (file, count) in files?.into_iter().filter(|(file, _)| !file.edits.is_empty()) {
                self.add_edited(file, count);
            }
            if self.changes.len() > before {
                let path = rewriting::parts(tree.root.tree()).swap_remove(0).path;
                self.checks
                    .push(Arc::new(Check { path, expected: Expected::Updated(tree.clone()) }));
            }
        }
        Ok(())
    }

    fn add_edited(&mut self, file: EditedFile, count: usize) {
        self.changes.push(Change {
            path: file.path.clone(),
            action: Action::Edit,
            count,
            real: resolved(&file.path),
            content: Content::Edited(Arc::new(file)),
            seen: Vec::new(),
        });
    }

    fn add(
        &mut self,
        path: &Path,
        action: Action,
        content: Content,
        seen: Vec<(PathBuf, Version)>,
    ) {
        let real = resolved(path);
        self.changes.push(Change { path: path.to_owned(), action, count: 1, real, content, seen });
    }

    /// The same for a path that is not to be followed, even if a link is there now.
    fn add_in_place(
        &mut self,
        path: &Path,
        action: Action,
        content: Content,
        seen: Vec<(PathBuf, Version)>,
    ) {
        let real = path.to_owned();
        self.changes.push(Change { path: path.to_owned(), action, count: 1, real, content, seen });
    }

    fn add_put(&mut self, put: &Update, updates: &PendingUpdates) -> Result<()> {
        let update::Action::Put { uri, parameters } = &put.action else { return Ok(()) };
        let path = uri::to_path(uri).ok_or_else(|| {
            refusal(uri, "this is not a file on this machine, and xqlens never uses the network")
        })?;
        self.reader.check_reach(&path)?;
        let name = path.to_string_lossy();
        if path.is_dir() || uri.ends_with('/') {
            return Err(refusal(
                path.display(),
                "this is a folder; fn:put needs the name of a file",
            ));
        } else if let Some(cause) = self.reader.obstacle(&path) {
            return Err(refusal(path.display(), cause));
        } else if packed::is_compressed_name(&name) || packed::is_archive_name(&name) {
            return Err(refusal(
                path.display(),
                "xqlens writes neither compressed files nor archives",
            ));
        }
        let is_plain = is_plain(parameters);
        let target = &put.target;
        if is_plain && target.pre() == 0 && target.tree().is_stored() && is_from(target, &path) {
            // The document is put where it is, and its updates change that file anyway.
            return Ok(());
        }
        let node = updates.updated(target)?;
        if is_plain && is_from(target, &path) && self.edit_to_copy(&path, &node).is_some() {
            return Ok(());
        }
        // Without a declaration, a file is read as UTF-8 or UTF-16.
        let mut parameters = Parameters::clone(parameters);
        if !["utf-8", "utf-16"].iter().any(|it| it.eq_ignore_ascii_case(&parameters.encoding)) {
            parameters.omit_xml_declaration = Some(false);
        }
        let text = serialize(&Sequence::from(Item::Node(node)), &parameters)?;
        let bytes = Arc::new(encode(&text, &parameters)?);
        if path.exists() || self.reader.overlay.covers(&path) {
            return self.replace(&path, bytes, None);
        }
        let missing = path.ancestors().skip(1).take_while(|folder| !folder.exists());
        missing
            .for_each(|folder| self.add(folder, Action::CreateFolder, Content::None, Vec::new()));
        self.add(&path, Action::Create, Content::Bytes(bytes), Vec::new());
        Ok(())
    }

    /// A changed copy that is put back into its own file becomes edits of that file.
    fn edit_to_copy(&mut self, path: &Path, node: &Node) -> Option<()> {
        let reader = &self.reader;
        let source = SourceText::new(reader.stored(path).ok()?)?;
        let old = rewriting::parse_xml(path, source.bytes(), reader, &reader.catalogs).ok()?;
        let edits = edit_into(path, &source, &old, node, reader)?;
        if !edits.is_empty() {
            self.add_edited(EditedFile { path: path.to_owned(), source, edits }, 1);
            let expected = Expected::Node(node.clone());
            self.checks.push(Arc::new(Check { path: path.to_owned(), expected }));
        }
        Some(())
    }

    /// Gives a file that exists new bytes. `seen` is its version when the query looked at it.
    fn replace(&mut self, path: &Path, bytes: Arc<Vec<u8>>, seen: Option<Version>) -> Result<()> {
        let version = self.reader.overlay.version(path, || Stamp::of(path));
        if seen.is_some_and(|seen| seen != version) {
            return Err(changed_since_read(path));
        } else if !path.is_file() && path.exists() {
            return Err(refusal(path.display(), "this is not a regular file"));
        }
        if let Version::Overlaid(_) = version
            && let Some(source) = as_text(self.reader.stored(path)?)
            && let Some(new) = as_text(bytes.to_vec())
        {
            let edits = crate::diff::line_edits(source.text(), new.text());
            if !edits.is_empty() {
                self.add_edited(EditedFile { path: path.to_owned(), source, edits }, 1);
            }
            return Ok(());
        }
        let has_same_length = path.metadata().is_ok_and(|it| it.len() == bytes.len() as u64);
        if !has_same_length || self.reader.stored(path)? != *bytes {
            self.add(path, Action::Edit, Content::Bytes(bytes), vec![(path.to_owned(), version)]);
        }
        Ok(())
    }

    fn add_staged(&mut self, staged: &[StagedWrite]) -> Result<()> {
        let is_deleted_file = |write: &&StagedWrite| {
            write.after == Staged::Absent
                && write.before.kind == FileKind::File
                && !write.before.is_link
        };
        let deleted = staged.iter().filter(is_deleted_file);
        let mut is_moved = FxHashMap::from_iter(deleted.map(|write| (&*write.path, false)));
        let mut deletions = Vec::new();
        for write in staged {
            let StagedWrite { path, before, after } = write;
            let is_file = before.kind == FileKind::File && !before.is_link;
            let is_folder = before.kind == FileKind::Folder && !before.is_link;
            let mut seen = if is_file { vec![(path.clone(), before.version)] } else { Vec::new() };
            let stays = match after {
                Staged::Absent => false,
                Staged::Folder | Staged::FolderLike(_) => is_folder,
                Staged::Bytes(_) | Staged::CopyOf(_) => is_file,
            };
            if !stays && (before.kind != FileKind::Absent || before.is_link) {
                let action = if is_folder { Action::DeleteFolder } else { Action::Delete };
                deletions.push((path, action, std::mem::take(&mut seen)));
            }
            match after {
                Staged::Folder if !stays => {
                    self.add_in_place(path, Action::CreateFolder, Content::None, seen)
                }
                Staged::FolderLike(model) if !stays => {
                    let permissions = model.metadata().map(|found| found.permissions());
                    let content = permissions.map_or(Content::None, Content::Permissions);
                    self.add_in_place(path, Action::CreateFolder, content, seen)
                }
                Staged::Absent | Staged::Folder | Staged::FolderLike(_) => {}
                Staged::Bytes(bytes) if stays => {
                    self.replace(path, bytes.clone(), Some(before.version))?
                }
                Staged::Bytes(bytes) => {
                    self.add_in_place(path, Action::Create, Content::Bytes(bytes.clone()), seen)
                }
                Staged::CopyOf(source) => {
                    let action = match is_moved.get_mut(&*source.real) {
                        _ if stays => Action::Edit,
                        Some(is_moved @ false) => {
                            *is_moved = true;
                            Action::Move { from: source.real.clone() }
                        }
                        _ => Action::Create,
                    };
                    seen.push((source.real.clone(), source.version));
                    self.add_in_place(path, action, Content::CopyOf(source.real.clone()), seen);
                }
            }
        }
        for (path, action, seen) in deletions {
            if is_moved.get(&**path) != Some(&true) {
                self.add_in_place(path, action, Content::None, seen);
            }
        }
        Ok(())
    }

    /// Sorts the changes, and makes sure that no two of them are of one file.
    fn settle(&mut self) -> Result<()> {
        let is_removal = |it: &Change| matches!(it.action, Action::Delete | Action::DeleteFolder);
        let mut first_of: FxHashMap<(Identity, bool), usize> = FxHashMap::default();
        let mut changes: Vec<Change> = Vec::new();
        for change in std::mem::take(&mut self.changes) {
            let key = (Identity::of(&change), is_removal(&change));
            let Some(&first) = first_of.get(&key) else {
                let reached = if is_removal(&change) { change.real.parent() } else { None };
                self.reader.check_reach(reached.unwrap_or(&change.real))?;
                first_of.insert(key, changes.len());
                changes.push(change);
                continue;
            };
            match (&changes[first].content, &change.content) {
                (Content::None, Content::None) => {}
                (Content::Edited(a), Content::Edited(b)) if a.edits == b.edits => {}
                (Content::Edited(_), Content::Edited(_)) => {
                    let cause = "the query reaches this file in two ways, through links or XInclude, \
                        and changes it differently in each; let it open the file in one way only";
                    return Err(refusal(change.path.display(), cause));
                }
                _ => return Err(written_twice(&change.path)),
            }
        }
        let removed = changes.iter().filter_map(|change| match &change.action {
            Action::Delete => Some(&change.real),
            Action::Move { from } => Some(from),
            _ => None,
        });
        let removed = rustc_hash::FxHashSet::from_iter(removed);
        if let Some(lost) =
            changes.iter().find(|it| it.action == Action::Edit && removed.contains(&it.real))
        {
            return Err(written_twice(&lost.path));
        }
        changes.sort_by(|a, b| (&a.path, !is_removal(a)).cmp(&(&b.path, !is_removal(b))));
        self.changes = changes;
        Ok(())
    }
}

/// What two changes of one file have in common.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    Path(PathBuf),
    /// The device and the inode, which hard links share.
    #[cfg(unix)]
    File(u64, u64),
}

impl Identity {
    fn of(change: &Change) -> Identity {
        match change.action {
            Action::Edit => Identity::of_file(&change.real),
            _ => Identity::Path(change.real.clone()),
        }
    }

    pub fn of_file(path: &Path) -> Identity {
        #[cfg(unix)]
        if let Ok(metadata) = path.metadata() {
            use std::os::unix::fs::MetadataExt;
            return Identity::File(metadata.dev(), metadata.ino());
        }
        Identity::Path(resolved(path))
    }
}

fn written_twice(path: &Path) -> xqlens_xdm::Error {
    let cause = "the query changes this file in two ways, of updates, fn:put and the File module; \
        do that in two runs";
    refusal(path.display(), cause)
}

/// Whether the query says nothing of how a node is to be written.
fn is_plain(parameters: &Parameters) -> bool {
    let default = Parameters::default();
    *parameters == Parameters { omit_xml_declaration: parameters.omit_xml_declaration, ..default }
}

/// Whether a node is the document at `path`, its root element, or a copy of one of them.
fn is_from(node: &Node, path: &Path) -> bool {
    let is_top = node.pre() == 0 || node.tree().parent(node.pre()) == Some(0);
    is_top && node.tree().base_uri().and_then(uri::to_path).is_some_and(|own| own == path)
}

/// The path with its links resolved, as far as they lead anywhere.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    /// As many as the system follows.
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let found = path.ancestors().find_map(|above| {
            let rest = path.strip_prefix(above).ok()?;
            match above.canonicalize() {
                Ok(real) => Some((real, rest, true)),
                Err(_) => Some((above.parent()?.join(above.read_link().ok()?), rest, false)),
            }
        });
        let Some((start, rest, is_final)) = found else { break };
        path = start.components().chain(rest.components()).collect();
        if is_final {
            break;
        }
    }
    path
}
