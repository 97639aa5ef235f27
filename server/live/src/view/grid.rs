//! A page of a list as a table.

use xqlens_results::{Choice, Held, Order, Searched};
use xqlens_xdm::Item;

use super::preview::{held_text, items_text};
use super::{List, ListQuery, Origin};
use crate::snapshot::Listing;
use crate::{Step, shorten};

/// Maps with keys of their own can make as many columns as there are rows.
pub const MAX_COLUMNS: usize = 10_000;

#[derive(Clone, Debug, Default)]
pub struct GridQuery {
    pub offset: usize,
    pub limit: usize,
    /// The most characters in a cell.
    pub width: usize,
    /// A column's name. One that is not there sorts nothing.
    pub sort: Option<String>,
    pub descending: bool,
    /// Keeps the rows with a cell that holds this, in any case.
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
    pub number: Option<f64>,
    /// Filled if it holds one stored node.
    pub origin: Origin,
    /// Present on the cell by which a tuple can be picked.
    pub selected: Option<bool>,
}

impl List<'_> {
    /// A page of `order`, with at most `width` characters in a cell.
    pub fn grid(&self, order: &Order, offset: usize, limit: usize, width: usize) -> Grid {
        let table = self.table();
        let columns = Vec::from_iter(table.names().iter().take(MAX_COLUMNS).cloned());
        let lead = match self.listing {
            Some(Listing::Tuples(tuples)) => tuples.layout.lead,
            _ => None,
        };
        let enough = width.saturating_add(1).saturating_mul(char::MAX_LEN_UTF8);
        let cell = |row: usize, column: usize, held: Held| {
            let node = if let Held::Value(value) = &held { value.as_node() } else { None };
            let is_lead = lead.is_some() && table.variable(column) == lead;
            Cell {
                text: self.cell_text(&held, width),
                number: table.number(&held).filter(|number| number.is_finite()),
                origin: Origin::of(node),
                selected: if is_lead { self.selected(row) } else { None },
            }
        };
        let row = |row: usize| {
            xqlens_xdm::checkpoint();
            let cells = table.cells(row, MAX_COLUMNS, enough).into_iter().enumerate();
            cells.map(|(at, held)| held.map(|it| cell(row, at, it)).unwrap_or_default()).collect()
        };
        let rows = order.page(offset, limit).map(row).collect();
        Grid { total: order.total, columns, rows }
    }

    fn cell_text(&self, held: &Held, width: usize) -> String {
        match held {
            Held::Value(value) if let Some(Item::Atomic(only)) = value.as_item() => {
                shorten(only.to_str().chars().take(width.saturating_add(1)).collect(), width)
            }
            Held::Value(value) if value.len() != 1 && self.rows.variables().is_none() => {
                shorten(items_text(value.iter(), width), width)
            }
            _ => held_text(held, width),
        }
    }
}

impl Step {
    pub fn grid(&self, query: &GridQuery) -> Grid {
        let GridQuery { offset, limit, width, sort, descending, filter, candidates } =
            query.clone();
        let choice = Choice {
            filter,
            searched: Searched::Cells,
            filters_ids: true,
            sort,
            descending,
            ..Choice::default()
        };
        let list = self.list(ListQuery { candidates, picked_only: false, choice });
        list.grid(&list.order(), offset, limit, width)
    }
}
