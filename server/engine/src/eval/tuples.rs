//! Sorting and grouping tuples by their atomized keys.

use std::cmp::Ordering;
use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;
use xqlens_syntax::ast::{GroupKey, OrderKey};
use xqlens_xdm::{Atomic, AtomicType, Collation, Comparison, Result, Span, Str};

use super::Evaluator;

/// The keys of one tuple.
pub type Keys = SmallVec<[Option<Atomic>; 1]>;

/// A tuple with the start of its first key, so that most comparisons read nothing else.
#[derive(Clone, Copy)]
struct Entry {
    start: [u64; 2],
    /// Whether the start is all there is to compare.
    is_whole: bool,
    index: u32,
}

impl Evaluator<'_> {
    fn collation_or_default(&self, uri: Option<&Str>, span: Span) -> Result<Collation> {
        uri.map_or_else(|| Ok(self.query.collation(span).clone()), |uri| Collation::from_uri(uri))
    }

    /// The indexes of the first `wanted` tuples in the order of `order by`. `keys` has a row for each
    /// tuple.
    pub fn sort_tuples(
        &mut self,
        order: &[OrderKey],
        mut keys: Vec<Keys>,
        wanted: usize,
    ) -> Result<Vec<usize>> {
        let timezone = self.timezone();
        let mut collations = Vec::new();
        for (column, key) in order.iter().enumerate() {
            let collation = self.collation_or_default(key.collation.as_ref(), key.key.span())?;
            let mut values: Vec<&mut Atomic> =
                keys.iter_mut().filter_map(|row| row[column].as_mut()).collect();
            self.spend(values.len())?;
            unify(&mut values, &Comparison { timezone, collation: &collation })
                .map_err(|f| f.at(key.key.span()))?;
            collations.push(collation);
        }
        let in_full = |a: usize, b: usize| {
            let columns = order.iter().zip(&collations).zip(keys[a].iter().zip(&keys[b]));
            let mut orderings = columns.map(|((key, collation), (a, b))| {
                let ordering = compare(
                    a.as_ref(),
                    b.as_ref(),
                    key.empty_greatest,
                    &Comparison { timezone, collation },
                );
                if key.descending { ordering.reverse() } else { ordering }
            });
            orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
        };
        let precedence = |a: &Entry, b: &Entry| match a.start.cmp(&b.start) {
            Ordering::Equal if !(a.is_whole && b.is_whole) => {
                in_full(a.index as usize, b.index as usize)
            }
            ordering => ordering,
        };
        let mut entries = entries(order, &collations, &keys);
        if wanted < entries.len() {
            entries.select_nth_unstable_by(wanted, |a, b| {
                precedence(a, b).then(a.index.cmp(&b.index))
            });
            entries.truncate(wanted);
            entries.sort_unstable_by_key(|entry| entry.index);
        }
        entries.sort_by(precedence);
        Ok(entries.iter().map(|entry| entry.index as usize).collect())
    }

    /// The indexes of each group's tuples. Groups come in the order of their first members.
    pub fn group_tuples(
        &mut self,
        grouping: &[GroupKey],
        keys: &[Keys],
        span: Span,
    ) -> Result<Vec<Vec<usize>>> {
        let collations =
            grouping.iter().map(|key| self.collation_or_default(key.collation.as_ref(), span));
        let collations: Vec<Collation> = collations.collect::<Result<_>>()?;
        let timezone = self.timezone();
        let comparisons: Vec<Comparison> =
            collations.iter().map(|collation| Comparison { timezone, collation }).collect();
        let same = |a: &[Option<Atomic>], b: &[Option<Atomic>]| {
            a.iter().zip(b).zip(&comparisons).all(|(pair, comparison)| match pair {
                (Some(a), Some(b)) => a.deep_equal(b, comparison),
                (a, b) => a.is_none() && b.is_none(),
            })
        };
        let floats = keys.iter().flatten().any(|key| matches!(key, Some(Atomic::Float(_))));
        let mut groups: Vec<Vec<usize>> = Vec::new();
        // Each group with a copy of its keys, since its first tuple has long left the cache.
        let mut by_hash: FxHashMap<u64, SmallVec<[(usize, Keys); 1]>> = FxHashMap::default();
        for (index, row) in keys.iter().enumerate() {
            let mut state = FxHasher::default();
            for (key, comparison) in row.iter().zip(&comparisons) {
                key.iter().for_each(|key| key.hash_for_equality(comparison, floats, &mut state));
            }
            let candidates = by_hash.entry(state.finish()).or_default();
            self.spend(1 + candidates.len())?;
            match candidates.iter().find(|(_, own)| same(own, row)) {
                Some(&(group, _)) => groups[group].push(index),
                None => {
                    candidates.push((groups.len(), row.clone()));
                    groups.push(vec![index]);
                }
            }
        }
        Ok(groups)
    }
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
fn entries(order: &[OrderKey], collations: &[Collation], keys: &[Keys]) -> Vec<Entry> {
    /// The bytes of a start that follow the rank.
    const ROOM: usize = 15;
    let is_codepoint = collations.first().is_some_and(Collation::is_codepoint);
    let mut values = keys.iter().filter_map(|row| row.first()?.as_ref());
    let are_integers = values.all(|value| matches!(value, Atomic::Integer(..)));
    let start_of = |value: &Atomic| match value {
        // No string holds a zero byte.
        _ if let Some(text) = value.as_str().filter(|_| is_codepoint) => {
            let (mut bytes, length) = ([0; 16], text.len().min(ROOM));
            bytes[1..=length].copy_from_slice(&text.as_bytes()[..length]);
            (u128::from_be_bytes(bytes), text.len() <= ROOM)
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
        let start = u128::from(rank(key, empty_greatest)) << (8 * ROOM) | start;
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
