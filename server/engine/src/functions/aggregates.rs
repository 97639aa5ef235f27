//! Sums, averages and extremes.
//! <https://www.w3.org/TR/xpath-functions-31/#aggregate-functions>

use std::cmp::Ordering;

use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, Comparison, Decimal, Item, Result, Sequence, Timezone, bail, error,
};

use super::call::BATCH;
use super::{Builtin, Call, Effects, declare};

declare! {
    Sum: Builtin::new(
        "fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType?) as xs:anyAtomicType?",
        "The sum of numbers or of durations. For none it is `$zero`, or 0.",
        Effects::NONE,
        |call| {
            Ok(match total(call)? {
                Some(total) => total.into(),
                None if call.arguments.len() > 1 => call.take(1),
                None => 0_i64.into(),
            })
        },
    )
    .optional(1),
    Avg: Builtin::new(
        "fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?",
        "The mean of numbers or of durations.",
        Effects::NONE,
        |call| {
            let count = Atomic::from(call.arguments[0].len());
            let mean = total(call)?.map(|sum| sum.arithmetic(ArithOp::Div, &count, Timezone::UTC));
            Ok(mean.transpose()?.into())
        },
    ),
    Max: Builtin::new(
        "fn:max($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType?",
        "The greatest value.",
        Effects::NONE,
        |call| extreme(call, Ordering::Greater),
    )
    .optional(1),
    Min: Builtin::new(
        "fn:min($arg as xs:anyAtomicType*, $collation as xs:string) as xs:anyAtomicType?",
        "The least value.",
        Effects::NONE,
        |call| extreme(call, Ordering::Less),
    )
    .optional(1),
}

/// Folds the values of the first argument, with untyped ones as doubles. It is not a range.
fn fold(
    call: &mut Call,
    mut step: impl FnMut(Option<Atomic>, &Atomic) -> Result<Atomic>,
) -> Result<Option<Atomic>> {
    let mut result = None;
    for batch in call.arguments[0].as_slice().unwrap_or_default().chunks(BATCH) {
        call.context.spend(batch.len())?;
        for value in batch.iter().filter_map(Item::as_atomic) {
            result = Some(match value {
                Atomic::Untyped(text) => step(result, &Atomic::parse(text, AtomicType::Double)?),
                _ => step(result, value),
            }?);
        }
    }
    Ok(result)
}

/// Reduces the first argument as plain numbers. Gives `None` if it has fewer than two values, or
/// once `read` or `step` does.
#[inline]
fn reduce<T: Copy>(
    call: &mut Call,
    read: impl Fn(&Atomic) -> Option<T>,
    step: impl Fn(T, T) -> Option<T>,
) -> Result<Option<T>> {
    let Some([first, others @ ..]) = call.arguments[0].as_slice() else { return Ok(None) };
    if others.is_empty() {
        return Ok(None);
    }
    let mut result = first.as_atomic().and_then(&read);
    for batch in others.chunks(BATCH) {
        let Some(start) = result else { break };
        call.context.spend(batch.len())?;
        result =
            batch.iter().try_fold(start, |so_far, item| step(so_far, read(item.as_atomic()?)?));
    }
    Ok(result)
}

/// An integer of a derived type is left out, since `min` and `max` keep that type.
fn as_integer(value: &Atomic) -> Option<i64> {
    if let Atomic::Integer(value, AtomicType::Integer) = value { Some(*value) } else { None }
}

fn as_double(value: &Atomic) -> Option<f64> {
    match value {
        Atomic::Double(value) => Some(*value),
        Atomic::Untyped(text) => Atomic::parse_double(text),
        _ => None,
    }
}

fn total(call: &mut Call) -> Result<Option<Atomic>> {
    if let Some((first, last)) = call.arguments[0].as_range() {
        let ends = Decimal::from(first).plus(&last.into())?;
        let half_count = Decimal::new(call.arguments[0].len() as i128 * 5, 1);
        return Ok(Some(Atomic::integer(ends.times(&half_count)?)));
    }
    if let Some(sum) = reduce(call, Atomic::as_i64, i64::checked_add)? {
        return Ok(Some(sum.into()));
    }
    if let Some(sum) = reduce(call, as_double, |sum, value| Some(sum + value))? {
        return Ok(Some(sum.into()));
    }
    fold(call, |sum, value| {
        let is_duration =
            matches!(value.type_of(), AtomicType::YearMonthDuration | AtomicType::DayTimeDuration);
        match sum {
            _ if !value.is_numeric() && !is_duration => {
                bail!(FORG0006, "only numbers and durations add up, not {}", value.describe())
            }
            None => Ok(value.clone()),
            Some(sum) if sum.is_numeric() && !is_duration || sum.type_of() == value.type_of() => {
                sum.arithmetic(ArithOp::Add, value, Timezone::UTC)
            }
            Some(sum) => bail!(FORG0006, "cannot add {} to {}", value.describe(), sum.describe()),
        }
    })
}

fn extreme(call: &mut Call, wanted: Ordering) -> Result<Sequence> {
    let collation = &call.collation(1)?;
    if let Some((first, last)) = call.arguments[0].as_range() {
        return Ok(if wanted.is_lt() { first } else { last }.into());
    }
    let integer =
        |best: i64, value: i64| Some(if value.cmp(&best) == wanted { value } else { best });
    if let Some(best) = reduce(call, as_integer, integer)? {
        return Ok(best.into());
    }
    let double = |best: f64, value: f64| {
        Some(if value.is_nan() || value.partial_cmp(&best) == Some(wanted) { value } else { best })
    };
    if let Some(best) = reduce(call, as_double, double)? {
        return Ok(best.into());
    }
    let comparison = Comparison { timezone: call.context.timezone(), collation };
    // Promoting pair by pair could round a decimal to a float on its way to a double.
    let values =
        call.arguments[0].as_slice().unwrap_or_default().iter().filter_map(Item::as_atomic);
    let has = |test: fn(&Atomic) -> bool| values.clone().any(test);
    let common = if has(|value| matches!(value, Atomic::Double(_) | Atomic::Untyped(_))) {
        Some(AtomicType::Double)
    } else if has(|value| matches!(value, Atomic::Float(_))) {
        Some(AtomicType::Float)
    } else {
        None
    };
    let best = fold(call, |best, value| {
        let value = match common {
            Some(common) if value.is_numeric() => value.cast(common)?,
            _ => value.clone(),
        };
        // The first value meets itself, which rejects a type that has no order.
        let ordering = value.order(best.as_ref().unwrap_or(&value), &comparison);
        let ordering = ordering.map_err(|error| error!(FORG0006, "{}", error.message()))?;
        let Some(best) = best else { return Ok(value) };
        let wins = ordering.map_or(value.is_nan(), |ordering| ordering == wanted);
        Ok(match if wins { (value, best) } else { (best, value) } {
            (Atomic::AnyUri(uri), Atomic::String(..)) => uri.into(),
            (winner, _) => winner,
        })
    })?;
    Ok(best.into())
}
