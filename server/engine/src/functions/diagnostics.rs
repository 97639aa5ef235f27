//! Raising errors and tracing values.
//! <https://www.w3.org/TR/xpath-functions-31/#errors-and-diagnostics>

use xqlens_xdm::{Atomic, Code, Error, Item, NodeKind, Result, Sequence};

use super::{Builtin, Call, Effects, declare};

/// The most items that one trace line shows.
const TRACED_ITEMS: usize = 100;

declare! {
    Error: Builtin::new(
        "fn:error($code as xs:QName?, $description as xs:string, $error-object as item()*) as item()*",
        "Raises an error, which `try` can catch.",
        Effects::RAISES,
        error,
    )
    .optional(3),
    Trace: Builtin::new(
        "fn:trace($value as item()*, $label as xs:string) as item()*",
        "Writes a value to the log, and gives it back unchanged.",
        Effects::TRACES,
        trace,
    )
    .optional(1),
}

fn error(call: &mut Call) -> Result<Sequence> {
    let code = match call.atomic(0) {
        Some(Atomic::QName(code)) => code.clone(),
        _ => Code::FOER0000.name(),
    };
    let error = Error::named(code, call.optional_string(1).unwrap_or("the query called error()"));
    Err(error.with_value(call.take(2)))
}

fn trace(call: &mut Call) -> Result<Sequence> {
    let value = call.take(0);
    let mut shown: Vec<String> = value.iter().take(TRACED_ITEMS).map(|item| show(&item)).collect();
    if value.len() > TRACED_ITEMS {
        shown.push(format!("and {} more", value.len() - TRACED_ITEMS));
    }
    let shown = if value.len() == 1 { shown.concat() } else { format!("({})", shown.join(", ")) };
    let line = match call.string(1).trim_end_matches([':', ' ']) {
        "" => shown,
        label => format!("{label}: {shown}"),
    };
    call.context.trace(&line);
    Ok(value)
}

fn show(item: &Item) -> String {
    match item {
        Item::Atomic(value) => value.to_string(),
        Item::Node(node) if node.kind() == NodeKind::Text => node.string_value().to_owned(),
        Item::Function(function) => format!("{function:?}"),
        _ => item.describe(),
    }
}
