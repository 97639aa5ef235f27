//! The order that `fn:sort` and `array:sort` share.
//! <https://www.w3.org/TR/xpath-functions-31/#func-sort>

use std::cmp::Ordering;

use xqlens_xdm::{Atomic, Comparison, Item, Result, Sequence, checkpoint};

use super::call::BATCH;
use super::equality::comparing;
use super::higher_order::Action;
use super::{Call, Context};

/// Longer keys, which may share their memory, are not copied to be sorted.
const MAX_KEY_ITEMS: usize = 32;
const MAX_KEY_TEXT: usize = 256;

/// The indexes of `values` in sorted order, under the collation and key that the call gives.
pub(super) fn sorted_order(
    call: &mut Call,
    values: impl Iterator<Item = Sequence>,
) -> Result<Vec<usize>> {
    comparing(call, 1, |call, comparison| {
        let mut keys = Vec::with_capacity(values.size_hint().0);
        if call.arguments.len() > 2 {
            let mut key = Action::of(call, 2)?;
            for value in values {
                keys.push(key.call([value])?);
            }
        } else {
            for value in values {
                call.context.tick()?;
                keys.push(value.atomized()?);
            }
        }
        match sort_plain_keys(&keys, comparison) {
            Some(order) => call.context.spend(order.len()).map(|()| order),
            None => {
                merge_sort(keys.len(), |a, b| compare(call.context, &keys[a], &keys[b], comparison))
            }
        }
    })
}

/// Sorts keys of integers, doubles and strings, where no comparison can fail.
fn sort_plain_keys(keys: &[Sequence], comparison: &Comparison) -> Option<Vec<usize>> {
    let collation = comparison.collation;
    if keys.iter().any(|key| key.len() != 1) {
        return if collation.is_codepoint() { sort_as_bytes(keys) } else { None };
    }
    sort_by(keys, Atomic::as_i64).or_else(|| sort_by(keys, ordered_bits)).or_else(|| {
        if collation.is_codepoint() {
            sort_by(keys, |value| value.as_str().map(|text| (first_bytes(text), text)))
        } else {
            sort_by(keys, |value| {
                checkpoint();
                value.as_str().map(|text| collation.key(text))
            })
        }
    })
}

/// `None` unless each key is one value that `plain` accepts.
fn sort_by<'k, Plain: Ord>(
    keys: &'k [Sequence],
    plain: impl Fn(&'k Atomic) -> Option<Plain>,
) -> Option<Vec<usize>> {
    let mut entries = Vec::new();
    for (index, key) in keys.iter().enumerate() {
        let key = plain(key.single()?.as_atomic()?)?;
        entries.reserve_exact(keys.len() - index);
        entries.push((key, index));
    }
    Some(in_order(entries))
}

/// Writes each key as bytes that sort as it does. `None` unless each position holds only numbers or
/// only strings.
fn sort_as_bytes(keys: &[Sequence]) -> Option<Vec<usize>> {
    let mut holds_text: Vec<bool> = Vec::new();
    let mut bytes = Vec::new();
    let mut ends = Vec::with_capacity(keys.len());
    for key in keys {
        checkpoint();
        if key.len() > MAX_KEY_ITEMS {
            return None;
        }
        for (position, item) in key.iter().enumerate() {
            let value = item.as_atomic()?;
            let text = value.as_str();
            if position == holds_text.len() {
                holds_text.push(text.is_some());
            } else if holds_text[position] != text.is_some() {
                return None;
            }
            match text {
                Some(text) if text.len() > MAX_KEY_TEXT => return None,
                // No XML character is 0, so a string sorts before those that it starts.
                Some(text) => bytes.extend(text.bytes().chain([0])),
                None => bytes.extend((ordered_bits(value)? ^ i64::MIN).to_be_bytes()),
            }
        }
        ends.push(bytes.len());
    }
    let starts = [0].into_iter().chain(ends.iter().copied());
    let encoded = starts.zip(&ends).map(|(start, &end)| &bytes[start..end]);
    Some(in_order(encoded.zip(0..).collect()))
}

/// The indexes of the entries, by their keys.
fn in_order<Key: Ord>(mut entries: Vec<(Key, usize)>) -> Vec<usize> {
    let mut comparisons: usize = 0;
    // The index decides between equal keys, which makes the sort stable.
    entries.sort_unstable_by(|a, b| {
        comparisons = comparisons.wrapping_add(1);
        if comparisons.is_multiple_of(BATCH) {
            checkpoint();
        }
        a.cmp(b)
    });
    entries.into_iter().map(|(_, index)| index).collect()
}

/// An integer that sorts as the number does, with NaN first and both zeros alike. Integers that a
/// double holds exactly may be mixed in.
fn ordered_bits(value: &Atomic) -> Option<i64> {
    let double = match *value {
        Atomic::Double(double) if double.is_nan() => return Some(i64::MIN),
        Atomic::Double(double) => double,
        Atomic::Integer(integer, _) if integer.unsigned_abs() <= 1 << 53 => integer as f64,
        _ => return None,
    };
    let magnitude = double.abs().to_bits() as i64;
    Some(if double < 0.0 { -magnitude } else { magnitude })
}

/// Decides most comparisons of strings without a look at the strings. UTF-8 sorts by code point.
fn first_bytes(text: &str) -> u64 {
    let mut bytes = [0; 8];
    let length = text.len().min(8);
    bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
    u64::from_be_bytes(bytes)
}

fn compare(
    context: &mut dyn Context,
    left: &Sequence,
    right: &Sequence,
    comparison: &Comparison,
) -> Result<Ordering> {
    let items = |left: &Item, right: &Item| match (left, right) {
        (Item::Atomic(left), Item::Atomic(right)) => match left.order(right, comparison) {
            // NaN comes before every other number.
            Ok(ordering) => Ok(ordering.unwrap_or_else(|| right.is_nan().cmp(&left.is_nan()))),
            // Values of a type without an order can still be equal.
            Err(_) if left.deep_equal(right, comparison) => Ok(Ordering::Equal),
            Err(error) => Err(error),
        },
        _ => Ok(Ordering::Equal),
    };
    if let (Some(left), Some(right)) = (left.as_slice(), right.as_slice()) {
        for (index, (left, right)) in left.iter().zip(right).enumerate() {
            match items(left, right)? {
                Ordering::Equal => {}
                ordering => return context.spend(1 + index).map(|()| ordering),
            }
        }
        return context.spend(1 + left.len()).map(|()| left.len().cmp(&right.len()));
    }
    for (left, right) in left.iter().zip(right.iter()) {
        context.tick()?;
        match items(&left, &right)? {
            Ordering::Equal => {}
            ordering => return Ok(ordering),
        }
    }
    Ok(left.len().cmp(&right.len()))
}

/// A stable sort of `0..len`. Unlike the standard one, it stops at the first error and accepts an
/// order that is not transitive, as that between floats and decimals is not.
fn merge_sort(
    len: usize,
    mut compare: impl FnMut(usize, usize) -> Result<Ordering>,
) -> Result<Vec<usize>> {
    let (mut order, mut merged): (Vec<usize>, _) = ((0..len).collect(), Vec::with_capacity(len));
    let mut run = 1;
    while run < len {
        for pair in order.chunks(2 * run) {
            let (mut left, mut right) = pair.split_at(run.min(pair.len()));
            while let ([a, after_a @ ..], [b, after_b @ ..]) = (left, right) {
                if compare(*a, *b)?.is_le() {
                    merged.push(*a);
                    left = after_a;
                } else {
                    merged.push(*b);
                    right = after_b;
                }
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut order, &mut merged);
        merged.clear();
        run *= 2;
    }
    Ok(order)
}
