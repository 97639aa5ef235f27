//! What `xqlens run` does with the changes of a query, and `xqlens recover`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::TERM_SIGNALS;
use signal_hook::flag;
use xqlens_changes::{ChangeSet, Commit, Journals, Leftover, Reader};
use xqlens_engine::FileHost;
use xqlens_store::{StagedWrite, uri};
use xqlens_xdm::update::PendingUpdates;
use xqlens_xdm::{Result, fingerprint};

use super::{QUERY_ERROR, Task, guard, report};

const HOW_TO_RECOVER: &str =
    "`xqlens recover` restores the files as they were, and `xqlens recover --keep` leaves them so";

/// The working directory, with links resolved as in a journal.
fn here() -> PathBuf {
    std::env::current_dir().and_then(|folder| folder.canonicalize()).unwrap_or_default()
}

/// Where a query was run, and which.
fn label(task: &Task) -> String {
    let query = fingerprint(&(&task.text, &task.config.context, &task.config.variables));
    format!("{} {query:x}", uri::from_path(&here()))
}

pub fn gather(
    task: &Task,
    host: &FileHost,
    updates: &PendingUpdates,
    staged: &[StagedWrite],
) -> Result<ChangeSet> {
    let settings = host.library.settings;
    let reader = Reader {
        access: task.config.access(),
        catalogs: settings.catalogs.clone(),
        limits: settings.limits,
        piped: task.piped.as_ref().map(|piped| piped.path.clone()),
        ..Reader::default()
    };
    let mut trees = updates.trees().iter().map(|tree| &tree.root);
    if trees.any(|root| !root.tree().is_stored() && !is_put(root, updates)) {
        report::plain_warning(
            "some targets are constructed nodes, which no file holds, so their updates have no \
             effect; `copy $c := … modify … return $c` gives a changed copy",
        );
    }
    ChangeSet::new(updates, staged, &reader)
}

fn is_put(root: &xqlens_xdm::Node, updates: &PendingUpdates) -> bool {
    updates.puts().any(|put| put.target.same_tree(root))
}

/// Prints the diff. `reported` are the labels of the leftovers that have been told of.
pub fn show(set: &ChangeSet, reported: &[String]) -> io::Result<()> {
    for leftover in Journals::of_user().leftovers() {
        if leftover.shared_with(set).is_some() && !reported.iter().any(|it| it == leftover.label())
        {
            warn_of(&leftover);
        }
    }
    if set.is_empty() {
        report::plain_note("no file changes");
        return Ok(());
    }
    if io::stdout().is_terminal() {
        let mut out = io::BufWriter::new(anstream::stdout());
        set.diff_text(&here()).lines().try_for_each(|line| write_coloured(&mut out, line))?;
        out.flush()?;
    } else {
        io::stdout().write_all(&set.diff(&here()))?;
    }
    report::plain_note(&format!("{}; nothing is written without --write", set.summary()));
    Ok(())
}

fn write_coloured(out: &mut impl Write, line: &str) -> io::Result<()> {
    let style = match line.as_bytes() {
        [b'-', b'-', b'-', b' ', ..] | [b'+', b'+', b'+', b' ', ..] | [b'a'..=b'z', ..] => "1",
        [b'-', ..] => "31",
        [b'+', ..] => "32",
        [b'@', ..] => "36",
        _ => "0",
    };
    // A file must not steer the terminal.
    let line = line.replace(|c: char| c.is_control() && c != '\t', "\u{FFFD}");
    writeln!(out, "\x1B[{style}m{line}\x1B[0m")
}

pub fn write(task: &Task, set: &ChangeSet) -> Result<()> {
    if set.is_empty() {
        report::plain_note("no file changes");
        return Ok(());
    }
    // The query is over, and neither its time limit nor Ctrl-C may end the process halfway.
    guard::stand_down();
    let is_stopped = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        // A second signal ends it all the same.
        let _ = flag::register_conditional_default(signal, is_stopped.clone());
        let _ = flag::register(signal, is_stopped.clone());
    }
    #[cfg(unix)]
    {
        let _ = flag::register(signal_hook::consts::SIGHUP, is_stopped.clone());
        // To write past `ulimit -f` is then an error like a full disk.
        let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    }
    let may_go_on = || {
        if is_stopped.load(Ordering::Relaxed) {
            Err(io::Error::other("interrupted"))
        } else {
            Ok(())
        }
    };
    set.commit(&Commit {
        journals: Journals::of_user(),
        label: label(task),
        may_go_on: &may_go_on,
    })?;
    report::plain_note(&format!("wrote {}", set.summary()));
    Ok(())
}

fn warn_of(leftover: &Leftover) {
    report::plain_warning(&leftover.describe());
    let help = if leftover.is_partial() { HOW_TO_RECOVER } else { "`xqlens recover` removes them" };
    report::plain_help(help);
}

/// Tells of the writes near this query that were killed, and gives their labels. With `may_write`,
/// it takes back one of this very query, which then starts from the same files as it did.
pub fn report_leftovers(task: &Task, may_write: bool) -> Vec<String> {
    let leftovers = Journals::of_user().leftovers();
    if leftovers.is_empty() {
        return Vec::new();
    }
    let here = here();
    let folder = task.config.folder.canonicalize().unwrap_or_else(|_| here.clone());
    let mut reported = Vec::new();
    for leftover in leftovers {
        if leftover.is_moot() || !(is_near(&leftover, &here) || leftover.touches(&folder)) {
            continue;
        }
        reported.push(leftover.label().to_owned());
        if may_write && (!leftover.is_partial() || leftover.label() == label(task)) {
            report::plain_warning(&leftover.describe());
            finish(leftover, false);
        } else {
            warn_of(&leftover);
        }
    }
    reported
}

/// Whether it was started in `folder`, or changes a file below that.
fn is_near(leftover: &Leftover, folder: &Path) -> bool {
    leftover.touches(folder) || leftover.label().split(' ').next() == Some(&uri::from_path(folder))
}

/// Whether that went well.
fn finish(leftover: Leftover, keep: bool) -> bool {
    let restores = leftover.is_partial() && !keep;
    let outcome = if keep { leftover.accept() } else { leftover.recover() };
    match &outcome {
        Ok(()) if restores => {
            report::plain_note("restored the files as they were before that write")
        }
        Ok(()) => report::plain_note("removed the hidden files of that write"),
        Err(cause) => {
            report::plain_error(cause);
            report::plain_help("`xqlens recover --keep` leaves the files as they are now");
        }
    }
    outcome.is_ok()
}

pub fn recover(keep: bool) -> ExitCode {
    let here = here();
    let mut found = false;
    let mut status = ExitCode::SUCCESS;
    for leftover in Journals::of_user().leftovers() {
        if leftover.is_moot() {
            // Its disk may only be unmounted, so its journal stays.
        } else if is_near(&leftover, &here) {
            found = true;
            report::plain_warning(&leftover.describe());
            if !finish(leftover, keep) {
                status = QUERY_ERROR.into();
            }
        } else {
            report::plain_warning(&leftover.describe());
            report::plain_help("run `xqlens recover` in that folder");
        }
    }
    if !found {
        report::plain_note("no write in this folder was interrupted");
    }
    status
}
