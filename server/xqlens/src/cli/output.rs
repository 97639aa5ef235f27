//! Where `xqlens run` writes its result, and in which format.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use xqlens_results::export::{
    Export, Failure, Format, Options, Report, check_target, replace_file,
};
use xqlens_results::{Choice, Kept, SourceColumn, Sources, Table};
use xqlens_xdm::Sequence;
use xqlens_xdm::serialize::Parameters;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArguments {
    /// Write to this file, in the format that its extension names
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the result as a table; `text` is the items as they are
    #[arg(long, value_parser = formats())]
    format: Option<Format>,
    /// Add columns that say where each row's node is from [default: file,line,title,headings]
    #[arg(long, value_name = "COLUMNS", num_args = 0..=1, require_equals = true)]
    #[arg(value_delimiter = ',', value_parser = source_columns())]
    source: Option<Vec<SourceColumn>>,
    /// Write only those columns, and by default each node's text too
    #[arg(long)]
    source_only: bool,
    /// Leave out the row of column names
    #[arg(long)]
    no_header: bool,
    /// In CSV and TSV, leave a text as it is even if a spreadsheet would take it for a formula
    #[arg(long)]
    keep_formulas: bool,
    /// Start CSV and TSV with the byte-order mark that Excel needs [default with -o]
    #[arg(long, overrides_with = "no_bom")]
    bom: bool,
    /// Write no byte-order mark
    #[arg(long)]
    no_bom: bool,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.map(Format::name)).try_map(|name| Format::named(&name))
}

fn source_columns() -> impl TypedValueParser<Value = SourceColumn> {
    let names = SourceColumn::ALL.map(SourceColumn::name);
    PossibleValuesParser::new(names).try_map(|name| SourceColumn::named(&name))
}

/// A device or a pipe, which is written to rather than replaced.
fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

impl OutputArguments {
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn format(&self, declared: Option<&Parameters>) -> Format {
        let of_file = self.file().map(|path| Format::of_file(path, declared));
        self.format.or(of_file).unwrap_or(Format::Text)
    }

    /// Finds the mistakes that need not wait for the query to run.
    pub fn check(&self) -> Result<(), String> {
        let format = self.format(None);
        let needs_table = self.source.is_some() || self.source_only || self.no_header;
        if needs_table && format == Format::Text {
            return Err("--source, --source-only and --no-header are for tables: add --format, or -o with a name such as hits.csv".to_owned());
        }
        match self.file() {
            Some(path) if is_stream(path) => Ok(()),
            Some(path) => check_target(path)
                .map_err(|cause| format!("cannot write {}: {cause}", path.display())),
            None if format == Format::Xlsx && io::stdout().is_terminal() => {
                Err("a workbook cannot be shown in a terminal: add -o FILE.xlsx".to_owned())
            }
            None => Ok(()),
        }
    }

    pub fn write(
        &self,
        result: &Sequence,
        declared: Option<&Parameters>,
    ) -> Result<Report, Failure> {
        let _span = tracing::debug_span!("print").entered();
        let source = match &self.source {
            None => Sources::None,
            Some(columns) if columns.is_empty() => Sources::Usual,
            Some(columns) => Sources::Named(columns.clone()),
        };
        let kept = Kept::default();
        let choice = Choice { source, source_only: self.source_only, ..Choice::default() };
        let table = Table::new(result, &kept, choice).surveying(usize::MAX);
        let options = Options {
            has_bom: self.bom || (self.file().is_some() && !self.no_bom),
            has_header: !self.no_header,
            keeps_formulas: self.keep_formulas,
            ..Options::default()
        };
        let format = self.format(declared);
        let export = Export { order: table.order(None), table, declared, format, options };
        match self.file() {
            None => export.write(&mut BufWriter::with_capacity(1 << 16, io::stdout())),
            Some(path) if is_stream(path) => {
                export.write(&mut BufWriter::new(File::options().write(true).open(path)?))
            }
            Some(path) => replace_file(path, |file| export.write(file)),
        }
    }
}
