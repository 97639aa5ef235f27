//! The variables of a window clause, from a table with the position and the length of each window.

use std::ops::Range;
use std::sync::Arc;

use super::{Content, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum WindowEdge {
    Start,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum WindowPart {
    Items,
    Position(WindowEdge),
    /// The item at an edge, or so many after it.
    Item(WindowEdge, isize),
}

impl WindowPart {
    /// Where this part of a window lies among the `len` items of its source, counted from 0.
    pub(super) fn range(self, bounds: &Table, window: usize, len: usize) -> Range<usize> {
        match self {
            WindowPart::Items => items_of(bounds, window),
            WindowPart::Position(_) => 0..0,
            WindowPart::Item(edge, offset) => {
                match edge.index(bounds, window).checked_add_signed(offset) {
                    Some(index) if index < len => index..index + 1,
                    _ => 0..0,
                }
            }
        }
    }
}

impl WindowEdge {
    fn index(self, bounds: &Table, window: usize) -> usize {
        let items = items_of(bounds, window);
        if self == WindowEdge::Start { items.start } else { items.end - 1 }
    }

    /// A row for each window, with the position of this edge.
    pub(super) fn positions(self, bounds: &Table) -> Arc<Table> {
        let positions = (0..bounds.len() / 2).map(|window| self.index(bounds, window) as i64 + 1);
        Table::each(Content::of_integers(positions.collect()))
    }
}

fn items_of(bounds: &Table, window: usize) -> Range<usize> {
    let numbers = bounds.content().integers().unwrap_or_default();
    let start = numbers[2 * window] as usize - 1;
    start..start + numbers[2 * window + 1] as usize
}

/// The rows of `bounds`, with one item for each window.
pub(super) fn starts(bounds: &Table) -> Arc<Table> {
    let ends = (0..bounds.rows()).map(|row| (bounds.range(row).end / 2) as u32).collect();
    Table::new(WindowEdge::Start.positions(bounds).content().clone(), ends)
}
