//! Writes a table as CSV, TSV, JSON, JSON Lines, XLSX or aligned text, one row at a time.

mod aligned;
mod delimited;
mod file;
pub(crate) mod json;
mod xlsx;

use std::cell::Cell;
use std::fmt;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

pub use file::{check_target, replace_file};
use xqlens_xdm::serialize::{Parameters, encode, item_text, serialize};
use xqlens_xdm::{Sequence, checkpoint};

use crate::{Held, Order, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Tsv,
    Json,
    JsonLines,
    Xlsx,
    /// Columns aligned with spaces.
    Table,
    /// No table, but what `xqlens run` prints.
    Text,
}

impl Format {
    pub const ALL: [Format; 7] = [
        Format::Csv,
        Format::Tsv,
        Format::Json,
        Format::JsonLines,
        Format::Xlsx,
        Format::Table,
        Format::Text,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Format::Csv => "csv",
            Format::Tsv => "tsv",
            Format::Json => "json",
            Format::JsonLines => "jsonl",
            Format::Xlsx => "xlsx",
            Format::Table => "table",
            Format::Text => "text",
        }
    }

    pub fn named(name: &str) -> Result<Format, String> {
        Format::ALL.into_iter().find(|format| format.name() == name).ok_or_else(|| {
            format!(
                "there is no format `{name}`; there are {}",
                Format::ALL.map(Format::name).join(", ")
            )
        })
    }

    /// By the file's extension. A query that `declared` its serialization as JSON, CSV or text has
    /// made the file's content itself, so that is not put into a table once more.
    pub fn of_file(path: &Path, declared: Option<&Parameters>) -> Format {
        use xqlens_xdm::serialize::Method;
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match (extension.as_str(), declared.map(|parameters| parameters.method)) {
            ("xlsx", _) => Format::Xlsx,
            ("json", Some(Method::Json)) | (_, Some(Method::Text | Method::Csv)) => Format::Text,
            ("csv", _) => Format::Csv,
            ("tsv", _) => Format::Tsv,
            ("json", _) => Format::Json,
            ("jsonl" | "ndjson", _) => Format::JsonLines,
            _ => Format::Text,
        }
    }
}

#[derive(Debug)]
pub enum Failure {
    Output(io::Error),
    /// The query's own serialization failed.
    Serialization(xqlens_xdm::Error),
    /// The rows do not fit the format or the options.
    Unfit(String),
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Failure {
        Failure::Output(cause)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Output(cause) => cause.fmt(f),
            Failure::Serialization(error) => {
                write!(f, "{}: {}", error.code_text(), error.message())
            }
            Failure::Unfit(message) => f.write_str(message),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Whether CSV and TSV start with a byte-order mark, without which Excel misreads accents.
    pub has_bom: bool,
    pub has_header: bool,
    /// Whether CSV and TSV leave a text alone that a spreadsheet would take for a formula.
    pub keeps_formulas: bool,
    pub offset: usize,
    pub limit: usize,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            has_bom: false,
            has_header: true,
            keeps_formulas: false,
            offset: 0,
            limit: usize::MAX,
        }
    }
}

#[derive(Debug, Default)]
pub struct Report {
    pub rows: usize,
    pub warnings: Vec<String>,
}

/// The part of a table that is written.
struct Sheet<'s> {
    table: &'s Table<'s>,
    order: &'s Order,
    options: &'s Options,
    format: Format,
    has_unknown: Cell<bool>,
}

impl Sheet<'_> {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.table.names().iter().map(String::as_str)
    }

    fn columns(&self) -> Range<usize> {
        0..self.table.names().len()
    }

    fn row_count(&self) -> usize {
        self.order.total.saturating_sub(self.options.offset).min(self.options.limit)
    }

    /// The values of each row. A missing cell is the empty sequence.
    fn rows(&self) -> impl Iterator<Item = Vec<Sequence>> {
        let value = |cell: Option<Held>| match cell {
            Some(Held::Value(value)) => value,
            Some(Held::Count(count)) => i64::try_from(count).ok().into(),
            Some(Held::Unknown) => {
                self.has_unknown.set(true);
                Sequence::empty()
            }
            None => Sequence::empty(),
        };
        self.order.page(self.options.offset, self.options.limit).map(move |row| {
            checkpoint();
            let cells = match self.format {
                Format::Json | Format::JsonLines => self.table.nested_cells(row),
                _ => self.table.cells(row, usize::MAX, usize::MAX),
            };
            cells.into_iter().map(value).collect()
        })
    }
}

/// The rows of `order`, to be written in a format.
pub struct Export<'e> {
    pub table: Table<'e>,
    pub order: Order,
    /// The query's own serialization, which [`Format::Text`] follows.
    pub declared: Option<&'e Parameters>,
    pub format: Format,
    pub options: Options,
}

impl Export<'_> {
    pub fn write(&self, output: &mut (dyn Write + Send)) -> Result<Report, Failure> {
        let Export { table, order, options, format, .. } = self;
        let _span = tracing::debug_span!("export", format = format.name()).entered();
        if let Some(searched) = order.searched {
            return Err(Failure::Unfit(format!(
                "only the first {searched} rows can be sorted or filtered here: use `order by` or `where` in the query"
            )));
        }
        let sheet = Sheet { table, order, options, format: *format, has_unknown: Cell::new(false) };
        let rows = sheet.row_count();
        let mut warnings = Vec::new();
        match *format {
            Format::Csv | Format::Tsv => delimited::write(&sheet, output)?,
            Format::Json | Format::JsonLines => json::write(&sheet, output)?,
            Format::Table => aligned::write(&sheet, output)?,
            Format::Text => self.write_items(output)?,
            Format::Xlsx => {
                xlsx::check_rows(rows)?;
                warnings = xlsx::write(&sheet, output)?;
            }
        }
        output.flush()?;
        if sheet.has_unknown.get() {
            warnings.push("values that the query never computed are left empty".to_owned());
        }
        Ok(Report { rows, warnings })
    }

    /// Writes the items by the query's serialization, or else one on each line.
    fn write_items(&self, output: &mut dyn Write) -> Result<(), Failure> {
        let rows = self.table.rows();
        if rows.variables().is_some() {
            return Err(Failure::Unfit("tuples can only be saved as a table".to_owned()));
        }
        let page = self.order.page(self.options.offset, self.options.limit);
        let items = page.inspect(|_| checkpoint()).filter_map(|row| rows.item(row));
        let Some(parameters) = self.declared else {
            for item in items {
                output.write_all(item_text(&item).map_err(Failure::Serialization)?.as_bytes())?;
                output.write_all(b"\n")?;
            }
            return Ok(());
        };
        let is_whole = self.order.is_whole()
            && self.options.offset == 0
            && self.options.limit >= self.order.total;
        let items = match rows.as_sequence() {
            Some(all) if is_whole => all.clone(),
            _ => items.collect(),
        };
        let bytes = serialize(&items, parameters).and_then(|text| encode(&text, parameters));
        Ok(output.write_all(&bytes.map_err(Failure::Serialization)?)?)
    }
}
