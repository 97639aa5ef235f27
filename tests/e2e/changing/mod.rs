//! `xqlens run` on queries that change files. Each expected text is its input, edited in the test.

mod diffs;
mod edits;
mod refusals;
#[cfg(unix)]
mod writing;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::binary;

/// A folder of files, with a folder for journals beside it.
struct Project(TempDir);

struct Ran {
    status: i32,
    output: Vec<u8>,
    errors: String,
}

impl Project {
    fn new(files: &[(&str, impl AsRef<[u8]>)]) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        for (name, content) in files {
            let path = project.path(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("files").join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = self.path("").read_dir().unwrap();
        let mut names =
            Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("XQLENS_STATE_DIR", self.0.path().join("state"));
        command.env("XQLENS_CACHE_DIR", self.0.path().join("cache"));
        command
    }

    fn xqlens(&self, arguments: &[&str]) -> Ran {
        ran(self.command(binary()).args(arguments))
    }

    #[track_caller]
    fn write(&self, query: &str) {
        let Ran { status, errors, .. } = self.xqlens(&["run", "--write", "-e", query]);
        assert_eq!(status, 0, "{errors}");
    }
}

fn ran(command: &mut Command) -> Ran {
    let done = command.output().unwrap();
    let errors = String::from_utf8(done.stderr).unwrap();
    Ran { status: done.status.code().unwrap_or(-1), output: done.stdout, errors }
}

fn on_a(query: &str) -> String {
    format!("declare context item := doc('a.xml'); {query}")
}
