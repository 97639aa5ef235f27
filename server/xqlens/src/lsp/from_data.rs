//! The part of each answer that comes from evaluating the query and from its documents.

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{
    CodeActionOrCommand, CodeActionParams, CompletionList, Diagnostic, Hover, Location,
    TextDocumentPositionParams,
};
use xqlens_live::Snapshot;

use super::document::Wait;
use super::server::Server;
use super::{actions, features};
use crate::wire::LineIndex;

/// The warnings of an evaluation.
pub fn warnings(snapshot: &Snapshot, lines: &LineIndex) -> Vec<Diagnostic> {
    snapshot.warnings.iter().map(|stale| features::warning(stale, lines)).collect()
}

impl Server {
    /// These are listed before the items of the language.
    pub async fn data_completions(&self, _: &TextDocumentPositionParams) -> Result<CompletionList> {
        Ok(CompletionList::default())
    }

    pub async fn data_hover(
        &self,
        place: &TextDocumentPositionParams,
        wait: Wait,
    ) -> Result<Option<Hover>> {
        let position = place.position;
        self.answer(&place.text_document.uri, wait, move |scene| features::hover(scene, position))
            .await
    }

    /// Asked only where the language has no definition.
    pub async fn data_definition(&self, _: &TextDocumentPositionParams) -> Result<Vec<Location>> {
        Ok(Vec::new())
    }

    pub async fn data_actions(
        &self,
        params: CodeActionParams,
        wait: Wait,
    ) -> Result<Vec<CodeActionOrCommand>> {
        let CodeActionParams { text_document, range, context, .. } = params;
        let found = self.answer(&text_document.uri, wait, move |scene| {
            Some(actions::at(scene, range, context.only.as_deref()))
        });
        Ok(found.await?.unwrap_or_default())
    }
}
