//! Long operations that know no evaluator still end on an interrupt.

use xqlens_xdm::serialize::{item_start, item_text};
use xqlens_xdm::{Array, Collation, Interrupt, Item, Loading, Loads, Sequence};

/// An array with 2^60 leaves, all shared.
fn vast() -> Item {
    let double = |inner: Item, _| Array::from_iter([inner.clone().into(), inner.into()]).into();
    (0..60).fold(Item::from(true), double)
}

#[test]
fn a_guard_abandons_only_what_is_interrupted() {
    let uca = Collation::from_uri(Collation::UCA_URI).unwrap();
    let interrupt = Interrupt::default();
    assert_eq!(interrupt.guard(|| uca.find("abc", "c")), Some(Some(2..3)));
    interrupt.set_overrun(true);
    assert!(interrupt.guard(|| uca.find("abc", "c")).is_none());
    interrupt.set_overrun(false);
    interrupt.raise();
    assert!(interrupt.guard(|| Sequence::from(vast()).atomized()).is_none());
    assert!(interrupt.guard(|| item_text(&vast())).is_none());
    assert!(interrupt.guard(|| Sequence::range(1, 1_000_000).to_vec()).is_none());
    assert_eq!(uca.find("abc", "c"), Some(2..3));
}

#[test]
fn the_start_of_a_vast_item_is_cheap() {
    let text = item_start(&vast(), 70).unwrap();
    assert!(text.starts_with(&format!("{}true(),true()", "[".repeat(60))), "{text}");
}

#[test]
fn a_load_belongs_to_one_evaluation_on_any_of_its_threads() {
    let [own, other] = [(); 2].map(|()| Interrupt::default());
    let all = [own.loads(), other.loads(), Loads::of_process()];
    let marks = all.map(Loads::mark);
    own.guard(|| {
        let worker = Interrupt::default();
        std::thread::spawn(move || worker.guard(|| drop(Loading::begin()))).join().unwrap();
    });
    assert_eq!([0, 1, 2].map(|at| all[at].any_since(marks[at])), [true, false, true]);
    assert!(!own.loads().any_since(own.loads().mark()));

    let loading = own.guard(Loading::begin);
    assert!(own.loads().any_since(own.loads().mark()));
    drop(loading);
}
