//! CSV as in RFC 4180, and TSV with the same quoting, which is how spreadsheets read it.

use std::io::{self, Write};

use xqlens_xdm::is_ncname;

use super::{Failure, Format, Sheet};
use crate::text::cell_text;

pub(super) fn write(sheet: &Sheet, output: &mut dyn Write) -> Result<(), Failure> {
    if sheet.columns().is_empty() {
        return Ok(());
    }
    if sheet.options.has_bom {
        output.write_all("\u{FEFF}".as_bytes())?;
    }
    let (delimiter, terminator) = match sheet.format {
        Format::Tsv => (b'\t', csv::Terminator::Any(b'\n')),
        _ => (b',', csv::Terminator::CRLF),
    };
    let mut writer =
        csv::WriterBuilder::new().delimiter(delimiter).terminator(terminator).from_writer(output);
    let field = |writer: &mut csv::Writer<_>, text: &str| {
        match !sheet.options.keeps_formulas && is_formula(text) {
            true => writer.write_field(format!("'{text}")),
            false => writer.write_field(text),
        }
        .map_err(cause_of)
    };
    if sheet.options.has_header {
        for name in sheet.names() {
            match is_attribute_name(name) {
                true => writer.write_field(name).map_err(cause_of)?,
                false => field(&mut writer, name)?,
            }
        }
        writer.write_record(None::<&[u8]>).map_err(cause_of)?;
    }
    for row in sheet.rows() {
        for value in &row {
            field(&mut writer, &cell_text(value, usize::MAX)?)?;
        }
        writer.write_record(None::<&[u8]>).map_err(cause_of)?;
    }
    Ok(writer.flush()?)
}

/// Keeps the kind of an error, by which a closed pipe is known.
fn cause_of(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// Such as `@n`. It has no bracket and no operator, so it calls and computes nothing.
fn is_attribute_name(column: &str) -> bool {
    column.strip_prefix('@').is_some_and(|name| name.split(':').all(is_ncname))
}

/// Whether a spreadsheet may take a text for a formula. Some drop white space first, and some read
/// the full-width signs as the plain ones.
fn is_formula(text: &str) -> bool {
    let trimmed = text.trim();
    let is_number = || {
        trimmed[1..].starts_with(|c: char| c.is_ascii_digit() || c == '.')
            && trimmed.parse::<f64>().is_ok()
    };
    match trimmed.chars().next() {
        Some('+' | '-') => !is_number(),
        Some('=' | '@' | '＝' | '＋' | '－' | '＠') => true,
        _ => text.starts_with(['\t', '\r']),
    }
}
