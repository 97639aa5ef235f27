//! A query's diagnostics, from its text and from its evaluation, and the fixes for the former.

use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, DiagnosticTag, Range,
};
use xqlens_assist::Severity;
use xqlens_live::Snapshot;
use xqlens_xdm::Error;

use super::context::Context;
use super::features::diagnostic;
use super::from_data;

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
    for placed in snapshot.errors().iter().filter(|it| is_new(it)).map(|it| snapshot.diagnostic(it))
    {
        let range = context.lines.span(placed.span);
        // A query that was stopped need not be wrong.
        let is_stopped = placed.code == "mf:stopped";
        let severity =
            if is_stopped { DiagnosticSeverity::WARNING } else { DiagnosticSeverity::ERROR };
        all.push(diagnostic(range, severity, &placed.code, &placed.message));
    }
    all.extend(from_data::warnings(snapshot, &context.lines));
    all.sort_by_key(|found| found.severity);
    all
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
