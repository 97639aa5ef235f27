//! A table for a terminal: columns aligned with spaces, and numbers to the right.

use std::io::Write;

use unicode_width::UnicodeWidthStr;
use xqlens_xdm::Sequence;

use super::{Failure, Sheet};
use crate::text::cell_text;

/// The first rows decide how wide the columns are. A cell that is wider pushes the rest of its row.
const MEASURED_ROWS: usize = 10_000;
const MAX_WIDTH: usize = 60;

/// On one line, and with nothing that a terminal would act on.
fn printable(text: &str) -> String {
    let words = text.split(|c: char| c.is_control() || c == ' ').filter(|word| !word.is_empty());
    Vec::from_iter(words).join(" ")
}

pub(super) fn write(sheet: &Sheet, output: &mut dyn Write) -> Result<(), Failure> {
    if sheet.columns().is_empty() {
        return Ok(());
    }
    let texts = |row: Vec<Sequence>| -> Result<Vec<String>, Failure> {
        row.iter().map(|value| Ok(printable(&cell_text(value, usize::MAX)?))).collect()
    };
    let names = Vec::from_iter(sheet.names().map(printable));
    let mut widths = Vec::from_iter(names.iter().map(|name| name.width()));
    for row in sheet.rows().take(MEASURED_ROWS) {
        for (width, text) in widths.iter_mut().zip(texts(row)?) {
            *width = text.width().min(MAX_WIDTH).max(*width);
        }
    }
    let are_numeric = Vec::from_iter(sheet.columns().map(|it| sheet.table.is_numeric(it)));
    let mut write_line = |cells: &[String]| {
        let mut line = String::new();
        for ((cell, width), &is_numeric) in cells.iter().zip(&widths).zip(&are_numeric) {
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            line.extend(if is_numeric {
                [&padding, cell.as_str(), "  "]
            } else {
                [cell.as_str(), &padding, "  "]
            });
        }
        writeln!(output, "{}", line.trim_end())
    };
    if sheet.options.has_header {
        write_line(&names)?;
        write_line(&Vec::from_iter(widths.iter().map(|&width| "-".repeat(width))))?;
    }
    sheet.rows().try_for_each(|row| Ok(write_line(&texts(row)?)?))
}
