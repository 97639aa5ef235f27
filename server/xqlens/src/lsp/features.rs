//! Lenses, inlay hints, hovers and diagnostics in their LSP forms.

use tower_lsp::lsp_types::{
    CodeLens, Diagnostic, DiagnosticSeverity, Hover, HoverContents, InlayHint, InlayHintTooltip,
    MarkupContent, MarkupKind, NumberOrString, Position, Range,
};
use xqlens_engine::Warning;
use xqlens_live::{Hint, Lens};

use super::commands;
use super::handlers::Scene;
use crate::wire::LineIndex;

pub fn lenses(scene: &Scene) -> Vec<CodeLens> {
    let convert = |lens: Lens| {
        // Editors expect the range of a lens to stay on one line.
        let line_end =
            scene.lines.offset(Position::new(scene.lines.position(lens.anchor).line, u32::MAX));
        let range = scene
            .lines
            .range(lens.anchor..line_end.min(lens.step.span.end as usize).max(lens.anchor));
        CodeLens {
            range,
            command: Some(commands::of_lens(scene.uri, lens.title, &lens.action)),
            data: None,
        }
    };
    xqlens_live::lenses(scene.snapshot, &scene.view).into_iter().map(convert).collect()
}

pub fn hints(scene: &Scene, within: Range) -> Vec<InlayHint> {
    let convert = |hint: Hint| InlayHint {
        position: scene.lines.position(hint.offset),
        label: hint.label.into(),
        kind: None,
        text_edits: None,
        tooltip: Some(InlayHintTooltip::String(hint.step.summary())),
        padding_left: Some(true),
        padding_right: None,
        data: None,
    };
    let hints = xqlens_live::hints(scene.snapshot).into_iter().map(convert);
    hints.filter(|hint| (within.start..=within.end).contains(&hint.position)).collect()
}

pub fn hover(scene: &Scene, position: Position) -> Option<Hover> {
    let step = xqlens_live::step_at(scene.snapshot, scene.lines.offset(position))?;
    let contents = HoverContents::Markup(MarkupContent {
        kind: MarkupKind::Markdown,
        value: xqlens_live::hover(step),
    });
    Some(Hover { contents, range: Some(scene.lines.span(step.span)) })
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

pub fn warning(warning: &Warning, lines: &LineIndex) -> Diagnostic {
    let range = if warning.span.module == 0 { lines.span(warning.span) } else { Range::default() };
    diagnostic(range, DiagnosticSeverity::WARNING, warning.code, &warning.message)
}
