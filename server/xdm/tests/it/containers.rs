//! Maps and arrays against plain lists, and what they and sequences remember of their types.

use std::sync::Arc;

use fastrand::Rng;
use xqlens_xdm::{
    Array, Atomic, AtomicType, Function, ItemType, Map, Members, Occurrence, Sequence,
    SequenceBuilder, SequenceType, Signature,
};

/// A negative number stands for a value that is no integer.
fn value(number: i64) -> Sequence {
    if number < 0 { (number as f64).into() } else { number.into() }
}

fn number(value: &Sequence) -> i64 {
    value.single().unwrap().as_atomic().unwrap().to_f64().unwrap() as i64
}

fn random_number(random: &mut Rng, one_odd_in: u32) -> i64 {
    if random.u32(..one_odd_in) == 0 { -1 } else { random.i64(0..1_000_000) }
}

fn any_number_of(item_type: ItemType) -> SequenceType {
    SequenceType::Of(item_type, Occurrence::ZeroOrMore)
}

fn integer() -> Arc<SequenceType> {
    Arc::new(SequenceType::one(AtomicType::Integer))
}

fn check_array(array: &Array, model: &[i64], random: &mut Rng) {
    assert_eq!(array.len(), model.len());
    let mut members = array.members().iter();
    let mut expected = model.iter();
    while expected.len() > 0 {
        assert_eq!(members.len(), expected.len());
        match random.bool() {
            true => assert_eq!(members.next().map(number), expected.next().copied()),
            false => assert_eq!(members.next_back().map(number), expected.next_back().copied()),
        }
    }
    assert!(members.next().is_none() && members.next_back().is_none());
    for index in [random.usize(..=model.len()), model.len()] {
        assert_eq!(array.get(&(index + 1).into()).ok().map(number), model.get(index).copied());
    }
    let is_typed = any_number_of(ItemType::Array(Some(integer()))).matches(&array.clone().into());
    assert_eq!(is_typed, model.iter().all(|&number| number >= 0));
}

#[test]
fn arrays_agree_with_a_list_and_leave_clones_alone() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let mut array = Array::default();
        let mut model = Vec::new();
        let mut kept = vec![(array.clone(), model.clone())];
        for _ in 0..120 {
            let members = array.members_mut();
            let repeats = 0..random.choice([1, 1, 20, 300]).unwrap();
            match random.u8(..10) {
                0 => repeats.for_each(|_| {
                    let new = random_number(&mut random, 2000);
                    members.push_back(value(new));
                    model.push(new);
                }),
                1 => {
                    let at = random.usize(..=model.len());
                    for new in repeats.map(|_| random_number(&mut random, 2000)) {
                        members.insert(at, value(new));
                        model.insert(at, new);
                    }
                }
                2 if !model.is_empty() => {
                    let at = random.usize(..model.len());
                    let new = random_number(&mut random, 9);
                    assert_eq!(number(&members.set(at, value(new))), model[at]);
                    model[at] = new;
                }
                3 => {
                    let at = random.usize(..=model.len());
                    for _ in repeats.take(model.len() - at) {
                        assert_eq!(number(&members.remove(at)), model.remove(at));
                    }
                }
                4 => {
                    let at = random.usize(..=model.len());
                    let rest = Array::new(members.split_off(at));
                    kept.push((rest, model.split_off(at)));
                }
                5 => {
                    let count = random.usize(..=model.len());
                    members.skip(count);
                    model.drain(..count);
                }
                6..=8 if model.len() < 5000 => {
                    let (other, other_model) = &kept[random.usize(..kept.len())];
                    members.append(other.members().clone());
                    model.extend(other_model);
                }
                _ => kept.push((array.clone(), model.clone())),
            }
            check_array(&array, &model, &mut random);
        }
        kept.iter().for_each(|(array, model)| check_array(array, model, &mut random));
    }
}

#[test]
fn joining_an_array_to_itself_shares_its_members_and_keeps_its_type() {
    let integers = any_number_of(ItemType::Array(Some(integer())));
    let array: Array = (0..100).map(value).collect();
    assert!(integers.matches(&array.clone().into()));
    let mut members: Members = array.members().clone();
    for _ in 0..24 {
        members.append(members.clone());
    }
    assert_eq!(members.len(), 100 << 24);
    assert_eq!(number(&members[1_234_567_891]), 91);
    // There are far too many members to test again.
    assert!(integers.matches(&Array::new(members).into()));
}

/// One of the spellings of key number `id`.
fn key(id: u32, random: &mut Rng) -> Atomic {
    match (id % 2, random.bool()) {
        (0, true) => i64::from(id).into(),
        (0, false) => f64::from(id).into(),
        (_, true) => format!("k{id}").into(),
        (_, false) => Atomic::Untyped(format!("k{id}").into()),
    }
}

fn check_map(map: &Map, model: &[(u32, Atomic, i64)], random: &mut Rng) {
    assert_eq!((map.len(), map.entries().len()), (model.len(), model.len()));
    for ((own_key, own), (id, last_key, expected)) in map.entries().zip(model) {
        assert!(own_key.same_key(last_key) && own_key.type_of() == last_key.type_of());
        assert_eq!(number(own), *expected);
        assert_eq!(map.get(&key(*id, random)).map(number), Some(*expected));
    }
    let map_type = any_number_of(ItemType::Map(Some((AtomicType::AnyAtomic, integer()))));
    assert_eq!(map_type.matches(&map.clone().into()), model.iter().all(|entry| entry.2 >= 0));
}

#[test]
fn maps_agree_with_an_ordered_list_and_leave_clones_alone() {
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let keys = [6, 14, 50, 300][seed as usize % 4];
        let mut map = Map::new();
        let mut model: Vec<(u32, Atomic, i64)> = Vec::new();
        let mut kept = Vec::new();
        let mut previous = Map::new();
        for step in 0..3000 {
            let id = random.u32(..keys);
            let at = model.iter().position(|entry| entry.0 == id);
            let old = at.map(|at| model[at].2);
            let spelled = key(id, &mut random);
            assert_eq!(map.get(&spelled).map(number), old);
            // The map grows and shrinks in turns.
            if random.u8(..10) < [8, 2][step / 500 % 2] {
                let new = random_number(&mut random, 2 * keys);
                assert_eq!(map.insert(spelled.clone(), value(new)).as_ref().map(number), old);
                match at {
                    Some(at) => model[at] = (id, spelled, new),
                    None => model.push((id, spelled, new)),
                }
            } else {
                assert_eq!(map.remove(&spelled).as_ref().map(number), old);
                model.retain(|entry| entry.0 != id);
            }
            // Some maps are never shared, some now and then, and some all the time.
            if seed % 3 == 2 {
                previous = map.clone();
            }
            match random.u16(..200) {
                0..2 if seed % 3 != 0 => kept.push((map.clone(), model.clone())),
                // An update of a clone, after which the map is not shared any more.
                2 if seed % 3 != 0 => _ = map.clone().insert(true.into(), value(-1)),
                3..30 => check_map(&map, &model, &mut random),
                _ => {}
            }
        }
        drop(previous);
        kept.iter().for_each(|(map, model)| check_map(map, model, &mut random));
    }
}

#[test]
fn what_a_sequence_remembers_of_its_types_survives_edits_in_place() {
    let integers = any_number_of(ItemType::Atomic(AtomicType::Integer));
    let mut random = Rng::with_seed(0);
    let mut sequence = Sequence::empty();
    for _ in 0..30_000 {
        let new = value(random_number(&mut random, 30));
        let short = sequence.len().min(40).saturating_sub(1);
        let parts = match random.u8(..7) {
            0 | 1 => [sequence, new],
            2 | 3 => [new, sequence],
            4 => [{ sequence }.slice(1, short), new],
            5 => [new, { sequence }.slice(1, short)],
            _ => [{ sequence }.slice(0, short), new],
        };
        let mut builder = SequenceBuilder::new();
        parts.into_iter().for_each(|part| builder.append(part).unwrap());
        sequence = builder.finish();
        let part = sequence.slice(random.usize(..20), random.usize(..40));
        for tested in [&part, &sequence] {
            let expected = tested.iter().all(|item| item.as_atomic().unwrap().is_integer());
            assert_eq!(integers.matches(tested), expected);
        }
    }
}

#[test]
fn deep_nesting_is_freed_without_overflowing_the_stack() {
    let signature = Arc::new(Signature { parameters: Vec::new(), result: SequenceType::ANY });
    let wrappers: [&dyn Fn(Sequence) -> Sequence; 3] = [
        &|inner| Array::from_iter([inner]).into(),
        &|inner| Map::from_iter([(true.into(), inner)]).into(),
        &|inner| Function::new(None, signature.clone(), inner).into(),
    ];
    for wrap in wrappers {
        drop((0..300_000).fold(Sequence::empty(), |inner, _| wrap(inner)));
    }
}

#[test]
fn a_function_keeps_its_body_and_has_a_serial_of_its_own() {
    let signature = Arc::new(Signature { parameters: Vec::new(), result: SequenceType::ANY });
    let make = || Function::new(None, signature.clone(), 7_u8);
    assert_eq!((make().body::<u8>(), make().body::<i8>()), (Some(&7), None));
    let serials = || Vec::from_iter((0..70_000).map(|_| make().serial()));
    let mut all = [serials(), std::thread::scope(|on| on.spawn(serials).join().unwrap())].concat();
    all.sort_unstable();
    all.dedup();
    assert_eq!(all.len(), 140_000);
}
