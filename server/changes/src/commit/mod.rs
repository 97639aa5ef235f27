//! Writes all changes, or none.
//!
//! ```text
//! 1. preparing   a journal lists the steps; each new content goes into a hidden file beside its target
//! 2. switching   each hidden file is renamed onto its target; what it replaces keeps a hidden name
//! 3. done        the hidden files and the journal are removed
//! ```
//!
//! All that needs room on the disk happens in the first phase, which changes no file. A failure in
//! the second takes back the steps so far. If the process is killed, the journal stays, and a later
//! one can take them back in the very same way ([`Leftover`]).

mod journal;
mod step;

use std::io;
use std::path::Path;

use journal::{Journal, Phase};
pub use journal::{Journals, Leftover};
use rustc_hash::FxHashSet;
use step::{Kind, Step};
use xqlens_store::{Overlay, map_on_all_cores};
use xqlens_xdm::{Error, Result};

use crate::set::Content;
use crate::{Action, Change, ChangeSet, Reader, write_error};

/// How a set of changes is written.
pub struct Commit<'a> {
    pub journals: Journals,
    /// One line by which the caller knows its own [`Leftover`].
    pub label: String,
    /// Asked before each step. An error stops the writing, as if that step had failed with it.
    pub may_go_on: &'a (dyn Fn() -> io::Result<()> + Sync),
}

impl Default for Commit<'_> {
    fn default() -> Self {
        Commit { journals: Journals::of_user(), label: String::new(), may_go_on: &|| Ok(()) }
    }
}

/// A step, and the change that gives it its content.
type Planned<'c> = (Step, &'c Change);

impl ChangeSet {
    /// Verifies the changes, and makes them on disk.
    pub fn commit(&self, options: &Commit) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let _span = tracing::info_span!("commit").entered();
        let in_journals = |cause| failure(options.journals.folder(), &cause);
        let _lock = options.journals.lock().map_err(in_journals)?;
        self.check_leftovers(&options.journals)?;
        self.verify()?;
        let id = journal::new_id();
        let (steps, changes): (Vec<Step>, Vec<&Change>) = self.plan(&id).into_iter().unzip();
        let mut journal =
            Journal::begin(&options.journals, &id, &options.label, steps).map_err(in_journals)?;
        let Err(error) = self.carry_out(&mut journal, &changes, options) else {
            // What cannot be removed now is named by the next run.
            let _ = journal.clean_up();
            return Ok(());
        };
        let outcome = match journal.take_back() {
            Ok(()) => "no file was changed".to_owned(),
            Err(cause) => format!("{cause}; `xqlens recover` tries that again"),
        };
        let message = format!("{}; {outcome}", error.message());
        Err(error.with_message(message))
    }

    /// To write over half of an earlier set would make that one impossible to take back.
    fn check_leftovers(&self, journals: &Journals) -> Result<()> {
        for leftover in journals.read() {
            if let Some(path) = leftover.shared_with(self) {
                return Err(write_error(format!(
                    "{} belongs to a write that was interrupted; run `xqlens recover` first",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    /// What can fail for want of room comes first. Then what is removed, from the inside out, makes
    /// way for what is new.
    fn plan(&self, id: &str) -> Vec<Planned<'_>> {
        let mut steps = Vec::new();
        for change in &self.changes {
            let path = &change.real;
            let kind = match &change.action {
                Action::Edit if step::has_hard_links(path) => Kind::Overwrite,
                Action::Edit => Kind::Replace,
                Action::Create => Kind::Create,
                Action::CreateFolder => Kind::CreateFolder,
                Action::Delete | Action::DeleteFolder => Kind::Remove,
                Action::Move { from } => {
                    steps.push((Kind::Remove, from, change));
                    Kind::Create
                }
            };
            steps.push((kind, path, change));
        }
        steps.sort_by(|(kind, a, _), (other, b, _)| {
            kind.cmp(other).then_with(|| if *kind == Kind::Remove { b.cmp(a) } else { a.cmp(b) })
        });
        let removed = steps.iter().filter(|(kind, ..)| *kind == Kind::Remove);
        let removed = FxHashSet::from_iter(removed.map(|(_, path, _)| path.as_path()));
        let numbered = steps.iter().enumerate().map(|(number, &(kind, path, change))| {
            let lasts = |it: &&Path| it.is_dir() && !it.ancestors().any(|up| removed.contains(up));
            let folder = path.ancestors().skip(1).find(lasts).unwrap_or(path);
            let hidden = folder.join(format!(".xqlens-{id}-{number}"));
            (Step { kind, path: path.clone(), hidden, mark: String::new() }, change)
        });
        numbered.collect()
    }

    fn carry_out(
        &self,
        journal: &mut Journal,
        changes: &[&Change],
        options: &Commit,
    ) -> Result<()> {
        let pairs = Vec::from_iter(journal.steps.iter().zip(changes));
        let marks = map_on_all_cores(&pairs, |(step, change)| {
            let prepared = (options.may_go_on)().and_then(|()| step.prepare(change));
            prepared.map_err(|cause| failure(&step.path, &cause))
        });
        let marks = marks.into_iter().collect::<Result<Vec<String>>>()?;
        let in_journals = |cause| failure(options.journals.folder(), &cause);
        journal.add_marks(marks).map_err(in_journals)?;

        // Once more, since preparing takes time, and against the disk rather than an editor's text.
        let disk = Reader { overlay: Overlay::default(), ..self.reader.clone() };
        let current = map_on_all_cores(&self.changes, |change| change.confirm(&disk));
        current.into_iter().collect::<Result<()>>()?;

        journal.enter(Phase::Switching).map_err(in_journals)?;
        for (step, change) in journal.steps.iter().zip(changes) {
            step.link(change).map_err(|cause| failure(&step.path, &cause))?;
        }
        for step in &journal.steps {
            let switched = (options.may_go_on)().and_then(|()| step.switch());
            switched.map_err(|cause| failure(&step.path, &cause))?;
        }
        // Last and from the inside out, since they may forbid writing. Not every system has any.
        for (step, change) in journal.steps.iter().zip(changes).rev() {
            if let Content::Permissions(permissions) = &change.content {
                let _ = std::fs::set_permissions(&step.path, permissions.clone());
            }
        }
        let folders = FxHashSet::from_iter(journal.steps.iter().filter_map(|it| it.path.parent()));
        folders.into_iter().for_each(step::sync_folder);
        journal.enter(Phase::Done).map_err(in_journals)
    }
}

fn failure(path: &Path, cause: &io::Error) -> Error {
    let cause = match cause.kind() {
        io::ErrorKind::StorageFull => "the disk is full".to_owned(),
        io::ErrorKind::PermissionDenied => "no permission".to_owned(),
        _ => cause.to_string(),
    };
    write_error(format!("cannot write {}: {cause}", path.display()))
}
