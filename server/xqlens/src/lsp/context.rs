//! What the features of the language work with: an open query, and the modules around it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{
    ClientCapabilities, DocumentChanges, Documentation, Location, MarkupContent, MarkupKind, OneOf,
    OptionalVersionedTextDocumentIdentifier, Position, TextDocumentEdit,
    TextDocumentPositionParams, TextEdit, Url, WorkspaceEdit,
};
use xqlens_assist::{Edit, Module, Range, Report, Workspace};
use xqlens_live::{Buffers, Config, Modules, compile};
use xqlens_store::{Disk, Files};

use super::document::{Document, Input};
use super::server::{Server, file_path, lock, off_task};
use crate::wire::{Encoding, LineIndex};

/// What a client can show. Without each, it gets a plainer form.
#[derive(Clone, Copy, Default)]
pub struct Abilities {
    pub snippets: bool,
    pub parameter_offsets: bool,
    pub symbol_trees: bool,
    pub versioned_edits: bool,
}

impl Abilities {
    pub fn of(client: &ClientCapabilities) -> Abilities {
        let text = client.text_document.clone().unwrap_or_default();
        let signature = text.signature_help.and_then(|help| help.signature_information);
        let edits = client.workspace.as_ref().and_then(|it| it.workspace_edit.as_ref());
        let has = |ability: Option<bool>| ability == Some(true);
        Abilities {
            snippets: has(text.completion.and_then(|it| it.completion_item?.snippet_support)),
            parameter_offsets: has(
                signature.and_then(|it| it.parameter_information?.label_offset_support)
            ),
            symbol_trees: has(text
                .document_symbol
                .and_then(|it| it.hierarchical_document_symbol_support)),
            versioned_edits: has(edits.and_then(|it| it.document_changes)),
        }
    }
}

/// The editor as it was when a request came.
pub struct Editor {
    pub encoding: Encoding,
    pub abilities: Abilities,
    /// The client's own URI for each open file, and its version.
    open: HashMap<PathBuf, (Url, i32)>,
}

impl Editor {
    /// `None` for a module that is in no file.
    pub fn uri(&self, module: &Module) -> Option<Url> {
        let path = module.path()?;
        self.open.get(&path).map(|(uri, _)| uri.clone()).or_else(|| Url::from_file_path(path).ok())
    }

    pub fn lines<'m>(&self, module: &'m Module) -> LineIndex<'m> {
        LineIndex::new(module.text(), self.encoding)
    }
}

pub struct Context<'c> {
    pub editor: &'c Editor,
    pub workspace: &'c Workspace<'c>,
    pub module: &'c Arc<Module>,
    pub lines: LineIndex<'c>,
    pub uri: &'c Url,
    version: i32,
    config: &'c Config,
    modules: &'c Modules,
}

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

pub fn documentation(text: String) -> Option<Documentation> {
    (!text.is_empty()).then(|| Documentation::MarkupContent(markdown(text)))
}

impl Context<'_> {
    pub fn offset(&self, position: Position) -> usize {
        self.lines.offset(position)
    }

    pub fn report(&self) -> Report {
        let compile =
            |text: &str, files: &dyn Files| compile(text, self.config, files, Some(self.modules));
        xqlens_assist::diagnose(self.workspace, self.module, &compile)
    }

    fn uri_of(&self, module: &Module) -> Url {
        self.editor.uri(module).unwrap_or_else(|| self.uri.clone())
    }

    pub fn locations(
        &self,
        module: &Module,
        ranges: impl IntoIterator<Item = Range>,
    ) -> Vec<Location> {
        let uri = self.uri_of(module);
        let lines = self.editor.lines(module);
        ranges.into_iter().map(|range| Location::new(uri.clone(), lines.range(range))).collect()
    }

    pub fn workspace_edit(&self, changes: Vec<(Arc<Module>, Vec<Edit>)>) -> WorkspaceEdit {
        let changes = changes.into_iter().map(|(module, edits)| {
            let lines = self.editor.lines(&module);
            let convert = |Edit { range, text }| TextEdit::new(lines.range(range), text);
            let version = match module.path() {
                Some(path) => self.editor.open.get(&path).map(|(_, version)| *version),
                None => Some(self.version),
            };
            (self.uri_of(&module), version, edits.into_iter().map(convert).collect::<Vec<_>>())
        });
        if !self.editor.abilities.versioned_edits {
            return WorkspaceEdit::new(changes.map(|(uri, _, edits)| (uri, edits)).collect());
        }
        let versioned = changes.map(|(uri, version, edits)| TextDocumentEdit {
            text_document: OptionalVersionedTextDocumentIdentifier { uri, version },
            edits: edits.into_iter().map(OneOf::Left).collect(),
        });
        let document_changes = Some(DocumentChanges::Edits(versioned.collect()));
        WorkspaceEdit { document_changes, ..WorkspaceEdit::default() }
    }
}

impl Server {
    /// For a request that is about no one query: it may read what any open query may.
    pub fn whole_workspace(&self) -> Config {
        let documents = self.open_documents();
        let of_queries =
            documents.iter().flat_map(|document| document.input().config.roots).flatten();
        let mut roots: Vec<_> = of_queries.collect();
        roots.extend(lock(&self.info).folders.clone());
        Config { roots: Some(roots), ..Config::default() }
    }

    /// Works on the modules that a query with `config` may read, unsaved ones included.
    pub async fn in_workspace<T: Send + 'static>(
        &self,
        config: Config,
        buffers: Buffers,
        work: impl FnOnce(&Editor, &Workspace, &Config) -> T + Send + 'static,
    ) -> Result<T> {
        let info = lock(&self.info).clone();
        let entry = |document: Arc<Document>| {
            let version = document.status.borrow().version;
            Some((file_path(&document.uri)?, (document.uri.clone(), version)))
        };
        let open = self.open_documents().into_iter().filter_map(entry).collect();
        let editor = Editor { encoding: info.encoding, abilities: info.abilities, open };
        let server = self.clone();
        off_task(move || {
            server.with_workspace(&config, &buffers, |workspace| work(&editor, workspace, &config))
        })
        .await
    }

    /// The same on the present thread.
    pub fn with_workspace<T>(
        &self,
        config: &Config,
        buffers: &Buffers,
        work: impl FnOnce(&Workspace) -> T,
    ) -> T {
        let mut folders = lock(&self.info).folders.clone();
        if folders.is_empty() && config.file.is_some() {
            folders.push(config.folder.clone());
        }
        let disk = Disk::new(config.access(), Vec::new());
        let files = buffers.over(&disk);
        let open = Vec::from_iter(self.open_documents().iter().filter_map(|it| file_path(&it.uri)));
        work(&Workspace::new(&files, &self.modules, &folders, &open))
    }

    /// Answers from the current text, whatever the evaluation is doing.
    pub async fn assist<T: Send + 'static>(
        &self,
        uri: &Url,
        feature: impl FnOnce(&Context) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let Ok(document) = self.document(uri) else { return Ok(None) };
        self.assist_with(&document, self.buffers.reader(), feature).await
    }

    pub async fn assist_at<T: Send + 'static>(
        &self,
        place: TextDocumentPositionParams,
        feature: impl FnOnce(&Context, Position) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        self.assist(&place.text_document.uri, move |context| feature(context, place.position)).await
    }

    pub async fn assist_with<T: Send + 'static>(
        &self,
        document: &Document,
        buffers: Buffers,
        feature: impl FnOnce(&Context) -> T + Send + 'static,
    ) -> Result<T> {
        let (Input { text, version, config, .. }, uri) = (document.input(), document.uri.clone());
        let modules = document.modules.clone();
        self.in_workspace(config, buffers, move |editor, workspace, config| {
            let module = &workspace.read(text.into(), config.location());
            let lines = editor.lines(module);
            feature(&Context {
                editor,
                workspace,
                module,
                lines,
                uri: &uri,
                version,
                config,
                modules: &modules,
            })
        })
        .await
    }

    /// Lets the queries that import a file see its text in the editor, or with `None` on disk.
    pub fn share_text(&self, uri: &Url, text: Option<&str>) {
        let Some(path) = file_path(uri) else { return };
        self.buffers.set(&path, text);
        for document in self.open_documents() {
            if document.buffers.has_read(&path) && file_path(&document.uri).as_ref() != Some(&path)
            {
                document.evaluate_in_background();
            }
        }
    }
}
