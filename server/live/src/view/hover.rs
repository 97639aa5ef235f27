//! A step's hover: a Markdown table of its first items.

use crate::Step;

const ROWS: usize = 10;
const PREVIEW_WIDTH: usize = 80;

pub fn hover(step: &Step) -> String {
    let mut text = format!("**{}** · {} step", escape(&step.summary()), step.kind.name());
    if let Some(error) = &step.error {
        return format!("{text}\n\n{}", escape(error.message()));
    }
    let entries = step.entries(ROWS, PREVIEW_WIDTH);
    if entries.is_empty() {
        return text;
    }
    let has_ids = entries.iter().any(|entry| entry.id.is_some());
    let has_scores = entries.iter().any(|entry| entry.score.is_some());
    text += "\n\n";
    let mut add_row = |[tick, id, score, preview]: [&str; 4]| {
        let cells = [(tick, has_ids), (id, has_ids), (score, has_scores), (preview, true)];
        let cells: Vec<&str> =
            cells.into_iter().filter(|(_, shown)| *shown).map(|(cell, _)| cell).collect();
        text += &format!("| {} |\n", cells.join(" | "));
    };
    add_row(["", "ID", "score", "text"]);
    add_row(["---"; 4]);
    for entry in &entries {
        let mut preview = String::new();
        let mut done = 0;
        for range in &entry.matches {
            preview += &format!(
                "{}**{}**",
                escape(&entry.preview[done..range.start]),
                escape(&entry.preview[range.clone()])
            );
            done = range.end;
        }
        preview += &escape(&entry.preview[done..]);
        let id = entry.id.as_ref().map(|id| escape(id)).unwrap_or_default();
        let score = entry.score.map(|score| format!("{score:.3}")).unwrap_or_default();
        add_row([if entry.selected { "☑" } else { "☐" }, &id, &score, &preview]);
    }
    if step.count() > entries.len() {
        text += &format!("\n{} more", step.count() - entries.len());
    }
    text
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
