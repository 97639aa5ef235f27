//! Ranges of integers: <https://www.w3.org/TR/xquery-31/#construct_seq>.

use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, ItemType, MAX_ITEMS, Occurrence, Result, Sequence,
    SequenceBuilder, SequenceType, Timezone, bail,
};

use super::Budget;
use super::convert::coerce;

/// An operand of `to`.
pub(crate) fn bound(value: Sequence) -> Result<Option<Atomic>> {
    let integer = SequenceType::Of(ItemType::Atomic(AtomicType::Integer), Occurrence::Optional);
    coerce(value, &integer, &|| "an operand of `to`".to_owned())?.optional_atomic("")
}

/// A range that takes no memory. `None` if it is too long for that.
#[inline]
pub(crate) fn compact(first: i64, last: i64) -> Option<Sequence> {
    if last < first {
        return Some(Sequence::empty());
    }
    let length = last.checked_sub(first)?.checked_add(1)?;
    Some(Sequence::range(first, usize::try_from(length).ok()?))
}

pub(crate) fn between(first: &Atomic, last: &Atomic, budget: &mut Budget) -> Result<Sequence> {
    if let Some(range) = first.as_i64().zip(last.as_i64()).and_then(|(a, b)| compact(a, b)) {
        return Ok(range);
    }
    let distance = last.arithmetic(ArithOp::Sub, first, Timezone::UTC)?.saturating_i64();
    let Ok(distance) = usize::try_from(distance.unwrap_or(i64::MAX)) else {
        return Ok(Sequence::empty());
    };
    if distance >= MAX_ITEMS / 100 {
        bail!(XPDY0130, "the range from {first} to {last} is too long");
    }
    let mut integers = SequenceBuilder::new();
    for step in 0..=distance {
        budget.spend(1)?;
        integers.push(first.arithmetic(ArithOp::Add, &step.into(), Timezone::UTC)?.into())?;
    }
    Ok(integers.finish())
}

/// The members of a range that decide a general comparison with an integer: its ends, and the one
/// nearest to that. A range of huge integers has no compact form, so it must not be built.
pub(crate) fn deciding_members(first: &Atomic, last: &Atomic, other: &Atomic) -> Sequence {
    let [first, last, other] = [first, last, other].map(Atomic::to_decimal);
    if first > last {
        return Sequence::empty();
    }
    let members = [other.clamp(first.clone(), last.clone()), first, last];
    members.into_iter().flatten().map(Atomic::integer).collect()
}
