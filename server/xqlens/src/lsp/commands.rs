//! The commands of `workspace/executeCommand`.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tokio::time::timeout;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::{
    Command, DocumentChanges, MessageType, OneOf, OptionalVersionedTextDocumentIdentifier,
    TextDocumentEdit, TextEdit, Url, WorkspaceEdit,
};
use xqlens_live::{Edit, LensAction};

use super::document::{Document, Evaluated, Status};
use super::server::{Server, file_path, lock, off_task};
use super::views::{EXPLAIN, TRANSLATE};
use crate::wire::LineIndex;

const TOGGLE: &str = "xqlens.toggle";
const FOCUS: &str = "xqlens.focus";
const PAGE: &str = "xqlens.page";
const RERUN: &str = "xqlens.rerun";
const RUN_IN_FULL: &str = "xqlens.runInFull";
const PAUSE: &str = "xqlens.pause";
const SET_CONTEXT: &str = "xqlens.setContext";
pub const ALL: [&str; 9] =
    [TOGGLE, FOCUS, PAGE, RERUN, RUN_IN_FULL, PAUSE, SET_CONTEXT, TRANSLATE, EXPLAIN];

/// How long the next click waits for the client to report the edit of the last.
const ECHO: Duration = Duration::from_secs(3);
/// How often a click looks whether its step is ready, while a later step still runs.
const LOOK_EVERY: Duration = Duration::from_millis(50);

pub fn of_lens(uri: &Url, title: String, action: &LensAction) -> Command {
    let (command, argument) = match action {
        LensAction::Toggle { step, node } => {
            (TOGGLE, json!({ "uri": uri, "step": step, "node": node.as_str() }))
        }
        LensAction::Focus { step } => (FOCUS, json!({ "uri": uri, "step": step })),
        LensAction::Page { step, offset } => {
            (PAGE, json!({ "uri": uri, "step": step, "offset": offset }))
        }
        LensAction::RunInFull => (RUN_IN_FULL, json!({ "uri": uri })),
    };
    Command::new(title, command.to_owned(), Some(vec![argument]))
}

pub fn workspace_edit(uri: &Url, version: i32, edits: &[Edit], lines: &LineIndex) -> WorkspaceEdit {
    let edits = edits
        .iter()
        .map(|edit| OneOf::Left(TextEdit::new(lines.range(edit.range.clone()), edit.text.clone())));
    let text_document = OptionalVersionedTextDocumentIdentifier::new(uri.clone(), version);
    let changes =
        DocumentChanges::Edits(vec![TextDocumentEdit { text_document, edits: edits.collect() }]);
    WorkspaceEdit { document_changes: Some(changes), ..WorkspaceEdit::default() }
}

fn field<T: DeserializeOwned>(argument: &Value, name: &str) -> Result<T> {
    Deserialize::deserialize(&argument[name]).map_err(|cause| {
        Error::invalid_params(format!("the command's argument needs `{name}`: {cause}"))
    })
}

impl Server {
    pub async fn execute(&self, command: &str, argument: Value) -> Result<Option<Value>> {
        if !ALL.contains(&command) {
            return Err(Error::invalid_params(format!("there is no command {command}")));
        }
        let document = self.document(&field(&argument, "uri")?)?;
        match command {
            TOGGLE => {
                let step = field(&argument, "step")?;
                let node = field(&argument, "node")?;
                let (sent, done) = oneshot::channel();
                tokio::spawn(self.clone().toggle(document, step, node, sent));
                let _ = done.await;
            }
            FOCUS | PAGE => {
                let step = field(&argument, "step")?;
                match command {
                    PAGE => lock(&document.view).page(step, field(&argument, "offset")?),
                    _ => lock(&document.view).focus(step),
                }
                self.refresh();
            }
            TRANSLATE | EXPLAIN => {
                return self.show_view(command, document.uri.clone()).await.map(Some);
            }
            RERUN => document.evaluate(true),
            RUN_IN_FULL => document.run_in_full(),
            PAUSE => document.pause(field(&argument, "paused")?),
            _ => {
                let not_a_file =
                    || Error::invalid_params("the context document must be a file: URI");
                let context: Option<Url> = field(&argument, "context")?;
                let context =
                    context.map(|uri| file_path(&uri).ok_or_else(not_a_file)).transpose()?;
                document.configure(|config| config.context = context);
            }
        }
        Ok(None)
    }

    /// Signals `sent` once the client has answered, and then holds back the next click until the
    /// edit has come back as a change.
    async fn toggle(
        self,
        document: Arc<Document>,
        step: String,
        node: String,
        sent: oneshot::Sender<()>,
    ) {
        let _turn = document.picking.lock().await;
        let mut outcome = self.apply_toggle(&document, &step, &node).await;
        // The user typed in between. The click still means the same.
        if let Ok((version, false)) = outcome
            && text_changes(&document, version, ECHO / 6).await
        {
            outcome = self.apply_toggle(&document, &step, &node).await;
        }
        let message = match outcome {
            Ok((version, true)) => {
                drop(sent);
                text_changes(&document, version, ECHO).await;
                return;
            }
            Ok((_, false)) => "The editor did not apply the pick.".to_owned(),
            Err(message) => message,
        };
        self.client.show_message(MessageType::INFO, message).await;
    }

    /// The version that the edit was for, and whether the client applied it.
    async fn apply_toggle(
        &self,
        document: &Document,
        step: &str,
        node: &str,
    ) -> std::result::Result<(i32, bool), String> {
        let has_step = |status: &Status| status.has_step(step);
        let Evaluated { version, snapshot } = loop {
            if let Ok(evaluated) = timeout(LOOK_EVERY, document.evaluated(has_step)).await {
                break evaluated.map_err(|error| error.message)?;
            }
        };
        let uri = document.uri.clone();
        let step = step.to_owned();
        let node = node.to_owned();
        let encoding = self.encoding();
        let edit = off_task(move || {
            let edits = xqlens_live::toggle(&snapshot, &step, &node)
                .map_err(|refusal| refusal.message())?;
            Ok::<_, &str>(workspace_edit(
                &uri,
                version,
                &edits,
                &LineIndex::new(snapshot.text(), encoding),
            ))
        });
        let edit = edit.await.map_err(|error| error.message)??;
        if document.status.borrow().version != version {
            return Ok((version, false));
        }
        Ok((version, self.client.apply_edit(edit).await.is_ok_and(|reply| reply.applied)))
    }
}

/// Whether the text moves on from `version` in time.
async fn text_changes(document: &Document, version: i32, within: Duration) -> bool {
    timeout(within, document.status.subscribe().wait_for(|status| status.version != version))
        .await
        .is_ok()
}
