//! Code actions: fixes for stale IDs, files and empty steps, rules for picks, and what the lenses offer.

use tower_lsp::lsp_types::{CodeAction, CodeActionKind, CodeActionOrCommand, Range};
use xqlens_engine::Warning;
use xqlens_live::data::{Explorer, Fix};
use xqlens_live::{Edit, LensAction, Step, remove_id, step_at};

use super::handlers::Scene;
use super::{commands, features, from_data, remedies};

pub fn at(
    scene: &Scene,
    range: Range,
    only: Option<&[CodeActionKind]>,
) -> Vec<CodeActionOrCommand> {
    let start = scene.lines.offset(range.start);
    let end = scene.lines.offset(range.end);
    let touched = |warning: &&Warning| {
        warning.literal
            && warning.span.module == scene.snapshot.query.shown
            && warning.span.start as usize <= end
            && start <= warning.span.end as usize
    };
    let fixes =
        scene.snapshot.warnings.iter().filter(touched).flat_map(|warning| fixes(scene, warning));
    let is_wanted = |action: &CodeAction| {
        let kind = action.kind.as_ref().map_or("", CodeActionKind::as_str);
        only.is_none_or(|kinds| kinds.iter().any(|wanted| kind.starts_with(wanted.as_str())))
    };
    let explored = scene.snapshot.explore(|explorer| from_documents(scene, explorer, start, end));
    let fixes = fixes.chain(remedies::at(scene, start, end));
    let actions = fixes.chain(explored.unwrap_or_default()).chain(choices(scene, start));
    actions.filter(is_wanted).map(Into::into).collect()
}

fn editing(scene: &Scene, kind: CodeActionKind, Fix { title, edits }: Fix) -> CodeAction {
    let edit = commands::workspace_edit(scene.uri, scene.version, &edits, &scene.lines);
    CodeAction { title, kind: Some(kind), edit: Some(edit), ..CodeAction::default() }
}

fn from_documents(scene: &Scene, explorer: &Explorer, start: usize, end: usize) -> Vec<CodeAction> {
    let mut actions = Vec::new();
    for finding in explorer.findings_in(start..=end) {
        let diagnostic = from_data::finding(&finding, &scene.lines);
        actions.extend(finding.fixes.into_iter().enumerate().map(|(rank, fix)| CodeAction {
            diagnostics: Some(vec![diagnostic.clone()]),
            is_preferred: Some(rank == 0),
            ..editing(scene, CodeActionKind::QUICKFIX, fix)
        }));
    }
    let rules = explorer.rules_at(start).into_iter();
    actions.extend(rules.map(|rule| editing(scene, CodeActionKind::REFACTOR_REWRITE, rule)));
    actions
}

fn fixes(scene: &Scene, warning: &Warning) -> Vec<CodeAction> {
    let replacements = warning.replacements.iter().map(|id| {
        (
            format!("Replace with \"{id}\""),
            vec![Edit { range: warning.span.range(), text: format!("\"{id}\"") }],
        )
    });
    let removal = remove_id(scene.snapshot, warning.span)
        .map(|edits| (format!("Remove \"{}\"", warning.id), edits));
    let action = |(title, edits): (String, Vec<Edit>)| CodeAction {
        diagnostics: Some(vec![features::warning(warning, scene.snapshot, &scene.lines)]),
        ..editing(scene, CodeActionKind::QUICKFIX, Fix { title, edits })
    };
    replacements.chain(removal).map(action).collect()
}

/// The choices of the line's lenses, and the offer to have them show the step at the cursor.
fn choices(scene: &Scene, offset: usize) -> Vec<CodeAction> {
    let line = scene.lines.position(offset).line;
    let lenses = xqlens_live::lenses(scene.snapshot, &scene.view);
    let row: Vec<_> = lenses
        .into_iter()
        .filter(|lens| scene.lines.position(lens.range.start).line == line)
        .collect();
    let is_hidden = |step: &&Step| row.iter().all(|lens| lens.step != step.id);
    let focus = step_at(scene.snapshot, offset).filter(is_hidden).map(|step| {
        let title = format!("Show {} ({})", scene.snapshot.excerpt(step, 40), step.summary());
        (title, LensAction::Focus { step: step.id.clone() })
    });
    let listed = row.iter().filter_map(|lens| Some((lens.choice.clone()?, lens.action.clone())));
    let action = |(title, action): (String, LensAction)| CodeAction {
        command: Some(commands::of_lens(scene.uri, title.clone(), &action)),
        title,
        kind: Some(CodeActionKind::REFACTOR_REWRITE),
        ..CodeAction::default()
    };
    listed.chain(focus).map(action).collect()
}
