//! The `xqlens/` requests, for clients that draw their own views.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use tower_lsp::LspServiceBuilder;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::TextDocumentIdentifier;
use xqlens_live::{GridQuery, Paging, Snapshot};

use super::document::{Evaluated, Phase, Status};
use super::server::{Server, off_task};
use crate::wire::{self, LineIndex};

/// The most items in one reply, whatever limit is asked for.
const MAX_PAGE: usize = 100_000;
/// The most characters in a cell of a table, unless the client says otherwise.
const CELL_WIDTH: usize = 1000;
/// How long a request for the steps so far waits for the rest.
const GLIMPSE: Duration = Duration::from_millis(500);

pub fn register(service: LspServiceBuilder<Server>) -> LspServiceBuilder<Server> {
    service
        .custom_method("xqlens/steps", Server::steps)
        .custom_method("xqlens/items", Server::items)
        .custom_method("xqlens/table", Server::table)
        .custom_method("xqlens/result", Server::result)
        .custom_method("xqlens/output", Server::output)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct QueryParams {
    text_document: TextDocumentIdentifier,
    #[serde(default)]
    partial: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PageParams {
    text_document: TextDocumentIdentifier,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

impl PageParams {
    fn limit(&self) -> usize {
        self.limit.unwrap_or(100).min(MAX_PAGE)
    }
}

#[derive(Deserialize)]
pub struct ItemsParams {
    step: String,
    #[serde(default)]
    candidates: bool,
    #[serde(default)]
    filter: String,
    #[serde(default)]
    partial: bool,
    #[serde(flatten)]
    page: PageParams,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ResultParams {
    max_length: Option<usize>,
    #[serde(flatten)]
    page: PageParams,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TableParams {
    step: Option<String>,
    sort: Option<String>,
    descending: Option<bool>,
    filter: Option<String>,
    #[serde(default)]
    candidates: bool,
    #[serde(default)]
    partial: bool,
    max_length: Option<usize>,
    #[serde(flatten)]
    page: PageParams,
}

fn no_such_step(step: &str) -> Error {
    Error::invalid_params(format!("there is no step {step} now"))
}

impl Server {
    pub async fn steps(&self, params: QueryParams) -> Result<Value> {
        let document = self.document(&params.text_document.uri)?;
        let mut running = None;
        if params.partial && timeout(GLIMPSE, document.wait(|_| false)).await.is_err() {
            running = Some(document.status.borrow().clone()).filter(Status::is_running);
        }
        let (version, snapshot) = match &running {
            Some(status) => (status.version, status.snapshot()),
            None => document.evaluated(|_| false).await.map(|e| (e.version, Some(e.snapshot)))?,
        };
        let encoding = self.encoding();
        off_task(move || {
            let steps = snapshot.map_or(Vec::new(), |snapshot| {
                let lines = LineIndex::new(snapshot.text(), encoding);
                snapshot.steps.iter().map(|step| wire::step(&snapshot, step, &lines)).collect()
            });
            let mut reply = json!({ "version": version, "steps": steps });
            if running.is_some() {
                reply["running"] = true.into();
            }
            reply
        })
        .await
    }

    pub async fn items(&self, params: ItemsParams) -> Result<Value> {
        let ItemsParams { step, candidates, filter, partial, page } = params;
        let has_step = |status: &Status| partial && status.has_step(&step);
        let Evaluated { snapshot, .. } =
            self.document(&page.text_document.uri)?.evaluated(has_step).await?;
        let encoding = self.encoding();
        off_task(move || {
            let step = snapshot.step(&step).ok_or_else(|| no_such_step(&step))?;
            let paging =
                Paging { offset: page.offset, limit: page.limit(), candidates, filter, width: 0 };
            let (total, items) = wire::items(step, paging, encoding);
            Ok(json!({ "total": total, "items": items }))
        })
        .await?
    }

    pub async fn table(&self, params: TableParams) -> Result<Value> {
        let TableParams { step, page, partial, .. } = params;
        let query = GridQuery {
            offset: page.offset,
            limit: page.limit(),
            width: params.max_length.unwrap_or(CELL_WIDTH),
            sort: params.sort,
            descending: params.descending.unwrap_or_default(),
            filter: params.filter.unwrap_or_default(),
            candidates: params.candidates,
        };
        let snapshot = match &step {
            Some(step) => {
                let has_step = |status: &Status| partial && status.has_step(step);
                self.document(&page.text_document.uri)?.evaluated(has_step).await?.snapshot
            }
            None => self.answered(&page.text_document).await?,
        };
        let encoding = self.encoding();
        off_task(move || {
            let grid = match step {
                Some(step) => {
                    Ok(snapshot.step(&step).ok_or_else(|| no_such_step(&step))?.grid(&query))
                }
                None => snapshot.result_grid(&query),
            };
            let mut reply = json!(wire::table(grid.clone().unwrap_or_default(), encoding));
            if let Err(error) = grid {
                reply["error"] = wire::error_text(&snapshot, &error).into();
            }
            Ok(reply)
        })
        .await?
    }

    /// Waits for the result, but not for the steps that only lenses need.
    async fn answered(&self, query: &TextDocumentIdentifier) -> Result<Arc<Snapshot>> {
        let is_answered = |status: &Status| matches!(status.phase, Phase::Answered);
        Ok(self.document(&query.uri)?.evaluated(is_answered).await?.snapshot)
    }

    pub async fn result(&self, params: ResultParams) -> Result<Value> {
        let ResultParams { max_length, page } = params;
        let snapshot = self.answered(&page.text_document).await?;
        let total = snapshot.result_count();
        let width = max_length.unwrap_or(usize::MAX);
        let is_small = snapshot.has_small_result();
        let reply = move || match snapshot.short_result_page(page.offset, page.limit(), width) {
            // Unlike `json!`, this copies no text.
            Ok(items) => Value::from_iter([("total", Value::from(total)), ("items", items.into())]),
            Err(error) => {
                json!({ "total": total, "items": [], "error": wire::error_text(&snapshot, &error) })
            }
        };
        if is_small { Ok(reply()) } else { off_task(reply).await }
    }

    pub async fn output(&self, params: QueryParams) -> Result<Value> {
        let snapshot = self.answered(&params.text_document).await?;
        off_task(move || match snapshot.output() {
            Ok(text) => json!({ "text": text }),
            Err(error) => json!({ "text": "", "error": wire::error_text(&snapshot, &error) }),
        })
        .await
    }
}
