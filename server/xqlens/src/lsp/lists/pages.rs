//! A page of a list as items, as a table or as coloured XML, and the whole of it as a web page.

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::Result;
use xqlens_live::MAX_COLUMNS;
use xqlens_results::Page;
use xqlens_results::xml::Painter;

use super::{NoMore, Params, Server, Shown, add_totals, failed};
use crate::wire::{self, PREVIEW_WIDTH};

/// The most characters in a cell of a table, unless the client says otherwise.
const CELL_WIDTH: usize = 1000;
const MAX_CELLS: usize = 4_000_000;
/// How many lines of an item are shown unless the client says otherwise, and at most.
const LINES: usize = 100;
const MAX_LINES: usize = 1_000_000;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TableParams {
    max_length: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct XmlParams {
    first_line: Option<usize>,
    max_lines: Option<usize>,
}

impl Server {
    pub async fn items(&self, params: Params<NoMore>) -> Result<Value> {
        self.with_list(params, Shown::Items, |scene, _| {
            let item = |row| wire::item(scene.list.entry(row, PREVIEW_WIDTH), scene.encoding);
            Ok(scene.page("items", |row| json!(item(row))))
        })
        .await
    }

    pub async fn table(&self, params: Params<TableParams>) -> Result<Value> {
        self.with_list(params, Shown::Table, |scene, TableParams { max_length }| {
            let list = &scene.list;
            let order = list.order();
            let width = max_length.unwrap_or(CELL_WIDTH);
            let table = list.table();
            let columns = table.names().len();
            let rows = order.page(scene.offset(), scene.limit()).count();
            if rows * columns.min(MAX_COLUMNS) > MAX_CELLS {
                let message = format!("{rows} rows of {columns} columns are too many for one page");
                return Err(failed(message));
            }
            let grid = list.grid(&order, scene.offset(), scene.limit(), width);
            let numeric = Value::from_iter((0..grid.columns.len()).map(|it| table.is_numeric(it)));
            let source = |row| json!(wire::listed(list.listed(row), scene.encoding));
            let mut reply = json!(wire::table(grid, scene.encoding));
            reply["numeric"] = numeric;
            reply["rowSources"] = order.page(scene.offset(), scene.limit()).map(source).collect();
            if columns > MAX_COLUMNS {
                reply["moreColumns"] = (columns - MAX_COLUMNS).into();
            }
            add_totals(&mut reply, &order);
            Ok(reply)
        })
        .await
    }

    pub async fn xml(&self, params: Params<XmlParams>) -> Result<Value> {
        self.with_list(params, Shown::Xml, |scene, XmlParams { first_line, max_lines }| {
            let first = first_line.unwrap_or(0);
            let lines = first..first.saturating_add(max_lines.unwrap_or(LINES).min(MAX_LINES));
            let mut painter = Painter::default();
            let mut reply = scene.page("items", |row| {
                let about = wire::listed(scene.list.listed(row), scene.encoding);
                wire::coloured(about, painter.paint(scene.list.rows, row, lines.clone()))
            });
            let namespaces = painter.namespaces();
            reply["namespaces"] = namespaces
                .map(|(prefix, uri)| json!({ "prefix": **prefix, "uri": **uri }))
                .collect();
            Ok(reply)
        })
        .await
    }

    pub async fn preview(&self, params: Params<NoMore>) -> Result<Value> {
        self.with_list(params, Shown::Reading, |scene, _| {
            let list = &scene.list;
            Ok(match Page::of(list.rows, &list.order(), list.declared) {
                Ok(Some(page)) => json!({ "kind": page.kind.name(), "markup": page.markup }),
                Ok(None) => json!({ "markup": "" }),
                Err(error) => {
                    json!({ "markup": "", "error": wire::error_text(scene.snapshot, &error) })
                }
            })
        })
        .await
    }
}
