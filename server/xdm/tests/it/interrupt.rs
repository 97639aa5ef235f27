//! Long operations that know no evaluator still end on an interrupt.

use xqlens_xdm::serialize::{item_start, item_text};
use xqlens_xdm::{Array, Collation, Interrupt, Item, Sequence};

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
