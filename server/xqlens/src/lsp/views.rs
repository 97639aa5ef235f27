//! Other views of a query: its translation and its plan. Neither waits for the evaluation.

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error as Refusal, Result};
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CodeActionParams, Command, MessageType,
    TextDocumentIdentifier, Url,
};
use xqlens_engine::{FileHost, Interrupt, Query};
use xqlens_live::Prepared;
use xqlens_store::{Disk, Library, Settings};
use xqlens_syntax::Node;
use xqlens_xdm::{DateTime, Error};

use super::document::Input;
use super::server::{Server, off_task};
use crate::wire::LineIndex;

pub const TRANSLATE: &str = "xqlens.translate";
pub const EXPLAIN: &str = "xqlens.explain";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ViewParams {
    text_document: TextDocumentIdentifier,
}

/// Stops the work of a request that was cancelled.
struct Attention(Interrupt);

impl Drop for Attention {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// A reply without a text. Each error has a line, as in `q.xq:2:5: CODE: message`.
fn failure(query: &Query, errors: &[Error]) -> Value {
    let line = |error: &Error| {
        let span = error.span().unwrap_or_default();
        let module = query.program.modules.get(span.module as usize);
        let file = module.and_then(|module| module.source.uri.as_deref()?.rsplit('/').next());
        let (line, column) = query.line_and_column(span).unwrap_or((1, 1));
        format!("{}:{line}:{column}: {error}", file.unwrap_or_default())
    };
    json!({ "text": "", "error": errors.iter().map(line).collect::<Vec<_>>().join("\n") })
}

/// A FLWOR, or a predicate that compares with a variable and so may be a join.
fn has_plan(node: Node) -> bool {
    node.kind() == "flwor_expr" || (node.kind() == "predicate" && node.text().contains('$'))
}

impl Server {
    /// Compiles the current text, with the unsaved texts of the modules that it imports.
    async fn view(
        &self,
        uri: &Url,
        show: impl FnOnce(&Prepared, &FileHost, &Interrupt) -> Value + Send + 'static,
    ) -> Result<Value> {
        let document = self.document(uri)?;
        let Input { text, config, version, .. } = document.input();
        let buffers = self.buffers.reader();
        let cache = self.cache.on_disk();
        let attention = Attention(Interrupt::default());
        let interrupt = attention.0.clone();
        let reply = off_task(move || {
            let found = Settings::find(&config.folder, &Disk::new(config.access(), Vec::new()));
            let settings = found.clone().unwrap_or_default();
            let disk = Disk::new(config.access(), settings.catalogs.clone())
                .with_limits(settings.limits)
                .with_cache(cache);
            let files = buffers.over(&disk);
            let library = Library { files: &files, folder: &config.folder, settings: &settings };
            let host = FileHost { library, attended: false };
            interrupt.guard(|| {
                let now = DateTime::now();
                let modules = &document.modules;
                let prepared = modules.prepare(&text, &config, &library, &host, found.err(), now);
                show(&prepared, &host, &interrupt)
            })
        });
        let mut reply = reply.await?.ok_or_else(Refusal::request_cancelled)?;
        reply["version"] = version.into();
        Ok(reply)
    }

    pub async fn translate(&self, params: ViewParams) -> Result<Value> {
        let encoding = self.encoding();
        self.view(&params.text_document.uri, move |Prepared { query, inputs }, host, interrupt| {
            let translation = match xqlens_translate::translate(query, host, inputs, interrupt) {
                Ok(translation) => translation,
                Err(errors) => return failure(query, &errors),
            };
            let lines = LineIndex::new(&query.program.modules[0].source.text, encoding);
            let warning = |warning: &Error| {
                let range =
                    lines.span(warning.span().filter(|at| at.module == 0).unwrap_or_default());
                json!({ "code": warning.code_text(), "message": warning.message(), "range": range })
            };
            let warnings: Vec<_> = translation.warnings.iter().map(warning).collect();
            json!({ "text": translation.text, "line": translation.line, "warnings": warnings })
        })
        .await
    }

    pub async fn explain(&self, params: ViewParams) -> Result<Value> {
        self.view(&params.text_document.uri, |Prepared { query, .. }, _, _| {
            match &query.program.errors[..] {
                [] => json!({ "text": xqlens_engine::explain(&query.program, xqlens_engine::Passes::ALL) }),
                errors => failure(query, errors),
            }
        })
        .await
    }

    /// For a client with no view of its own: shows the text as a message, and gives the reply.
    pub async fn show_view(&self, command: &str, uri: Url) -> Result<Value> {
        let params = ViewParams { text_document: TextDocumentIdentifier::new(uri) };
        let reply = match command {
            TRANSLATE => self.translate(params).await?,
            _ => self.explain(params).await?,
        };
        let (kind, text) = match reply["error"].as_str() {
            Some(error) => (MessageType::ERROR, error),
            None => (MessageType::INFO, reply["text"].as_str().unwrap_or_default()),
        };
        self.client.show_message(kind, text).await;
        Ok(reply)
    }

    pub async fn plan_action(&self, params: &CodeActionParams) -> Option<CodeActionOrCommand> {
        let uri = &params.text_document.uri;
        let kind = CodeActionKind::REFACTOR;
        if params.context.only.as_ref().is_some_and(|only| !only.contains(&kind)) {
            return None;
        }
        let text = self.document(uri).ok()?.input().text;
        let position = params.range.start;
        let encoding = self.encoding();
        let is_offered = off_task(move || {
            let offset = LineIndex::new(&text, encoding).offset(position);
            let syntax = xqlens_syntax::parse(&text, 0, &mut Vec::new());
            syntax.nodes().any(|node| node.span().range().contains(&offset) && has_plan(node))
        });
        let title = "Show the plan".to_owned();
        let command =
            Command::new(title.clone(), EXPLAIN.to_owned(), Some(vec![json!({ "uri": uri })]));
        let action =
            CodeAction { title, kind: Some(kind), command: Some(command), ..Default::default() };
        is_offered.await.ok()?.then(|| action.into())
    }
}
