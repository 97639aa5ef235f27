//! `xqlens steps`: the lenses of a query, in a terminal.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde_json::json;
use unicode_width::UnicodeWidthStr;
use xqlens_live::{
    Config, GridQuery, Monitor, Paging, Session, Snapshot, Step, TreeCache, Watchlist,
};
use xqlens_store::{decode_query, uri};

use super::{Task, empty, report};
use crate::wire::{self, Encoding, LineIndex};

const PREVIEW_WIDTH: usize = 60;
const TEXT_WIDTH: usize = 60;

/// The cells of a tuple share this many columns, but each gets the least.
const TABLE_WIDTH: usize = 90;
const LEAST_CELL_WIDTH: usize = 14;
const JSON_CELL_WIDTH: usize = 120;

/// The configuration under which a library module shows its steps for `caller`.
fn config_for(task: &Task, caller: &Path) -> Result<Config, String> {
    let module = task.config.file.clone().ok_or("--caller needs a module in a file")?;
    let file = uri::normalize(&super::working_directory()?.join(caller));
    std::fs::File::open(&file)
        .map_err(|cause| format!("cannot read {}: {cause}", caller.display()))?;
    let folder = file.parent().unwrap_or(&file).to_owned();
    Ok(Config { file: Some(file), folder, shown: Some(module), ..task.config.clone() })
}

/// A syntax error may be why a query does not import a module.
fn report_errors_of(task: &Task, caller: &Path, config: Config) {
    let Ok(Ok(text)) = std::fs::read(caller).map(|bytes| decode_query(&bytes)) else { return };
    let name = caller.display().to_string();
    let own = Task {
        text,
        name,
        config,
        piped: task.piped.clone(),
        cache: None,
        interrupt: task.interrupt.clone(),
        timeout: None,
    };
    own.with_query(|_, prepared| {
        let query = &prepared.query;
        query.program.errors.iter().for_each(|error| report::error(&own, query, error));
    });
}

pub fn steps(task: &Task, caller: Option<&Path>, json: bool, limit: usize) -> io::Result<bool> {
    let config = match caller.map_or(Ok(task.config.clone()), |caller| config_for(task, caller)) {
        Ok(config) => config,
        Err(message) => {
            report::plain_error(&message);
            return Ok(false);
        }
    };
    let caller_config = config.clone();
    let monitor = Monitor::new(task.interrupt.clone(), || {});
    let trees = TreeCache::new(task.cache.clone());
    if let Some(piped) = &task.piped {
        trees.overlay().set(&piped.path, Some(piped.bytes.clone()));
    }
    let finished = Session::new(config, trees, Watchlist::default()).evaluate(&task.text, &monitor);
    let mut succeeded = finished.is_some();
    if let Some(snapshot) = finished.or_else(|| monitor.snapshot()) {
        match caller {
            Some(caller) if snapshot.caller().is_none() => {
                report_errors_of(task, caller, caller_config);
                report::plain_error(&format!("{} does not import {}", caller.display(), task.name));
                return Ok(false);
            }
            None if snapshot.is_library() => report::plain_warning(
                "this is a library module: to see the steps in its functions, name a query that imports it with --caller",
            ),
            _ => {}
        }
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
            snapshot.explore(|explorer| empty::explain(task, &snapshot.query, explorer));
        }
        let errors = snapshot.errors();
        for error in &errors {
            let with_frames = snapshot.explore(|explorer| explorer.with_frames(error));
            report::error(task, &snapshot.query, with_frames.as_ref().unwrap_or(error));
        }
        succeeded &= errors.is_empty();
    }
    if !succeeded && task.interrupt.is_raised() {
        report::stopped();
    }
    Ok(succeeded)
}

fn write_json(output: &mut impl Write, snapshot: &Snapshot, limit: usize) -> io::Result<()> {
    let lines = LineIndex::new(snapshot.text(), Encoding::Utf16);
    let query = GridQuery { limit, width: JSON_CELL_WIDTH, ..GridQuery::default() };
    let with_items = |step: &Step| wire::Step {
        table: if step.has_tuples() {
            Some(wire::table(step.grid(&query), Encoding::Utf16))
        } else {
            None
        },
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
    let rows = if step.has_tuples() { tuple_rows(step, limit) } else { item_rows(step, limit) };
    let width = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows.first().map_or(0, Vec::len)).map(width));
    for row in &rows {
        let mut line = format!("       {:1} ", row[0]);
        for (cell, width) in row.iter().zip(&widths).skip(1).filter(|(_, width)| **width > 0) {
            line += &format!("{cell}{}", " ".repeat(width - cell.width() + 2));
        }
        writeln!(output, "{}", line.trim_end())?;
    }
    let shown = step.listed().min(limit);
    if shown > 0 && step.count() > shown {
        writeln!(output, "         … {} more", step.count() - shown)?;
    }
    Ok(())
}

fn tick(step: &Step, is_picked: bool) -> String {
    let sign = if step.is_judged() { "★" } else { "☑" };
    (if is_picked { sign } else { "" }).to_owned()
}

/// Each row has a tick, an ID, a name, a score and a text, or nothing in their place.
fn item_rows(step: &Step, limit: usize) -> Vec<Vec<String>> {
    let has_names = step.has_mixed_names();
    let row = |entry: xqlens_live::Entry| {
        vec![
            tick(step, entry.selected),
            entry.id.as_deref().unwrap_or_default().to_owned(),
            if has_names { entry.name.unwrap_or_default() } else { String::new() },
            entry.score.map(|score| format!("{score:.3}")).unwrap_or_default(),
            if entry.preview.is_empty() { "\"\"".to_owned() } else { entry.preview },
        ]
    };
    step.entries(limit, PREVIEW_WIDTH).into_iter().map(row).collect()
}

/// A row of names, and then for each tuple a tick and its values.
fn tuple_rows(step: &Step, limit: usize) -> Vec<Vec<String>> {
    let columns = step.grid(&GridQuery::default()).columns;
    let width = (TABLE_WIDTH / columns.len().max(1)).clamp(LEAST_CELL_WIDTH, PREVIEW_WIDTH);
    let grid = step.grid(&GridQuery { limit, width, ..GridQuery::default() });
    if grid.rows.is_empty() {
        return Vec::new();
    }
    let mut rows = vec![[String::new()].into_iter().chain(columns).collect()];
    for cells in grid.rows {
        let is_picked = cells.iter().any(|cell| cell.selected == Some(true));
        let texts = cells.iter().map(|cell| match cell.text.replace(char::is_control, " ") {
            text if text.trim().len() < text.len() || text.is_empty() => format!("\"{text}\""),
            text => text,
        });
        rows.push([tick(step, is_picked)].into_iter().chain(texts).collect());
    }
    rows
}
