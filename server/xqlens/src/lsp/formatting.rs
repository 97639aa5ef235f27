//! Formatting, which needs only the text and so waits for no evaluation.

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{FormattingOptions, MessageType, Position, Range, TextEdit, Url};
use xqlens_format::{Edit, Options, format_range};

use super::server::{Server, off_task};
use crate::wire::{Encoding, LineIndex};

impl Server {
    /// Formats the whole query, or only `range`.
    pub async fn format(
        &self,
        uri: &Url,
        range: Option<Range>,
        style: &FormattingOptions,
    ) -> Result<Option<Vec<TextEdit>>> {
        if self.is_open_data(uri) {
            return Ok(None);
        }
        let text = self.document(uri)?.input().text;
        let encoding = self.encoding();
        let indent = style.tab_size as usize;
        let options = Options { indent, tabs: !style.insert_spaces, ..Options::default() };
        let edits = off_task(move || {
            let lines = LineIndex::new(&text, encoding);
            let bytes = range.map_or(0..text.len(), |r| lines.offset(r.start)..lines.offset(r.end));
            match format_range(&text, bytes, options) {
                Ok(formatted) => Ok(text_edits(&text, formatted.edits, encoding)),
                Err(error) => {
                    let line = lines.span(error.span().unwrap_or_default()).start.line + 1;
                    Err(format!("Not formatted: on line {line}, {}", error.message()))
                }
            }
        });
        match edits.await? {
            Ok(edits) => Ok(Some(edits)),
            Err(message) => {
                self.client.show_message(MessageType::WARNING, message).await;
                Ok(None)
            }
        }
    }
}

/// Counts on from one edit to the next: counting each from the start of its line would take
/// quadratic time on a query that is one long line.
fn text_edits(text: &str, edits: Vec<Edit>, encoding: Encoding) -> Vec<TextEdit> {
    let mut offset = 0;
    let mut position = Position::default();
    let mut advance = |to: usize| {
        let passed = &text[std::mem::replace(&mut offset, to)..to];
        let moved = LineIndex::new(passed, encoding).position(passed.len());
        let start = if moved.line == 0 { position.character } else { 0 };
        position = Position::new(position.line + moved.line, start + moved.character);
        position
    };
    let edit = |Edit { range, text }| {
        TextEdit::new(Range::new(advance(range.start), advance(range.end)), text)
    };
    edits.into_iter().map(edit).collect()
}
