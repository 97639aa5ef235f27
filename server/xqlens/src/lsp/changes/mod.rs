//! Shows what a query would change, and hands that to the editor. The server itself writes nothing.

mod operations;
mod rows;
mod saving;
mod standard;

use std::path::Path;
use std::sync::Arc;

use operations::Operation;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::{TextDocumentIdentifier, Url};
use xqlens_changes::{Action, Change};
use xqlens_live::{Changes, Snapshot};

use super::document::{Document, Evaluated, REQUEST_FAILED};
use super::server::{Server, file_path, off_task};
use crate::wire::{self, Encoding};

const OUTDATED: &str = "The query or one of its files has changed since these changes were shown. \
    Nothing was changed; look at them again.";

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Wanted {
    diff: bool,
    max_length: Option<usize>,
    /// How many rows.
    limit: Option<usize>,
    /// The file whose two texts are wanted.
    file: Option<Url>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ChangesParams {
    text_document: TextDocumentIdentifier,
    #[serde(flatten)]
    wanted: Wanted,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OperationsParams {
    text_document: TextDocumentIdentifier,
    token: String,
}

#[derive(Serialize)]
struct ChangedFile {
    uri: Url,
    /// Relative to the query's folder.
    name: String,
    action: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<Url>,
    count: usize,
}

impl ChangedFile {
    fn of(change: &Change, folder: &Path) -> Option<ChangedFile> {
        let (action, from) = match &change.action {
            Action::Edit => ("edit", None),
            Action::Create => ("create", None),
            Action::Delete => ("delete", None),
            Action::Move { from } => ("move", Some(Url::from_file_path(from).ok()?)),
            Action::CreateFolder => ("createFolder", None),
            Action::DeleteFolder => ("deleteFolder", None),
        };
        let uri = Url::from_file_path(&change.path).ok()?;
        Some(ChangedFile {
            uri,
            name: name_of(&change.path, folder),
            action,
            from,
            count: change.count,
        })
    }
}

fn name_of(path: &Path, folder: &Path) -> String {
    path.strip_prefix(folder).unwrap_or(path).display().to_string()
}

fn folder_of(snapshot: &Snapshot) -> &Path {
    snapshot.surroundings.as_ref().map_or(Path::new(""), |around| &around.config.folder)
}

/// `None` for a query that changes no files. The error is the query's, or why its changes cannot be made.
fn changes_of(snapshot: &Snapshot) -> std::result::Result<Option<Changes>, String> {
    let changes = snapshot.value().and_then(|_| snapshot.changes.clone().transpose());
    changes.map_err(|error| wire::error_text(snapshot, &error))
}

pub fn summary(Changes { set, token }: &Changes) -> Value {
    json!({ "summary": set.summary(), "count": set.count(), "token": token })
}

fn describe(
    Evaluated { version, snapshot }: &Evaluated,
    wanted: Wanted,
    encoding: Encoding,
) -> Value {
    let found = changes_of(snapshot);
    let nothing = || Changes { set: Arc::default(), token: String::new() };
    let changes = found.clone().unwrap_or_default().unwrap_or_else(nothing);
    let (folder, all) = (folder_of(snapshot), changes.set.changes());
    let mut reply = summary(&changes);
    reply["version"] = json!(version);
    if let Err(error) = found {
        reply["error"] = error.into();
    }
    reply["files"] = json!(Vec::from_iter(all.iter().filter_map(|it| ChangedFile::of(it, folder))));
    if wanted.diff {
        let mut diff = changes.set.diff_text(folder);
        let most = diff.floor_char_boundary(wanted.max_length.unwrap_or(usize::MAX));
        if most < diff.len() {
            diff.truncate(most);
            reply["more"] = true.into();
        }
        reply["diff"] = diff.into();
    }
    if let Some(limit) = wanted.limit {
        let mut rows = all.iter().flat_map(|change| rows::of(change, folder, encoding, limit));
        reply["rows"] = json!(Vec::from_iter(rows.by_ref().take(limit)));
        if rows.next().is_some() {
            reply["more"] = true.into();
        }
    }
    let path = wanted.file.as_ref().and_then(file_path);
    if let Some(change) = all.iter().find(|change| Some(&change.path) == path.as_ref()) {
        let [before, after] = rows::sides(change, folder);
        reply["before"] = before.into();
        reply["after"] = after.into();
    }
    reply
}

/// What an editor has to do, and the same in a few words.
#[derive(Serialize)]
struct Plan {
    summary: String,
    operations: Vec<Operation>,
}

impl Server {
    pub async fn changes(&self, params: ChangesParams) -> Result<Value> {
        let evaluated = self.document(&params.text_document.uri)?.evaluated(|_| false).await?;
        let encoding = self.encoding();
        off_task(move || describe(&evaluated, params.wanted, encoding)).await
    }

    pub async fn operations(&self, params: OperationsParams) -> Result<Value> {
        let document = self.document(&params.text_document.uri)?;
        let plan = self.plan(&document, params.token).await.map_err(|message| Error {
            code: ErrorCode::ServerError(REQUEST_FAILED),
            message: message.into(),
            data: None,
        })?;
        off_task(move || json!(plan)).await
    }

    /// Fails unless `token` names the present changes, and the edited texts read as the updated trees.
    async fn plan(
        &self,
        document: &Arc<Document>,
        token: String,
    ) -> std::result::Result<Plan, String> {
        let checked = document.clone();
        off_task(move || checked.check_files()).await.map_err(|error| error.message)?;
        let evaluated = document.evaluated(|_| false).await.map_err(|error| error.message)?;
        let snapshot = evaluated.snapshot;
        let changes =
            changes_of(&snapshot).map_err(|error| format!("Nothing was changed. {error}"))?;
        let Changes { set, .. } = changes.filter(|it| it.token == token).ok_or(OUTDATED)?;
        let server = self.clone();
        let plan = off_task(move || {
            set.verify().map_err(|error| {
                format!("Nothing was changed. {}", wire::error_text(&snapshot, &error))
            })?;
            let operations = operations::of(&server, set.changes(), folder_of(&snapshot))?;
            Ok(Plan { summary: set.summary(), operations })
        });
        let plan = plan.await.map_err(|error| error.message)?;
        if document.status.borrow().version == evaluated.version {
            plan
        } else {
            Err(OUTDATED.into())
        }
    }
}
