//! The part of each answer that comes from evaluating the query and from its documents.

use std::time::Duration;

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{
    CodeActionOrCommand, CodeActionParams, CompletionItem, CompletionItemKind,
    CompletionItemLabelDetails, CompletionList, Diagnostic, DiagnosticSeverity, Documentation,
    Hover, HoverContents, Location, MarkupContent, MarkupKind, Position,
    TextDocumentPositionParams, TextEdit,
};
use xqlens_live::data::{
    Completion, CompletionKind, Completions, Finding, Level, Named, wants_data,
};
use xqlens_live::{Edit, Snapshot, step_at};

use super::document::Wait;
use super::handlers::Scene;
use super::server::{Server, off_task};
use super::{actions, features};
use crate::wire::{self, LineIndex};

/// How long completion waits for steps that it could reuse.
const PATIENCE: Duration = Duration::from_millis(300);

/// The warnings of an evaluation.
pub fn warnings(snapshot: &Snapshot, lines: &LineIndex) -> Vec<Diagnostic> {
    // A module leaves the warnings about other files to the query that imports it.
    let shown = snapshot.query.shown;
    let own = snapshot.warnings.iter().filter(|stale| shown == 0 || stale.span.module == shown);
    let stale = own.map(|stale| features::warning(stale, snapshot, lines));
    // While the evaluation runs, an explorer would only do its work a second time.
    let findings =
        if snapshot.is_finished { snapshot.explore(|explorer| explorer.findings()) } else { None };
    stale.chain(findings.iter().flatten().map(|found| finding(found, lines))).collect()
}

pub fn finding(finding: &Finding, lines: &LineIndex) -> Diagnostic {
    let severity = match finding.level {
        Level::Warning => DiagnosticSeverity::WARNING,
        Level::Information => DiagnosticSeverity::INFORMATION,
        Level::Hint | Level::Unfinished => DiagnosticSeverity::HINT,
    };
    features::diagnostic(lines.span(finding.span), severity, finding.code, &finding.message)
}

fn named_at(scene: &Scene, position: Position) -> Option<Named> {
    scene.snapshot.explore(|explorer| explorer.named_at(scene.lines.offset(position)))?
}

fn completion_list(found: &Completions, lines: &LineIndex) -> CompletionList {
    let text_edit = |edit: &Edit| TextEdit::new(lines.range(edit.range.clone()), edit.text.clone());
    let caveats = [
        found.is_sampled.then(|| "Incomplete: only a part of the data was read.".to_owned()),
        (found.left_out > 0).then(|| format!("{} more are not listed: type on.", found.left_out)),
        found.is_approximate.then(|| "The nodes that get here are estimated.".to_owned()),
    ];
    let convert = |(rank, entry): (usize, &Completion)| {
        let (kind, noun) = match entry.kind {
            CompletionKind::Element => (CompletionItemKind::FIELD, "element"),
            CompletionKind::Attribute => (CompletionItemKind::PROPERTY, "attribute"),
            CompletionKind::Value => (CompletionItemKind::VALUE, "time"),
            CompletionKind::Word => (CompletionItemKind::TEXT, "hit"),
        };
        let more = if found.is_sampled { "+" } else { "" };
        let plural = if entry.count == 1 && !found.is_sampled { "" } else { "s" };
        let count = format!("{}{more} {noun}{plural}", entry.count);
        let added = entry.declaration.as_ref().map(|edit| format!("Adds {}", edit.text.trim()));
        let notes = [&entry.note, &added].into_iter().chain(&caveats).flatten();
        let notes = Vec::from_iter(notes.map(String::as_str)).join("\n");
        CompletionItem {
            label: entry.label.clone(),
            kind: Some(kind),
            detail: Some(count.clone()),
            label_details: Some(CompletionItemLabelDetails {
                detail: None,
                description: Some(count),
            }),
            documentation: (!notes.is_empty()).then_some(Documentation::String(notes)),
            sort_text: Some(format!("0{rank:04}")),
            filter_text: Some(entry.filter.clone()),
            text_edit: Some(text_edit(&entry.edit).into()),
            additional_text_edits: entry.declaration.as_ref().map(|edit| vec![text_edit(edit)]),
            ..CompletionItem::default()
        }
    };
    CompletionList {
        is_incomplete: found.is_sampled || found.is_narrowed || found.left_out > 0,
        items: found.entries.iter().enumerate().map(convert).collect(),
    }
}

/// An empty list that the client will not go on filtering, since the data may yet give more.
fn ask_again() -> CompletionList {
    CompletionList { is_incomplete: true, items: Vec::new() }
}

impl Server {
    /// These are listed before the items of the language. `text` is the one that they were asked for.
    /// The user may have typed on: an editor then narrows the list, but closes it if it is empty.
    pub async fn data_completions(
        &self,
        place: &TextDocumentPositionParams,
        text: String,
    ) -> Result<CompletionList> {
        let Ok(document) = self.document(&place.text_document.uri) else {
            return Ok(CompletionList::default());
        };
        let encoding = self.encoding();
        let offset = LineIndex::new(&text, encoding).offset(place.position);
        let mut latest = None;
        // Loading ends, and is worth the wait where the language has little to offer.
        loop {
            let before = document.status.borrow().monitor.progress().load_status();
            latest = document.visible(Wait::AtMost(PATIENCE)).await.or(latest);
            let status = document.status.borrow().clone();
            let loading = status.monitor.progress().load_status();
            let is_loading = loading.0.is_some() || loading != before;
            if latest.is_some() && (!status.is_running() || !is_loading) {
                break;
            }
            let has_ended = !status.is_running() && status.snapshot().is_none();
            if has_ended || (is_loading && !wants_data(&text[..offset])) {
                return Ok(ask_again());
            }
        }
        let found = off_task(move || {
            let found =
                latest?.snapshot.explore_text(&text, |explorer| explorer.complete(offset))?;
            Some(completion_list(&found, &LineIndex::new(&text, encoding)))
        });
        Ok(found.await?.unwrap_or_else(ask_again))
    }

    pub async fn data_hover(
        &self,
        place: &TextDocumentPositionParams,
        wait: Wait,
    ) -> Result<Option<Hover>> {
        let position = place.position;
        let hover = move |scene: &Scene| {
            let offset = scene.lines.offset(position);
            let step = step_at(scene.snapshot, offset);
            let (span, value) = match named_at(scene, position) {
                Some(named) => (named.span, named.hover()),
                None if scene.snapshot.is_finished => {
                    scene.snapshot.explore(|explorer| explorer.value_at(offset, step))??
                }
                None => step.map(|step| (step.span, xqlens_live::hover(step)))?,
            };
            let content = MarkupContent { kind: MarkupKind::Markdown, value };
            let range = Some(scene.lines.span(span));
            Some(Hover { contents: HoverContents::Markup(content), range })
        };
        self.answer(&place.text_document.uri, wait, hover).await
    }

    /// Asked only where the language has no definition.
    pub async fn data_definition(
        &self,
        place: &TextDocumentPositionParams,
    ) -> Result<Vec<Location>> {
        let position = place.position;
        let encoding = self.encoding();
        let found = self.answer(&place.text_document.uri, Wait::ForSteps, move |scene| {
            let locations = named_at(scene, position)?.locations();
            Some(locations.iter().filter_map(|found| wire::location(found, encoding)).collect())
        });
        Ok(found.await?.unwrap_or_default())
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
