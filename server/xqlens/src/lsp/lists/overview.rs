//! What a client needs to choose a view of a list, before it asks for a page.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::timeout;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Url;
use xqlens_engine::Warning;
use xqlens_live::ListQuery;
use xqlens_live::data::{Finding, Fix, Level};
use xqlens_results::Fit;

use super::{NoMore, Params, Scene, Server, Shown};
use crate::lsp::commands::workspace_edit;
use crate::lsp::{changes, remedies};
use crate::wire::{LineIndex, error_text};

/// How long it waits for the steps that come after the result. They may hold the step to pick at,
/// and they make the reason for an empty result cheap to find.
const FOR_PICKS: Duration = Duration::from_millis(50);
const FOR_REASONS: Duration = Duration::from_secs(1);
/// The most warnings about files that are given as reasons for an empty result.
const MOST_WARNINGS: usize = 3;

impl Server {
    pub async fn overview(&self, params: Params<NoMore>) -> Result<Value> {
        let uri = params.text_document.uri.clone();
        let mut evaluated = self.evaluated_for(&params).await?;
        if evaluated.snapshot.may_change_files() {
            evaluated = self.document(&uri)?.evaluated(|_| false).await?;
        } else if !evaluated.snapshot.is_finished {
            let is_empty = evaluated.snapshot.value().is_ok_and(|result| result.is_empty());
            let patience = if is_empty { FOR_REASONS } else { FOR_PICKS };
            let document = self.document(&uri)?;
            if let Ok(finished) = timeout(patience, document.evaluated(|_| false)).await {
                evaluated = finished?;
            }
        }
        let work = move |scene: &Scene, _| Ok(scene.overview(&uri));
        self.with_list_of(evaluated, params, Shown::Table, work).await
    }
}

impl Scene<'_> {
    fn overview(&self, uri: &Url) -> Value {
        let Scene { snapshot, list, .. } = self;
        let is_search = !snapshot.marks(self.step).words.is_empty();
        let pick_step = self.step.or_else(|| snapshot.pick_step());
        // Updates are no rows, so the views serve only to pick their targets.
        let targets = match pick_step {
            Some(step) if snapshot.may_change_files() && list.rows.row_count() == 0 => snapshot
                .list(Some(&step.id), ListQuery { candidates: true, ..ListQuery::default() }),
            _ => None,
        };
        let fit = Fit::of(targets.as_ref().unwrap_or(list).rows, list.declared, is_search);
        let views = Vec::from_iter(fit.views.iter().map(|view| view.name()));
        let mut reply = json!({
            "version": self.version,
            "total": list.rows.row_count(),
            "views": views,
            "best": views[0],
            "stored": fit.has_sources,
        });
        if let Some(chart) = fit.chart {
            reply["chart"] = json!({ "kind": chart.kind.name(), "y": chart.y });
            if let Some(x) = chart.x {
                reply["chart"]["x"] = x.into();
            }
        }
        if let Some(step) = pick_step.filter(|step| step.is_selectable()) {
            reply["pickStep"] = step.id.as_str().into();
            reply["picked"] = step.picked_count().into();
        }
        if snapshot.caller().is_some() {
            reply["caller"] = json!(snapshot.query.program.modules[0].source.uri.as_deref());
        }
        match &snapshot.changes {
            _ if self.step.is_some() => {}
            Some(Ok(found)) => reply["changes"] = changes::summary(found),
            Some(Err(refusal)) => reply["error"] = error_text(snapshot, refusal).into(),
            None => {}
        }
        let has_changes =
            reply["changes"]["count"].as_u64() > Some(0) || reply["error"].is_string();
        if list.rows.row_count() == 0 && !has_changes && self.error().is_none() {
            reply["empty"] = self.reasons(uri).into();
        }
        reply
    }

    /// Why the list is empty. What the query allows for is told only if nothing else explains it.
    fn reasons(&self, uri: &Url) -> Vec<Value> {
        let end = self.step.map_or(usize::MAX, |step| step.span.end as usize);
        let findings = self.snapshot.explore(|explorer| explorer.findings_in(0..=end));
        let mut findings = findings.unwrap_or_default();
        if findings.iter().any(|finding| finding.level > Level::Hint) {
            findings.retain(|finding| finding.level > Level::Hint);
        }
        let lines = LineIndex::new(self.snapshot.text(), self.encoding);
        let fix = |Fix { title, edits }| json!({ "title": title, "edit": workspace_edit(uri, self.version, &edits, &lines) });
        let reason = |Finding { span, message, fixes, .. }| {
            let fixes = Value::from_iter(fixes.into_iter().map(fix));
            json!({ "message": message, "range": lines.span(span), "fixes": fixes })
        };
        // Files that were not read may hold what the query looks for.
        let is_of_source = |warning: &&Warning| {
            warning.id.is_empty() && warning.span.module == self.snapshot.query.shown
        };
        let of_source = |warning: &Warning| {
            let (mut message, mut fixes) = (warning.message.clone(), Vec::new());
            for remedy in &warning.remedies {
                match remedies::query_edit(self.snapshot, warning.span, remedy) {
                    Some(edit) => {
                        fixes.push(fix(Fix { title: remedies::title(remedy), edits: vec![edit] }))
                    }
                    None => message += &format!("; {}", remedy.advice()),
                }
            }
            json!({ "message": message, "range": lines.span(warning.span), "fixes": fixes })
        };
        let of_sources = self.snapshot.warnings.iter().filter(is_of_source).take(MOST_WARNINGS);
        let mut reasons = Vec::from_iter(of_sources.map(of_source));
        reasons.extend(findings.into_iter().map(reason));
        if reasons.is_empty()
            && let Some((span, message)) = self.snapshot.where_items_end(self.step)
        {
            reasons.push(json!({ "message": message, "range": lines.span(span), "fixes": [] }));
        }
        reasons
    }
}
