//! A query's diagnostics, from its text and from its evaluation, and the fixes for the former.

use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, DiagnosticTag, Location, Range, Url,
};
use xqlens_assist::Severity;
use xqlens_live::Snapshot;
use xqlens_live::data::{Frame, frames};
use xqlens_xdm::Error;

use super::context::Context;
use super::features::diagnostic;
use super::{from_data, remedies};
use crate::wire::LineIndex;

/// An error's message names this many frames, for the clients that show nothing else.
const FRAMES_IN_MESSAGE: usize = 3;

fn convert(context: &Context, found: &xqlens_assist::Diagnostic) -> Diagnostic {
    let severity = match found.severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::Note => DiagnosticSeverity::INFORMATION,
        Severity::Hint => DiagnosticSeverity::HINT,
    };
    let related_information = found.origin.as_ref().map(|origin| {
        let locations = context.locations(&origin.module, [origin.range.clone()]).into_iter();
        let message = || origin.message.clone();
        locations
            .map(|location| DiagnosticRelatedInformation { location, message: message() })
            .collect()
    });
    Diagnostic {
        tags: found.is_unused.then(|| vec![DiagnosticTag::UNNECESSARY]),
        related_information,
        ..diagnostic(
            context.lines.range(found.range.clone()),
            severity,
            &found.code,
            &found.message,
        )
    }
}

/// There is no snapshot while evaluation is paused, or has yet to open the context document.
pub fn all(context: &Context, snapshot: Option<&Snapshot>) -> Vec<Diagnostic> {
    let report = context.report();
    let mut all: Vec<_> = report.diagnostics.iter().map(|found| convert(context, found)).collect();
    let Some(snapshot) = snapshot else { return all };
    if report.is_foreign {
        return all;
    }
    let is_new = |error: &Error| {
        report.errors.iter().all(|told| (told.span(), told.code()) != (error.span(), error.code()))
    };
    // The report on a module's own text has its static errors.
    let told = if snapshot.query.shown > 0 { snapshot.query.program.errors.len() } else { 0 };
    let errors = snapshot.errors().into_iter().skip(told).filter(is_new);
    all.extend(errors.filter_map(|error| of_evaluation(context, snapshot, error)));
    all.extend(from_data::warnings(snapshot, &context.lines));
    all.sort_by_key(|found| found.severity);
    all
}

/// `None` for an error of the query that imports a module, if that module has no part in it.
fn of_evaluation(context: &Context, snapshot: &Snapshot, mut error: Error) -> Option<Diagnostic> {
    let advice = snapshot.advice(&error);
    if snapshot.is_finished {
        error = snapshot.explore(|explorer| explorer.with_frames(&error)).unwrap_or(error);
    }
    let query = &snapshot.query;
    let frames = frames(query, &error);
    let mut places = frames.iter().map(|frame| frame.span).chain(error.span());
    if query.shown > 0 && places.all(|span| span.module != query.shown) {
        return None;
    }
    let mut placed = snapshot.diagnostic(&error);
    placed.message = advice.message(&placed.message);
    for frame in frames.iter().take(FRAMES_IN_MESSAGE) {
        let name = query.program.modules[frame.span.module as usize].source.name();
        let (line, _) = query.line_and_column(frame.span).unwrap_or_default();
        placed.message += &format!("\n{name}:{line}: {}", frame.text);
    }
    let related = |frame: Frame| {
        let source = &query.program.modules[frame.span.module as usize].source;
        let uri = match frame.span.module == query.shown {
            true => context.uri.clone(),
            false => Url::parse(source.uri.as_deref()?).ok()?,
        };
        let range = LineIndex::new(&source.text, context.editor.encoding).span(frame.span);
        Some(DiagnosticRelatedInformation {
            location: Location::new(uri, range),
            message: frame.text,
        })
    };
    let in_file = advice.place.and_then(|place| remedies::link(&place, error.message()));
    let related = Vec::from_iter(in_file.into_iter().chain(frames.into_iter().filter_map(related)));
    Some(Diagnostic {
        related_information: if related.is_empty() { None } else { Some(related) },
        ..of_error(&placed, &context.lines)
    })
}

pub fn of_error(placed: &xqlens_live::Diagnostic, lines: &LineIndex) -> Diagnostic {
    // A query that was stopped need not be wrong.
    let is_stopped = placed.code == "mf:stopped";
    let severity = if is_stopped { DiagnosticSeverity::WARNING } else { DiagnosticSeverity::ERROR };
    diagnostic(lines.span(placed.span), severity, &placed.code, &placed.message)
}

pub fn fixes(
    context: &Context,
    range: Range,
    only: Option<&[CodeActionKind]>,
) -> Vec<CodeActionOrCommand> {
    let is_wanted =
        |kind: &CodeActionKind| CodeActionKind::QUICKFIX.as_str().starts_with(kind.as_str());
    if only.is_some_and(|kinds| !kinds.iter().any(is_wanted)) {
        return Vec::new();
    }
    let start = context.offset(range.start);
    let end = context.offset(range.end);
    let mut actions: Vec<CodeAction> = Vec::new();
    let report = context.report();
    for found in
        report.diagnostics.iter().filter(|it| it.range.start <= end && start <= it.range.end)
    {
        let fixes = xqlens_assist::fixes(context.workspace, context.module, found);
        for (rank, fix) in fixes.into_iter().enumerate() {
            let edit = Some(context.workspace_edit(vec![(context.module.clone(), fix.edits)]));
            // One declaration mends every use of its prefix.
            if actions.iter().all(|known| known.edit != edit) {
                actions.push(CodeAction {
                    title: fix.title,
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(vec![convert(context, found)]),
                    is_preferred: Some(rank == 0 && found.severity == Severity::Error),
                    edit,
                    ..CodeAction::default()
                });
            }
        }
    }
    actions.into_iter().map(Into::into).collect()
}
