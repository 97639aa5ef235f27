//! Sorting and grouping tuples by their atomized keys.

use std::cmp::Ordering;
use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;
use xqlens_syntax::ast::{OrderKey, Place};
use xqlens_xdm::{Atomic, AtomicType, Collation, Comparison, Result, Str, Timezone};

use super::Budget;

/// The keys of one tuple.
pub type Keys = SmallVec<[Option<Atomic>; 2]>;

/// A tuple with the start of its first key, so that most comparisons read nothing else.
#[derive(Clone, Copy)]
struct Entry {
    start: [u64; 2],
    /// Whether the start is all there is to compare.
    is_whole: bool,
    index: u32,
}

/// One key of an `order by`, without its expression.
#[derive(Clone, Debug, Hash)]
pub struct SortKey {
    pub descending: bool,
    pub empty_greatest: bool,
    /// `None` for the default collation.
    pub collation: Option<Str>,
    pub place: Place,
}

impl SortKey {
    pub fn of(written: &OrderKey) -> SortKey {
        SortKey {
            descending: written.descending,
            empty_greatest: written.empty_greatest,
            collation: written.collation.clone(),
            place: written.key.place,
        }
    }
}

fn collation_or_default(uri: Option<&Str>, default: &Comparison) -> Result<Collation> {
    uri.map_or_else(|| Ok(default.collation.clone()), |uri| Collation::from_uri(uri))
}

/// Sorts tuples by their keys, as many of them at a time as are asked for.
pub struct Sorter<'s> {
    order: &'s [SortKey],
    collations: Vec<Collation>,
    timezone: Timezone,
    keys: Vec<Keys>,
    /// The first `sorted` are in their final places.
    entries: Vec<Entry>,
    sorted: usize,
}

impl<'s> Sorter<'s> {
    /// `keys` has a row for each tuple. Fails if they cannot be ordered.
    pub fn new(
        order: &'s [SortKey],
        mut keys: Vec<Keys>,
        default: &Comparison,
        budget: &mut Budget,
    ) -> Result<Sorter<'s>> {
        let timezone = default.timezone;
        let mut collations = Vec::new();
        for (column, key) in order.iter().enumerate() {
            let collation = collation_or_default(key.collation.as_ref(), default)?;
            let mut values: Vec<&mut Atomic> =
                keys.iter_mut().filter_map(|row| row[column].as_mut()).collect();
            budget.spend(values.len())?;
            unify(&mut values, &Comparison { timezone, collation: &collation })
                .map_err(|error| error.at(key.place.0))?;
            collations.push(collation);
        }
        let entries = entries(order, &collations, &keys);
        Ok(Sorter { order, collations, timezone, keys, entries, sorted: 0 })
    }

    /// The indexes of the next `count` tuples, or of all that are left.
    pub fn next(&mut self, count: usize) -> Vec<usize> {
        let mut entries = std::mem::take(&mut self.entries);
        let mut rest = &mut entries[self.sorted..];
        if count < rest.len() {
            rest = rest.select_nth_unstable_by(count, |a, b| self.precedence(a, b)).0;
        }
        rest.sort_unstable_by(|a, b| self.precedence(a, b));
        let indexes: Vec<usize> = rest.iter().map(|entry| entry.index as usize).collect();
        self.sorted += indexes.len();
        self.entries = entries;
        indexes
    }

    /// Tuples with equal keys keep their order.
    #[inline]
    fn precedence(&self, a: &Entry, b: &Entry) -> Ordering {
        let ordering = match a.start.cmp(&b.start) {
            Ordering::Equal if !(a.is_whole && b.is_whole) => {
                self.compare_in_full(a.index as usize, b.index as usize)
            }
            ordering => ordering,
        };
        ordering.then(a.index.cmp(&b.index))
    }

    fn compare_in_full(&self, a: usize, b: usize) -> Ordering {
        let pairs = self.keys[a].iter().zip(&self.keys[b]);
        let columns = self.order.iter().zip(&self.collations).zip(pairs);
        let mut orderings = columns.map(|((key, collation), (a, b))| {
            let comparison = Comparison { timezone: self.timezone, collation };
            let ordering = compare(a.as_ref(), b.as_ref(), key.empty_greatest, &comparison);
            if key.descending { ordering.reverse() } else { ordering }
        });
        orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    }
}

/// The number of each tuple's group, for keys with these collations. Groups are numbered in the
/// order of their first members.
pub fn group_numbers(
    collations: &[Option<Str>],
    keys: &[Keys],
    default: &Comparison,
    budget: &mut Budget,
) -> Result<Vec<u32>> {
    let collations = collations.iter().map(|uri| collation_or_default(uri.as_ref(), default));
    let collations: Vec<Collation> = collations.collect::<Result<_>>()?;
    let comparisons: Vec<Comparison> =
        collations.iter().map(|collation| Comparison { collation, ..*default }).collect();
    let same = |a: &[Option<Atomic>], b: &[Option<Atomic>]| {
        a.iter().zip(b).zip(&comparisons).all(|(pair, comparison)| match pair {
            (Some(a), Some(b)) => a.deep_equal(b, comparison),
            (a, b) => a.is_none() && b.is_none(),
        })
    };
    let floats = keys.iter().flatten().any(|key| matches!(key, Some(Atomic::Float(_))));
    let mut numbers = Vec::with_capacity(keys.len());
    let mut groups = 0;
    // Each group with a copy of its keys, since its first tuple has long left the cache.
    let mut by_hash: FxHashMap<u64, SmallVec<[(u32, Keys); 1]>> = FxHashMap::default();
    for row in keys {
        let mut state = FxHasher::default();
        for (key, comparison) in row.iter().zip(&comparisons) {
            key.iter().for_each(|key| key.hash_for_equality(comparison, floats, &mut state));
        }
        let candidates = by_hash.entry(state.finish()).or_default();
        budget.spend(1 + candidates.len())?;
        match candidates.iter().find(|(_, own)| same(own, row)) {
            Some(&(group, _)) => numbers.push(group),
            None => {
                candidates.push((groups, row.clone()));
                numbers.push(groups);
                groups += 1;
            }
        }
    }
    Ok(numbers)
}

/// Checks that the values can be ordered, and promotes numbers to one type: comparing pair by pair
/// would round differently each time, and give no total order.
fn unify(values: &mut [&mut Atomic], comparison: &Comparison) -> Result<()> {
    if let Some((first, rest)) = values.split_first() {
        rest.iter().try_for_each(|value| first.order(value, comparison).map(drop))?;
    }
    let widest = [AtomicType::Double, AtomicType::Float]
        .into_iter()
        .find(|&t| values.iter().any(|v| v.type_of() == t));
    if let Some(widest) = widest {
        for value in values {
            **value = value.cast(widest)?;
        }
    }
    Ok(())
}

/// For keys that went through [`unify`]. Starts that differ are in the order of their tuples.
fn entries(order: &[SortKey], collations: &[Collation], keys: &[Keys]) -> Vec<Entry> {
    /// The bytes of a start that follow the rank.
    const START_BYTES: usize = 15;
    let is_codepoint = collations.first().is_some_and(Collation::is_codepoint);
    let mut values = keys.iter().filter_map(|row| row.first()?.as_ref());
    let are_integers = values.all(|value| matches!(value, Atomic::Integer(..)));
    let start_of = |value: &Atomic| match value {
        // No string holds a zero byte.
        _ if let Some(text) = value.as_str().filter(|_| is_codepoint) => {
            let (mut bytes, length) = ([0; 16], text.len().min(START_BYTES));
            bytes[1..=length].copy_from_slice(&text.as_bytes()[..length]);
            (u128::from_be_bytes(bytes), text.len() <= START_BYTES)
        }
        Atomic::Integer(number, _) if are_integers => (number.abs_diff(i64::MIN).into(), true),
        Atomic::Double(number) => {
            let bits = (number + 0.0).to_bits();
            (if *number < 0.0 { !bits } else { bits | 1 << 63 }.into(), true)
        }
        _ => (0, false),
    };
    let (descends, empty_greatest) =
        order.first().map_or((false, false), |key| (key.descending, key.empty_greatest));
    let entry = |(row, index): (&Keys, u32)| {
        let key = row.first().and_then(Option::as_ref);
        let (start, is_whole) = key.filter(|value| !value.is_nan()).map_or((0, true), start_of);
        let start = u128::from(rank(key, empty_greatest)) << (8 * START_BYTES) | start;
        let start = if descends { !start } else { start };
        let is_whole = is_whole && order.len() == 1;
        Entry { start: [(start >> 64) as u64, start as u64], is_whole, index }
    };
    keys.iter().zip(0..).map(entry).collect()
}

/// An empty key is the most extreme, and NaN comes next to it.
fn rank(key: Option<&Atomic>, empty_greatest: bool) -> u8 {
    let rank = key.map_or(0, |value| if value.is_nan() { 1 } else { 2 });
    if empty_greatest { 2 - rank } else { rank }
}

fn compare(
    a: Option<&Atomic>,
    b: Option<&Atomic>,
    empty_greatest: bool,
    comparison: &Comparison,
) -> Ordering {
    let ordering = a.zip(b).and_then(|(a, b)| a.order(b, comparison).ok()?);
    ordering.unwrap_or_else(|| rank(a, empty_greatest).cmp(&rank(b, empty_greatest)))
}
