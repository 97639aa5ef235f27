//! An Excel workbook of one sheet. Text is always written as a string, so none becomes a formula.

use std::io::Write;

use rust_xlsxwriter::utility::row_col_to_cell;
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};
use xqlens_xdm::{Atomic, Item, Sequence};

use super::{Failure, Sheet};
use crate::table::untyped_text;
use crate::text::cell_text;

/// Excel's limits. The header takes one of the rows, and a cell's length is in UTF-16 units.
const MAX_ROWS: usize = 1_048_576;
const MAX_COLUMNS: usize = 16_384;
const MAX_LENGTH: usize = 32_767;
/// The first rows decide how wide a column is, within these bounds.
const MEASURED_ROWS: usize = 100;
const WIDTHS: std::ops::RangeInclusive<usize> = 8..=60;

impl From<XlsxError> for Failure {
    fn from(error: XlsxError) -> Failure {
        match error {
            XlsxError::IoError(cause) => Failure::Output(cause),
            other => Failure::Unfit(other.to_string()),
        }
    }
}

pub(super) fn check_rows(count: usize) -> Result<(), Failure> {
    if count < MAX_ROWS {
        return Ok(());
    }
    Err(Failure::Unfit(format!(
        "there are {count} rows, and an Excel sheet holds {} below its header: save them as CSV",
        MAX_ROWS - 1
    )))
}

/// Returns the warnings.
pub(super) fn write(
    sheet: &Sheet,
    output: &mut (dyn Write + Send),
) -> Result<Vec<String>, Failure> {
    let count = sheet.columns().len();
    if count > MAX_COLUMNS {
        return Err(Failure::Unfit(format!(
            "there are {count} columns, and an Excel sheet holds {MAX_COLUMNS}: save them as CSV"
        )));
    }
    let mut workbook = Workbook::new();
    // Rows wait in a temporary file. This checks that one can be made.
    workbook.set_tempdir(std::env::temp_dir())?;
    workbook.use_zip_large_file(sheet.row_count().saturating_mul(count) > 20_000_000);
    let worksheet = workbook.add_worksheet_with_constant_memory()?;
    worksheet.set_name("Result")?;
    let mut cells = Cells { worksheet, cut: 0, first_cut: None };
    let mut widths = Vec::from_iter(sheet.names().map(|name| name.chars().count() + 2));
    let first_row = u32::from(sheet.options.has_header);
    if sheet.options.has_header && count > 0 {
        let bold = Format::new().set_bold();
        for (column, name) in (0..).zip(sheet.names()) {
            let name = cells.fitted(0, column, name);
            cells.worksheet.write_string_with_format(0, column, name, &bold)?;
        }
        cells.worksheet.set_freeze_panes(1, 0)?;
        cells.worksheet.autofilter(0, 0, sheet.row_count() as u32, count as u16 - 1)?;
    }
    let plain = |column| sheet.table.contents(column).has_plain_numbers();
    let have_numbers = Vec::from_iter(sheet.columns().map(plain));
    for (row, values) in (first_row..).zip(sheet.rows()) {
        for (column, value) in values.iter().enumerate() {
            cells.write(row, column as u16, value, have_numbers[column])?;
            if (row as usize) < MEASURED_ROWS {
                widths[column] = widths[column].max(cell_text(value, 240)?.chars().count());
            }
        }
    }
    for (column, width) in (0..).zip(widths) {
        let width = (width + 1).clamp(*WIDTHS.start(), *WIDTHS.end());
        cells.worksheet.set_column_width(column, width as f64)?;
    }
    let warning = cells.first_cut.map(|first| {
        let others = if cells.cut > 1 { format!(" and {} more", cells.cut - 1) } else { String::new() };
        format!("the text of cell {first}{others} was cut to Excel's limit of {MAX_LENGTH} characters; CSV keeps it whole")
    });
    workbook.save_to_writer(output)?;
    Ok(Vec::from_iter(warning))
}

struct Cells<'w> {
    worksheet: &'w mut Worksheet,
    /// How many texts were too long, and where the first is.
    cut: usize,
    first_cut: Option<String>,
}

impl Cells<'_> {
    /// `has_numbers` says that every text in the column is a plain number.
    fn write(
        &mut self,
        row: u32,
        column: u16,
        value: &Sequence,
        has_numbers: bool,
    ) -> Result<(), Failure> {
        let item = if value.len() == 1 { value.get(0) } else { None };
        let untyped = item.as_ref().and_then(untyped_text).filter(|_| has_numbers).map(str::trim);
        if let Some(text) = untyped
            && let Ok(number) = text.parse::<f64>()
        {
            // The zero at the end of `9.50` is shown too.
            match text.split_once('.').filter(|(_, fraction)| fraction.ends_with('0')) {
                Some((_, fraction)) => {
                    let format =
                        Format::new().set_num_format(format!("0.{}", "0".repeat(fraction.len())));
                    self.worksheet.write_number_with_format(row, column, number, &format)?
                }
                None => self.worksheet.write_number(row, column, number)?,
            };
            return Ok(());
        }
        match &item {
            Some(Item::Atomic(Atomic::Boolean(flag))) => {
                self.worksheet.write_boolean(row, column, *flag)?;
            }
            Some(Item::Atomic(value)) if let Some(number) = number_of(value) => {
                self.worksheet.write_number(row, column, number)?;
            }
            _ => {
                let text = cell_text(value, (MAX_LENGTH + 1) * char::MAX_LEN_UTF8)?;
                let text = self.fitted(row, column, &text);
                self.worksheet.write_string(row, column, text)?;
            }
        }
        Ok(())
    }

    fn fitted(&mut self, row: u32, column: u16, text: &str) -> String {
        if text.len() <= MAX_LENGTH || text.encode_utf16().count() <= MAX_LENGTH {
            return text.to_owned();
        }
        self.cut += 1;
        self.first_cut.get_or_insert_with(|| row_col_to_cell(row, column));
        let mut length = 0;
        let fits = |c: &char| {
            length += c.len_utf16();
            length < MAX_LENGTH
        };
        text.chars().take_while(fits).chain(['…']).collect()
    }
}

/// An integer of more digits than Excel keeps stays text.
fn number_of(value: &Atomic) -> Option<f64> {
    let number = match value {
        _ if !value.is_numeric() => return None,
        // The nearest double to the float 0.1 is not 0.1.
        Atomic::Float(_) => value.to_str().parse().ok()?,
        _ => value.to_f64()?,
    };
    let is_long = value.is_integer() && number.abs() >= 1e15;
    if number.is_finite() && !is_long { Some(number) } else { None }
}
