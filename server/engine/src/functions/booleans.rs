//! Functions on truth values.
//! <https://www.w3.org/TR/xpath-functions-31/#boolean-functions>

use super::{Builtin, Effects, declare};

declare! {
    True: Builtin::new(
        "fn:true() as xs:boolean",
        "The value true.",
        Effects::NONE,
        |_| Ok(true.into()),
    ),
    False: Builtin::new(
        "fn:false() as xs:boolean",
        "The value false.",
        Effects::NONE,
        |_| Ok(false.into()),
    ),
    Boolean: Builtin::new(
        "fn:boolean($arg as item()*) as xs:boolean",
        "Whether a value counts as true in a condition.",
        Effects::NONE,
        |call| Ok(call.take(0).effective_boolean()?.into()),
    )
    .reads_truth(),
    Not: Builtin::new(
        "fn:not($arg as item()*) as xs:boolean",
        "Whether a value counts as false in a condition.",
        Effects::NONE,
        |call| Ok((!call.take(0).effective_boolean()?).into()),
    )
    .reads_truth(),
}
