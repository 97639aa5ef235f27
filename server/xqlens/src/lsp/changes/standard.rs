//! Preview and Apply for a client that knows only the standard messages.
//!
//! Such a client cannot be asked how it has opened a file, so Apply does only what is safe in any.

use std::io::Write;
use std::sync::Arc;

use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::ApplyWorkspaceEdit;
use tower_lsp::lsp_types::{
    ApplyWorkspaceEditParams, CreateFile, DeleteFile, DocumentChangeOperation, DocumentChanges,
    MessageType, OneOf, OptionalVersionedTextDocumentIdentifier, Range, RenameFile, ResourceOp,
    ResourceOperationKind, ShowDocumentParams, TextDocumentEdit, TextEdit, Url, WorkspaceEdit,
};

use super::operations::{EditedText, Operation, refusal};
use super::{Plan, Wanted, describe};
use crate::lsp::document::Document;
use crate::lsp::server::{Server, lock, off_task};

/// The most characters of a diff that is shown as a message.
const MESSAGE_WIDTH: usize = 2000;

type Steps = std::result::Result<Vec<DocumentChangeOperation>, String>;

fn editing(uri: Url, version: Option<i32>, edits: Vec<TextEdit>) -> DocumentChangeOperation {
    DocumentChangeOperation::Edit(TextDocumentEdit {
        text_document: OptionalVersionedTextDocumentIdentifier { uri, version },
        edits: edits.into_iter().map(OneOf::Left).collect(),
    })
}

impl Server {
    /// Has the client open the diff, or else shows its start as a message.
    pub async fn show_changes(self, document: Arc<Document>) -> Result<Value> {
        let evaluated = document.evaluated(|_| false).await?;
        let (wanted, encoding) = (Wanted { diff: true, ..Wanted::default() }, self.encoding());
        let reply = off_task(move || describe(&evaluated, wanted, encoding)).await?;
        let field = |name: &str| reply[name].as_str().unwrap_or_default();
        let diff = field("diff");
        if diff.is_empty() || self.open_diff(&document, diff).await != Some(true) {
            let heading = reply["error"].as_str().unwrap_or(field("summary"));
            let message = xqlens_live::shorten(format!("{heading}\n{diff}"), MESSAGE_WIDTH);
            self.client.show_message(MessageType::INFO, message.trim_end()).await;
        }
        Ok(reply)
    }

    async fn open_diff(&self, document: &Document, diff: &str) -> Option<bool> {
        if !lock(&self.info).shows_documents {
            return None;
        }
        let mut file =
            tempfile::Builder::new().prefix("xqlens-").suffix(".diff").tempfile().ok()?;
        file.write_all(diff.as_bytes()).ok()?;
        let uri = Url::from_file_path(file.path()).ok()?;
        *lock(&document.diff_file) = Some(file.into_temp_path());
        let show =
            ShowDocumentParams { uri, external: None, take_focus: Some(true), selection: None };
        self.client.show_document(show).await.ok()
    }

    /// Sends the changes as one `workspace/applyEdit`.
    pub async fn apply_changes(self, document: Arc<Document>, token: String) -> Value {
        // A second click waits for the first, and is then outdated.
        let _turn = document.picking.lock().await;
        match self.send_changes(&document, token).await {
            Ok(()) => json!({ "applied": true }),
            Err(reason) => {
                self.client.show_message(MessageType::WARNING, &reason).await;
                json!({ "applied": false, "reason": reason })
            }
        }
    }

    async fn send_changes(
        &self,
        document: &Arc<Document>,
        token: String,
    ) -> std::result::Result<(), String> {
        let Plan { summary, operations } = self.plan(document, token).await?;
        let uris = Vec::from_iter(operations.iter().map(|it| it.file.uri.clone()));
        let mut steps = Vec::new();
        for operation in operations {
            let name = operation.file.name.clone();
            steps.extend(self.steps_of(operation, &uris).map_err(|cause| refusal(&name, &cause))?);
        }
        let document_changes = Some(DocumentChanges::Operations(steps));
        let edit = WorkspaceEdit { document_changes, ..WorkspaceEdit::default() };
        let params = ApplyWorkspaceEditParams { label: Some(summary), edit };
        let reply = self.client.send_request::<ApplyWorkspaceEdit>(params).await;
        match reply.map_err(|Error { message, .. }| message)? {
            reply if reply.applied => Ok(()),
            reply => {
                let reason = reply.failure_reason.unwrap_or_default();
                Err(format!("The editor did not apply the changes. {reason}").trim_end().to_owned())
            }
        }
    }

    /// `all` are the URIs of all operations.
    fn steps_of(&self, Operation { file, content, edited }: Operation, all: &[Url]) -> Steps {
        let uri = file.uri;
        if let Some(edited) = edited {
            return self.text_steps(uri, edited);
        }
        let needs = |kind, verb| match &lock(&self.info).file_operations {
            Some(kinds) if !kinds.contains(&kind) => {
                Err(format!("this editor cannot {verb} files"))
            }
            _ => Ok(()),
        };
        if let Some(content) = content {
            needs(ResourceOperationKind::Create, "create")?;
            let is_plain = |text: &String| !text.contains(['\r', '\0', '\u{FEFF}']);
            let text = String::from_utf8(content).ok().filter(is_plain);
            let text = text.ok_or("a new file must be UTF-8 text with LF for a line end")?;
            let create = CreateFile { uri: uri.clone(), options: None, annotation_id: None };
            let fill = editing(uri, None, vec![TextEdit::new(Range::default(), text)]);
            return Ok(vec![DocumentChangeOperation::Op(ResourceOp::Create(create)), fill]);
        }
        let operation = match (file.from, file.action) {
            (Some(old_uri), _) => {
                needs(ResourceOperationKind::Rename, "move")?;
                ResourceOp::Rename(RenameFile {
                    old_uri,
                    new_uri: uri,
                    options: None,
                    annotation_id: None,
                })
            }
            // An editor makes the folders of a new file by itself.
            (None, "createFolder") => {
                let below = format!("{uri}/");
                return match all.iter().any(|other| other.as_str().starts_with(&below)) {
                    true => Ok(Vec::new()),
                    false => Err("it is an empty folder".to_owned()),
                };
            }
            (None, _) => {
                needs(ResourceOperationKind::Delete, "delete")?;
                ResourceOp::Delete(DeleteFile { uri, options: None })
            }
        };
        Ok(vec![DocumentChangeOperation::Op(operation)])
    }

    fn text_steps(&self, uri: Url, mut edited: EditedText) -> Steps {
        let open = self.open_data_at(&uri);
        let is_same = |text: &str| {
            let text = text.trim_start_matches('\u{FEFF}');
            text.lines().eq(edited.text.lines())
        };
        if open.as_ref().is_some_and(|(_, open)| !is_same(&open.text)) {
            return Err("its text in the editor is not what the query has read".to_owned());
        }
        // An editor that has read it right may still have taken a file in ASCII for UTF-8.
        let adds_ascii = edited.edits.iter().all(|edit| edit.new_text.is_ascii());
        let is_known = open.is_some() && (edited.bom || adds_ascii);
        if !(edited.ascii || edited.encoding == "UTF-8" || is_known) {
            return Err(format!("it is {}, which this editor may not keep", edited.encoding));
        }
        if edited.changes_line_end {
            return Err("its line ends would change".to_owned());
        }
        let has_returns = open.as_ref().is_some_and(|(_, open)| open.text.contains("\r\n"));
        if has_returns || edited.line_end == Some("\r\n") {
            edited
                .edits
                .iter_mut()
                .for_each(|edit| edit.new_text = edit.new_text.replace('\n', "\r\n"));
        }
        Ok(vec![match open {
            Some((uri, open)) => editing(uri, Some(open.version), edited.edits),
            None => editing(uri, None, edited.edits),
        }])
    }
}
