//! The least change to the text of `xqlens.toml` that applies a remedy.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Remedy;

impl Remedy {
    /// The bytes of the settings' text to replace, and what with. `None` if the remedy is not about
    /// the settings, or does not fit this text.
    pub fn settings_edit(&self, text: &str) -> Option<(Range<usize>, String)> {
        let table = DeTable::parse(text).ok()?;
        let table = table.get_ref();
        match self {
            Remedy::Setting { key, value } => Some(match table.get(key.as_str()) {
                Some(present) => (present.span(), value.to_string()),
                None => {
                    let at = after_heading_comment(text);
                    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
                    (at..at, format!("{key} = {value}{line_end}"))
                }
            }),
            Remedy::Source { old, new } => {
                let collections = table.get("collections")?.get_ref().as_table()?;
                let is_old = |source: &&Spanned<DeValue>| {
                    source.get_ref().as_str().is_some_and(|it| it.replace('\\', "/") == **old)
                };
                let mut sources = collections.values().flat_map(|value| match value.get_ref() {
                    DeValue::Array(sources) => &sources[..],
                    _ => std::slice::from_ref(value),
                });
                Some((sources.find(is_old)?.span(), format!("\"{}\"", new.replace("\"", "\\\""))))
            }
            Remedy::Reference { .. } => None,
        }
    }
}

/// A new key goes first, where it is in no table, but below a comment on the whole file.
fn after_heading_comment(text: &str) -> usize {
    let mut end = 0;
    for line in text.split_inclusive('\n') {
        end += line.len();
        if line.trim().is_empty() && line.ends_with('\n') {
            return end;
        }
        if !line.starts_with('#') {
            break;
        }
    }
    0
}
