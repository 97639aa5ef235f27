//! A list as a table: its columns and cells, and the rows that a sort and a filter leave.

mod chunks;
mod columns;
mod kept;
mod order;
mod records;
mod source;

use std::sync::{Arc, OnceLock};

use columns::Contents;
pub(crate) use columns::{Columns, untyped_text};
pub use kept::Kept;
pub use order::{Order, Picks};
pub(crate) use records::is_record;
pub use source::{SourceColumn, Sources, file_of};
use xqlens_xdm::Sequence;

use crate::text::Numeric;
use crate::{Held, Rows, Searched};

/// A table looks for columns in this many rows, and sorts or filters no more.
const MAX_ROWS: usize = 2_000_000;

/// Which columns a table has, and which rows in which order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Choice {
    /// Keeps the rows that hold this, in any case.
    pub filter: String,
    pub searched: Searched,
    /// Whether the filter looks at node IDs too.
    pub filters_ids: bool,
    /// A column's name. One that is not there sorts nothing.
    pub sort: Option<String>,
    pub descending: bool,
    /// These come before the rows' own columns.
    pub source: Sources,
    /// Leaves out the rows' own columns.
    pub source_only: bool,
}

#[derive(Clone, Copy)]
enum Column {
    Source(SourceColumn),
    /// A variable of the tuples, or a field of the items.
    Own(usize),
}

struct Header {
    columns: Vec<Column>,
    names: Vec<String>,
    /// Empty for tuples.
    fields: Arc<Columns>,
}

pub struct Table<'r> {
    rows: &'r dyn Rows,
    kept: &'r Kept,
    choice: Choice,
    /// How many rows decide what the columns are.
    surveyed: usize,
    header: OnceLock<Header>,
}

impl<'r> Table<'r> {
    /// `kept` must not have served other rows.
    pub fn new(rows: &'r dyn Rows, kept: &'r Kept, choice: Choice) -> Table<'r> {
        Table { rows, kept, choice, surveyed: 0, header: OnceLock::new() }.surveying(MAX_ROWS)
    }

    /// Takes the columns from this many rows instead of the first two million.
    pub fn surveying(self, count: usize) -> Table<'r> {
        let count = if self.rows.is_range() { 1 } else { count };
        Table { surveyed: self.rows.row_count().min(count), header: OnceLock::new(), ..self }
    }

    pub fn rows(&self) -> &'r dyn Rows {
        self.rows
    }

    fn header(&self) -> &Header {
        self.header.get_or_init(|| {
            let (fields, own) = match self.rows.variables() {
                _ if self.choice.source_only => (Arc::default(), Vec::new()),
                Some(variables) => (Arc::default(), variables.to_vec()),
                None => {
                    let find = || Columns::of(self.rows, self.surveyed);
                    let fields = self.kept.columns.get(self.surveyed, find);
                    let names = fields.names();
                    (fields, names)
                }
            };
            let mut header = Header { columns: Vec::new(), names: Vec::new(), fields };
            for column in self.source_columns() {
                let mut name = column.name().to_owned();
                while own.contains(&name) || header.names.contains(&name) {
                    name.insert_str(0, "source ");
                }
                header.columns.push(Column::Source(column));
                header.names.push(name);
            }
            header.columns.extend((0..own.len()).map(Column::Own));
            header.names.extend(own);
            header
        })
    }

    pub fn names(&self) -> &[String] {
        &self.header().names
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.names().iter().position(|known| known == name)
    }

    /// The variable of the tuples that a column shows.
    pub fn variable(&self, column: usize) -> Option<usize> {
        match self.header().columns[column] {
            Column::Own(variable) if self.rows.variables().is_some() => Some(variable),
            _ => None,
        }
    }

    pub(crate) fn contents(&self, column: usize) -> Contents {
        let header = self.header();
        match (header.columns[column], self.rows.variables()) {
            (Column::Source(source), _) => source.contents(),
            (Column::Own(field), None) => header.fields.contents(field),
            (Column::Own(variable), Some(variables)) => {
                let survey = |variable| Contents::of_variable(self.rows, variable, self.surveyed);
                let survey_all = || (0..variables.len()).map(survey).collect();
                self.kept.variables.get(self.surveyed, survey_all)[variable]
            }
        }
    }

    /// Whether it has a number, and nothing else but empty cells.
    pub fn is_numeric(&self, column: usize) -> bool {
        self.contents(column).is_numeric()
    }

    /// The number in a cell. A sequence in a tuple counts as its length.
    pub fn number(&self, cell: &Held) -> Option<f64> {
        match cell {
            Held::Count(count) => Some(*count as f64),
            Held::Value(value) if value.len() > 1 && self.rows.variables().is_some() => {
                Some(value.len() as f64)
            }
            Held::Value(value) => Numeric::of_value(value).number(),
            Held::Unknown => None,
        }
    }

    /// `None` for a cell that the row lacks. The text of a source may end after `enough` bytes.
    pub fn cell(&self, row: usize, column: usize, enough: usize) -> Option<Held> {
        let header = self.header();
        match header.columns[column] {
            Column::Source(source) => {
                let node = self.rows.source(row);
                source.value(node.as_ref(), self.rows.score(row), enough).map(Held::Value)
            }
            Column::Own(variable) if self.rows.variables().is_some() => {
                Some(self.rows.variable(row, variable))
            }
            Column::Own(field) => {
                let value = header.fields.cell(&self.rows.item(row)?, field)?;
                Some(Held::Value(header.fields.shown(field, value)))
            }
        }
    }

    /// The same for the first `count` columns, in one look at the row.
    pub fn cells(&self, row: usize, count: usize, enough: usize) -> Vec<Option<Held>> {
        let fields = &self.header().fields;
        self.cells_by(row, count, enough, |field, value| fields.shown(field, value))
    }

    /// All cells of a row, for a format that can nest: an element never stands for its attributes.
    pub(crate) fn nested_cells(&self, row: usize) -> Vec<Option<Held>> {
        self.cells_by(row, usize::MAX, usize::MAX, |_, value| value)
    }

    fn cells_by(
        &self,
        row: usize,
        count: usize,
        enough: usize,
        show: impl Fn(usize, Sequence) -> Sequence,
    ) -> Vec<Option<Held>> {
        let header = self.header();
        let has_fields = self.rows.variables().is_none() && !self.choice.source_only;
        let item = if has_fields { self.rows.item(row) } else { None };
        let mut fields = item.map(|item| header.fields.cells(&item, count));
        let cell = |(index, column): (usize, &Column)| match (column, &mut fields) {
            (Column::Own(field), Some(fields)) => {
                fields[*field].take().map(|value| Held::Value(show(*field, value)))
            }
            _ => self.cell(row, index, enough),
        };
        header.columns.iter().take(count).enumerate().map(cell).collect()
    }
}
