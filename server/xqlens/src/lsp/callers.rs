//! Finds the query that an open library module shows its steps for.
//!
//! That is the one that the user last opened, edited or chose, of those that import the module. If
//! none of those does, it is the first in the workspace.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{
    CreateFile, DocumentChangeOperation, DocumentChanges, MessageActionItem, MessageType, OneOf,
    OptionalVersionedTextDocumentIdentifier, Range, ResourceOp, ShowDocumentParams,
    TextDocumentEdit, TextEdit, Url, WorkspaceEdit,
};
use xqlens_assist::Workspace;
use xqlens_live::{Config, is_library};

use super::document::Document;
use super::server::{Server, file_path, lock, off_task};

const MAX_RECENT: usize = 50;
/// The most queries that a user is offered.
const MAX_CHOICES: usize = 12;
/// A search of the workspace that found nothing is not repeated for this long.
const SEARCH_EVERY: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Callers {
    /// The queries that were used, the latest first.
    recent: Vec<PathBuf>,
    /// The modules that no query imported, and when that was.
    unused: Vec<(PathBuf, Instant)>,
}

impl Server {
    /// Notes that the user works on a query, so that the open modules follow it.
    pub fn use_query(&self, query: PathBuf) {
        let mut callers = lock(&self.callers);
        let was_latest = callers.recent.first() == Some(&query);
        callers.recent.retain(|other| *other != query);
        callers.recent.insert(0, query);
        callers.recent.truncate(MAX_RECENT);
        // An edit may have added the first import of a module.
        let unused = Vec::from_iter(callers.unused.iter().map(|(module, _)| module.clone()));
        drop(callers);
        for document in self.open_documents().iter().filter(|document| document.is_library()) {
            if !was_latest || file_path(&document.uri).is_some_and(|path| unused.contains(&path)) {
                document.evaluate_in_background();
            }
        }
    }

    pub fn use_document(&self, document: &Document) {
        if let Some(path) = file_path(&document.uri)
            && !document.is_library()
        {
            self.use_query(path);
        }
    }

    /// What to evaluate a text under: its own configuration, or that of a query that imports it.
    pub fn config_to_evaluate(&self, text: &str, own: Config) -> Config {
        let Some(module) = own.file.as_deref().filter(|_| is_library(text)) else { return own };
        let found =
            self.with_workspace(&own, &self.buffers.reader(), |it| self.find_caller(it, module));
        let Some(uri) = found.and_then(|caller| Url::from_file_path(caller).ok()) else {
            return own;
        };
        let config = match self.document(&uri) {
            Ok(open) => open.input().config,
            Err(_) => Config { roots: own.roots.clone(), ..lock(&self.info).config(&uri) },
        };
        Config { shown: own.file, ..config }
    }

    fn find_caller(&self, workspace: &Workspace, module: &Path) -> Option<PathBuf> {
        let recent = lock(&self.callers).recent.clone();
        let mut found = recent.into_iter().find(|query| workspace.imports(query, module));
        let is_fresh =
            |(other, at): &(PathBuf, Instant)| other == module && at.elapsed() < SEARCH_EVERY;
        if found.is_none() && lock(&self.callers).unused.iter().any(is_fresh) {
            return None;
        }
        if found.is_none() {
            found = workspace.paths().into_iter().find(|query| workspace.imports(query, module));
            lock(&self.callers).recent.extend(found.clone());
        }
        let mut callers = lock(&self.callers);
        callers.unused.retain(|(other, _)| other != module);
        if found.is_none() {
            callers.unused.push((module.to_owned(), Instant::now()));
        }
        found
    }

    /// Asks the user which query a module is to show its steps for.
    pub async fn choose_caller(self, document: Arc<Document>) -> Result<()> {
        let config = document.input().config;
        let server = self.clone();
        let folder = config.folder.clone();
        let importers = off_task(move || {
            server.with_workspace(&config, &server.buffers.reader(), |workspace| {
                let imports =
                    |query: &PathBuf| config.file.iter().any(|it| workspace.imports(query, it));
                Vec::from_iter(workspace.paths().into_iter().filter(imports).take(MAX_CHOICES))
            })
        });
        let importers = importers.await?;
        let roots = lock(&self.info).folders.clone();
        let title = |path: &PathBuf| {
            let relative = roots.iter().chain([&folder]).find_map(|it| path.strip_prefix(it).ok());
            relative.unwrap_or(path).display().to_string()
        };
        let action =
            |path| MessageActionItem { title: title(path), properties: Default::default() };
        let actions = Some(importers.iter().map(action).collect());
        let question = "Which query should this module show the steps for?";
        let chosen = self.client.show_message_request(MessageType::INFO, question, actions).await?;
        if let Some(query) = importers
            .iter()
            .find(|it| chosen.as_ref().is_some_and(|chosen| chosen.title == title(it)))
        {
            self.use_query(query.clone());
        }
        Ok(())
    }

    /// Has the editor create a query beside a module that imports it, and open that.
    pub async fn write_caller(self, document: Arc<Document>) -> Result<()> {
        let snapshot = document.evaluated(|_| false).await?.snapshot;
        let Some((uri, text)) = file_path(&document.uri).and_then(|module| {
            let stem = module.file_stem()?.to_string_lossy();
            let name = |number| match number {
                1 => module.with_file_name(format!("try-{stem}.xq")),
                _ => module.with_file_name(format!("try-{stem}-{number}.xq")),
            };
            let free = (1..1000).map(name).find(|path| !path.exists())?;
            let location = document.uri.path_segments()?.next_back()?;
            Some((Url::from_file_path(free).ok()?, snapshot.new_caller(location)?))
        }) else {
            self.client.show_message(MessageType::INFO, "Save the module to a file first.").await;
            return Ok(());
        };
        let create = CreateFile { uri: uri.clone(), options: None, annotation_id: None };
        let fill = TextDocumentEdit {
            text_document: OptionalVersionedTextDocumentIdentifier {
                uri: uri.clone(),
                version: None,
            },
            edits: vec![OneOf::Left(TextEdit::new(Range::default(), text))],
        };
        let operations = vec![
            DocumentChangeOperation::Op(ResourceOp::Create(create)),
            DocumentChangeOperation::Edit(fill),
        ];
        let document_changes = Some(DocumentChanges::Operations(operations));
        if self
            .client
            .apply_edit(WorkspaceEdit { document_changes, ..Default::default() })
            .await?
            .applied
        {
            let show =
                ShowDocumentParams { uri, external: None, take_focus: Some(true), selection: None };
            self.client.show_document(show).await?;
        }
        Ok(())
    }
}
