//! The standard LSP messages.

use std::sync::Mutex;
use std::sync::atomic::Ordering;

use serde_json::Value;
use tower_lsp::LanguageServer;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;
use xqlens_live::{Steady, ViewState};

use super::capabilities::capabilities;
use super::context::Context;
use super::document::{Document, Evaluated, Wait};
use super::server::{ClientInfo, Options, Server, file_path, lock, off_task};
use super::{features, navigation, structure, typing, unsaved};
use crate::wire::LineIndex;

/// What a feature needs to answer for one query.
pub struct Scene<'s> {
    pub uri: &'s Url,
    pub version: i32,
    pub snapshot: &'s xqlens_live::Snapshot,
    pub lines: LineIndex<'s>,
    pub view: ViewState,
    pub steady: &'s Mutex<Steady>,
}

impl Server {
    /// Answers from what is visible of the current version; with nothing while paused.
    pub async fn answer<T: Send + 'static>(
        &self,
        uri: &Url,
        wait: Wait,
        feature: impl FnOnce(&Scene) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let Ok(document) = self.document(uri) else { return Ok(None) };
        let Some(Evaluated { version, snapshot }) = document.visible(wait).await else {
            return Ok(None);
        };
        let encoding = self.encoding();
        off_task(move || {
            let lines = LineIndex::new(snapshot.text(), encoding);
            let view = lock(&document.view).clone();
            let steady = &document.steady;
            feature(&Scene {
                uri: &document.uri,
                version,
                snapshot: &snapshot,
                lines,
                view,
                steady,
            })
        })
        .await
    }

    fn check_files<'u>(&self, changed: impl IntoIterator<Item = &'u Url>) {
        let paths = Vec::from_iter(changed.into_iter().filter_map(file_path));
        self.open_documents().iter().for_each(|document| document.check_files_briefly(&paths));
    }
}

fn options(value: Value) -> std::result::Result<Options, String> {
    let options: Option<Options> =
        serde_json::from_value(value).map_err(|cause| format!("bad xqlens options: {cause}"))?;
    Ok(options.unwrap_or_default())
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        // Lua has one kind of table, so an empty one may arrive as a list; serde takes that too.
        let options = options(params.initialization_options.clone().unwrap_or_default())
            .map_err(Error::invalid_params)?;
        let info = ClientInfo::new(&params, options);
        let capabilities = capabilities(&info);
        self.reconfigure(|known| *known = info);
        let server_info = ServerInfo {
            name: "xqlens".to_owned(),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        };
        Ok(InitializeResult { capabilities, server_info: Some(server_info) })
    }

    async fn shutdown(&self) -> Result<()> {
        self.shut_down.store(true, Ordering::Relaxed);
        self.open_documents().iter().for_each(|document| document.close());
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        if unsaved::is_data(&params.text_document) {
            return self.open_data(params.text_document);
        }
        let TextDocumentItem { uri, text, version, .. } = params.text_document;
        let config = lock(&self.info).config(&uri);
        self.share_text(&uri, Some(&text));
        let cache = self.cache.clone();
        let buffers = self.buffers.reader();
        let configure = self.configure_evaluation();
        let document =
            Document::open(uri.clone(), text, version, config, cache, buffers, configure);
        lock(&self.documents).insert(uri, document.clone()).inspect(|replaced| replaced.close());
        self.use_document(&document);
        self.follow(document);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        if let Ok(document) = self.document(&params.text_document.uri) {
            document.change(params.text_document.version, params.content_changes, self.encoding());
            self.share_text(&document.uri, Some(&document.input().text));
            self.use_document(&document);
        } else {
            self.change_data(&params.text_document, params.content_changes);
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        lock(&self.documents)
            .remove(&params.text_document.uri)
            .inspect(|document| document.close());
        self.share_text(&params.text_document.uri, None);
        self.close_data(&params.text_document.uri);
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.save_data(&params.text_document.uri);
        self.check_files([&params.text_document.uri]);
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        self.check_files(params.changes.iter().map(|change| &change.uri));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        match params.settings.get("xqlens").cloned().map(options) {
            Some(Ok(options)) => self.reconfigure(|info| info.options = options),
            Some(Err(message)) => self.client.show_message(MessageType::WARNING, message).await,
            None => {}
        }
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let paths = |folders: &[WorkspaceFolder]| {
            Vec::from_iter(folders.iter().filter_map(|folder| file_path(&folder.uri)))
        };
        let added = paths(&params.event.added);
        let removed = paths(&params.event.removed);
        self.reconfigure(|info| {
            info.folders.retain(|folder| !removed.contains(folder));
            info.folders.extend(added);
        });
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.answer(&params.text_document.uri, Wait::ForSteps, |scene| {
            Some(features::lenses(scene))
        })
        .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        self.answer(&params.text_document.uri, Wait::ForSteps, move |scene| {
            Some(features::hints(scene, params.range))
        })
        .await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        Ok(Some(self.all_completions(params).await?.into()))
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.all_hovers(params.text_document_position_params).await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        let found = self.all_definitions(params.text_document_position_params).await?;
        Ok((!found.is_empty()).then(|| found.into()))
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        self.all_actions(params).await.map(Some)
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        self.assist_at(params.text_document_position_params, typing::signature_help).await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.assist_at(params.text_document_position, move |context, position| {
            Some(navigation::references(context, position, params.context.include_declaration))
        })
        .await
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        self.assist_at(params.text_document_position_params, navigation::highlights).await
    }

    async fn prepare_rename(
        &self,
        params: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        let prepare = |context: &Context, at| Some(navigation::prepare_rename(context, at));
        self.assist_at(params, prepare).await?.transpose()
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let rename =
            move |context: &Context, at| Some(navigation::rename(context, at, &params.new_name));
        self.assist_at(params.text_document_position, rename).await?.transpose()
    }

    async fn document_link(&self, params: DocumentLinkParams) -> Result<Option<Vec<DocumentLink>>> {
        self.assist(&params.text_document.uri, |context| Some(navigation::links(context))).await
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        self.assist(&params.text_document.uri, structure::symbols).await
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<Vec<SymbolInformation>>> {
        self.in_workspace(
            self.whole_workspace(),
            self.buffers.reader(),
            move |editor, workspace, _| Some(structure::search(editor, workspace, &params.query)),
        )
        .await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.assist(&params.text_document.uri, |context| Some(structure::folds(context))).await
    }

    async fn selection_range(
        &self,
        params: SelectionRangeParams,
    ) -> Result<Option<Vec<SelectionRange>>> {
        self.assist(&params.text_document.uri, move |context| {
            Some(params.positions.iter().map(|at| structure::selection(context, *at)).collect())
        })
        .await
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.assist(&params.text_document.uri, |context| Some(structure::tokens(context).into()))
            .await
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.format(&params.text_document.uri, None, &params.options).await
    }

    async fn range_formatting(
        &self,
        params: DocumentRangeFormattingParams,
    ) -> Result<Option<Vec<TextEdit>>> {
        self.format(&params.text_document.uri, Some(params.range), &params.options).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        self.execute(&params.command, params.arguments.into_iter().next().unwrap_or_default()).await
    }
}
