//! Lenses, inlay hints and diagnostics in their LSP forms.

use tower_lsp::lsp_types::{
    CodeLens, Diagnostic, DiagnosticSeverity, InlayHint, InlayHintTooltip, NumberOrString,
    Position, Range,
};
use xqlens_engine::Warning;
use xqlens_live::{Hint, Lens, Snapshot};

use super::handlers::Scene;
use super::server::lock;
use super::{commands, remedies};
use crate::wire::LineIndex;

pub fn lenses(scene: &Scene) -> Vec<CodeLens> {
    let convert = |lens: Lens| {
        // Editors expect the range of a lens to stay on one line.
        let start = lens.range.start;
        let line_end =
            scene.lines.offset(Position::new(scene.lines.position(start).line, u32::MAX));
        let range = scene.lines.range(start..line_end.min(lens.range.end).max(start));
        CodeLens {
            range,
            command: Some(commands::of_lens(scene.uri, lens.title, &lens.action)),
            data: None,
        }
    };
    lock(scene.steady).lenses(scene.snapshot, &scene.view).into_iter().map(convert).collect()
}

pub fn hints(scene: &Scene, within: Range) -> Vec<InlayHint> {
    let convert = |hint: Hint| InlayHint {
        position: scene.lines.position(hint.offset),
        label: hint.label.into(),
        kind: None,
        text_edits: None,
        tooltip: Some(InlayHintTooltip::String(hint.tooltip)),
        padding_left: Some(true),
        padding_right: None,
        data: None,
    };
    let hints = lock(scene.steady).hints(scene.snapshot).into_iter().map(convert);
    hints.filter(|hint| (within.start..=within.end).contains(&hint.position)).collect()
}

pub fn diagnostic(
    range: Range,
    severity: DiagnosticSeverity,
    code: &str,
    message: &str,
) -> Diagnostic {
    let code = Some(NumberOrString::String(code.to_owned()));
    Diagnostic::new(
        range,
        Some(severity),
        code,
        Some("xqlens".to_owned()),
        message.to_owned(),
        None,
        None,
    )
}

pub fn warning(warning: &Warning, snapshot: &Snapshot, lines: &LineIndex) -> Diagnostic {
    let is_here = warning.span.module == snapshot.query.shown;
    let range = if is_here { lines.span(warning.span) } else { Range::default() };
    let link = warning.place.as_ref().and_then(|place| remedies::link(place, &warning.message));
    Diagnostic {
        related_information: link.map(|link| vec![link]),
        ..diagnostic(range, DiagnosticSeverity::WARNING, &warning.code, &warning.message)
    }
}
