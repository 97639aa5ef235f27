//! The functions of the `map` namespace.
//! <https://www.w3.org/TR/xpath-functions-31/#map-functions>

use smallvec::SmallVec;
use xqlens_xdm::{Array, Atomic, Item, MAX_ITEMS, Map, Members, Result, Sequence, SequenceBuilder};

use super::higher_order::Action;
use super::options::{Duplicates, Options};
use super::{Builtin, Call, Context, Effects, declare};

declare! {
    MapMerge: Builtin::new(
        "map:merge($maps as map(*)*, $options as map(*)) as map(*)",
        "One map with the entries of several; by default the first entry for a key wins.",
        Effects::NONE,
        merge,
    )
    .optional(1),
    MapSize: Builtin::new(
        "map:size($map as map(*)) as xs:integer",
        "The number of entries.",
        Effects::NONE,
        |call| Ok(map(call).map_or(0, Map::len).into()),
    ),
    MapKeys: Builtin::new(
        "map:keys($map as map(*)) as xs:anyAtomicType*",
        "The keys, in the order in which they were added.",
        Effects::NONE,
        |call| {
            let map = take_map(call);
            call.context.spend(map.len())?;
            Ok(map.entries().map(|(key, _)| key.clone()).collect())
        },
    ),
    MapContains: Builtin::new(
        "map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean",
        "Whether a map has an entry for a key.",
        Effects::NONE,
        |call| Ok(value(call).is_some().into()),
    ),
    MapGet: Builtin::new(
        "map:get($map as map(*), $key as xs:anyAtomicType) as item()*",
        "The value for a key, or nothing.",
        Effects::NONE,
        |call| Ok(value(call).cloned().unwrap_or_default()),
    ),
    MapFind: Builtin::new(
        "map:find($input as item()*, $key as xs:anyAtomicType) as array(*)",
        "The values for a key in all maps, however deeply they are nested.",
        Effects::NONE,
        |call| {
            let input = call.take(0);
            let key = take_key(call, 1);
            let mut found = Members::new();
            find(call.context, &input, &key, &mut found)?;
            Ok(Array::new(found).into())
        },
    ),
    MapPut: Builtin::new(
        "map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)",
        "A map with one entry added or replaced.",
        Effects::NONE,
        |call| {
            let mut map = take_map(call);
            map.insert(take_key(call, 1), call.take(2));
            Ok(map.into())
        },
    ),
    MapEntry: Builtin::new(
        "map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)",
        "A map with one entry.",
        Effects::NONE,
        |call| Ok(Map::from_iter([(take_key(call, 0), call.take(1))]).into()),
    ),
    MapRemove: Builtin::new(
        "map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)",
        "A map without the entries for some keys.",
        Effects::NONE,
        |call| {
            let mut map = take_map(call);
            for key in call.take(1).iter() {
                call.context.tick()?;
                if let Item::Atomic(key) = key {
                    map.remove(&key);
                }
            }
            Ok(map.into())
        },
    ),
    MapForEach: Builtin::new(
        "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*",
        "The results of a function for each key and its value.",
        Effects::CALLS,
        |call| {
            let map = take_map(call);
            let entries = map.entries().map(|(key, value)| [key.clone().into(), value.clone()]);
            Action::of(call, 1)?.flat_map(entries)
        },
    ),
}

#[inline]
fn map<'c>(call: &'c Call) -> Option<&'c Map> {
    if let Item::Map(map) = call.item(0)? { Some(map) } else { None }
}

/// The value in the first argument for the key in the second.
#[inline]
fn value<'c>(call: &'c Call) -> Option<&'c Sequence> {
    map(call)?.get(call.atomic(1)?)
}

/// Moves the first argument out, so that a map that nothing else holds changes in place.
#[inline]
fn take_map(call: &mut Call) -> Map {
    if let Some(Item::Map(map)) = call.take_item(0) { map } else { Map::new() }
}

#[inline]
fn take_key(call: &mut Call, index: usize) -> Atomic {
    if let Some(Item::Atomic(key)) = call.take_item(index) { key } else { Atomic::Boolean(false) }
}

/// The fewest entries of a map that others are merged into even if they come before it.
const LARGE: usize = 64;
/// The keys may all be the same, so room is made in advance for this many at most.
const MOST_RESERVED: usize = 1 << 16;

/// Adds the entries of all maps to one of them, in place if nothing else holds that. It is the
/// first, unless another has most of the entries: `map:merge((map { $key: 1 }, $counts))` is a
/// common way to update `$counts`, and must not copy it.
fn merge(call: &mut Call) -> Result<Sequence> {
    use Duplicates::{Combine, Reject, UseAny, UseFirst, UseLast};
    let policy = Options::of(call, 1).duplicates(&[UseFirst, UseLast, UseAny, Combine, Reject])?;
    let as_map = |item| if let Item::Map(map) = item { Some(map) } else { None };
    let maps: SmallVec<[Map; 4]> = call.take(0).iter().filter_map(as_map).collect();
    let entries = maps.iter().map(Map::len).fold(0, usize::saturating_add);
    let dominant = maps.iter().position(|map| map.len() >= LARGE && map.len() > entries / 4 * 3);

    let mut later = maps.into_iter();
    let earlier: SmallVec<[Map; 4]> = later.by_ref().take(dominant.unwrap_or(0)).collect();
    let mut merged = if dominant.is_none() && later.len() > 2 {
        Map::with_capacity(entries.min(MOST_RESERVED))
    } else {
        later.next().unwrap_or_default()
    };
    for map in earlier.iter().rev() {
        add_entries(call.context, &mut merged, map, policy, Side::Before)?;
    }
    for map in later {
        add_entries(call.context, &mut merged, &map, policy, Side::After)?;
    }
    Ok(merged.into())
}

/// Where a map stood in the input, compared with those that are merged already.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Before,
    After,
}

fn add_entries(
    context: &mut dyn Context,
    merged: &mut Map,
    map: &Map,
    policy: Duplicates,
    side: Side,
) -> Result<()> {
    context.spend(1 + map.len())?;
    for (key, value) in map.entries() {
        let mut value = value.clone();
        if merged.get(key).is_some() {
            if policy == Duplicates::Combine {
                context.spend(value.len().min(MAX_ITEMS))?;
                // Taking the old value out lets it grow in place.
                let old = merged.insert(key.clone(), Sequence::empty()).unwrap_or_default();
                let mut combined = SequenceBuilder::new();
                let parts = if side == Side::Before { [value, old] } else { [old, value] };
                parts.into_iter().try_for_each(|part| combined.append(part))?;
                value = combined.finish();
            } else if policy.admits(key)? != (side == Side::After) {
                continue;
            }
        }
        merged.insert(key.clone(), value);
    }
    Ok(())
}

fn find(
    context: &mut dyn Context,
    input: &Sequence,
    key: &Atomic,
    found: &mut Members,
) -> Result<()> {
    for item in input.as_slice().unwrap_or_default() {
        context.descend()?;
        match item {
            Item::Array(array) => {
                array.members().iter().try_for_each(|member| find(context, member, key, found))?;
            }
            Item::Map(map) => {
                found.extend(map.get(key).cloned());
                map.entries().try_for_each(|(_, value)| find(context, value, key, found))?;
            }
            _ => {}
        }
    }
    Ok(())
}
