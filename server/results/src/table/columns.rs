//! Finds the columns that a list of items has, and which of them hold numbers.

use std::ops::Range;

use rustc_hash::FxHashMap;
use xqlens_xdm::{Atomic, Item, NodeKind, Pre, Sequence, SequenceBuilder, Tree};

use super::chunks::in_chunks;
use super::records::{Field, Part, each_field};
use crate::text::{Numeric, is_blank, is_plain_number};
use crate::{Held, Rows};

/// What the cells of a column have in common.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contents {
    has_number: bool,
    has_other: bool,
    /// Whether a document gave it a number that is better left as text, such as `007`.
    has_identifier: bool,
}

impl Contents {
    pub const NUMBERS: Contents =
        Contents { has_number: true, has_other: false, has_identifier: false };
    pub const TEXTS: Contents =
        Contents { has_number: false, has_other: true, has_identifier: false };

    pub fn is_numeric(self) -> bool {
        self.has_number && !self.has_other
    }

    /// Whether a spreadsheet should take the texts that come from documents as numbers.
    pub fn has_plain_numbers(self) -> bool {
        self.is_numeric() && !self.has_identifier
    }

    fn add(&mut self, cell: Numeric, text: Option<&str>) {
        match cell {
            Numeric::Empty => {}
            Numeric::Other => self.has_other = true,
            Numeric::Number(_) => {
                self.has_number = true;
                self.has_identifier |= text.is_some_and(|text| !is_plain_number(text));
            }
        }
    }

    fn add_part(&mut self, part: Part) {
        match part {
            _ if self.has_other => {}
            Part::Below(node, pre) => {
                let tree = node.tree();
                self.add(Numeric::of_node(tree, pre), Some(tree.string_value(pre)));
            }
            Part::Whole(item) => self.add(Numeric::of_item(item), untyped_text(item)),
            Part::Value(value) => {
                self.add(Numeric::of_value(value), value.as_item().and_then(untyped_text));
            }
        }
    }

    fn merge(&mut self, other: Contents) {
        self.has_number |= other.has_number;
        self.has_other |= other.has_other;
        self.has_identifier |= other.has_identifier;
    }

    /// What the first `count` tuples hold in a variable.
    pub fn of_variable(rows: &dyn Rows, variable: usize, count: usize) -> Contents {
        let survey = |chunk: Range<usize>| {
            let mut contents = Contents::default();
            for row in chunk {
                match rows.variable(row, variable) {
                    Held::Value(value) if value.len() <= 1 => {
                        contents.add_part(Part::Value(&value));
                    }
                    // A sequence counts as its length.
                    Held::Value(_) | Held::Count(_) => contents.has_number = true,
                    Held::Unknown => {}
                }
                if contents.has_other {
                    break;
                }
            }
            contents
        };
        let mut all = Contents::default();
        in_chunks(count, survey, |contents| all.merge(contents));
        all
    }
}

/// The text of an item that has no type, so that it may as well mean a number.
pub(crate) fn untyped_text(item: &Item) -> Option<&str> {
    match item {
        Item::Node(node) => Some(node.string_value()),
        Item::Atomic(Atomic::Untyped(text)) => Some(text),
        _ => None,
    }
}

struct Found {
    is_attribute: bool,
    name: String,
    contents: Contents,
    /// Present while it has only been child elements without text, such as `<date when="1872"/>`.
    /// Their attributes are then what the column holds.
    of_attributes: Option<Contents>,
    last_row: Option<usize>,
}

impl Found {
    fn add(&mut self, row: usize, part: Part) {
        let is_repeated = self.last_row.replace(row) == Some(row);
        self.contents.has_other |= is_repeated;
        self.contents.add_part(part);
        match (&mut self.of_attributes, part) {
            (Some(contents), Part::Below(node, pre))
                if !self.is_attribute && is_blank(node.tree().string_value(pre)) =>
            {
                for (index, attribute) in attributes_within(node.tree(), pre).take(2).enumerate() {
                    contents.has_other |= is_repeated || index > 0;
                    contents.add_part(Part::Below(node, attribute));
                }
            }
            (of_attributes, _) => *of_attributes = None,
        }
    }
}

fn attributes_within(tree: &Tree, element: Pre) -> impl Iterator<Item = Pre> {
    (element..tree.end(element)).filter(|&pre| tree.kind(pre) == NodeKind::Attribute)
}

/// The fields of some items, in the order in which they first appear.
#[derive(Default)]
pub(crate) struct Columns {
    found: Vec<Found>,
    attributes: FxHashMap<String, usize>,
    others: FxHashMap<String, usize>,
}

impl Columns {
    /// Those of the first `count` items.
    pub fn of(rows: &dyn Rows, count: usize) -> Columns {
        let _span = tracing::debug_span!("find columns").entered();
        let survey = |chunk: Range<usize>| {
            let mut columns = Columns::default();
            // Items that are held need not be copied.
            match rows.as_sequence().and_then(Sequence::as_slice) {
                Some(items) => chunk.for_each(|row| columns.add_row(row, &items[row])),
                None => {
                    let items = chunk.filter_map(|row| Some((row, rows.item(row)?)));
                    items.for_each(|(row, item)| columns.add_row(row, &item));
                }
            }
            columns
        };
        let mut all = Columns::default();
        in_chunks(count, survey, |columns| {
            for Found { is_attribute, name, contents, of_attributes, .. } in columns.found {
                let column = all.insert(Field { is_attribute, prefix: "", local: &name }, 0);
                let found = &mut all.found[column];
                found.contents.merge(contents);
                match (&mut found.of_attributes, of_attributes) {
                    (Some(own), Some(more)) => own.merge(more),
                    (own, _) => *own = None,
                }
            }
        });
        all
    }

    pub fn of_item(item: &Item) -> Columns {
        let mut columns = Columns::default();
        columns.add_row(0, item);
        columns
    }

    fn add_row(&mut self, row: usize, item: &Item) {
        let mut next = 0;
        each_field(item, |field, part| {
            let column = self.insert(field, next);
            next = column + 1;
            self.found[column].add(row, part);
        });
    }

    fn insert(&mut self, field: Field, expected: usize) -> usize {
        self.position(field, expected).unwrap_or_else(|| {
            let Field { is_attribute, .. } = field;
            let by_name = if is_attribute { &mut self.attributes } else { &mut self.others };
            by_name.insert(field.name(), self.found.len());
            self.found.push(Found {
                is_attribute,
                name: field.name(),
                contents: Contents::default(),
                of_attributes: Some(Contents::default()),
                last_row: None,
            });
            self.found.len() - 1
        })
    }

    /// Most rows have their fields in the same order, so one is `expected`.
    fn position(&self, field: Field, expected: usize) -> Option<usize> {
        if self.is_field(expected, field) {
            return Some(expected);
        }
        let by_name = if field.is_attribute { &self.attributes } else { &self.others };
        match field.prefix {
            "" => by_name.get(field.local).copied(),
            _ => by_name.get(&field.name()).copied(),
        }
    }

    fn is_field(&self, column: usize, field: Field) -> bool {
        (self.found.get(column))
            .is_some_and(|it| it.is_attribute == field.is_attribute && field.has_name(&it.name))
    }

    pub fn names(&self) -> Vec<String> {
        let name = |found: &Found| match found.is_attribute && self.others.contains_key(&found.name)
        {
            true => format!("@{}", found.name),
            false => found.name.clone(),
        };
        self.found.iter().map(name).collect()
    }

    pub fn contents(&self, column: usize) -> Contents {
        let found = &self.found[column];
        found.of_attributes.unwrap_or(found.contents)
    }

    /// What a cell shows of a field's value: the attributes, in a column that has no text.
    pub fn shown(&self, column: usize, value: Sequence) -> Sequence {
        if self.found[column].of_attributes.is_none() {
            return value;
        }
        let mut shown = Vec::new();
        for item in value.iter() {
            match item.as_node().filter(|node| is_blank(node.string_value())) {
                Some(node) => {
                    let attributes = attributes_within(node.tree(), node.pre());
                    shown.extend(attributes.map(|pre| Item::from(node.at(pre))));
                }
                // A row beyond those that were surveyed.
                None => shown.push(item),
            }
        }
        shown.into_iter().collect()
    }

    /// What an item holds in each of the first `count` columns; `None` for a field that it lacks.
    pub fn cells(&self, item: &Item, count: usize) -> Vec<Option<Sequence>> {
        let mut cells: Vec<Cell> = Vec::new();
        cells.resize_with(self.found.len().min(count), Cell::default);
        let mut next = 0;
        each_field(item, |field, part| {
            if let Some(column) = self.position(field, next) {
                next = column + 1;
                cells.get_mut(column).into_iter().for_each(|cell| cell.add(part));
            }
        });
        cells.into_iter().map(Cell::finish).collect()
    }

    pub fn cell(&self, item: &Item, column: usize) -> Option<Sequence> {
        let mut cell = Cell::default();
        each_field(item, |field, part| {
            if self.is_field(column, field) {
                cell.add(part);
            }
        });
        cell.finish()
    }
}

/// Gathers the values of a field that may come several times.
#[derive(Default)]
struct Cell {
    first: Option<Sequence>,
    more: Vec<Sequence>,
}

impl Cell {
    fn add(&mut self, part: Part) {
        match self.first {
            None => self.first = Some(part.to_value()),
            Some(_) => self.more.push(part.to_value()),
        }
    }

    fn finish(self) -> Option<Sequence> {
        let first = self.first?;
        if self.more.is_empty() {
            return Some(first);
        }
        let mut all = SequenceBuilder::new();
        // Only ranges can be too long to join, and the first says as much as any cell can hold.
        let joined = [first.clone()].into_iter().chain(self.more).try_for_each(|it| all.append(it));
        Some(if joined.is_ok() { all.finish() } else { first })
    }
}
