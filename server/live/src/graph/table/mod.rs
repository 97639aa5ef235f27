//! The value of a step for all its contexts at once.

mod column;
mod content;
mod documents;
mod ranking;

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) use column::{Column, Link, View};
pub(crate) use content::{Content, as_integer};
pub(crate) use documents::{Documents, Moves, Spot};
use ranking::Ranking;
use xqlens_xdm::{Sequence, fingerprint};

/// A sequence for each context, stored end to end.
#[derive(Debug)]
pub(crate) struct Table {
    content: Arc<Content>,
    rows: Rows,
    fingerprint: u128,
    /// Set where it is known that the nodes of each row have one parent.
    holds_siblings: bool,
    descendants: OnceLock<usize>,
    owners: OnceLock<Vec<u32>>,
    ranking: OnceLock<Ranking>,
}

#[derive(Debug, Hash)]
enum Rows {
    One,
    /// Each item is a row.
    Items,
    /// Where each row ends, and whether any has several items.
    Ends(Vec<u32>, bool),
}

impl Table {
    /// `ends` tells where each row ends in `content`.
    pub fn new(content: impl Into<Arc<Content>>, ends: Vec<u32>) -> Arc<Table> {
        let starts = [0].into_iter().chain(ends.iter().copied());
        let has_several = || starts.zip(&ends).any(|(start, end)| end - start > 1);
        let rows = match ends.len() {
            1 => Rows::One,
            _ if ends.iter().zip(1..).all(|(&end, number)| end == number) => Rows::Items,
            _ => {
                let has_several = has_several();
                Rows::Ends(ends, has_several)
            }
        };
        Table::with_rows(content.into(), rows)
    }

    /// For a new table whose rows each hold nodes of one parent.
    pub fn of_siblings(mut self: Arc<Table>) -> Arc<Table> {
        Arc::get_mut(&mut self).into_iter().for_each(|table| table.holds_siblings = true);
        self
    }

    /// A table of one row.
    pub fn of(items: Sequence) -> Arc<Table> {
        Table::whole(Content::new(items, []))
    }

    pub fn whole(content: impl Into<Arc<Content>>) -> Arc<Table> {
        Table::with_rows(content.into(), Rows::One)
    }

    /// A table with a row for each item.
    pub fn each(content: impl Into<Arc<Content>>) -> Arc<Table> {
        let content = content.into();
        let rows = if content.len() == 1 { Rows::One } else { Rows::Items };
        Table::with_rows(content, rows)
    }

    fn with_rows(content: Arc<Content>, rows: Rows) -> Arc<Table> {
        let fingerprint = fingerprint(&(content.fingerprint, &rows));
        let (descendants, owners, ranking) = Default::default();
        Arc::new(Table {
            content,
            rows,
            fingerprint,
            holds_siblings: false,
            descendants,
            owners,
            ranking,
        })
    }

    #[inline]
    pub fn rows(&self) -> usize {
        match &self.rows {
            Rows::One => 1,
            Rows::Items => self.content.len(),
            Rows::Ends(ends, _) => ends.len(),
        }
    }

    /// The items of all rows.
    #[inline]
    pub fn content(&self) -> &Arc<Content> {
        &self.content
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.content.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What it takes beside its content.
    pub fn own_bytes(&self) -> usize {
        size_of::<Table>()
            + if let Rows::Ends(ends, _) = &self.rows { size_of_val(&ends[..]) } else { 0 }
    }

    pub fn holds_only_nodes(&self) -> bool {
        self.content.holds_only_nodes()
    }

    pub fn holds_siblings(&self) -> bool {
        self.holds_siblings
    }

    /// Whether a path that reached these rows would neither sort one nor refuse it as a mixture.
    pub fn is_result_of_path(&self) -> bool {
        match self.content.nodes() {
            Some((_, spots)) => {
                (0..self.rows()).all(|row| spots[self.range(row)].is_sorted_by(|a, b| a < b))
            }
            None => self.content.holds_only_atomics(),
        }
    }

    pub fn has_one_in_each_row(&self) -> bool {
        self.rows() == self.len() && !self.has_several_in_a_row()
    }

    /// Whether most rows have the same node as the row before, as the parents of siblings are.
    pub fn repeats_its_nodes(&self) -> bool {
        const SAMPLE: usize = 256;
        let (Some((_, spots)), false) = (self.content.nodes(), self.has_several_in_a_row()) else {
            return false;
        };
        let stride = (spots.len() / SAMPLE).max(1);
        let pairs = spots.windows(2).step_by(stride);
        let changes = pairs.clone().filter(|pair| pair[0] != pair[1]).count();
        3 * changes < pairs.len()
    }

    /// Whether any row has more than one item.
    pub fn has_several_in_a_row(&self) -> bool {
        match self.rows {
            Rows::One => self.len() > 1,
            Rows::Items => false,
            Rows::Ends(_, has_several) => has_several,
        }
    }

    /// How much data there is to look at: the items in memory, and all below those that are nodes.
    pub fn size(&self) -> usize {
        self.items_in_memory() + self.descendants.get_or_init(|| self.content.descendants())
    }

    pub fn items_in_memory(&self) -> usize {
        if self.content.is_range() { 0 } else { self.len() }
    }

    /// Where a row's items lie in the content.
    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        match &self.rows {
            Rows::One => 0..self.len(),
            Rows::Items => row..row + 1,
            Rows::Ends(ends, _) => {
                row.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[row] as usize
            }
        }
    }

    pub fn row(&self, row: usize) -> Sequence {
        self.content.slice(self.range(row), self.rows() == 1)
    }

    /// The row that holds an item.
    #[inline]
    fn owner(&self, item: usize) -> usize {
        let owners =
            || (0..self.rows()).flat_map(|row| self.range(row).map(move |_| row as u32)).collect();
        match self.rows {
            Rows::One => 0,
            Rows::Items => item,
            Rows::Ends(..) => self.owners.get_or_init(owners)[item] as usize,
        }
    }

    /// The integers of a row, in a table of row numbers.
    #[inline]
    pub fn numbers(&self, row: usize) -> impl Iterator<Item = usize> {
        let integers = self.content.integers().unwrap_or_default();
        integers.get(self.range(row)).unwrap_or_default().iter().map(|&number| number as usize)
    }

    /// How many items a user sees, who sees each node once.
    pub fn ranked_count(&self) -> usize {
        self.ranking().len(&self.content)
    }

    /// The indexes of at least the first `count` of those, best first. `None` if that is how they
    /// stand.
    pub fn ranked(&self, count: usize) -> Option<&[u32]> {
        self.ranking().first(&self.content, count)
    }

    fn ranking(&self) -> &Ranking {
        self.ranking.get_or_init(|| Ranking::new(&self.content, self.rows() > 1))
    }
}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}
