//! Functions that measure, cut and rearrange sequences. Items keep their scores.
//! <https://www.w3.org/TR/xpath-functions-31/#general-seq-funcs>
//! <https://www.w3.org/TR/xpath-functions-31/#cardinality-functions>

use xqlens_xdm::{Atomic, Code, Error, MAX_ITEMS, Result, Sequence, SequenceBuilder};

use super::call::BATCH;
use super::numbers::rounded_position;
use super::{Builtin, Call, Context, Effects, declare};

declare! {
    Count: Builtin::new(
        "fn:count($arg as item()*) as xs:integer",
        "The number of items.",
        Effects::NONE,
        |call| {
            Ok(call.take(0).len().into()) },
    )
    .reads_length(),
    Empty: Builtin::new(
        "fn:empty($arg as item()*) as xs:boolean",
        "Whether there is no item.",
        Effects::NONE,
        |call| {
            Ok(call.take(0).is_empty().into()) },
    )
    .reads_presence(),
    Exists: Builtin::new(
        "fn:exists($arg as item()*) as xs:boolean",
        "Whether there is an item.",
        Effects::NONE,
        |call| {
            Ok((!call.take(0).is_empty()).into()) },
    )
    .reads_presence(),
    Head: Builtin::new(
        "fn:head($arg as item()*) as item()?",
        "The first item.",
        Effects::NONE,
        |call| Ok(call.take(0).slice(0, 1)),
    )
    .reads_first(),
    Tail: Builtin::new(
        "fn:tail($arg as item()*) as item()*",
        "The items after the first.",
        Effects::NONE,
        |call| Ok(call.take(0).slice(1, usize::MAX)),
    ),
    InsertBefore: Builtin::new(
        "fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*",
        "A sequence with more items put in at a position.",
        Effects::NONE,
        |call| {
            let index = usize::try_from(position(call).saturating_sub(1)).unwrap_or(0);
            let [front, back] = split(call, index, index);
            let inserts = call.take(2);
            concatenate(call.context, [front, inserts, back])
        },
    ),
    Remove: Builtin::new(
        "fn:remove($target as item()*, $position as xs:integer) as item()*",
        "A sequence without the item at a position.",
        Effects::NONE,
        |call| match usize::try_from(position(call)) {
            Ok(after) if (1..=call.arguments[0].len()).contains(&after) => {
                let parts = split(call, after - 1, after);
                concatenate(call.context, parts)
            }
            _ => Ok(call.take(0)),
        },
    ),
    Reverse: Builtin::new(
        "fn:reverse($arg as item()*) as item()*",
        "The items, last first.",
        Effects::NONE,
        |call| {
            let items = call.take(0);
            check_holdable(&items)?;
            call.context.spend(items.len())?;
            items.reversed()
        },
    ),
    Subsequence: Builtin::new(
        "fn:subsequence($sourceSeq as item()*, $startingLoc as xs:double, $length as xs:double) as item()*",
        "The items from a position on, or that many of them.",
        Effects::NONE,
        subsequence,
    )
    .optional(1)
    .reads_window(),
    Unordered: Builtin::new(
        "fn:unordered($sourceSeq as item()*) as item()*",
        "The same items, where their order does not matter.",
        Effects::NONE,
        |call| Ok(call.take(0)),
    ),
    ZeroOrOne: Builtin::new(
        "fn:zero-or-one($arg as item()*) as item()?",
        "The argument, or an error if it has several items.",
        Effects::NONE,
        |call| cardinality(call, |count| count <= 1, Code::FORG0003, "at most one item"),
    ),
    OneOrMore: Builtin::new(
        "fn:one-or-more($arg as item()*) as item()+",
        "The argument, or an error if it is empty.",
        Effects::NONE,
        |call| cardinality(call, |count| count >= 1, Code::FORG0004, "at least one item"),
    ),
    ExactlyOne: Builtin::new(
        "fn:exactly-one($arg as item()*) as item()",
        "The argument, or an error unless it is one item.",
        Effects::NONE,
        |call| cardinality(call, |count| count == 1, Code::FORG0005, "exactly one item"),
    ),
}

fn position(call: &Call) -> i64 {
    call.atomic(1).and_then(Atomic::saturating_i64).unwrap_or_default()
}

/// Refuses a range that is too long to hold, before any memory is spent on it.
pub(super) fn check_holdable(items: &Sequence) -> Result<()> {
    if items.len() > MAX_ITEMS { items.to_vec().map(drop) } else { Ok(()) }
}

/// Copies nothing if only one part has items, and grows a part in place if nothing else holds it.
fn concatenate(
    context: &mut dyn Context,
    parts: impl IntoIterator<Item = Sequence>,
) -> Result<Sequence> {
    let mut items = SequenceBuilder::new();
    for part in parts {
        context.append(&mut items, part)?;
    }
    Ok(items.finish())
}

/// The first `before` items of the first argument, and those from index `after` on. The argument
/// itself is dropped, so that a part which is all that is left can grow in place.
fn split(call: &mut Call, before: usize, after: usize) -> [Sequence; 2] {
    let target = call.take(0);
    [target.slice(0, before), target.slice(after, usize::MAX)]
}

/// The items at these indexes, with their scores.
pub(super) fn pick(
    context: &mut dyn Context,
    items: &Sequence,
    indexes: &[usize],
) -> Result<Sequence> {
    let mut picked = SequenceBuilder::with_capacity(indexes.len());
    for batch in indexes.chunks(BATCH) {
        context.spend(batch.len())?;
        for &index in batch {
            if let Some(item) = items.get(index) {
                picked.push_scored(item, items.score(index))?;
            }
        }
    }
    Ok(picked.finish())
}

fn subsequence(call: &mut Call) -> Result<Sequence> {
    let rounded = |index| call.atomic(index).and_then(rounded_position);
    let start = rounded(1).unwrap_or(1.0);
    let end = rounded(2).map_or(f64::INFINITY, |length| start + length);
    if start.is_nan() || end.is_nan() {
        return Ok(Sequence::empty());
    }
    // The casts saturate, which is what positions outside the sequence need.
    let [start, end] = [start, end].map(|position| (position as usize).saturating_sub(1));
    Ok(call.take(0).slice(start, end.saturating_sub(start)))
}

fn cardinality(
    call: &mut Call,
    allows: fn(usize) -> bool,
    code: Code,
    wanted: &str,
) -> Result<Sequence> {
    let items = call.take(0);
    if !allows(items.len()) {
        return Err(Error::new(code, format!("expected {wanted}, but found {}", items.describe())));
    }
    Ok(items)
}
