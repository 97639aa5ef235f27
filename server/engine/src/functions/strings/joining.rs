//! `fn:concat` and `fn:string-join`.

use xqlens_xdm::{Atomic, Item, Result, Sequence, Str};

use super::long;
use crate::functions::call::{BATCH, spend_on_bytes, string_at, text_of};
use crate::functions::{Call, Context, check_string_length};

/// A shorter first part is copied into a string of the right size, rather than grown.
const GROWN: usize = 128;
/// A guess at the length of a value that is not a string.
const TYPICAL_LENGTH: usize = 4;

pub(super) fn concat(call: &mut Call) -> Result<Sequence> {
    let start = take_long_string(&mut call.arguments[0]);
    let parts = call.arguments.iter().filter_map(Sequence::single);
    let expected: usize = parts.clone().map(expected_length).sum();
    spend_on_bytes(call.context, expected)?;
    append_string(call.context, start, expected, |text| {
        parts.into_iter().try_for_each(|part| push_item(text, part))
    })
}

/// Moves a long string out of an argument. Any other value stays there.
fn take_long_string(argument: &mut Sequence) -> Str {
    match argument.single().and_then(Item::as_atomic) {
        Some(value) if value.as_str().is_some_and(|text| text.len() >= GROWN) => {
            let text = value.to_str();
            *argument = Sequence::empty();
            text
        }
        _ => Str::new(),
    }
}

/// `text` with about `expected` bytes that `write` pushes onto it. If nothing else holds `text`, it
/// grows in place, so building a string piece by piece takes linear time.
fn append_string(
    context: &mut dyn Context,
    mut text: Str,
    expected: usize,
    write: impl FnOnce(&mut Str) -> Result<()>,
) -> Result<Sequence> {
    let old_bytes = text.len();
    check_string_length(old_bytes + expected)?;
    let counts = long::release(context, &text);
    text.reserve(expected);
    write(&mut text)?;
    check_string_length(text.len())?;
    if let Some(counts) = counts {
        long::resume(context, text.clone().into(), old_bytes, counts);
    }
    Ok(text.into())
}

pub(super) fn string_join(call: &mut Call) -> Result<Sequence> {
    let values = &call.arguments[0];
    let separator = string_at(call.arguments, 1);
    let mut joined = Str::new();
    match values.as_slice() {
        Some([]) => {}
        Some([only]) => joined = only.string_value()?,
        Some(items @ [first, others @ ..]) => {
            let separators = separator.len().saturating_mul(others.len());
            let expected =
                items.iter().map(expected_length).fold(separators, usize::saturating_add);
            check_string_length(expected)?;
            joined.reserve(expected);
            push_item(&mut joined, first)?;
            for batch in others.chunks(BATCH) {
                let before = joined.len();
                for item in batch {
                    joined.push_str(separator);
                    push_item(&mut joined, item)?;
                }
                call.context.spend(batch.len())?;
                spend_on_bytes(call.context, joined.len() - before)?;
            }
        }
        None => {
            for (index, integer) in values.iter().enumerate() {
                call.context.tick()?;
                check_string_length(joined.len() + separator.len())?;
                joined.push_str(if index == 0 { "" } else { separator });
                push_item(&mut joined, &integer)?;
            }
        }
    }
    check_string_length(joined.len())?;
    Ok(joined.into())
}

#[inline]
fn expected_length(item: &Item) -> usize {
    text_of(item).map_or(TYPICAL_LENGTH, str::len)
}

/// The caller has checked that there is room for the [`expected_length`].
#[inline]
fn push_item(text: &mut Str, item: &Item) -> Result<()> {
    match (text_of(item), item) {
        (Some(part), _) => text.push_str(part),
        (_, Item::Atomic(Atomic::Integer(value, _))) => {
            text.push_str(itoa::Buffer::new().format(*value));
        }
        _ => {
            let part = item.string_value()?;
            check_string_length(text.len() + part.len())?;
            text.push_str(&part);
        }
    }
    Ok(())
}
