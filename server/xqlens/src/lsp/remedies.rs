//! Quick fixes for the warnings and errors about files: another reference, or another setting.

use std::path::PathBuf;

use serde_json::json;
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, Command, CreateFile, CreateFileOptions, Diagnostic,
    DiagnosticRelatedInformation, DocumentChangeOperation, DocumentChanges, OneOf,
    OptionalVersionedTextDocumentIdentifier, ResourceOp, TextDocumentEdit, TextEdit, Url,
    WorkspaceEdit,
};
use xqlens_engine::literal_for;
use xqlens_live::{Config, Edit, Snapshot};
use xqlens_store::{Place, Remedy, Settings, decode_text, read_bytes};
use xqlens_xdm::Span;

use super::handlers::Scene;
use super::{commands, diagnostics, features};
use crate::wire::{self, Encoding, LineIndex};

/// A link to the place in a file that a diagnostic is about.
pub fn link(place: &Place, message: &str) -> Option<DiagnosticRelatedInformation> {
    let location = wire::location(&place.location(), Encoding::Utf32)?;
    // The editor shows the file and the line by itself.
    let cause = message.split_once(&format!(":{}:{}: ", place.line, place.column));
    let message = cause.map_or(message, |(_, cause)| cause).to_owned();
    Some(DiagnosticRelatedInformation { location, message })
}

/// The fixes for the diagnostics that touch the bytes from `start` to `end`.
pub fn at(scene: &Scene, start: usize, end: usize) -> Vec<CodeAction> {
    let snapshot = scene.snapshot;
    // What is about the context document or another module is shown at the start of the text.
    let is_touched = |span: Span| match span.module == snapshot.query.shown {
        true if span != Span::default() => span.start as usize <= end && start <= span.end as usize,
        _ => scene.lines.line(start) == 0,
    };
    let mut actions = Vec::new();
    for warning in snapshot.warnings.iter().filter(|warning| is_touched(warning.span)) {
        let diagnostic = features::warning(warning, snapshot, &scene.lines);
        add(&mut actions, scene, &warning.remedies, warning.span, diagnostic);
    }
    for error in snapshot.errors() {
        let mut placed = snapshot.diagnostic(&error);
        if is_touched(placed.span) {
            let advice = snapshot.advice(&error);
            placed.message = advice.message(&placed.message);
            let diagnostic = diagnostics::of_error(&placed, &scene.lines);
            add(&mut actions, scene, &advice.remedies, placed.span, diagnostic);
        }
    }
    actions
}

fn add(
    actions: &mut Vec<CodeAction>,
    scene: &Scene,
    remedies: &[Remedy],
    call: Span,
    diagnostic: Diagnostic,
) {
    for (rank, remedy) in remedies.iter().enumerate() {
        let title = title(remedy);
        // One setting mends the warnings of many documents.
        if let Some(known) = actions.iter_mut().find(|known| known.title == title) {
            known.diagnostics.get_or_insert_default().push(diagnostic.clone());
            continue;
        }
        let change = match remedy {
            Remedy::Reference { .. } => query_edit(scene.snapshot, call, remedy).map(|edit| {
                let edit =
                    commands::workspace_edit(scene.uri, scene.version, &[edit], &scene.lines);
                CodeAction { edit: Some(edit), ..CodeAction::default() }
            }),
            _ => in_settings(scene, remedy),
        };
        actions.extend(change.map(|change| CodeAction {
            title,
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![diagnostic.clone()]),
            is_preferred: Some(rank == 0),
            ..change
        }));
    }
}

pub fn title(remedy: &Remedy) -> String {
    let mut title = remedy.advice().replace('`', "");
    if let Some(first) = title.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    title
}

/// `None` unless the remedy is for a reference that this text spells out.
pub fn query_edit(snapshot: &Snapshot, call: Span, remedy: &Remedy) -> Option<Edit> {
    let Remedy::Reference { old, new } = remedy else { return None };
    let query = &snapshot.query;
    let literal = literal_for(query, call, old).filter(|it| it.module == query.shown)?;
    let written = snapshot.text().get(literal.range())?;
    let quote = written.get(..1).filter(|first| matches!(*first, "\"" | "'"))?;
    let escaped = new.replace("&", "&amp;").replace(quote, &quote.repeat(2));
    Some(Edit { range: literal.range(), text: format!("{quote}{escaped}{quote}") })
}

/// The editor makes the change, and the command then has it save the file.
fn in_settings(scene: &Scene, remedy: &Remedy) -> Option<CodeAction> {
    let surroundings = scene.snapshot.surroundings.as_ref()?;
    let config = &surroundings.config;
    let path = surroundings.settings.file.clone().unwrap_or_else(|| new_settings_file(config));
    let uri = Url::from_file_path(&path).ok()?;
    let mut changes = Vec::new();
    let text = if path.exists() {
        decode_text(&read_bytes(&path, &config.access()).ok()?, None).ok()?
    } else {
        let options = Some(CreateFileOptions { overwrite: None, ignore_if_exists: Some(true) });
        let create = CreateFile { uri: uri.clone(), options, annotation_id: None };
        changes.push(DocumentChangeOperation::Op(ResourceOp::Create(create)));
        String::new()
    };
    let (range, new_text) = remedy.settings_edit(&text)?;
    let range = LineIndex::new(&text, scene.lines.encoding()).range(range);
    changes.push(DocumentChangeOperation::Edit(TextDocumentEdit {
        text_document: OptionalVersionedTextDocumentIdentifier { uri: uri.clone(), version: None },
        edits: vec![OneOf::Left(TextEdit::new(range, new_text))],
    }));
    let document_changes = Some(DocumentChanges::Operations(changes));
    let argument = json!({ "uri": scene.uri, "file": uri });
    let save =
        Command::new("Save".to_owned(), commands::SAVE_SETTINGS.to_owned(), Some(vec![argument]));
    Some(CodeAction {
        edit: Some(WorkspaceEdit { document_changes, ..WorkspaceEdit::default() }),
        command: Some(save),
        ..CodeAction::default()
    })
}

/// At the top of the query's workspace folder, where it serves the whole project.
fn new_settings_file(config: &Config) -> PathBuf {
    let top = config.roots.iter().flatten().find(|root| config.folder.starts_with(root));
    top.unwrap_or(&config.folder).join(Settings::FILE_NAME)
}
