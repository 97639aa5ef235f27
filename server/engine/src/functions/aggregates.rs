//! Sums, averages and extremes.

use std::cmp::Ordering;

use xqlens_xdm::{
    ArithOp, Atomic, AtomicType, Comparison, Decimal, Item, Result, Sequence, Timezone, bail, error,
};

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

/// Folds the values of the first argument, with untyped ones as doubles.
fn fold(
    call: &mut Call,
    mut step: impl FnMut(Option<Atomic>, Atomic) -> Result<Atomic>,
) -> Result<Option<Atomic>> {
    let mut result = None;
    for item in call.take(0).iter() {
        call.context.tick()?;
        let value = match item {
            Item::Atomic(Atomic::Untyped(text)) => Atomic::parse(&text, AtomicType::Double)?,
            Item::Atomic(value) => value,
            _ => continue,
        };
        result = Some(step(result, value)?);
    }
    Ok(result)
}

fn total(call: &mut Call) -> Result<Option<Atomic>> {
    if let Some((first, last)) = call.arguments[0].as_range() {
        let ends = Decimal::from(first).plus(&last.into())?;
        let half_count = Decimal::new(call.arguments[0].len() as i128 * 5, 1);
        return Ok(Some(Atomic::integer(ends.times(&half_count)?)));
    }
    let add = |sum: i64, item: &Item| sum.checked_add(item.as_atomic()?.as_i64()?);
    if let Some(items @ [_, _, ..]) = call.arguments[0].as_slice()
        && let Some(sum) = items.iter().try_fold(0, add)
    {
        call.context.spend(items.len())?;
        return Ok(Some(sum.into()));
    }
    fold(call, |sum, value| {
        let is_duration =
            matches!(value.type_of(), AtomicType::YearMonthDuration | AtomicType::DayTimeDuration);
        match sum {
            _ if !value.is_numeric() && !is_duration => {
                bail!(FORG0006, "only numbers and durations add up, not {}", value.describe())
            }
            None => Ok(value),
            Some(sum) if sum.is_numeric() && !is_duration || sum.type_of() == value.type_of() => {
                sum.arithmetic(ArithOp::Add, &value, Timezone::UTC)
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
    let comparison = Comparison { timezone: call.context.timezone(), collation };
    // Promoting pair by pair could round a decimal to a float on its way to a double.
    let values =
        call.arguments[0].as_slice().unwrap_or_default().iter().filter_map(Item::as_atomic);
    let has = |test: fn(&Atomic) -> bool| values.clone().any(test);
    let common = if has(|value| matches!(value, Atomic::Double(_) | Atomic::Untyped(_))) {
        Some(AtomicType::Double)
    } else {
        has(|value| matches!(value, Atomic::Float(_))).then_some(AtomicType::Float)
    };
    let best = fold(call, |best, value| {
        let value = match common {
            Some(common) if value.is_numeric() => value.cast(common)?,
            _ => value,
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
