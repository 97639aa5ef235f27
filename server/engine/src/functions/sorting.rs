//! The order that `fn:sort` and `array:sort` share.

use std::cmp::Ordering;

use xqlens_xdm::{Comparison, Item, Result, Sequence};

use super::Call;
use super::equality::comparing;
use crate::functions::Context;

/// The indexes of `values` in sorted order, under the collation and key that the call gives.
pub(super) fn sorted_order(
    call: &mut Call,
    values: impl Iterator<Item = Sequence>,
) -> Result<Vec<usize>> {
    comparing(call, 1, |call, comparison| {
        let key = call.item(2).cloned();
        let keys = values.map(|value| match &key {
            Some(key) => call.context.call(key, &mut [value]),
            None => call.context.tick().and_then(|()| value.atomized()),
        });
        let keys: Vec<Sequence> = keys.collect::<Result<_>>()?;
        merge_sort(keys.len(), |a, b| compare(call.context, &keys[a], &keys[b], comparison))
    })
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
    context.tick()?;
    if let (Some(left), Some(right)) = (left.single(), right.single()) {
        return items(left, right);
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
