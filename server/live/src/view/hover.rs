//! Hovers: Markdown tables of the first items or tuples.

use xqlens_xdm::Item;

use super::preview::{held_text, item_text};
use super::row::tick_box;
use crate::snapshot::{Listing, Tuples};
use crate::{Entry, Step};

const ROWS: usize = 10;
const PREVIEW_WIDTH: usize = 80;
/// The cells of a tuple share this many characters, but each gets the least.
const TUPLE_WIDTH: usize = 120;
const LEAST_CELL_WIDTH: usize = 16;
/// How many values are looked at to count those that are equal.
const COUNTED: usize = 100_000;

pub fn hover(step: &Step) -> String {
    let mut heading = format!("**{}** · {} step", escape(&step.summary()), step.kind.name());
    if let Some(function) = &step.function {
        heading += &format!(" · {}", escape(function));
    }
    if let Some(error) = &step.error {
        heading += &format!("\n\n{}", escape(error.message()));
    }
    if let Some(call) = &step.call {
        heading += &format!("\n\nCall {}:{}", call.number + 1, tuple_table(&call.tuple, None));
    }
    match &step.listing {
        Some(Listing::Tuples(tuples)) => heading + &tuple_table(tuples, None) + &rest(step),
        _ => heading + &item_table(step) + &rest(step),
    }
}

/// What a variable holds where it is bound, if the step's table has it.
pub(crate) fn column_hover(step: &Step, name: &str) -> Option<String> {
    let Some(Listing::Tuples(tuples)) = &step.listing else { return None };
    let column = tuples.layout.names.iter().position(|own| own == name)?;
    let heading = format!("**{}** in {}", escape(name), escape(&step.summary()));
    Some(heading + &tuple_table(tuples, Some(column)) + &rest(step))
}

/// What an expression gave, in all of its `runs`.
pub(crate) fn value_hover(step: &Step, runs: usize) -> String {
    let mut heading = format!("**{}**", escape(&step.summary()));
    if runs > 1 {
        heading += &format!(" in {} evaluations", step.count_text(runs));
    }
    let Some(items) = step.listing.as_ref().and_then(Listing::items) else { return heading };
    if runs < 2 || step.count() == 0 || !items.table.content().holds_only_atomics() {
        return heading + &item_table(step) + &rest(step);
    }
    let mut counts: Vec<(String, usize)> = Vec::new();
    let mut others = step.count();
    let texts = items.page(0, COUNTED).map(|(item, _): (Item, _)| item_text(&item, PREVIEW_WIDTH));
    for text in texts {
        match counts.iter().position(|(known, _)| *known == text) {
            Some(index) => counts[index].1 += 1,
            None if counts.len() < ROWS => counts.push((text, 1)),
            None => continue,
        }
        others -= 1;
    }
    let rows = counts.iter().map(|(text, times)| vec![escape(text), times.to_string()]);
    heading + &table(&["value".to_owned(), "times".to_owned()], rows) + &more(others)
}

fn rest(step: &Step) -> String {
    more(step.count().saturating_sub(ROWS))
}

fn more(count: usize) -> String {
    if count > 0 { format!("\n{count} more") } else { String::new() }
}

fn table(headings: &[String], rows: impl Iterator<Item = Vec<String>>) -> String {
    let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
    let body: String = rows.map(|cells| line(&cells)).collect();
    if body.is_empty() {
        return body;
    }
    format!("\n\n{}{}{body}", line(headings), line(&vec!["---".to_owned(); headings.len()]))
}

fn tuple_table(tuples: &Tuples, only: Option<usize>) -> String {
    let columns = Vec::from_iter(only.map_or(0..tuples.columns.len(), |only| only..only + 1));
    let width = (TUPLE_WIDTH / columns.len().max(1)).clamp(LEAST_CELL_WIDTH, PREVIEW_WIDTH);
    let headings = Vec::from_iter(columns.iter().map(|&it| escape(&tuples.layout.names[it])));
    let cell = |row, column: usize| escape(&held_text(&tuples.columns[column].get(row), width));
    let row = |row| columns.iter().map(|&column| cell(row, column)).collect();
    table(&headings, (0..tuples.len.min(ROWS)).map(row))
}

fn item_table(step: &Step) -> String {
    let entries = step.entries(ROWS, PREVIEW_WIDTH);
    let are_shown = [
        step.is_selectable(),
        entries.iter().any(|entry| entry.id.is_some()),
        step.has_mixed_names() && entries.iter().any(|entry| entry.name.is_some()),
        entries.iter().any(|entry| entry.score.is_some()),
        true,
    ];
    let shown = |cells: [String; 5]| -> Vec<String> {
        cells
            .into_iter()
            .zip(are_shown)
            .filter(|(_, is_shown)| *is_shown)
            .map(|(cell, _)| cell)
            .collect()
    };
    let row = |entry: &Entry| {
        shown([
            tick_box(step, entry.selected).to_string(),
            entry.id.as_deref().map(escape).unwrap_or_default(),
            entry.name.as_deref().map(escape).unwrap_or_default(),
            entry.score.map(|score| format!("{score:.3}")).unwrap_or_default(),
            marked(entry),
        ])
    };
    table(&shown(["", "ID", "name", "score", "text"].map(str::to_owned)), entries.iter().map(row))
}

/// The preview, with its matches in bold.
fn marked(entry: &Entry) -> String {
    if entry.preview.is_empty() {
        return "\"\"".to_owned();
    }
    let mut text = String::new();
    let mut done = 0;
    for range in &entry.matches {
        let before = escape(&entry.preview[done..range.start]);
        text += &format!("{before}**{}**", escape(&entry.preview[range.clone()]));
        done = range.end;
    }
    text + &escape(&entry.preview[done..])
}

/// Document text stays text: it can start no link, tag, icon or table cell.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '&' | '~' | '$' => {
                escaped.extend(['\\', c])
            }
            // These would complete an address, which becomes a link.
            ':' | '@' => escaped.extend(['\\', c]),
            '.' if escaped.to_ascii_lowercase().ends_with("www") => escaped.push_str("\\."),
            '\n' | '\r' => escaped.push(' '),
            _ => escaped.push(c),
        }
    }
    escaped
}
