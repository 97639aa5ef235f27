//! `xqlens describe`: the paths of some documents, with their counts and values.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use clap::Args;
use unicode_width::UnicodeWidthStr;
use xqlens_live::Config;
use xqlens_live::data::structure::{Description, OutlineRow, Reader, counted, numeral, printable};
use xqlens_store::{Notice, Survey};

use super::index::progress_bar;
use super::selection::Selection;
use super::{QUERY_ERROR, report};
use crate::cache::{self, CacheArguments};
use crate::wire::structure::Extent;
use crate::wire::{self, Encoding};

/// A document can be nested so deeply that the text of all its paths would fill a disk.
const DEEPEST: usize = 200;
/// The first column grows no wider than this for the sake of a few long lines.
const WIDEST_PATH: usize = 48;
const LINE_WIDTH: usize = 110;

#[derive(Args)]
pub struct DescribeArguments {
    /// Files, folders, globs, or collections that the settings name
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<String>,
    /// Print JSON, with every path
    #[arg(long)]
    json: bool,
    /// Print every path, rather than each name in full only where it is commonest
    #[arg(long)]
    all: bool,
    /// How many levels to print
    #[arg(long, default_value_t = DEEPEST, value_name = "LEVELS")]
    depth: usize,
    /// How many of the commonest values to list for each path, up to 100 [default: 10 with --json]
    #[arg(long, value_name = "COUNT")]
    values: Option<usize>,
    #[command(flatten)]
    cache: CacheArguments,
}

pub fn describe(arguments: &DescribeArguments) -> ExitCode {
    let cache = arguments.cache.open();
    let outcome = super::working_directory()
        .and_then(|folder| Reader::new(Config { folder, ..Config::default() }, cache.clone()))
        .and_then(|reader| describe_with(&reader, arguments));
    cache::finish(cache.as_ref());
    match outcome.inspect_err(|message| report::plain_error(message)) {
        Ok(true) => ExitCode::SUCCESS,
        _ => QUERY_ERROR.into(),
    }
}

/// Says whether no file was broken, or else the settings allow it.
fn describe_with(reader: &Reader, arguments: &DescribeArguments) -> Result<bool, String> {
    let library = reader.library(&reader.config.folder);
    let Some(selection) = Selection::of(library, &arguments.paths) else { return Ok(false) };
    report::notices(&selection.notices);
    let files = selection.files();
    if files.is_empty() {
        return Err("there is no file to describe".to_owned());
    }
    let notes = selection.notices.iter().map(Notice::with_advice).collect();
    let survey = Survey::begin(&reader.disk, files);
    if !survey.is_known() {
        let bar = progress_bar((0..survey.files().len()).map(|file| survey.length(file)).sum());
        survey.add_all(|file| bar.inc(survey.length(file)));
        bar.finish_and_clear();
    }
    let description = Description::new(survey.finish());

    let label = arguments.paths.join(", ");
    let mut out = BufWriter::new(io::stdout().lock());
    let written = if arguments.json {
        let values = arguments.values.unwrap_or(10);
        let extent = Extent {
            below: None,
            paths: usize::MAX,
            depth: arguments.depth,
            values,
            broken: usize::MAX,
        };
        let structure = wire::structure::structure(
            reader,
            &description,
            label,
            notes,
            &extent,
            Encoding::Utf16,
        );
        serde_json::to_writer_pretty(&mut out, &structure)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    } else {
        print(&mut out, &description, arguments)
    };
    match written.and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            return Err(format!("cannot write the output: {cause}"));
        }
        _ => {}
    }
    Ok(selection.report(&description.structure))
}

fn print(
    out: &mut impl Write,
    description: &Description,
    arguments: &DescribeArguments,
) -> io::Result<()> {
    let structure = &description.structure;
    write!(out, "{}", description.summary())?;
    if !structure.broken.is_empty() {
        write!(out, "; {} could not be read", counted(structure.broken.len() as u64, "more file"))?;
    }
    writeln!(out)?;
    for namespace in description.namespaces() {
        let uri = printable(&namespace.uri);
        match namespace.prefix.as_str() {
            "" => writeln!(out, "default namespace {uri}")?,
            prefix => writeln!(out, "namespace {prefix} = {uri}")?,
        }
    }
    let rows = description.outline(arguments.all, arguments.depth);
    if rows.is_empty() {
        return Ok(());
    }
    let columns = Columns::of(description, &rows);
    writeln!(out, "\n{}", columns.line("path", "count", "files", "values"))?;
    for row in &rows {
        match row {
            OutlineRow::Path { path, depth, hidden } => {
                let facts = description.facts(*path);
                let mut content = description.content(*path);
                if *hidden > 0 {
                    content = format!("{content} (+{})", counted(*hidden as u64, "path"));
                }
                let label = indented(*depth, &description.label(*path));
                let (count, files) = (numeral(facts.count), numeral(facts.files));
                writeln!(out, "{}", columns.line(&label, &count, &files, content.trim_start()))?;
                for (value, count) in
                    facts.values.commonest.iter().take(arguments.values.unwrap_or(0))
                {
                    let value = format!("\"{}\"", printable(value));
                    writeln!(out, "{}", columns.line("", &numeral(*count), "", &value))?;
                }
            }
            OutlineRow::Recurring { paths, depth } => {
                print_recurring(out, description, paths, *depth)?
            }
        }
    }
    if rows.iter().any(|row| matches!(row, OutlineRow::Recurring { .. })) {
        let all = numeral(structure.paths.len() as u64 - 1);
        writeln!(
            out,
            "\nNames after \"also\" are shown in full where they are commonest. --all prints all {all} paths."
        )?;
    }
    Ok(())
}

fn print_recurring(
    out: &mut impl Write,
    description: &Description,
    paths: &[usize],
    depth: usize,
) -> io::Result<()> {
    let mut line = indented(depth, "also");
    for (at, &path) in paths.iter().enumerate() {
        let comma = if at + 1 < paths.len() { "," } else { "" };
        let entry = format!(
            " {} {}{comma}",
            description.label(path),
            numeral(description.facts(path).count)
        );
        if at > 0 && line.width() + entry.width() > LINE_WIDTH {
            writeln!(out, "{line}")?;
            line = indented(depth, "    ");
        }
        line += &entry;
    }
    writeln!(out, "{line}")
}

fn indented(depth: usize, text: &str) -> String {
    "  ".repeat(depth) + text
}

/// Their widths. That of the files is absent if there is one file.
struct Columns {
    path: usize,
    count: usize,
    files: Option<usize>,
}

impl Columns {
    fn of(description: &Description, rows: &[OutlineRow]) -> Columns {
        let files = description.structure.read_files() as u64;
        let files = (files > 1).then(|| numeral(files).len().max("files".len()));
        let mut columns = Columns { path: "path".len(), count: "count".len(), files };
        for row in rows {
            if let OutlineRow::Path { path, depth, .. } = *row {
                let width = indented(depth, &description.label(path)).width();
                columns.path = columns.path.max(width.min(WIDEST_PATH));
                columns.count = columns.count.max(numeral(description.facts(path).count).len());
            }
        }
        columns
    }

    fn line(&self, path: &str, count: &str, files: &str, values: &str) -> String {
        let room = (self.path + 1 + self.count).saturating_sub(path.width());
        let files = self.files.map(|width| format!("  {files:>width$}")).unwrap_or_default();
        format!("{path} {count:>room$}{files}  {values}").trim_end().to_owned()
    }
}
