//! Sequences and their builder against a plain list.

use fastrand::Rng;
use xqlens_xdm::{Identity, Item, MAX_ITEMS, Node, QName, Sequence, SequenceBuilder, TreeBuilder};

/// Integers, each with its score.
type Model = Vec<(i64, Option<f64>)>;

fn concat(parts: impl IntoIterator<Item = Sequence>) -> Sequence {
    let mut builder = SequenceBuilder::new();
    parts.into_iter().for_each(|part| builder.append(part).unwrap());
    builder.finish()
}

fn check(sequence: &Sequence, model: &Model) {
    let integer = |item: Item| item.as_atomic().unwrap().as_i64().unwrap();
    assert!(sequence.iter().map(integer).eq(model.iter().map(|&(value, _)| value)));
    for (index, (_, score)) in model.iter().enumerate() {
        assert_eq!(sequence.score(index).unwrap_or(1.0), score.unwrap_or(1.0));
    }
    if let [(value, _)] = model[..]
        && sequence.scores().is_none()
    {
        assert_eq!(sequence.as_integer(), Some(value));
    }
}

fn random_part(random: &mut Rng, with_scores: bool) -> (Sequence, Model) {
    let first = random.i64(..1000);
    let model: Model = (first..first + random.i64(0..12)).map(|value| (value, None)).collect();
    match random.u8(..8) {
        0 if with_scores => (Sequence::scored(first.into(), 0.5), vec![(first, Some(0.5))]),
        1 => (Sequence::range(first, model.len()), model),
        2 => (model.iter().map(|&(value, _)| value).collect(), model),
        _ => (first.into(), vec![(first, None)]),
    }
}

#[test]
fn edits_agree_with_a_list_and_leave_clones_alone() {
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let mut sequence = Sequence::empty();
        let mut model = Model::new();
        let mut kept = Vec::new();
        for _ in 0..150 {
            let (part, part_model) = random_part(&mut random, seed % 4 == 0);
            match random.u8(..20) {
                0..=6 => {
                    sequence = concat([sequence, part]);
                    model.extend(part_model);
                }
                7..=12 => {
                    sequence = concat([part, sequence]);
                    model.splice(..0, part_model);
                }
                13..=16 => {
                    let start = random.usize(..=model.len() / 2);
                    let len = model.len() - start - random.usize(..=model.len() / 8);
                    sequence = sequence.slice(start, len);
                    model = model[start..][..len].to_vec();
                }
                17 => {
                    sequence = sequence.reversed().unwrap();
                    model.reverse();
                }
                _ => kept.push((sequence.clone(), model.clone())),
            }
            check(&sequence, &model);
        }
        kept.iter().for_each(|(sequence, model)| check(sequence, model));
    }
}

/// How often the item that a step leaves at `witness` lies elsewhere in memory than before.
fn moves(mut sequence: Sequence, step: fn(Sequence) -> Sequence, witness: [isize; 2]) -> usize {
    let address = |sequence: &Sequence, at: isize| {
        let items = sequence.as_slice().unwrap();
        std::ptr::from_ref(&items[at.rem_euclid(items.len() as isize) as usize]).addr()
    };
    let mut count = 0;
    for _ in 0..10_000 {
        let before = address(&sequence, witness[0]);
        sequence = step(sequence);
        count += usize::from(address(&sequence, witness[1]) != before);
    }
    count
}

#[test]
fn an_owned_sequence_grows_in_place_at_either_end() {
    let start = || (0..1000_i64).collect::<Sequence>();
    let tail = |all: Sequence| all.slice(1, usize::MAX);
    assert!(moves(start(), |all| concat([all, 0_i64.into()]), [0, 0]) < 30);
    assert!(moves(start(), |all| concat([0_i64.into(), all]), [-1, -1]) < 30);
    assert!(moves(start(), |all| concat([0_i64.into(), all, 0_i64.into()]), [0, 1]) < 60);
    let rotate = |all: Sequence| {
        let rest = all.slice(1, usize::MAX);
        drop(all);
        concat([rest, 0_i64.into()])
    };
    assert!(moves(tail(start()), rotate, [1, 0]) < 30);
}

#[test]
fn a_range_stays_one_until_more_follows() {
    let long = Sequence::range(1, MAX_ITEMS + 1);
    let same = concat([Sequence::empty(), long.clone(), Sequence::empty()]);
    assert_eq!(same.as_range(), long.as_range());
    let mut builder = SequenceBuilder::new();
    builder.append(long.clone()).unwrap();
    assert_eq!(builder.push(0_i64.into()).unwrap_err().code().local(), "XPDY0130");
    assert!(long.reversed().is_err());
    let to_the_end = concat([0_i64.into(), Sequence::range(i64::MAX - 4999, 5000)]);
    assert_eq!(to_the_end.slice(5000, 9).as_integer(), Some(i64::MAX));
}

#[test]
fn a_sequence_can_be_set_to_one_item() {
    let root = |serial| {
        let mut builder = TreeBuilder::new();
        builder.start_element(&QName::plain("a"));
        builder.text("b");
        let identity = Identity::Constructed { epoch: 0, serial };
        Node::root_of(builder.finish(identity, None, None).unwrap())
    };
    let a = root(0);
    let b = root(1);
    let mut slot = Sequence::range(1, 3);
    for (anchor, pre) in [(&a, 0), (&a, 1), (&b, 1), (&b, 0)] {
        slot.set_node(anchor, pre);
        assert_eq!(slot.as_node(), Some(&anchor.at(pre)));
    }
    slot.set_item(&a.at(1).into());
    assert_eq!(slot.clone().into_item().unwrap().as_node(), Some(&a.at(1)));
    slot.set_integer(7);
    assert_eq!((slot.as_integer(), slot.as_node()), (Some(7), None));
    assert!(Sequence::scored(a.clone().into(), 0.5).into_item().is_err());

    let mut builder = SequenceBuilder::new();
    for nodes in [&[][..], &[1], &[0, 1]] {
        builder.extend_nodes(&b, nodes).unwrap();
    }
    let nodes: Vec<_> = builder.finish().iter().map(|item| item.as_node().cloned()).collect();
    assert_eq!(nodes, [1, 0, 1].map(|pre| Some(b.at(pre))));
}
