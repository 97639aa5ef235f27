//! Sorting and grouping tuples by their atomized keys.

use std::cmp::Ordering;
use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};
use xqlens_syntax::ast::{GroupKey, OrderKey};
use xqlens_xdm::{Atomic, AtomicType, Collation, Comparison, Result, Span, Str};

use super::Evaluator;

impl Evaluator<'_> {
    fn collation_or_default(&self, uri: Option<&Str>, span: Span) -> Result<Collation> {
        uri.map_or_else(|| Ok(self.query.collation(span).clone()), |uri| Collation::from_uri(uri))
    }

    /// The indexes of the first `wanted` tuples in the order of `order by`. `keys` has a row for each
    /// tuple.
    pub fn sort_tuples(
        &mut self,
        order: &[OrderKey],
        mut keys: Vec<Vec<Option<Atomic>>>,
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
        let mut indexes: Vec<usize> = (0..keys.len()).collect();
        let precedence = |&a: &usize, &b: &usize| {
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
            orderings.find(|ordering| ordering.is_ne()).unwrap_or(a.cmp(&b))
        };
        if wanted < indexes.len() {
            indexes.select_nth_unstable_by(wanted, precedence);
            indexes.truncate(wanted);
        }
        indexes.sort_by(precedence);
        Ok(indexes)
    }

    /// The indexes of each group's tuples. Groups come in the order of their first members.
    pub fn group_tuples(
        &mut self,
        grouping: &[GroupKey],
        keys: &[Vec<Option<Atomic>>],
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
        let mut by_hash: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
        for (index, row) in keys.iter().enumerate() {
            let mut state = FxHasher::default();
            for (key, comparison) in row.iter().zip(&comparisons) {
                key.iter().for_each(|key| key.hash_for_equality(comparison, floats, &mut state));
            }
            let candidates = by_hash.entry(state.finish()).or_default();
            self.spend(1 + candidates.len())?;
            match candidates.iter().find(|&&group| same(&keys[groups[group][0]], row)) {
                Some(&group) => groups[group].push(index),
                None => {
                    candidates.push(groups.len());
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

/// An empty key is the most extreme, and NaN comes next to it.
fn compare(
    a: Option<&Atomic>,
    b: Option<&Atomic>,
    empty_greatest: bool,
    comparison: &Comparison,
) -> Ordering {
    let rank = |key: Option<&Atomic>| key.map_or(0, |value| if value.is_nan() { 1 } else { 2 });
    match a.zip(b).and_then(|(a, b)| a.order(b, comparison).ok()?) {
        Some(ordering) => ordering,
        None if empty_greatest => rank(b).cmp(&rank(a)),
        None => rank(a).cmp(&rank(b)),
    }
}
