//! Functions on truth values.

use super::Builtin;

pub(super) static FUNCTIONS: [Builtin; 4] = [
    Builtin::new("fn:true() as xs:boolean", "The value true.", |_| Ok(true.into())),
    Builtin::new("fn:false() as xs:boolean", "The value false.", |_| Ok(false.into())),
    Builtin::new(
        "fn:boolean($arg as item()*) as xs:boolean",
        "Whether a value counts as true in a condition.",
        |call| Ok(call.take(0).effective_boolean()?.into()),
    )
    .reads_truth(),
    Builtin::new(
        "fn:not($arg as item()*) as xs:boolean",
        "Whether a value counts as false in a condition.",
        |call| Ok((!call.take(0).effective_boolean()?).into()),
    )
    .reads_truth(),
];
