//! The `xqlens/` requests for the steps and for the result as text. Those about a list are in
//! [`lists`].

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use tower_lsp::LspServiceBuilder;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::TextDocumentIdentifier;
use xqlens_live::Snapshot;

use super::document::{Phase, Status};
use super::lists::{self, page_limit};
use super::server::{Server, off_task};
use crate::wire::{self, LineIndex};

/// How long a request for the steps so far waits for the rest.
const GLIMPSE: Duration = Duration::from_millis(500);

pub fn register(service: LspServiceBuilder<Server>) -> LspServiceBuilder<Server> {
    lists::register(service)
        .custom_method("xqlens/steps", Server::steps)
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
pub struct ResultParams {
    text_document: TextDocumentIdentifier,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
    max_length: Option<usize>,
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

    /// Waits for the result, but not for the steps that only lenses need.
    async fn answered(&self, query: &TextDocumentIdentifier) -> Result<Arc<Snapshot>> {
        let is_answered = |status: &Status| matches!(status.phase, Phase::Answered);
        Ok(self.document(&query.uri)?.evaluated(is_answered).await?.snapshot)
    }

    pub async fn result(&self, params: ResultParams) -> Result<Value> {
        let ResultParams { text_document, offset, limit, max_length } = params;
        let snapshot = self.answered(&text_document).await?;
        let total = snapshot.result_count();
        let width = max_length.unwrap_or(usize::MAX);
        let is_small = snapshot.has_small_result();
        let reply = move || match snapshot.short_result_page(offset, page_limit(limit), width) {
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
