//! `xqlens steps`: the lenses of a query, in a terminal.

use std::io::{self, BufWriter, Write};

use serde_json::json;
use xqlens_live::{Monitor, Paging, Session, Snapshot, Step, TreeCache, Watchlist};

use super::{Task, empty, report};
use crate::wire::{self, Encoding, LineIndex};

const PREVIEW_WIDTH: usize = 60;
const TEXT_WIDTH: usize = 60;

pub fn steps(task: &Task, json: bool, limit: usize) -> io::Result<bool> {
    let monitor = Monitor::new(task.interrupt.clone(), || {});
    let trees = TreeCache::new(task.cache.clone());
    let finished = Session::new(task.config.clone(), trees, Watchlist::default())
        .evaluate(&task.text, &monitor);
    let mut succeeded = finished.is_some();
    if let Some(snapshot) = finished.or_else(|| monitor.snapshot()) {
        let mut output = BufWriter::new(io::stdout().lock());
        if json {
            write_json(&mut output, &snapshot, limit)?;
        } else {
            snapshot
                .steps
                .iter()
                .try_for_each(|step| write_step(&mut output, &snapshot, step, limit))?;
        }
        output.flush()?;
        snapshot
            .warnings
            .iter()
            .for_each(|warning| report::warning(task, &snapshot.query, warning));
        if succeeded {
            snapshot.probe(|probe| empty::explain(task, &snapshot.query, probe));
        }
        let errors = snapshot.errors();
        errors.iter().for_each(|error| report::error(task, &snapshot.query, error));
        succeeded &= errors.is_empty();
    }
    if !succeeded && task.interrupt.is_raised() {
        report::stopped();
    }
    Ok(succeeded)
}

fn write_json(output: &mut impl Write, snapshot: &Snapshot, limit: usize) -> io::Result<()> {
    let lines = LineIndex::new(snapshot.text(), Encoding::Utf16);
    let with_items = |step| wire::Step {
        items: Some(wire::items(step, Paging { limit, ..Paging::default() }, Encoding::Utf16).1),
        ..wire::step(snapshot, step, &lines)
    };
    let steps: Vec<wire::Step> = snapshot.steps.iter().map(with_items).collect();
    writeln!(output, "{:#}", json!({ "steps": steps }))
}

fn write_step(
    output: &mut impl Write,
    snapshot: &Snapshot,
    step: &Step,
    limit: usize,
) -> io::Result<()> {
    let (line, column) = snapshot.query.line_and_column(step.span).unwrap_or_default();
    let place = format!("{line}:{column}");
    let kind = step.kind.name();
    let text = snapshot.excerpt(step, TEXT_WIDTH);
    writeln!(output, "{place:<6} {kind:<9} {text}  ⇒ {}", step.summary())?;
    let entries = step.entries(limit, PREVIEW_WIDTH);
    let id_width =
        entries.iter().filter_map(|entry| Some(entry.id.as_ref()?.chars().count())).max();
    for entry in &entries {
        let tick = if entry.selected { '☑' } else { ' ' };
        let id =
            id_width.map(|width| format!("{:<width$}  ", entry.id.as_deref().unwrap_or_default()));
        let score = entry.score.map(|score| format!("{score:.3}  "));
        let row = format!(
            "       {tick} {}{}{}",
            id.unwrap_or_default(),
            score.unwrap_or_default(),
            entry.preview
        );
        writeln!(output, "{}", row.trim_end())?;
    }
    if !entries.is_empty() && step.count() > entries.len() {
        writeln!(output, "         … {} more", step.count() - entries.len())?;
    }
    Ok(())
}
