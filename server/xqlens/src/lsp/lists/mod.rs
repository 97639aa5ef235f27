//! The requests about a list: a step's items, or the result. They all name it by the same
//! parameters, and each can be cancelled in the middle of its work.

mod export;
mod overview;
mod pages;
mod reading;

use std::ops::Range;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::LspServiceBuilder;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::TextDocumentIdentifier;
use xqlens_engine::Interrupt;
use xqlens_live::{List, ListQuery, Snapshot, Step};
use xqlens_results::{Choice, Order, Searched, SourceColumn, Sources};

use super::document::{Evaluated, Phase, REQUEST_FAILED, Status};
use super::server::{Server, off_task};
use crate::wire::{self, Encoding};

/// How many items a reply has at most, when `limit` is asked for.
pub fn page_limit(limit: Option<usize>) -> usize {
    limit.unwrap_or(100).min(100_000)
}

pub fn register(service: LspServiceBuilder<Server>) -> LspServiceBuilder<Server> {
    service
        .custom_method("xqlens/overview", Server::overview)
        .custom_method("xqlens/items", Server::items)
        .custom_method("xqlens/table", Server::table)
        .custom_method("xqlens/xml", Server::xml)
        .custom_method("xqlens/reading", Server::reading)
        .custom_method("xqlens/neighbours", Server::neighbours)
        .custom_method("xqlens/preview", Server::preview)
        .custom_method("xqlens/export", Server::export)
}

/// The request that drew a list. A filter looks at what that request shows.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shown {
    Items,
    Table,
    Xml,
    Reading,
}

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "`source` is true, or a list of the names of columns")]
enum SourceParam {
    Usual(bool),
    Named(Vec<String>),
}

/// Which rows and columns are meant. Each field may be absent or `null`.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Selection {
    pub step: Option<String>,
    candidates: Option<bool>,
    picked_only: Option<bool>,
    filter: Option<String>,
    filter_ids: Option<bool>,
    partial: Option<bool>,
    sort: Option<String>,
    descending: Option<bool>,
    source: Option<SourceParam>,
    source_only: Option<bool>,
    offset: Option<usize>,
    limit: Option<usize>,
}

impl Selection {
    pub fn query(&self, shown: Shown) -> Result<ListQuery> {
        let source = match &self.source {
            None | Some(SourceParam::Usual(false)) => Sources::None,
            Some(SourceParam::Usual(true)) => Sources::Usual,
            Some(SourceParam::Named(names)) => {
                let columns = names.iter().map(|name| SourceColumn::named(name));
                let columns = columns.collect::<std::result::Result<_, _>>();
                Sources::Named(columns.map_err(Error::invalid_params)?)
            }
        };
        let choice = Choice {
            filter: self.filter.clone().unwrap_or_default(),
            searched: match shown {
                Shown::Table => Searched::Cells,
                Shown::Xml => Searched::Markup,
                Shown::Items | Shown::Reading => Searched::Text,
            },
            filters_ids: self.filter_ids.unwrap_or(matches!(shown, Shown::Items | Shown::Table)),
            sort: self.sort.clone(),
            descending: self.descending.unwrap_or_default(),
            source,
            source_only: self.source_only.unwrap_or_default(),
        };
        Ok(ListQuery {
            candidates: self.candidates.unwrap_or_default(),
            picked_only: self.picked_only.unwrap_or_default(),
            choice,
        })
    }

    /// `None` if it is about the whole list.
    pub fn places(&self) -> Option<Range<usize>> {
        let start = self.offset.or(self.limit.and(Some(0)))?;
        Some(start..start.saturating_add(self.limit.unwrap_or(usize::MAX)))
    }

    /// Whether an evaluation that still runs has got far enough to list these rows.
    pub fn is_ready(&self, status: &Status) -> bool {
        match &self.step {
            Some(step) => self.partial == Some(true) && status.has_step(step),
            // Candidates may be among the steps that come after the result.
            None => matches!(status.phase, Phase::Answered) && self.candidates != Some(true),
        }
    }
}

/// The parameters of a request about a list, with its `own`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Params<Own> {
    text_document: TextDocumentIdentifier,
    #[serde(flatten)]
    selection: Selection,
    #[serde(flatten)]
    own: Own,
}

#[derive(Deserialize)]
pub struct NoMore {}

/// What a request works with.
struct Scene<'s> {
    snapshot: &'s Snapshot,
    version: i32,
    step: Option<&'s Step>,
    list: List<'s>,
    selection: &'s Selection,
    encoding: Encoding,
}

impl Scene<'_> {
    fn offset(&self) -> usize {
        self.selection.offset.unwrap_or(0)
    }

    fn limit(&self) -> usize {
        page_limit(self.selection.limit)
    }

    /// A reply whose field `name` has what `show` makes of each row of the page.
    fn page(&self, name: &str, mut show: impl FnMut(usize) -> Value) -> Value {
        let order = self.list.order();
        let rows = order.page(self.offset(), self.limit()).map(|row| {
            xqlens_xdm::checkpoint();
            show(row)
        });
        let mut reply = Value::from_iter([(name, Value::from_iter(rows))]);
        add_totals(&mut reply, &order);
        reply
    }
}

fn add_totals(reply: &mut Value, order: &Order) {
    reply["total"] = order.total.into();
    if let Some(searched) = order.searched {
        reply["searched"] = searched.into();
    }
}

fn failed(message: String) -> Error {
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: message.into(), data: None }
}

/// tower-lsp cancels a request by dropping its future, and so this.
struct RaiseOnDrop(Interrupt);

impl Drop for RaiseOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

impl Server {
    async fn evaluated_for<Own>(&self, params: &Params<Own>) -> Result<Evaluated> {
        let document = self.document(&params.text_document.uri)?;
        document.evaluated(|status| params.selection.is_ready(status)).await
    }

    /// Answers a request with `work`. If the query failed, the list is empty and the reply has an
    /// `error`.
    async fn with_list<Own: Send + 'static>(
        &self,
        params: Params<Own>,
        shown: Shown,
        work: impl FnOnce(&Scene, Own) -> Result<Value> + Send + 'static,
    ) -> Result<Value> {
        let evaluated = self.evaluated_for(&params).await?;
        self.with_list_of(evaluated, params, shown, work).await
    }

    async fn with_list_of<Own: Send + 'static>(
        &self,
        Evaluated { version, snapshot }: Evaluated,
        Params { selection, own, .. }: Params<Own>,
        shown: Shown,
        work: impl FnOnce(&Scene, Own) -> Result<Value> + Send + 'static,
    ) -> Result<Value> {
        let query = selection.query(shown)?;
        let encoding = self.encoding();
        let answer = move |snapshot: Arc<Snapshot>| {
            let snapshot = &*snapshot;
            let id = selection.step.as_deref();
            let list = snapshot.list(id, query).ok_or_else(|| {
                Error::invalid_params(format!("there is no step {} now", id.unwrap_or_default()))
            })?;
            let step = id.and_then(|id| snapshot.step(id));
            let scene = Scene { snapshot, version, step, list, selection: &selection, encoding };
            let mut reply = work(&scene, own)?;
            if let Some(error) = scene.error() {
                reply["error"] = json!(error);
            }
            Ok(reply)
        };
        let cancellation = RaiseOnDrop(Interrupt::default());
        let interrupt = cancellation.0.clone();
        let outcome = off_task(move || interrupt.guard(|| answer(snapshot))).await?;
        outcome.unwrap_or_else(|| Err(Error::request_cancelled()))
    }
}

impl Scene<'_> {
    /// Why there is no result, if this is about the result.
    fn error(&self) -> Option<String> {
        let error = if self.step.is_none() { self.snapshot.value().err() } else { None };
        Some(wire::error_text(self.snapshot, &error?))
    }
}
