//! The JSON forms of steps, items and tables, which the server and `steps --json` share.

mod position;
mod results;
pub mod structure;

use std::path::Path;

pub use position::{Encoding, LineIndex};
pub use results::{coloured, listed, origin, passage};
use serde::Serialize;
use tower_lsp::lsp_types::{Location, Range, Url};
use xqlens_live::{Entry, Grid, Listed, Origin, Paging, Snapshot};

/// Stands for `file` in the URI of a compressed file or a member, whose text `xqlens/unpacked` gives.
pub const PACKED_SCHEME: &str = "xqlens-packed";
pub const PREVIEW_WIDTH: usize = 120;
const TEXT_WIDTH: usize = 80;

#[derive(Serialize)]
pub struct Step {
    pub id: String,
    pub kind: &'static str,
    pub range: Range,
    pub text: String,
    pub summary: String,
    pub count: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<usize>,
    pub evaluated: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tuples: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub judged: bool,
    pub selectable: bool,
    pub recomputed: bool,
    pub millis: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub stopped: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub items: Option<Vec<Item>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table: Option<Table>,
}

#[derive(Serialize)]
pub struct Table {
    total: usize,
    columns: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

#[derive(Serialize)]
struct Cell {
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    number: Option<f64>,
    #[serde(flatten)]
    origin: results::Origin,
    #[serde(skip_serializing_if = "Option::is_none")]
    selected: Option<bool>,
}

#[derive(Serialize)]
pub struct Item {
    #[serde(flatten)]
    listed: results::Listed,
    preview: String,
    /// Where each match starts and ends in `preview`, in the unit of positions.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    matches: Vec<[u32; 2]>,
}

pub fn error_text(snapshot: &Snapshot, error: &xqlens_xdm::Error) -> String {
    let mut diagnostic = snapshot.diagnostic(error);
    diagnostic.message = snapshot.advice(error).message(&diagnostic.message);
    format!("{}: {}", diagnostic.code, diagnostic.message)
}

pub fn step(snapshot: &Snapshot, step: &xqlens_live::Step, lines: &LineIndex) -> Step {
    Step {
        id: step.id.clone(),
        kind: step.kind.name(),
        range: lines.span(step.span),
        text: snapshot.excerpt(step, TEXT_WIDTH),
        summary: step.summary(),
        count: step.count(),
        function: step.function.as_deref().map(str::to_owned),
        call: step.call.as_ref().map(|call| call.number),
        evaluated: step.is_evaluated(),
        partial: step.is_partial,
        tuples: step.has_tuples(),
        judged: step.is_judged(),
        selectable: step.is_selectable(),
        recomputed: step.recomputed,
        millis: step.time.as_micros() as f64 / 1000.0,
        error: step.error.as_ref().map(|error| error_text(snapshot, error)),
        stopped: step.stopped && !step.is_partial,
        items: None,
        table: None,
    }
}

pub fn items(step: &xqlens_live::Step, paging: Paging, encoding: Encoding) -> (usize, Vec<Item>) {
    let (total, entries) = step.page(&Paging { width: PREVIEW_WIDTH, ..paging });
    (total, entries.into_iter().map(|entry| item(entry, encoding)).collect())
}

pub fn table(grid: Grid, encoding: Encoding) -> Table {
    let cell = |cell: xqlens_live::Cell| Cell {
        text: cell.text,
        number: cell.number,
        origin: origin(cell.origin, encoding),
        selected: cell.selected,
    };
    let rows = grid.rows.into_iter().map(|row| row.into_iter().map(cell).collect()).collect();
    Table { total: grid.total, columns: grid.columns, rows }
}

pub fn location(found: &xqlens_store::Location, encoding: Encoding) -> Option<Location> {
    let range = Range::new(encoding.position(&found.start), encoding.position(&found.end));
    Some(Location::new(source_url(&found.path)?, range))
}

/// The URI by which an editor opens a file that a query reads.
pub fn source_url(path: &Path) -> Option<Url> {
    let url = Url::from_file_path(path).ok()?;
    if !xqlens_store::packed::is_packed(path) {
        return Some(url);
    }
    Url::parse(&url.as_str().replacen("file", PACKED_SCHEME, 1)).ok()
}

pub fn item(entry: Entry, encoding: Encoding) -> Item {
    let Entry { index, id, name, score, preview, matches, selected, location, file } = entry;
    let origin = Origin { id, location, file };
    Item {
        listed: listed(Listed { index, origin, name, score, selected: Some(selected) }, encoding),
        matches: results::matches(&preview, &matches, encoding),
        preview,
    }
}
