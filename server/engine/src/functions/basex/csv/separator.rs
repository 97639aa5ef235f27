//! Notices a table whose separator is not the one that it is read with. Where decimals have a
//! comma, spreadsheets save `name;price` and `tea;1,50`, which commas would cut into nonsense.

use xqlens_xdm::serialize::basex::CsvOptions;

use super::records::Records;

const USUAL: [char; 4] = [',', ';', '\t', '|'];
/// How many records are looked at.
const SAMPLE: usize = 100;

/// The separator in Excel's first line `sep=;`, and the text after that line.
pub(super) fn announced(text: &str) -> Option<(char, &str)> {
    let (line, rest) = text.split_once(['\r', '\n']).unwrap_or((text, ""));
    let line = line.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(line);
    let (start, separator) = line.split_at_checked("sep=".len())?;
    if !start.eq_ignore_ascii_case("sep=") {
        return None;
    }
    Some((separator.parse().ok()?, rest.strip_prefix('\n').unwrap_or(rest)))
}

/// The first records, as one separator cuts them.
struct Shape {
    widths: Vec<usize>,
    /// The commonest number of fields, and how many records have it.
    width: usize,
    agreeing: usize,
}

impl Shape {
    fn of(text: &str, separator: char, options: &CsvOptions) -> Shape {
        let widths = Records::new(text, separator, options).map(|record| record.len());
        let widths = Vec::from_iter(widths.filter(|&width| width > 0).take(SAMPLE));
        let count = |width: &usize| (widths.iter().filter(|it| *it == width).count(), *width);
        let (agreeing, width) = widths.iter().map(count).max().unwrap_or_default();
        Shape { widths, width, agreeing }
    }

    /// Whether this is a table, and `used` a single column or a worse table.
    fn beats(&self, used: &Shape) -> bool {
        let is_table = self.width > 1 && 2 * self.agreeing >= self.widths.len();
        let is_regular = |shape: &Shape| shape.agreeing == shape.widths.len();
        // A header has no decimal commas, so it stays in one piece.
        let misses_a_record = (used.widths.iter().zip(&self.widths))
            .any(|(used, own)| *used == 1 && *own == self.width);
        let is_column = used.widths.iter().all(|width| *width == 1);
        let starts_as_table = used.widths.first() > Some(&1) && self.widths.first() == Some(&1);
        (is_column && self.widths.first() > Some(&1))
            || is_table
                && !starts_as_table
                && (used.width == 1
                    || (misses_a_record && self.agreeing >= used.agreeing)
                    || (is_regular(self) && !is_regular(used)))
    }
}

/// Whether the first record is one field, and most of the others have several.
pub(super) fn starts_with_title(separator: char, text: &str, options: &CsvOptions) -> bool {
    let filled = |record: &Vec<String>| record.iter().filter(|field| !field.is_empty()).count();
    let mut records = Records::new(text, separator, options).filter(|record| !record.is_empty());
    let is_title = records.next().is_some_and(|first| filled(&first) == 1 && !first[0].is_empty());
    if !is_title {
        return false;
    }
    let widths = Vec::from_iter(records.take(SAMPLE).map(|record| filled(&record)));
    2 * widths.iter().filter(|width| **width > 1).count() > widths.len()
}

/// A separator that evidently fits the text better than `used`.
pub(super) fn better_than(used: char, text: &str, options: &CsvOptions) -> Option<char> {
    let mut others = USUAL.into_iter().filter(|c| *c != used && text.contains(*c)).peekable();
    others.peek()?;
    let used = Shape::of(text, used, options);
    let shapes = others.map(|separator| (separator, Shape::of(text, separator, options)));
    let better = shapes.filter(|(_, shape)| shape.beats(&used));
    better.max_by_key(|(_, shape)| (shape.agreeing, shape.width)).map(|(separator, _)| separator)
}
