//! The output method `csv`. Each child of an element is a record, and each of its children a field.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::names::decode_name;
use super::{CsvFormat, CsvOptions, child_elements, module_error, tag};
use crate::serialize::normalize::check_count;
use crate::serialize::output::{Escaping, Output};
use crate::{Error, Item, Map, Node, NodeKind, Result, Sequence, Str};

pub(in crate::serialize) fn write(items: &Sequence, output: &mut Output) -> Result<()> {
    check_count(items)?;
    let options = &output.parameters.csv;
    let columns = FxHashMap::default();
    let mut writer = Writer { output, options, columns, lacks_header: options.header };
    items.iter().try_for_each(|item| writer.item(&item))
}

fn failure(message: String) -> Error {
    module_error("csv", "serialize", message)
}

struct Writer<'w, 'o> {
    output: &'w mut Output<'o>,
    options: &'o CsvOptions,
    /// The position of each named column.
    columns: FxHashMap<String, usize>,
    /// Whether a header is wanted, and has yet to be written.
    lacks_header: bool,
}

impl Writer<'_, '_> {
    fn item(&mut self, item: &Item) -> Result<()> {
        use CsvFormat::{Attributes, Direct, W3, W3Arrays, W3Xml, XQuery};
        let expected = match (self.options.format, item) {
            (Direct | Attributes | W3Xml, Item::Node(node)) => return self.node(node),
            (XQuery, Item::Map(map)) => return self.map(map, "names", "records"),
            (W3, Item::Map(map)) => return self.map(map, "columns", "rows"),
            (W3Arrays, _) => return self.array(item),
            (XQuery | W3, _) => "a map",
            (_, Item::Map(_)) => "an element; for a map, set the option \"format\" to \"xquery\"",
            _ => "an element whose children are the records",
        };
        Err(failure(format!("{} cannot be written as CSV: expected {expected}", item.describe())))
    }

    fn node(&mut self, node: &Node) -> Result<()> {
        if node.kind() == NodeKind::Document {
            return child_elements(node).try_for_each(|table| self.node(&table));
        }
        for child in child_elements(node) {
            if self.options.format != CsvFormat::W3Xml {
                self.record(&child)?;
            } else if child.name().is_some_and(|name| name.local() == "rows") {
                child_elements(&child).try_for_each(|row| self.in_order(&row))?;
            } else if std::mem::take(&mut self.lacks_header) {
                self.in_order(&child)?;
            }
        }
        Ok(())
    }

    fn in_order(&mut self, record: &Node) -> Result<()> {
        let fields = Vec::from_iter(child_elements(record));
        self.line(fields.iter().map(Node::string_value))
    }

    /// Under a header, fields go to the column of their name, and namesakes share a cell.
    fn record(&mut self, record: &Node) -> Result<()> {
        if !self.options.header {
            return self.in_order(record);
        }
        let mut cells = vec![String::new(); self.columns.len()];
        for field in child_elements(record) {
            let name = self.column_name(&field)?;
            let column = *self.columns.entry(name).or_insert(cells.len());
            cells.resize(self.columns.len(), String::new());
            if !cells[column].is_empty() && !field.string_value().is_empty() {
                cells[column].push(',');
            }
            cells[column].push_str(field.string_value());
        }
        if std::mem::take(&mut self.lacks_header) {
            let mut names = Vec::from_iter(self.columns.clone());
            names.sort_by_key(|(_, column)| *column);
            self.line(names.iter().map(|(name, _)| name.as_str()))?;
        }
        self.line(cells.iter().map(String::as_str))
    }

    fn column_name(&self, field: &Node) -> Result<String> {
        let name = tag(field);
        if self.options.format == CsvFormat::Attributes {
            return Ok(field.attribute_value("", "name").map_or(name, str::to_owned));
        }
        decode_name(&name, self.options.lax).ok_or_else(|| {
            failure(format!("<{name}> has a single underscore; double it, or set \"lax\""))
        })
    }

    fn map(&mut self, map: &Map, header: &str, rows: &str) -> Result<()> {
        let entry = |key: &str| {
            map.get(&key.into()).ok_or_else(|| failure(format!("the map has no key \"{key}\"")))
        };
        if std::mem::take(&mut self.lacks_header) {
            let names = entry(header)?.atomized()?;
            let names: Vec<Str> =
                names.iter().map(|it| it.string_value()).collect::<Result<_>>()?;
            self.line(names.iter().map(Str::as_str))?;
        }
        entry(rows)?.iter().try_for_each(|row| self.array(&row))
    }

    fn array(&mut self, row: &Item) -> Result<()> {
        let Item::Array(row) = row else {
            return Err(failure(format!("a record must be an array, not {}", row.describe())));
        };
        let cell = |member: &Sequence| match member.len() {
            0 | 1 => member.get(0).map_or(Ok(Str::new()), |item| item.string_value()),
            _ => Err(failure(format!("a field must be one item, not {}", member.describe()))),
        };
        let cells: Vec<Str> = row.members().iter().map(cell).collect::<Result<_>>()?;
        self.line(cells.iter().map(Str::as_str))
    }

    fn line<'c>(&mut self, cells: impl Iterator<Item = &'c str>) -> Result<()> {
        self.output.tick()?;
        let separator = self.options.separator.unwrap_or(',');
        for (column, cell) in cells.enumerate() {
            if column > 0 {
                self.output.push(separator.encode_utf8(&mut [0; 4]));
            }
            self.output.expand(&protected(cell, separator, self.options)?, Escaping::None)?;
        }
        self.output.push("\n");
        Ok(())
    }
}

/// The cell with the quotes and backslashes that a reader needs.
fn protected<'c>(cell: &'c str, separator: char, options: &CsvOptions) -> Result<Cow<'c, str>> {
    let &CsvOptions { quotes, backslashes, quote_character: quote, .. } = options;
    let would_split = cell.contains([separator, '\n']);
    let is_special = would_split || cell.contains(['\r', '\t', quote]);
    if !(is_special || backslashes && cell.contains('\\')) {
        return Ok(cell.into());
    } else if would_split && !quotes && !backslashes {
        return Err(failure(format!("\"{cell}\" needs the option \"quotes\" or \"backslashes\"")));
    }
    let enclosure = if quotes && is_special { Some(quote) } else { None };
    let mut text = String::from_iter(enclosure);
    for c in cell.chars() {
        match c {
            _ if !backslashes && c == quote => text.extend([c, c]),
            _ if !backslashes => text.push(c),
            '\n' => text.push_str("\\n"),
            '\r' => text.push_str("\\r"),
            '\t' => text.push_str("\\t"),
            _ if c == quote || c == '\\' || (c == separator && !quotes) => text.extend(['\\', c]),
            _ => text.push(c),
        }
    }
    text.extend(enclosure);
    Ok(text.into())
}
