//! `fn:random-number-generator`. A seed gives the same numbers in every release.
//! <https://www.w3.org/TR/xpath-functions-31/#random-numbers>

use std::sync::Arc;

use xqlens_xdm::{
    AtomicType, Function, ItemType, Map, Occurrence, Result, Sequence, SequenceType, Signature,
};

use super::{Builtin, Context, Effects, Native, declare};

declare! {
    RandomNumberGenerator: Builtin::new(
        "fn:random-number-generator($seed as xs:anyAtomicType?) as map(xs:string, item())",
        "A map with a random `number`, a function to `permute` a sequence, and the `next` such map.",
        Effects::CLOCK,
        |call| {
            let seed = match call.atomic(0) {
                Some(seed) => seed.to_string(),
                None => call.context.now().instant(call.context.timezone()).to_string(),
            };
            let state = seed.bytes().fold(0, |state, byte| SplitMix(state ^ u64::from(byte)).draw());
            Ok(generator(SplitMix(state)))
        },
    )
    .optional(1),
}

/// The SplitMix64 generator of Steele, Lea and Flood.
#[derive(Clone, Copy)]
struct SplitMix(u64);

impl SplitMix {
    fn draw(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }
}

fn generator(mut state: SplitMix) -> Sequence {
    let number = (state.draw() >> 11) as f64 / (1u64 << 53) as f64;
    let shuffler = SplitMix(state.draw());
    let one = |item| SequenceType::Of(item, Occurrence::One);
    let result = one(ItemType::Map(Some((AtomicType::String, Arc::new(one(ItemType::Any))))));
    let next = Function::new(
        None,
        Arc::new(Signature { parameters: Vec::new(), result }),
        Native(Box::new(move |_, _| Ok(generator(state)))),
    );
    let permute = Function::new(
        None,
        Arc::new(Signature { parameters: vec![SequenceType::ANY], result: SequenceType::ANY }),
        Native(Box::new(move |context, arguments| shuffle(context, &arguments[0], shuffler))),
    );
    let mut map = Map::new();
    map.insert("number".into(), number.into());
    map.insert("next".into(), next.into());
    map.insert("permute".into(), permute.into());
    map.into()
}

fn shuffle(context: &mut dyn Context, items: &Sequence, mut state: SplitMix) -> Result<Sequence> {
    let mut items = items.to_vec()?;
    for last in (1..items.len()).rev() {
        context.tick()?;
        items.swap(last, (state.draw() % (last as u64 + 1)) as usize);
    }
    Ok(items.into_iter().collect())
}
