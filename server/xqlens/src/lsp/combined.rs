//! The answers to which both the language and the data contribute.

use std::time::Duration;

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{
    CodeActionOrCommand, CodeActionParams, CompletionList, CompletionParams, CompletionTriggerKind,
    Hover, HoverContents, Location, TextDocumentPositionParams,
};

use super::context::markdown;
use super::document::Wait;
use super::server::Server;
use super::{diagnostics, navigation, typing};

/// How long an answer that the language has at once waits for the evaluation to add to it.
const BRIEFLY: Duration = Duration::from_millis(200);

fn wait(has_answer: bool) -> Wait {
    if has_answer { Wait::AtMost(BRIEFLY) } else { Wait::ForSteps }
}

impl Server {
    pub async fn all_completions(&self, params: CompletionParams) -> Result<CompletionList> {
        let place = params.text_document_position;
        let text = self.document(&place.text_document.uri).map(|document| document.input().text);
        let trigger = params.context;
        let is_triggered =
            trigger.is_some_and(|it| it.trigger_kind == CompletionTriggerKind::TRIGGER_CHARACTER);
        let own = self.assist(&place.text_document.uri, move |context| {
            Some(typing::completions(context, place.position, is_triggered))
        });
        let (own, is_all) = own.await?.unwrap_or_default();
        if is_all {
            return Ok(own);
        }
        let mut list = self.data_completions(&place, text.unwrap_or_default()).await?;
        list.is_incomplete |= own.is_incomplete;
        list.items.extend(own.items);
        Ok(list)
    }

    pub async fn all_hovers(&self, place: TextDocumentPositionParams) -> Result<Option<Hover>> {
        let own = self.assist_at(place.clone(), typing::hover).await?;
        let of_data = self.data_hover(&place, wait(own.is_some())).await?;
        let Some((range, mut text)) = own else { return Ok(of_data) };
        if let Some(HoverContents::Markup(more)) = of_data.map(|hover| hover.contents) {
            text = format!("{text}\n\n---\n\n{}", more.value);
        }
        Ok(Some(Hover { contents: HoverContents::Markup(markdown(text)), range: Some(range) }))
    }

    pub async fn all_definitions(
        &self,
        place: TextDocumentPositionParams,
    ) -> Result<Vec<Location>> {
        match self.assist_at(place.clone(), navigation::definition).await? {
            Some(found) => Ok(found),
            None => self.data_definition(&place).await,
        }
    }

    pub async fn all_actions(&self, params: CodeActionParams) -> Result<Vec<CodeActionOrCommand>> {
        let range = params.range;
        let only = params.context.only.clone();
        let own = self.assist(&params.text_document.uri, move |context| {
            Some(diagnostics::fixes(context, range, only.as_deref()))
        });
        let mut actions = own.await?.unwrap_or_default();
        let plan = self.plan_action(&params).await;
        actions.extend(self.data_actions(params, wait(!actions.is_empty())).await?);
        actions.extend(plan);
        Ok(actions)
    }
}
