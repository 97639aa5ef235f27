//! Odd files, hostile queries, forbidden reads and faults, on the command line and in the server.

mod faults;
mod hostile;
mod limits;
mod packed;
mod reading;
mod soak;
mod streams;
mod trust;
mod xml;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::client::{Client, uri};
use crate::{binary, project};

/// The output without its last newline, or the error.
type Outcome = Result<String, String>;

/// The binary, with 2 GB of address space and two minutes of processor time.
fn capped() -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -v 2000000; ulimit -t 120; exec "$0" "$@""#]).arg(binary());
    command
}

/// A workspace, and one server that gets each of a test's queries in turn.
struct Workspace {
    /// Its parent belongs to the test too, and lies outside the workspace.
    folder: PathBuf,
    client: Client,
    _parent: tempfile::TempDir,
}

impl Workspace {
    fn new(files: &[(&str, &str)]) -> Workspace {
        let parent = project(&[("work/q.xq", "")]);
        let folder = parent.path().canonicalize().unwrap().join("work");
        fs::rename(folder.join("../articles.xml"), folder.join("articles.xml")).unwrap();
        let client = Client::start_as(capped(), &folder, "0", Value::Null);
        let workspace = Workspace { folder, client, _parent: parent };
        files.iter().for_each(|(name, text)| workspace.write(name, text));
        workspace
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// Among many files a change is noticed by polling. Saving says so at once.
    fn announce(&mut self, name: &str) {
        let saved = json!({ "textDocument": { "uri": uri(&self.folder.join(name)) } });
        self.client.notify("textDocument/didSave", saved);
    }

    fn run(&self, query: &str, flags: &[&str]) -> Outcome {
        self.write("q.xq", query);
        let (status, output, errors) = run_in(&self.folder, flags);
        assert!(
            matches!(status, Some(0 | 1)),
            "status {status:?} for {query:.200}\n{errors:.2000}"
        );
        if status == Some(0) { Ok(output.trim_end_matches('\n').to_owned()) } else { Err(errors) }
    }

    fn serve(&mut self, query: &str) -> Outcome {
        self.client.forget();
        self.client.set_text(query);
        self.output()
    }

    fn output(&mut self) -> Outcome {
        let reply = self.client.ask("xqlens/output", json!({}));
        let text = reply["text"].as_str().unwrap().trim_end_matches('\n').to_owned();
        reply["error"].as_str().map_or(Ok(text), |error| Err(error.to_owned()))
    }

    /// `run` and the server both give this output.
    #[track_caller]
    fn check(&mut self, query: &str, expected: &str) {
        assert_eq!(self.run(query, &[]), Ok(expected.to_owned()), "run: {query:.200}");
        assert_eq!(self.serve(query), Ok(expected.to_owned()), "server: {query:.200}");
    }

    /// Both give an error that holds these parts.
    #[track_caller]
    fn check_error(&mut self, query: &str, parts: &[&str]) {
        assert_fails(self.run(query, &[]), parts, query);
        assert_fails(self.serve(query), parts, query);
    }

    fn lens(&mut self, command: &str) -> Value {
        let lenses = self.client.lenses();
        let found = lenses.iter().find(|lens| lens["command"] == command);
        found.unwrap_or_else(|| panic!("no {command} among {lenses:#?}")).clone()
    }
}

/// The status, which a signal leaves out, and both streams of `xqlens run q.xq`.
fn run_in(folder: &Path, flags: &[&str]) -> (Option<i32>, String, String) {
    let mut command = capped();
    let output = command.args(["run", "q.xq"]).args(flags).current_dir(folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[track_caller]
fn assert_fails(outcome: Outcome, parts: &[&str], query: &str) {
    let fits = outcome.as_ref().is_err_and(|error| parts.iter().all(|part| error.contains(part)));
    assert!(fits, "{query:.200}\nexpected {parts:?}, but got {:.2000}", format!("{outcome:?}"));
}
