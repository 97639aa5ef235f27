//! A step or a result as a table, sorted, filtered and cut to a page.

use std::cmp::Ordering;

use xqlens_store::id::original;
use xqlens_store::{Location, id_of, locate};
use xqlens_xdm::{Item, Result, Sequence, Str};

use super::entry::mentions;
use super::preview::{held_text, items_text};
use super::records::{self, Field};
use crate::graph::Table;
use crate::snapshot::{Held, Items, Listing};
use crate::{Snapshot, Step, shorten};

/// Columns are looked for in this many rows, and no more are sorted or filtered.
const MAX_ROWS: usize = 2_000_000;
/// Texts are sorted by this many characters.
const SORTED_WIDTH: usize = 200;

#[derive(Clone, Debug, Default)]
pub struct GridQuery {
    pub offset: usize,
    pub limit: usize,
    /// The most characters in a cell.
    pub width: usize,
    /// A column's name. One that is not there sorts nothing.
    pub sort: Option<String>,
    pub descending: bool,
    /// Keeps the rows with a text or an ID that holds this, in any case.
    pub filter: String,
    /// Whether to list all that the step's picks were chosen from.
    pub candidates: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Grid {
    /// How many rows there are to page through.
    pub total: usize,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub text: String,
    /// Present if it holds one stored node.
    pub id: Option<Str>,
    pub location: Option<Location>,
    /// Present on the cell by which a tuple can be picked.
    pub selected: Option<bool>,
}

/// The rows of a listing, with the columns that its items have.
struct Rows<'r> {
    listing: &'r Listing,
    fields: Vec<Field>,
    names: Vec<String>,
}

fn item_at(items: &Items, row: usize) -> Option<Item> {
    Some(items.page(row, 1).next()?.0)
}

impl<'r> Rows<'r> {
    fn of(listing: &'r Listing) -> Rows<'r> {
        let (fields, names) = match listing {
            Listing::Tuples(tuples) => (Vec::new(), tuples.layout.names.clone()),
            Listing::Items(items) => {
                let looked_at =
                    if items.table.content().holds_only_atomics() { 1 } else { MAX_ROWS };
                records::columns(items.page(0, looked_at).map(|(item, _)| item)).into_iter().unzip()
            }
        };
        Rows { listing, fields, names }
    }

    /// `None` for a cell that an item lacks.
    fn values(&self, row: usize) -> Vec<Option<Held>> {
        match self.listing {
            Listing::Tuples(tuples) => tuples.columns.iter().map(|it| Some(it.get(row))).collect(),
            Listing::Items(items) => {
                let own =
                    item_at(items, row).map(|item| records::fields(&item)).unwrap_or_default();
                let value = |wanted: &Field| {
                    let mut values = own.iter().filter(|(field, _)| field == wanted);
                    let first = values.next()?.1.clone();
                    let more = Vec::from_iter(values.flat_map(|(_, value)| value.iter()));
                    let all =
                        if more.is_empty() { first } else { first.iter().chain(more).collect() };
                    Some(Held::Value(all))
                };
                self.fields.iter().map(value).collect()
            }
        }
    }

    fn text(&self, held: Option<&Held>, width: usize) -> String {
        match held {
            None => String::new(),
            Some(Held::Value(value)) if let Some(Item::Atomic(only)) = value.as_item() => {
                shorten(only.to_str().chars().take(width.saturating_add(1)).collect(), width)
            }
            Some(Held::Value(value)) if value.len() != 1 && self.listing.items().is_some() => {
                shorten(items_text(value.iter(), width), width)
            }
            Some(held) => held_text(held, width),
        }
    }

    fn mentions(&self, row: usize, lowercase: &str) -> bool {
        let is_in =
            |value: &Sequence| value.iter().take(MAX_ROWS).any(|it| mentions(&it, lowercase));
        self.values(row).iter().any(|held| matches!(held, Some(Held::Value(it)) if is_in(it)))
    }

    /// Sorting is numeric if every cell of the column is a number or empty. Empty cells come last.
    fn sort(&self, rows: &mut Vec<usize>, column: usize, is_descending: bool) {
        let key = |&row: &usize| match self.values(row).swap_remove(column) {
            Some(Held::Count(count)) => count.to_string(),
            Some(Held::Value(value)) if value.len() > 1 && self.listing.items().is_none() => {
                value.len().to_string()
            }
            Some(Held::Value(value)) if !value.is_empty() => {
                self.text(Some(&Held::Value(value)), SORTED_WIDTH)
            }
            _ => String::new(),
        };
        let texts: Vec<String> = rows.iter().map(key).collect();
        let number = |text: &String| match text.trim() {
            "" => Some(0.0),
            text => text.parse::<f64>().ok().filter(|number| number.is_finite()),
        };
        let numbers: Option<Vec<f64>> = texts.iter().map(number).collect();
        let compare = |&a: &usize, &b: &usize| -> Ordering {
            let order = match &numbers {
                Some(numbers) => numbers[a].total_cmp(&numbers[b]),
                None => texts[a].cmp(&texts[b]),
            };
            let emptiness = texts[a].is_empty().cmp(&texts[b].is_empty());
            emptiness.then(if is_descending { order.reverse() } else { order })
        };
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by(compare);
        *rows = order.into_iter().map(|index| rows[index]).collect();
    }

    /// `picker` is the step, if its tuples have boxes.
    fn grid(self, query: &GridQuery, picker: Option<&Step>) -> Grid {
        let sorted =
            query.sort.as_ref().and_then(|name| self.names.iter().position(|it| it == name));
        let mut total = self.listing.len();
        let page: Vec<usize> = if sorted.is_none() && query.filter.is_empty() {
            (query.offset..total).take(query.limit).collect()
        } else {
            let wanted = query.filter.to_lowercase();
            let passes = |&row: &usize| wanted.is_empty() || self.mentions(row, &wanted);
            let mut rows = (0..total.min(MAX_ROWS)).filter(passes).collect();
            if let Some(column) = sorted {
                self.sort(&mut rows, column, query.descending);
            }
            total = rows.len();
            rows.into_iter().skip(query.offset).take(query.limit).collect()
        };
        let lead =
            if let Listing::Tuples(tuples) = self.listing { tuples.layout.lead } else { None };
        let cell = |(column, held): (usize, Option<Held>)| {
            let node = match &held {
                Some(Held::Value(value)) => value.as_node().and_then(original),
                _ => None,
            };
            let picker = if lead == Some(column) { picker } else { None };
            Cell {
                text: self.text(held.as_ref(), query.width),
                id: node.as_ref().and_then(id_of),
                location: node.as_ref().and_then(locate),
                selected: picker.zip(node).map(|(step, node)| step.has_picked(&node)),
            }
        };
        let row = |row: usize| self.values(row).into_iter().enumerate().map(cell).collect();
        let rows = page.into_iter().map(row).collect();
        Grid { total, columns: self.names, rows }
    }
}

impl Step {
    pub fn grid(&self, query: &GridQuery) -> Grid {
        let listing = match self.offered() {
            Some(offered @ Listing::Tuples(_)) if query.candidates => Some(offered),
            Some(offered) if query.candidates && !self.has_tuples() => Some(offered),
            _ => self.listing.as_ref(),
        };
        let picker = if self.is_selectable() { Some(self) } else { None };
        listing.map_or_else(Grid::default, |listing| Rows::of(listing).grid(query, picker))
    }
}

impl Snapshot {
    pub fn result_grid(&self, query: &GridQuery) -> Result<Grid> {
        let value = self.value()?;
        let own = self.steps.iter().find(|step| step.kind == crate::StepKind::Result);
        let listing = own.and_then(|step| step.listing.clone());
        let listing = listing.unwrap_or_else(|| Listing::of_table(Table::of(value), false));
        Ok(Rows::of(&listing).grid(query, None))
    }
}
