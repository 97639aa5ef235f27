//! `xqlens fmt`: formats files in place, or says which would change.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Level, Snippet};
use clap::{Args, value_parser};
use xqlens_format::{Options, format};
use xqlens_store::{decode_query, encode_query};
use xqlens_xdm::Error;

use super::{QUERY_ERROR, USAGE_ERROR, report};

#[derive(Args)]
pub struct FmtArguments {
    /// The query files to rewrite; `-` is standard input to standard output
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Change nothing; name the files that are not formatted, and fail if there are any
    #[arg(long)]
    check: bool,
    /// The columns of one level of indentation
    #[arg(long, value_name = "COLUMNS", value_parser = value_parser!(u8).range(1..=16))]
    #[arg(default_value_t = Options::default().indent as u8)]
    indent: u8,
    /// Indent with tabs
    #[arg(long)]
    tabs: bool,
}

/// Goes on after a file that fails. The exit status is that of the worst.
pub fn fmt(arguments: &FmtArguments) -> ExitCode {
    let status = |file: &PathBuf| {
        format_file(file, arguments).unwrap_or_else(|message| {
            report::plain_error(&message);
            USAGE_ERROR
        })
    };
    arguments.files.iter().map(status).max().unwrap_or_default().into()
}

fn format_file(file: &Path, arguments: &FmtArguments) -> Result<u8, String> {
    let is_piped = file == Path::new("-");
    let name = if is_piped { "query".to_owned() } else { file.display().to_string() };
    let unreadable = |cause: &dyn std::fmt::Display| format!("cannot read {name}: {cause}");
    let bytes =
        read(if is_piped { None } else { Some(file) }).map_err(|cause| unreadable(&cause))?;
    let text = decode_query(&bytes).map_err(|error| unreadable(&error.message()))?;

    let options =
        Options { indent: arguments.indent.into(), tabs: arguments.tabs, ..Options::default() };
    let formatted = match format(&text, options) {
        Ok(formatted) => formatted,
        Err(error) => {
            report_refusal(&name, &text, &error);
            return Ok(QUERY_ERROR);
        }
    };
    let is_changed = !formatted.edits.is_empty();
    let encoded = || {
        encode_query(&formatted.text, &bytes)
            .ok_or_else(|| io::Error::other("its encoding cannot be kept; save it as UTF-8"))
    };
    let written = match (arguments.check, is_piped) {
        (true, _) if is_changed => writeln!(io::stdout(), "{name} is not formatted"),
        (false, true) => encoded().and_then(|bytes| {
            let mut output = io::stdout().lock();
            output.write_all(&bytes).and_then(|()| output.flush())
        }),
        (false, false) if is_changed => encoded().and_then(|bytes| replace(file, &bytes)),
        _ => Ok(()),
    };
    match written {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write {name}: {cause}"))
        }
        _ => Ok(if arguments.check && is_changed { QUERY_ERROR } else { 0 }),
    }
}

fn report_refusal(name: &str, text: &str, error: &Error) {
    let title = Level::ERROR.primary_title(error.message()).id(error.code_text());
    let mark = AnnotationKind::Primary.span(error.span().unwrap_or_default().range());
    let note = Level::NOTE.message(format!("{name} was not formatted"));
    report::print(&[title
        .element(Snippet::source(text).path(name).annotation(mark))
        .element(note)]);
}

fn read(file: Option<&Path>) -> io::Result<Vec<u8>> {
    let Some(file) = file else {
        let mut bytes = Vec::new();
        return io::stdin().read_to_end(&mut bytes).map(|_| bytes);
    };
    match fs::metadata(file)? {
        found if found.is_file() => fs::read(file),
        found if found.is_dir() => Err(io::Error::other("it is a folder; name the files in it")),
        _ => Err(io::Error::other("it is not a regular file; use `-` for standard input")),
    }
}

/// Whoever reads the file meanwhile, or after a crash, finds all of the old text or all of the new.
fn replace(file: &Path, bytes: &[u8]) -> io::Result<()> {
    let target = fs::canonicalize(file)?;
    // A rename asks only for leave to change the folder, so it would replace a read-only file.
    let old = File::options().write(true).open(&target)?.metadata()?;
    let mut new = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(&target))?;
    new.write_all(bytes)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root can give a file away, and others only to their own groups.
        let _ = fchown(&new, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&new, None, Some(old.gid())));
    }
    new.as_file().set_permissions(old.permissions())?;
    new.as_file().sync_all()?;
    new.persist(&target).map(drop).map_err(|failure| failure.error)
}
