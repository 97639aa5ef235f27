//! The journal of a commit, and what is left of one that was cut off.
//!
//! Journals lie in a folder of the user's and never in a project, since they say which files to
//! rename. One has its label, a line for each step and then a line for each mark. Its extension is its phase,
//! so that it can move on when the disk is full.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use rustc_hash::FxHashSet;
use xqlens_store::uri;

use super::step::{Kind, State, Step, sync_folder};
use crate::ChangeSet;
use crate::set::counted;

/// How many paths a message lists.
const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Preparing,
    Switching,
    Done,
}

impl Phase {
    fn extension(self) -> &'static str {
        match self {
            Phase::Preparing => "preparing",
            Phase::Switching => "switching",
            Phase::Done => "done",
        }
    }
}

/// The folder of journals.
#[derive(Clone)]
pub struct Journals(PathBuf);

impl Journals {
    pub fn in_folder(folder: PathBuf) -> Journals {
        Journals(folder)
    }

    /// Below `XQLENS_STATE_DIR`, or else where the system keeps a user's state. Without a home in
    /// which that can be made, among the temporary files.
    pub fn of_user() -> Journals {
        let variable =
            |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
        let of_system = || {
            let home = || Some(std::env::home_dir().filter(|it| it.is_dir())?.join(".local/state"));
            let own = variable(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_STATE_HOME" });
            let folder = own.or_else(home)?.join("xqlens");
            if can_make(&folder) { Some(folder) } else { None }
        };
        match variable("XQLENS_STATE_DIR").or_else(of_system) {
            Some(folder) => Journals(folder.join("writes")),
            None => Journals(std::env::temp_dir().join(format!("xqlens-writes-{}", user()))),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }

    /// Whether nobody else can have put a journal there.
    fn is_private(&self) -> bool {
        #[cfg(unix)]
        return self.0.metadata().is_ok_and(|folder| {
            use std::os::unix::fs::MetadataExt;
            folder.uid() == user() && folder.mode() & 0o022 == 0
        });
        #[cfg(not(unix))]
        return self.0.is_dir();
    }

    fn lock_file(&self) -> io::Result<File> {
        File::options().write(true).create(true).truncate(false).open(self.0.join("lock"))
    }

    /// Waits until no other process writes or takes back, and keeps it so while the file is open.
    pub(super) fn lock(&self) -> io::Result<File> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.0)?;
        if !self.is_private() {
            return Err(io::Error::other("others can write to this folder; set XQLENS_STATE_DIR"));
        }
        let file = self.lock_file()?;
        // Some network drives have no locks.
        let _ = file.lock();
        Ok(file)
    }

    /// The commits that were cut off, the latest first. None while another process is writing.
    pub fn leftovers(&self) -> Vec<Leftover> {
        if self.read().is_empty() {
            return Vec::new();
        }
        match self.lock_file() {
            Ok(file) if matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) => Vec::new(),
            _ => self.read(),
        }
    }

    pub(super) fn read(&self) -> Vec<Leftover> {
        if !self.is_private() {
            return Vec::new();
        }
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let mut journals = Vec::from_iter(entries.filter_map(|entry| Journal::read(entry.path())));
        journals.sort_by(|a, b| b.path.cmp(&a.path));
        journals.into_iter().map(|journal| Leftover { journal, journals: self.clone() }).collect()
    }
}

fn can_make(folder: &Path) -> bool {
    let Some(nearest) = folder.ancestors().find(|it| it.exists()) else { return false };
    #[cfg(unix)]
    return rustix::fs::access(nearest, rustix::fs::Access::WRITE_OK).is_ok();
    #[cfg(not(unix))]
    return nearest.is_dir();
}

fn user() -> u32 {
    #[cfg(unix)]
    return rustix::process::geteuid().as_raw();
    #[cfg(not(unix))]
    return 0;
}

/// Later ones sort later.
pub fn new_id() -> String {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    format!("{:016x}", now.as_nanos())
}

pub struct Journal {
    path: PathBuf,
    phase: Phase,
    label: String,
    pub steps: Vec<Step>,
}

impl Journal {
    pub fn begin(
        journals: &Journals,
        id: &str,
        label: &str,
        steps: Vec<Step>,
    ) -> io::Result<Journal> {
        let phase = Phase::Preparing;
        let path = journals.0.join(id).with_extension(phase.extension());
        let line = |step: &Step| {
            let hidden = uri::from_path(&step.hidden);
            format!("{:?}\t{}\t{hidden}\n", step.kind, uri::from_path(&step.path))
        };
        let text = format!("{label}\n") + &steps.iter().map(line).collect::<String>();
        let mut file = File::create_new(&path)?;
        if let Err(cause) = file.write_all(text.as_bytes()) {
            let _ = fs::remove_file(&path);
            return Err(cause);
        }
        Ok(Journal { path, phase, label: label.to_owned(), steps })
    }

    pub fn add_marks(&mut self, marks: Vec<String>) -> io::Result<()> {
        let text: String = marks.iter().map(|mark| format!("Mark\t{mark}\n")).collect();
        self.steps.iter_mut().zip(marks).for_each(|(step, mark)| step.mark = mark);
        let mut file = File::options().append(true).open(&self.path)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()
    }

    fn read(path: PathBuf) -> Option<Journal> {
        let phases = [Phase::Preparing, Phase::Switching, Phase::Done];
        let phase =
            phases.into_iter().find(|it| path.extension() == Some(it.extension().as_ref()))?;
        let text = fs::read_to_string(&path).ok()?;
        let step = |line: &str| {
            let mut fields = line.strip_suffix('\n')?.split('\t');
            let name = fields.next()?;
            let kind = Kind::ALL.into_iter().find(|kind| format!("{kind:?}") == name)?;
            let path = uri::to_path(fields.next()?)?;
            Some(Step { kind, path, hidden: uri::to_path(fields.next()?)?, mark: String::new() })
        };
        let mut steps = Vec::from_iter(text.split_inclusive('\n').filter_map(step));
        let marks = text.lines().filter_map(|line| line.strip_prefix("Mark\t"));
        steps.iter_mut().zip(marks).for_each(|(step, mark)| step.mark = mark.to_owned());
        Some(Journal {
            path,
            phase,
            label: text.lines().next().unwrap_or_default().to_owned(),
            steps,
        })
    }

    pub fn enter(&mut self, phase: Phase) -> io::Result<()> {
        let path = self.path.with_extension(phase.extension());
        fs::rename(&self.path, &path)?;
        path.parent().into_iter().for_each(sync_folder);
        self.path = path;
        self.phase = phase;
        Ok(())
    }

    /// Restores the files, unless the commit was done. The error names those that stay changed.
    pub fn take_back(&mut self) -> Result<(), String> {
        if self.phase == Phase::Switching {
            let failures = self.steps.iter().rev().filter_map(|step| {
                let cause = step.take_back().err()?;
                Some(format!("{} could not be restored: {cause}", step.path.display()))
            });
            let failures = Vec::from_iter(failures);
            if !failures.is_empty() {
                return Err(failures.join("; "));
            }
            // Without its hidden files, a step could look as if it had been made.
            self.enter(Phase::Preparing)
                .map_err(|cause| format!("{}: {cause}", self.path.display()))?;
        }
        self.clean_up()
    }

    pub fn clean_up(&self) -> Result<(), String> {
        let failed =
            |path: &Path, cause| format!("{} could not be removed: {cause}", path.display());
        for step in &self.steps {
            step.clean_up().map_err(|cause| failed(&step.hidden, cause))?;
        }
        fs::remove_file(&self.path).map_err(|cause| failed(&self.path, cause))
    }
}

/// A commit whose process was killed.
pub struct Leftover {
    journal: Journal,
    journals: Journals,
}

impl Leftover {
    /// Whether a file of it lies in this folder, or below.
    pub fn touches(&self, folder: &Path) -> bool {
        self.journal.steps.iter().any(|step| step.path.starts_with(folder))
    }

    /// Whether its folders are gone, so that there is nothing to tell or to restore.
    pub fn is_moot(&self) -> bool {
        self.journal.steps.iter().all(|step| !step.hidden.parent().is_some_and(Path::exists))
    }

    /// Whether some files may have changed, and others not.
    pub fn is_partial(&self) -> bool {
        self.journal.phase == Phase::Switching
    }

    pub fn label(&self) -> &str {
        &self.journal.label
    }

    /// A file of `set` that this may have left changed.
    pub fn shared_with(&self, set: &ChangeSet) -> Option<&Path> {
        let steps = if self.is_partial() { &self.journal.steps[..] } else { &[] };
        let paths = FxHashSet::from_iter(set.changes.iter().map(|change| &*change.real));
        steps.iter().map(|step| &*step.path).find(|path| paths.contains(path))
    }

    /// What state the files are in, in a line and a list.
    pub fn describe(&self) -> String {
        let steps = &self.journal.steps;
        let mut folder = steps.first().and_then(|step| step.path.parent()).unwrap_or(Path::new(""));
        while !steps.iter().all(|step| step.path.starts_with(folder)) {
            folder = folder.parent().unwrap_or(Path::new(""));
        }
        let what = format!(
            "an earlier write to {} in {} was interrupted",
            counted(steps.len(), "file"),
            folder.display()
        );
        let hidden = "only hidden files named .xqlens-* were left";
        match self.journal.phase {
            Phase::Preparing => return format!("{what} before it changed any; {hidden}"),
            Phase::Done => return format!("{what} after it had changed all; {hidden}"),
            Phase::Switching => {}
        }
        let mut states = Vec::from_iter(steps.iter().map(|step| (step.state(), &step.path)));
        let made = states.iter().filter(|(state, _)| *state != State::NotMade).count();
        states.sort_by_key(|(state, _)| (*state == State::NotMade, *state == State::Made));
        let mut text =
            format!("{what}, and left {made} changed and {} unchanged", steps.len() - made);
        for (state, path) in states.iter().take(MOST_LISTED) {
            let state = match state {
                State::NotMade => "unchanged",
                State::Made => "changed",
                State::Partly => "partly written",
                State::Overtaken => "changed, and again since",
            };
            text +=
                &format!("\n  {state}: {}", path.strip_prefix(folder).unwrap_or(path).display());
        }
        if steps.len() > MOST_LISTED {
            text += &format!("\n  and {} more", steps.len() - MOST_LISTED);
        }
        text
    }

    /// Gives every file its old content again, unless all had their new one, and removes the hidden
    /// files. A file that has changed since stays as it is, and is named in the error.
    pub fn recover(mut self) -> Result<(), String> {
        let folder = self.journals.folder().display();
        let _lock = self.journals.lock().map_err(|cause| format!("{folder}: {cause}"))?;
        // Another process may have been first.
        if self.journal.path.exists() { self.journal.take_back() } else { Ok(()) }
    }

    /// Leaves the files as they are now, and removes the hidden ones.
    pub fn accept(mut self) -> Result<(), String> {
        self.journal.phase = Phase::Done;
        self.recover()
    }
}
