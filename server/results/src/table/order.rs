//! Sorts and filters the rows of a table.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use xqlens_xdm::{Item, Str, collapse_whitespace};

use super::chunks::in_chunks;
use super::records::{Part, each_field};
use super::{Choice, MAX_ROWS, SourceColumn, Table};
use crate::filter::Filter;
use crate::rows::values_of;
use crate::text::{cell_text, start};
use crate::{Held, Searched};

/// A list that is no table has no more items than this filtered.
const MAX_FILTERED: usize = 10_000_000;
/// Texts are sorted by this many bytes.
const KEY_LENGTH: usize = 800;

/// The rows that a view lists.
pub struct Order {
    /// `None` for all rows as they stand.
    chosen: Option<Arc<Vec<u32>>>,
    pub total: usize,
    /// How many rows were sorted or filtered, if that is not all.
    pub searched: Option<usize>,
}

impl Order {
    pub fn page(&self, offset: usize, limit: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        let places = (offset..self.total).take(limit);
        places.map(|place| self.chosen.as_ref().map_or(place, |rows| rows[place] as usize))
    }

    /// Whether it is all rows as they stand.
    pub fn is_whole(&self) -> bool {
        self.chosen.is_none()
    }
}

/// Tells which rows are picked.
pub struct Picks<'p> {
    pub fingerprint: u128,
    pub has_row: &'p (dyn Fn(usize) -> bool + Sync),
}

/// A number, and what an integer of more than 53 bits differs from that by.
#[derive(PartialEq)]
struct NumberKey(f64, i64);

impl Table<'_> {
    /// With `picks`, only the picked rows.
    pub fn order(&self, picks: Option<Picks>) -> Order {
        let all = self.rows.row_count();
        let is_table = self.choice.searched == Searched::Cells;
        let sorted = self.choice.sort.as_deref().and_then(|name| self.column(name));
        if sorted.is_none() && self.choice.filter.is_empty() && picks.is_none() {
            return Order { chosen: None, total: all, searched: None };
        }
        let count = all.min(if is_table { MAX_ROWS } else { MAX_FILTERED });
        let choose = || {
            let mut rows = match sorted {
                Some(column) => {
                    let key = Choice { filter: String::new(), ..self.choice.clone() };
                    self.kept.sorted.get(key, || self.sorted(column, count)).to_vec()
                }
                None => Vec::from_iter(0..count as u32),
            };
            if !self.choice.filter.is_empty() {
                let key = Choice { sort: None, descending: false, ..self.choice.clone() };
                let passing = self.kept.passing.get(key, || self.passing(count));
                rows.retain(|&row| passing[row as usize]);
            }
            if let Some(picks) = &picks {
                rows.retain(|&row| (picks.has_row)(row as usize));
            }
            rows.shrink_to_fit();
            rows
        };
        let key = (self.choice.clone(), picks.as_ref().map(|picks| picks.fingerprint));
        let rows = self.kept.orders.get(key, choose);
        let searched = if count < all { Some(count) } else { None };
        Order { total: rows.len(), chosen: Some(rows), searched }
    }

    fn passing(&self, count: usize) -> Vec<bool> {
        let _span = tracing::debug_span!("filter").entered();
        let filter =
            Filter::new(&self.choice.filter, self.choice.searched, self.choice.filters_ids);
        let mut all = Vec::with_capacity(count);
        let sources = self.source_columns();
        let passes = |row| self.passes(row, &filter, &sources);
        let test = |chunk: Range<usize>| Vec::from_iter(chunk.map(passes));
        in_chunks(count, test, |passing| all.extend(passing));
        all
    }

    fn passes(&self, row: usize, filter: &Filter, sources: &[SourceColumn]) -> bool {
        let is_table = self.choice.searched == Searched::Cells;
        let is_in_own = match self.rows.variables() {
            _ if is_table && self.choice.source_only => false,
            None if is_table => self.rows.item(row).is_some_and(|item| is_in_fields(&item, filter)),
            _ => values_of(self.rows, row).iter().any(|value| filter.is_in_value(value)),
        };
        let is_in_source = |column: &SourceColumn| {
            let node = self.rows.source(row);
            let value = column.value(node.as_ref(), self.rows.score(row), usize::MAX);
            value.is_some_and(|value| filter.is_in_value(&value))
        };
        is_in_own || (is_table && sources.iter().any(is_in_source))
    }

    /// Sorting is numeric if every cell of the column is a number or empty.
    fn sorted(&self, column: usize, count: usize) -> Vec<u32> {
        let _span = tracing::debug_span!("sort").entered();
        if self.is_numeric(column) {
            let key = |row| self.number_key(&self.cell(row, column, KEY_LENGTH)?);
            let compare = |a: &NumberKey, b: &NumberKey| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
            return self.sorted_by(count, key, compare);
        }
        // Most comparisons are decided by the first bytes, without following a pointer.
        let key = |row| {
            let text = self.key_text(row, column)?;
            let mut first = [0; 8];
            first.iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte);
            Some((u64::from_be_bytes(first), text))
        };
        self.sorted_by(count, key, Ord::cmp)
    }

    /// Rows without a key come last, and equal ones stay in order.
    fn sorted_by<K: Send>(
        &self,
        count: usize,
        key: impl Fn(usize) -> Option<K> + Sync,
        compare: impl Fn(&K, &K) -> Ordering + Sync,
    ) -> Vec<u32> {
        let compare = |(a, _): &(K, u32), (b, _): &(K, u32)| match self.choice.descending {
            true => compare(b, a),
            false => compare(a, b),
        };
        let sort_chunk = |chunk: Range<usize>| {
            let mut keyed = Vec::with_capacity(chunk.len());
            let mut empty = Vec::new();
            for row in chunk {
                match key(row) {
                    Some(key) => keyed.push((key, row as u32)),
                    None => empty.push(row as u32),
                }
            }
            keyed.sort_by(compare);
            (keyed, empty)
        };
        let mut keyed = Vec::with_capacity(count);
        let mut empty = Vec::new();
        in_chunks(count, sort_chunk, |chunk| {
            keyed.extend(chunk.0);
            empty.extend(chunk.1);
        });
        // This only merges the sorted chunks.
        keyed.sort_by(compare);
        keyed.iter().map(|(_, row)| *row).chain(empty).collect()
    }

    fn number_key(&self, cell: &Held) -> Option<NumberKey> {
        const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        // Adding zero makes -0 equal to 0.
        let number = self.number(cell)? + 0.0;
        let exact = match cell {
            Held::Value(value) if number.abs() >= EXACT => {
                cell_text(value, KEY_LENGTH).ok().and_then(|text| text.trim().parse::<i128>().ok())
            }
            _ => None,
        };
        Some(NumberKey(number, exact.map_or(0, |exact| exact.wrapping_sub(number as i128) as i64)))
    }

    /// The text that a cell is sorted by; `None` if it is empty.
    pub(crate) fn key_text(&self, row: usize, column: usize) -> Option<Str> {
        let text = match self.cell(row, column, KEY_LENGTH)? {
            Held::Value(value) if value.len() <= 1 || self.rows.variables().is_none() => {
                match cell_text(&value, KEY_LENGTH).ok()? {
                    text if value.as_node().is_some() => collapse_whitespace(&text),
                    text if text.len() > KEY_LENGTH => start(&text, KEY_LENGTH).into(),
                    text => text,
                }
            }
            counted => self.number(&counted)?.to_string().into(),
        };
        if text.is_empty() { None } else { Some(text) }
    }
}

fn is_in_fields(item: &Item, filter: &Filter) -> bool {
    let mut is_found = false;
    each_field(item, |_, part| {
        is_found = is_found
            || match part {
                Part::Value(value) => filter.is_in_value(value),
                Part::Below(node, pre) => filter.is_in_node(&node.at(pre)),
                Part::Whole(_) => filter.is_in_value(&part.to_value()),
            };
    });
    is_found
}
