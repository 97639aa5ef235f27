//! Finds the stretches of a job's rows that have the same inputs as rows of an earlier run.

use std::cell::OnceCell;
use std::ops::Range;

use rustc_hash::FxHashMap;
use xqlens_xdm::Item;

use super::documents_of;
use crate::graph::Column;
use crate::graph::table::{Moves, Spot};

/// How many rows are compared at first. One input may differ where another goes on being equal.
const FIRST_WINDOW: usize = 16;

/// Rows of the earlier run, or of those that are computed now.
pub(super) struct Piece {
    pub is_old: bool,
    pub rows: Range<usize>,
}

/// One input, as it is now and as it was.
struct Pair<'c> {
    now: &'c Column,
    then: &'c Column,
    /// From the documents of now to those of then.
    back: Moves,
}

impl<'c> Pair<'c> {
    fn new((now, then): (&'c Column, &'c Column)) -> Pair<'c> {
        Pair { now, then, back: documents_of(now).moves_to(documents_of(then)) }
    }

    /// How many rows are equal from these two on, up to `most`.
    fn common(&self, row: usize, old_row: usize, most: usize) -> usize {
        let (now, then) = (self.now.content(), self.then.content());
        let ranges = (0..most).map(|at| (self.now.range(row + at), self.then.range(old_row + at)));
        let Some(((_, spots), (_, old_spots))) = now.nodes().zip(then.nodes()) else {
            let is_same = |(a, b)| match (now.get(a), then.get(b)) {
                (Some(Item::Node(a)), Some(Item::Node(b))) => a == b,
                (a, b) => a.zip(b).is_some_and(|(a, b)| a.is_identical(&b)),
            };
            return ranges
                .take_while(|(a, b)| a.len() == b.len() && a.clone().zip(b.clone()).all(is_same))
                .count();
        };
        let equal_start = |a: &[Spot], b: &[Spot]| {
            a.iter().zip(b).take_while(|(a, b)| self.back.apply(**a) == **b).count()
        };
        if self.now.is_flat() && self.then.is_flat() {
            return equal_start(&spots[row..row + most], &old_spots[old_row..]);
        }
        let is_same = |a: &[Spot], b: &[Spot]| a.len() == b.len() && equal_start(a, b) == a.len();
        ranges.take_while(|(a, b)| is_same(&spots[a.clone()], &old_spots[b.clone()])).count()
    }
}

fn first_spot(lead: &Column, row: usize) -> Option<Spot> {
    lead.content().nodes()?.1[lead.range(row)].first().copied()
}

/// The pieces that make up the new table, in order, and the rows that must be computed for it.
/// Each run is given by its lead, and its number of rows.
pub(super) fn align<'c>(
    (lead, rows): (&'c Column, usize),
    (old_lead, old_rows): (&'c Column, usize),
    inputs: impl Iterator<Item = (&'c Column, &'c Column)>,
) -> (Vec<Piece>, Vec<usize>) {
    let pairs = Vec::from_iter([(lead, old_lead)].into_iter().chain(inputs).map(Pair::new));
    let forth = documents_of(old_lead).moves_to(documents_of(lead));
    let by_spot: OnceCell<FxHashMap<Spot, usize>> = OnceCell::new();
    // The old row with the same lead. It is most likely the next whose document is still there.
    let locate = |row: usize, near: usize| {
        let spot = first_spot(lead, row).filter(|&spot| pairs[0].back.keeps(spot))?;
        let (wanted, led) = (pairs[0].back.apply(spot), |at| Some((first_spot(old_lead, at)?, at)));
        let mut later = (near..old_rows).filter_map(led);
        match later.find(|(spot, _)| by_spot.get().is_some() || forth.keeps(*spot)) {
            Some((spot, at)) if spot == wanted => Some(at),
            _ => by_spot
                .get_or_init(|| (0..old_rows).rev().filter_map(led).collect())
                .get(&wanted)
                .copied(),
        }
    };

    let (mut pieces, mut due) = (Vec::<Piece>::new(), Vec::new());
    let mut add = |is_old, rows: Range<usize>| match pieces.last_mut() {
        Some(last) if last.is_old == is_old && last.rows.end == rows.start => {
            last.rows.end = rows.end
        }
        _ => pieces.push(Piece { is_old, rows }),
    };
    let (mut row, mut old_row, mut window) = (0, 0, FIRST_WINDOW);
    while row < rows {
        let common = |old_row: usize| {
            let most = window.min(rows - row).min(old_rows - old_row);
            pairs.iter().fold(most, |most, pair| pair.common(row, old_row, most))
        };
        let mut count = common(old_row);
        if count == 0
            && let Some(found) = locate(row, old_row)
        {
            count = common(found);
            old_row = found + usize::from(count == 0);
        }
        window = if count == window { 2 * window } else { FIRST_WINDOW };
        if count == 0 {
            add(false, due.len()..due.len() + 1);
            due.push(row);
        } else {
            add(true, old_row..old_row + count);
        }
        (row, old_row) = (row + count.max(1), old_row + count);
    }
    (pieces, due)
}
