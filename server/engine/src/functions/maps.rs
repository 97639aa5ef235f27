//! The functions of the `map` namespace.

use xqlens_xdm::{Array, Atomic, Item, Map, Members, Result, Sequence};

use super::higher_order::Action;
use super::options::{Duplicates, Options};
use super::sequences::concatenate;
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
        |call| {
            Ok(map(call).len().into())
        },
    ),
    MapKeys: Builtin::new(
        "map:keys($map as map(*)) as xs:anyAtomicType*",
        "The keys, in the order in which they were added.",
        Effects::NONE,
        |call| {
            let map = map(call);
            call.context.spend(map.len())?;
            Ok(map.entries().map(|(key, _)| key.clone()).collect())
        },
    ),
    MapContains: Builtin::new(
        "map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean",
        "Whether a map has an entry for a key.",
        Effects::NONE,
        |call| Ok(map(call).get(&key(call, 1)).is_some().into()),
    ),
    MapGet: Builtin::new(
        "map:get($map as map(*), $key as xs:anyAtomicType) as item()*",
        "The value for a key, or nothing.",
        Effects::NONE,
        |call| Ok(map(call).get(&key(call, 1)).cloned().unwrap_or_default()),
    ),
    MapFind: Builtin::new(
        "map:find($input as item()*, $key as xs:anyAtomicType) as array(*)",
        "The values for a key in all maps, however deeply they are nested.",
        Effects::NONE,
        |call| {
            let (input, key, mut found) = (call.take(0), key(call, 1), Members::new());
            find(call.context, &input, &key, &mut found)?;
            Ok(Array::new(found).into())
        },
    ),
    MapPut: Builtin::new(
        "map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)",
        "A map with one entry added or replaced.",
        Effects::NONE,
        |call| {
            let mut map = map(call);
            map.insert(key(call, 1), call.take(2));
            Ok(map.into())
        },
    ),
    MapEntry: Builtin::new(
        "map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)",
        "A map with one entry.",
        Effects::NONE,
        |call| Ok(Map::from_iter([(key(call, 0), call.take(1))]).into()),
    ),
    MapRemove: Builtin::new(
        "map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)",
        "A map without the entries for some keys.",
        Effects::NONE,
        |call| {
            let mut map = map(call);
            for key in call.take(1).iter() {
                call.context.tick()?;
                key.as_atomic().into_iter().for_each(|key| _ = map.remove(key));
            }
            Ok(map.into())
        },
    ),
    MapForEach: Builtin::new(
        "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*",
        "The results of a function for each key and its value.",
        Effects::CALLS,
        |call| {
            let map = map(call);
            let entries = map.entries().map(|(key, value)| [key.clone().into(), value.clone()]);
            Action::of(call, 1)?.flat_map(entries)
        },
    ),
}

/// Moves the first argument out, so that a map that nothing else holds changes in place.
fn map(call: &mut Call) -> Map {
    if let Some(Item::Map(map)) = call.take(0).single() { map.clone() } else { Map::new() }
}

fn key(call: &Call, index: usize) -> Atomic {
    call.atomic(index).cloned().unwrap_or(Atomic::Boolean(false))
}

fn merge(call: &mut Call) -> Result<Sequence> {
    use Duplicates::{Combine, Reject, UseAny, UseFirst, UseLast};
    let policy = Options::of(call, 1).duplicates(&[UseFirst, UseLast, UseAny, Combine, Reject])?;
    let items = call.take(0);
    let mut maps =
        items.iter().filter_map(|item| if let Item::Map(map) = item { Some(map) } else { None });
    let mut merged = maps.next().unwrap_or_default();
    // Values to combine are gathered and joined once, which keeps many of one key linear.
    let mut gathered: Vec<(Atomic, Vec<Sequence>)> = Vec::new();
    let mut places = Map::new();
    for map in maps {
        call.context.spend(1 + map.len())?;
        for (key, value) in map.entries() {
            match merged.get(key) {
                Some(first) if policy == Combine => {
                    let place = places.get(key).and_then(|p| p.single()?.as_atomic()?.as_i64());
                    if let Some(place) = place {
                        gathered[place as usize].1.push(value.clone());
                    } else {
                        places.insert(key.clone(), gathered.len().into());
                        gathered.push((key.clone(), vec![first.clone(), value.clone()]));
                    }
                }
                Some(_) if !policy.admits(key)? => {}
                _ => _ = merged.insert(key.clone(), value.clone()),
            }
        }
    }
    for (key, values) in gathered {
        merged.insert(key, concatenate(call.context, &values)?);
    }
    Ok(merged.into())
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
