//! The functions of the `array` namespace.
//! <https://www.w3.org/TR/xpath-functions-31/#array-functions>

use smallvec::SmallVec;
use xqlens_xdm::{
    Array, Atomic, Item, MAX_ITEMS, Members, Result, Sequence, SequenceBuilder, bail,
};

use super::higher_order::Action;
use super::sorting::sorted_order;
use super::{Builtin, Call, Context, Effects, declare};

declare! {
    ArraySize: Builtin::new(
        "array:size($array as array(*)) as xs:integer",
        "The number of members.",
        Effects::NONE,
        |call| Ok(take(call, 0).len().into()),
    ),
    ArrayGet: Builtin::new(
        "array:get($array as array(*), $position as xs:integer) as item()*",
        "The member at a position, counted from 1.",
        Effects::NONE,
        |call| take(call, 0).get(&integer(call, 1)).cloned(),
    ),
    ArrayPut: Builtin::new(
        "array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
        "An array with one member replaced.",
        Effects::NONE,
        |call| {
            edit(call, |call, members| {
                members.set(index(&integer(call, 1), members.len(), 0)?, call.take(2));
                Ok(())
            })
        },
    ),
    ArrayAppend: Builtin::new(
        "array:append($array as array(*), $appendage as item()*) as array(*)",
        "An array with one more member at its end.",
        Effects::NONE,
        |call| {
            edit(call, |call, members| {
                members.push_back(call.take(1));
                Ok(())
            })
        },
    ),
    ArraySubarray: Builtin::new(
        "array:subarray($array as array(*), $start as xs:integer, $length as xs:integer) as array(*)",
        "The members from a position on, or that many of them.",
        Effects::NONE,
        |call| edit(call, subarray),
    )
    .optional(1),
    ArrayRemove: Builtin::new(
        "array:remove($array as array(*), $positions as xs:integer*) as array(*)",
        "An array without the members at some positions.",
        Effects::NONE,
        |call| edit(call, remove),
    ),
    ArrayInsertBefore: Builtin::new(
        "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
        "An array with one more member at a position.",
        Effects::NONE,
        |call| {
            edit(call, |call, members| {
                members.insert(index(&integer(call, 1), members.len(), 1)?, call.take(2));
                Ok(())
            })
        },
    ),
    ArrayHead: Builtin::new(
        "array:head($array as array(*)) as item()*",
        "The first member.",
        Effects::NONE,
        |call| take(call, 0).get(&1_i64.into()).cloned(),
    ),
    ArrayTail: Builtin::new(
        "array:tail($array as array(*)) as array(*)",
        "The members after the first.",
        Effects::NONE,
        |call| {
            edit(call, |_, members| match members.pop_front() {
                Some(_) => Ok(()),
                None => bail!(FOAY0001, "an empty array has no tail"),
            })
        },
    ),
    ArrayReverse: Builtin::new(
        "array:reverse($array as array(*)) as array(*)",
        "The members, last first.",
        Effects::NONE,
        |call| {
            let array = take(call, 0);
            call.context.spend(array.len())?;
            Ok(members(&array).rev().collect::<Array>().into())
        },
    ),
    ArrayJoin: Builtin::new(
        "array:join($arrays as array(*)*) as array(*)",
        "One array with the members of several.",
        Effects::NONE,
        join,
    ),
    ArrayFlatten: Builtin::new(
        "array:flatten($input as item()*) as item()*",
        "A sequence with each array replaced by its members, at any depth.",
        Effects::NONE,
        flatten,
    ),
    ArrayForEach: Builtin::new(
        "array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)",
        "An array of a function's result for each member.",
        Effects::CALLS,
        |call| {
            let array = take(call, 0);
            let mut action = Action::of(call, 1)?;
            collect(members(&array).map(|member| action.call([member])))
        },
    ),
    ArrayFilter: Builtin::new(
        "array:filter($array as array(*), $function as function(item()*) as xs:boolean) as array(*)",
        "The members for which a function is true.",
        Effects::CALLS,
        filter,
    ),
    ArrayFoldLeft: Builtin::new(
        "array:fold-left($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*",
        "Combines the members from the first on: `f(f(zero, a), b)`.",
        Effects::CALLS,
        |call| {
            let array = take(call, 0);
            let zero = call.take(1);
            Action::of(call, 2)?.fold_left(members(&array), zero)
        },
    ),
    ArrayFoldRight: Builtin::new(
        "array:fold-right($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*",
        "Combines the members from the last on: `f(a, f(b, zero))`.",
        Effects::CALLS,
        |call| {
            let array = take(call, 0);
            let zero = call.take(1);
            Action::of(call, 2)?.fold_right(members(&array), zero)
        },
    ),
    ArrayForEachPair: Builtin::new(
        "array:for-each-pair($array1 as array(*), $array2 as array(*), $function as function(item()*, item()*) as item()*) as array(*)",
        "An array of a function's result for the members at each position of two arrays.",
        Effects::CALLS,
        |call| {
            let left = take(call, 0);
            let right = take(call, 1);
            let mut action = Action::of(call, 2)?;
            collect(members(&left).zip(members(&right)).map(|(a, b)| action.call([a, b])))
        },
    ),
    ArraySort: Builtin::new(
        "array:sort($array as array(*), $collation as xs:string?, $key as function(item()*) as xs:anyAtomicType*) as array(*)",
        "The members in ascending order of their values, or of a key.",
        Effects::CALLS,
        |call| {
            let array = take(call, 0);
            let order = sorted_order(call, members(&array))?;
            collect(order.into_iter().map(|index| Ok(array.members()[index].clone())))
        },
    )
    .optional(2),
}

/// Moves an argument out, so that an array that nothing else holds changes in place.
#[inline]
pub(super) fn take(call: &mut Call, index: usize) -> Array {
    if let Some(Item::Array(array)) = call.take_item(index) { array } else { Array::default() }
}

pub(super) fn members(array: &Array) -> impl DoubleEndedIterator<Item = Sequence> {
    array.members().iter().cloned()
}

fn integer(call: &Call, index: usize) -> Atomic {
    call.atomic(index).cloned().unwrap_or(0_i64.into())
}

/// The index for a position, which may lie up to `beyond` places past the last member.
fn index(position: &Atomic, size: usize, beyond: usize) -> Result<usize> {
    match position.as_i64().and_then(|position| usize::try_from(position).ok()) {
        Some(position) if (1..=size + beyond).contains(&position) => Ok(position - 1),
        _ => bail!(FOAY0001, "an array of size {size} has no position {position}"),
    }
}

fn collect(members: impl Iterator<Item = Result<Sequence>>) -> Result<Sequence> {
    members.collect::<Result<Array>>().map(Into::into)
}

/// Changes the first argument, in place if nothing else holds it.
#[inline]
fn edit(
    call: &mut Call,
    change: impl FnOnce(&mut Call, &mut Members) -> Result<()>,
) -> Result<Sequence> {
    let mut array = take(call, 0);
    change(call, array.members_mut())?;
    Ok(array.into())
}

fn subarray(call: &mut Call, members: &mut Members) -> Result<()> {
    let size = members.len();
    let start = index(&integer(call, 1), size, 1)?;
    members.skip(start);
    if let Some(length) = call.atomic(2) {
        match length.saturating_i64().map(usize::try_from) {
            Some(Ok(length)) if length <= members.len() => members.truncate(length),
            Some(Ok(_)) => bail!(
                FOAY0001,
                "an array of size {size} has no {length} members from position {}",
                start + 1
            ),
            _ => bail!(FOAY0002, "the length {length} is negative"),
        }
    }
    Ok(())
}

fn remove(call: &mut Call, members: &mut Members) -> Result<()> {
    let mut indexes = Vec::new();
    for position in call.take(1).iter() {
        call.context.tick()?;
        indexes.extend(position.as_atomic().map(|p| index(p, members.len(), 0)).transpose()?);
    }
    indexes.sort_unstable();
    indexes.dedup();
    for index in indexes.into_iter().rev() {
        call.context.tick()?;
        members.remove(index);
    }
    Ok(())
}

/// The first array grows in place if nothing else holds it.
fn join(call: &mut Call) -> Result<Sequence> {
    let as_array = |item| if let Item::Array(array) = item { Some(array) } else { None };
    let arrays: SmallVec<[Array; 4]> = call.take(0).iter().filter_map(as_array).collect();
    let mut arrays = arrays.into_iter();
    let mut joined = arrays.next().unwrap_or_default();
    for mut array in arrays {
        call.context.spend(1 + array.len())?;
        if joined.len() + array.len() > MAX_ITEMS {
            bail!(XPDY0130, "an array may hold at most {MAX_ITEMS} members");
        }
        joined.members_mut().append(std::mem::take(array.members_mut()));
    }
    Ok(joined.into())
}

fn filter(call: &mut Call) -> Result<Sequence> {
    let array = take(call, 0);
    let mut test = Action::of(call, 1)?;
    let mut kept = Members::new();
    for member in array.members() {
        if test.holds(member.clone())? {
            kept.push_back(member.clone());
        }
    }
    Ok(Array::new(kept).into())
}

fn flatten(call: &mut Call) -> Result<Sequence> {
    let input = call.take(0);
    let mut flat = SequenceBuilder::new();
    if input.as_range().is_some() {
        return Ok(input);
    }
    flatten_into(call.context, &input, &mut flat)?;
    Ok(flat.finish())
}

fn flatten_into(
    context: &mut dyn Context,
    input: &Sequence,
    flat: &mut SequenceBuilder,
) -> Result<()> {
    context.descend()?;
    let Some(items) = input.as_slice() else { return context.append(flat, input.clone()) };
    for (index, item) in items.iter().enumerate() {
        context.tick()?;
        match item {
            Item::Array(array) => {
                array
                    .members()
                    .iter()
                    .try_for_each(|member| flatten_into(context, member, flat))?;
            }
            _ => flat.push_scored(item.clone(), input.score(index))?,
        }
    }
    Ok(())
}
