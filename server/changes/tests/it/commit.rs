//! All files change or none does, whichever step fails, and wherever the process is killed.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use xqlens_changes::{ChangeSet, Commit, Journals, Reader};
use xqlens_store::{FileKind, Staged, StagedWrite, Stamp, Status, Version};
use xqlens_xdm::update::PendingUpdates;

/// Each path below a folder, with a file's content or `/` for a folder.
type Snapshot = BTreeMap<String, String>;

#[rustfmt::skip]
const BEFORE: &[(&str, &str)] = &[
    ("a", "old a"), ("b", "old b, which is long"), ("becomes-file", "/"), ("becomes-file/x", "x"),
    ("becomes-folder", "file"), ("gone", "/"), ("gone/y", "y"), ("linked", "old linked"),
    ("moved", "m"), ("twin", "old linked"),
];
#[rustfmt::skip]
const AFTER: &[(&str, &str)] = &[
    ("a", "new a"), ("b", "new b"), ("becomes-file", "now a file"), ("becomes-folder", "/"),
    ("becomes-folder/copy", "old a"), ("linked", "new and linked"), ("new", "/"),
    ("new/moved", "m"), ("twin", "new and linked"),
];

fn snapshot_of(entries: &[(&str, &str)]) -> Snapshot {
    entries.iter().map(|(name, content)| (name.to_string(), content.to_string())).collect()
}

struct Project {
    _temporary: tempfile::TempDir,
    folder: PathBuf,
    journals: Journals,
}

impl Project {
    fn new() -> Project {
        let temporary = tempfile::tempdir().unwrap();
        let root = temporary.path().canonicalize().unwrap();
        let folder = root.join("files");
        fs::create_dir(&folder).unwrap();
        for (name, content) in BEFORE {
            match *name {
                "twin" => fs::hard_link(folder.join("linked"), folder.join(name)).unwrap(),
                _ if *content == "/" => fs::create_dir(folder.join(name)).unwrap(),
                _ => fs::write(folder.join(name), content).unwrap(),
            }
        }
        Project {
            _temporary: temporary,
            folder,
            journals: Journals::in_folder(root.join("journals")),
        }
    }

    fn status(&self, name: &str) -> Status {
        let path = self.folder.join(name);
        let absent = Status::absent(path.clone());
        let Ok(metadata) = path.metadata() else { return absent };
        let kind = if metadata.is_dir() { FileKind::Folder } else { FileKind::File };
        Status { kind, version: Version::Saved(Stamp::of(&path)), ..absent }
    }

    fn set(&self) -> ChangeSet {
        let bytes = |text: &str| Staged::Bytes(Arc::new(text.into()));
        let writes = [
            ("a", bytes("new a")),
            ("b", bytes("new b")),
            ("becomes-file", bytes("now a file")),
            ("becomes-file/x", Staged::Absent),
            ("becomes-folder", Staged::Folder),
            ("becomes-folder/copy", Staged::CopyOf(self.status("a"))),
            ("gone", Staged::Absent),
            ("gone/y", Staged::Absent),
            ("linked", bytes("new and linked")),
            ("moved", Staged::Absent),
            ("new", Staged::Folder),
            ("new/moved", Staged::CopyOf(self.status("moved"))),
        ];
        let staged = writes.map(|(name, after)| StagedWrite {
            path: self.folder.join(name),
            before: self.status(name),
            after,
        });
        ChangeSet::new(&PendingUpdates::default(), &staged, &Reader::default()).unwrap()
    }

    /// Calls `event` before the step of this number.
    fn commit(&self, step: usize, event: impl Fn() -> io::Result<()> + Sync) -> Result<(), String> {
        let steps = AtomicUsize::new(0);
        let may_go_on =
            || if steps.fetch_add(1, Ordering::Relaxed) == step { event() } else { Ok(()) };
        let options =
            Commit { journals: self.journals.clone(), label: "test".into(), may_go_on: &may_go_on };
        self.set().commit(&options).map_err(|error| error.message().to_owned())
    }

    /// Whether it was still running. Nothing in a commit cleans up while it unwinds.
    fn kill_before(&self, step: usize) -> bool {
        catch_unwind(AssertUnwindSafe(|| self.commit(step, || resume_unwind(Box::new(())))))
            .is_err()
    }

    fn snapshot(&self) -> Snapshot {
        fn add(folder: &Path, prefix: &str, all: &mut Snapshot) {
            for entry in folder.read_dir().unwrap().map(Result::unwrap) {
                let name = format!("{prefix}{}", entry.file_name().display());
                if entry.path().is_dir() {
                    add(&entry.path(), &format!("{name}/"), all);
                }
                all.insert(name, fs::read_to_string(entry.path()).unwrap_or("/".into()));
            }
        }
        let mut all = Snapshot::new();
        add(&self.folder, "", &mut all);
        all
    }
}

/// Each is prepared, and then made.
const STEPS: usize = 14;

#[test]
fn a_full_disk_at_any_step_changes_nothing_and_leaves_nothing() {
    for step in 0..=2 * STEPS {
        let project = Project::new();
        let outcome = project.commit(step, || Err(io::ErrorKind::StorageFull.into()));
        if step < 2 * STEPS {
            assert!(outcome.unwrap_err().ends_with("the disk is full; no file was changed"));
            assert_eq!(project.snapshot(), snapshot_of(BEFORE), "step {step}");
        } else {
            assert_eq!((outcome, project.snapshot()), (Ok(()), snapshot_of(AFTER)));
        }
        assert!(project.journals.leftovers().is_empty());
    }
}

#[test]
fn a_kill_at_any_step_leaves_whole_files_and_can_be_taken_back() {
    for step in 0..2 * STEPS {
        let project = Project::new();
        assert!(project.kill_before(step));
        for (name, content) in project.snapshot() {
            let is_whole = BEFORE.iter().chain(AFTER).any(|it| *it == (&*name, &*content));
            assert!(is_whole || name.starts_with(".xqlens-"), "step {step}: {name}");
        }
        let leftover = project.journals.leftovers().pop().unwrap();
        let expected = match step.checked_sub(STEPS) {
            Some(made) => format!("left {made} changed and {} unchanged", STEPS - made),
            None => "before it changed any".to_owned(),
        };
        assert!(leftover.describe().contains(&expected), "step {step}: {}", leftover.describe());
        assert_eq!(leftover.label(), "test");
        leftover.recover().unwrap();
        assert_eq!(project.snapshot(), snapshot_of(BEFORE), "step {step}");
        assert!(project.journals.leftovers().is_empty());
    }
}

#[test]
fn a_file_with_hard_links_that_was_cut_off_halfway_is_named_and_restored() {
    let project = Project::new();
    project.kill_before(STEPS);
    fs::write(project.folder.join("linked"), "new linkednked").unwrap();
    let leftover = project.journals.leftovers().pop().unwrap();
    assert!(leftover.describe().contains("partly written: linked"));
    leftover.recover().unwrap();
    assert_eq!(project.snapshot(), snapshot_of(BEFORE));
}

#[test]
fn recovering_spares_what_was_edited_after_the_kill() {
    let project = Project::new();
    project.kill_before(2 * STEPS - 1);
    fs::write(project.folder.join("a"), "edited by the user").unwrap();
    let error = project.journals.leftovers().pop().unwrap().recover().unwrap_err();
    assert!(error.contains("a could not be restored: it has changed since"), "{error}");
    project.journals.leftovers().pop().unwrap().accept().unwrap();
    let mut expected = snapshot_of(BEFORE);
    expected.insert("a".into(), "edited by the user".into());
    assert_eq!(project.snapshot(), expected);
}

#[test]
fn what_appears_or_changes_while_the_commit_prepares_is_not_lost() {
    for (name, cause) in [
        ("b", "has changed since the query read it"),
        ("moved", "has changed since the query read it"),
        ("gone/y", "has changed since the query read it"),
        ("gone/z", "the folder has gained a file"),
        ("new", "it has been created since"),
    ] {
        let project = Project::new();
        let error =
            project.commit(0, || fs::write(project.folder.join(name), "theirs")).unwrap_err();
        assert!(error.contains(cause) && error.ends_with("no file was changed"), "{error}");
        let mut expected = snapshot_of(BEFORE);
        expected.insert(name.into(), "theirs".into());
        assert_eq!(project.snapshot(), expected);
    }
}
