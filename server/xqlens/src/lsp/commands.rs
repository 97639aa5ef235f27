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
use xqlens_live::{Edit, LensAction, ListQuery, Refusal, Snapshot};

use super::document::{Document, Evaluated, Status};
use super::lists::{Selection, Shown};
use super::server::{Server, file_path, lock, off_task};
use super::views::{EXPLAIN, TRANSLATE};
use crate::wire::LineIndex;

const TOGGLE: &str = "xqlens.toggle";
const PICK_MANY: &str = "xqlens.pickMany";
const FOCUS: &str = "xqlens.focus";
const PAGE: &str = "xqlens.page";
const RERUN: &str = "xqlens.rerun";
const RUN_IN_FULL: &str = "xqlens.runInFull";
const PAUSE: &str = "xqlens.pause";
const SET_CONTEXT: &str = "xqlens.setContext";
const CALL: &str = "xqlens.call";
const USE: &str = "xqlens.use";
const CHOOSE_CALLER: &str = "xqlens.chooseCaller";
const WRITE_CALLER: &str = "xqlens.writeCaller";
const PREVIEW: &str = "xqlens.preview";
const APPLY: &str = "xqlens.apply";
/// Follows a quick fix in the settings file. A client saves that file before it passes this on.
pub const SAVE_SETTINGS: &str = "xqlens.saveSettings";
pub const ALL: [&str; 17] = [
    TOGGLE,
    PICK_MANY,
    FOCUS,
    PAGE,
    CALL,
    RERUN,
    RUN_IN_FULL,
    PAUSE,
    SET_CONTEXT,
    USE,
    CHOOSE_CALLER,
    WRITE_CALLER,
    PREVIEW,
    APPLY,
    SAVE_SETTINGS,
    TRANSLATE,
    EXPLAIN,
];

/// How long the next click waits for the client to report the edit of the last.
const ECHO: Duration = Duration::from_secs(3);
/// How often a click looks whether its step is ready, while a later step still runs.
const LOOK_EVERY: Duration = Duration::from_millis(50);

/// What a command is asked to pick or unpick.
enum Click {
    Nodes {
        step: String,
        node: Option<String>,
        nodes: Vec<String>,
        /// Without this, one `node` is toggled, and `nodes` are picked.
        picked: Option<bool>,
    },
    Rows {
        selection: Selection,
        query: ListQuery,
        picked: bool,
    },
}

impl Click {
    fn of_nodes(argument: &Value) -> Result<Click> {
        Ok(Click::Nodes {
            step: field(argument, "step")?,
            node: if argument["nodes"].is_null() { Some(field(argument, "node")?) } else { None },
            nodes: field::<Option<_>>(argument, "nodes")?.unwrap_or_default(),
            picked: field(argument, "picked")?,
        })
    }

    fn of_rows(argument: &Value) -> Result<Click> {
        let selection = Selection::deserialize(argument)
            .map_err(|cause| Error::invalid_params(format!("the command's argument: {cause}")))?;
        let shown = field::<Option<_>>(argument, "list")?.unwrap_or(Shown::Items);
        let query = selection.query(shown)?;
        Ok(Click::Rows { selection, query, picked: field(argument, "picked")? })
    }

    fn is_ready(&self, status: &Status) -> bool {
        match self {
            Click::Nodes { step, .. } => status.has_step(step),
            Click::Rows { selection, .. } => selection.is_ready(status),
        }
    }

    fn edits(&self, snapshot: &Snapshot) -> std::result::Result<Vec<Edit>, Refusal> {
        match self {
            Click::Nodes { step, node: Some(node), picked: None, .. } => {
                xqlens_live::toggle(snapshot, step, node)
            }
            Click::Nodes { step, node, nodes, picked } => {
                let nodes = Vec::from_iter(node.iter().chain(nodes).cloned());
                xqlens_live::set_picked(snapshot, step, &nodes, picked.unwrap_or(true))
            }
            Click::Rows { selection, query, picked } => {
                let list = snapshot.list(selection.step.as_deref(), query.clone());
                let list = list.ok_or(Refusal::UnknownStep)?;
                xqlens_live::set_rows_picked(snapshot, &list, selection.places(), *picked)
            }
        }
    }
}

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
        LensAction::Call { step, call } => {
            (CALL, json!({ "uri": uri, "step": step, "call": call }))
        }
        LensAction::ChooseCaller => (CHOOSE_CALLER, json!({ "uri": uri })),
        LensAction::WriteCaller => (WRITE_CALLER, json!({ "uri": uri })),
        LensAction::Preview => (PREVIEW, json!({ "uri": uri })),
        LensAction::Apply { token } => (APPLY, json!({ "uri": uri, "token": token })),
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
            TOGGLE | PICK_MANY => {
                let read = if command == TOGGLE { Click::of_nodes } else { Click::of_rows };
                let click = read(&argument)?;
                let (sent, done) = oneshot::channel();
                tokio::spawn(self.clone().toggle(document, Arc::new(click), sent));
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
            CALL => {
                lock(&document.view)
                    .choose_call(field(&argument, "step")?, field(&argument, "call")?);
                document.evaluate(false);
            }
            USE => self.use_document(&document),
            CHOOSE_CALLER => match field::<Option<Url>>(&argument, "caller")? {
                Some(caller) => {
                    let not_a_file = || Error::invalid_params("the caller must be a file: URI");
                    self.use_query(file_path(&caller).ok_or_else(not_a_file)?);
                }
                None => _ = tokio::spawn(self.clone().choose_caller(document)),
            },
            WRITE_CALLER => _ = tokio::spawn(self.clone().write_caller(document)).await,
            TRANSLATE | EXPLAIN => {
                return self.show_view(command, document.uri.clone()).await.map(Some);
            }
            PREVIEW => {
                let shown = tokio::spawn(self.clone().show_changes(document)).await;
                return shown.map_err(|_| Error::internal_error())?.map(Some);
            }
            APPLY => {
                let token = field(&argument, "token")?;
                return Ok(tokio::spawn(self.clone().apply_changes(document, token)).await.ok());
            }
            SAVE_SETTINGS => document.check_files_briefly(&[]),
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
    async fn toggle(self, document: Arc<Document>, click: Arc<Click>, sent: oneshot::Sender<()>) {
        let _turn = document.picking.lock().await;
        let mut outcome = self.apply_toggle(&document, &click).await;
        // The user typed in between. The click still means the same.
        if let Ok(Some((version, false))) = outcome
            && text_changes(&document, version, ECHO / 6).await
        {
            outcome = self.apply_toggle(&document, &click).await;
        }
        let message = match outcome {
            Ok(None) => return,
            Ok(Some((version, true))) => {
                drop(sent);
                text_changes(&document, version, ECHO).await;
                return;
            }
            Ok(Some((_, false))) => "The editor did not apply the pick.".to_owned(),
            Err(message) => message,
        };
        self.client.show_message(MessageType::INFO, message).await;
    }

    /// The version that the edit was for, and whether the client applied it. `None` if there is
    /// nothing to change.
    async fn apply_toggle(
        &self,
        document: &Document,
        click: &Arc<Click>,
    ) -> std::result::Result<Option<(i32, bool)>, String> {
        let is_ready = |status: &Status| click.is_ready(status);
        let Evaluated { version, snapshot } = loop {
            if let Ok(evaluated) = timeout(LOOK_EVERY, document.evaluated(is_ready)).await {
                break evaluated.map_err(|error| error.message)?;
            }
        };
        let uri = document.uri.clone();
        let click = click.clone();
        let encoding = self.encoding();
        let edit = off_task(move || {
            let edits = click.edits(&snapshot).map_err(Refusal::message)?;
            let lines = LineIndex::new(snapshot.text(), encoding);
            let edit = workspace_edit(&uri, version, &edits, &lines);
            Ok::<_, &str>(if edits.is_empty() { None } else { Some(edit) })
        });
        let Some(edit) = edit.await.map_err(|error| error.message)?? else { return Ok(None) };
        if document.status.borrow().version != version {
            return Ok(Some((version, false)));
        }
        Ok(Some((version, self.client.apply_edit(edit).await.is_ok_and(|reply| reply.applied))))
    }
}

/// Whether the text moves on from `version` in time.
async fn text_changes(document: &Document, version: i32, within: Duration) -> bool {
    timeout(within, document.status.subscribe().wait_for(|status| status.version != version))
        .await
        .is_ok()
}
