//! The `xqlens` binary as users meet it: on the command line, over LSP, and in Neovim.

mod applying;
mod assist;
mod changing;
mod cli;
mod client;
mod data;
mod dialects;
mod docs;
mod file_module;
mod fmt;
mod functions;
mod index;
mod log;
mod lsp;
mod neovim;
mod results;
#[cfg(unix)]
mod robust;
mod search;
mod sources;
mod structure;
mod translate;
#[cfg(unix)]
mod xcext;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// The binary under test. `XQLENS_BINARY` names another, such as an installed one.
fn binary() -> PathBuf {
    std::env::var_os("XQLENS_BINARY").map_or(env!("CARGO_BIN_EXE_xqlens").into(), PathBuf::from)
}

fn examples() -> PathBuf {
    xqlens_testkit::repository().join("examples")
}

/// The exit status, standard output and standard error.
fn xqlens(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let Output { status, stdout, stderr } =
        Command::new(binary()).args(arguments).current_dir(folder).output().unwrap();
    (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

/// A new folder with the example articles and these files.
fn project(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(examples().join("articles.xml"), folder.path().join("articles.xml")).unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}
