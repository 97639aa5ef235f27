//! Making a value fit a type: the function conversion rules, type checks and casts.
//! <https://www.w3.org/TR/xquery-31/#id-function-conversion-rules>

use std::sync::Arc;

use xqlens_syntax::ast::Cast;
use xqlens_xdm::{
    Atomic, AtomicType, Function, Item, ItemType, QName, Result, Sequence, SequenceBuilder,
    SequenceType, Signature, bail, is_xml_space,
};

/// The body of a function item that is another function, a map or an array under a new signature:
/// <https://www.w3.org/TR/xquery-31/#id-function-coercion>.
pub(crate) struct Coerced(pub Item);

/// The body of an updating function item. No kind of call knows this body, so the function inside
/// runs only if `invoke updating` takes it out first, and other calls pay nothing for the check.
struct Sealed(Function);

pub(crate) fn seal_updating(function: Function) -> Function {
    Function::new(function.name().cloned(), function.signature().clone(), Sealed(function))
}

/// `None` if the function is not updating.
pub(crate) fn unseal_updating(function: &Function) -> Option<&Function> {
    function.body().map(|Sealed(inner)| inner)
}

/// A function under a new signature. Updates are no value, so no result type applies to them.
fn coerced(name: Option<QName>, signature: &Arc<Signature>, item: Item) -> Function {
    if let Item::Function(function) = &item
        && let Some(inner) = unseal_updating(function)
    {
        let any_result = Arc::new(Signature { result: SequenceType::ANY, ..(**signature).clone() });
        let inner = Function::new(name.clone(), any_result, Coerced(inner.clone().into()));
        return Function::new(name, signature.clone(), Sealed(inner));
    }
    Function::new(name, signature.clone(), Coerced(item))
}

/// Applies the function conversion rules. `role` names the value in the error.
pub(crate) fn coerce(
    value: Sequence,
    expected: &SequenceType,
    role: &dyn Fn() -> String,
) -> Result<Sequence> {
    let converted = match expected {
        SequenceType::Of(ItemType::Any, occurrence) if occurrence.allows(value.len()) => {
            return Ok(value);
        }
        // A node's value is untyped or a string, and so is a string after the conversion.
        SequenceType::Of(ItemType::Atomic(AtomicType::String), _)
            if let Some(Item::Node(node)) = value.single() =>
        {
            return Ok(node.string_value().into());
        }
        SequenceType::Of(ItemType::Atomic(target), occurrence) if !expected.matches(&value) => {
            let atomized = value.atomized()?;
            if expected.matches(&atomized) {
                return Ok(atomized);
            }
            // A wrong number of values is reported before any error in one of them.
            let count_fits = occurrence.allows(atomized.len());
            convert_each(&atomized, |item| match item {
                Item::Atomic(value) if count_fits => promote(value, *target).map(Item::Atomic),
                other => Ok(other),
            })?
        }
        SequenceType::Of(ItemType::Atomic(_), _) => return Ok(value),
        SequenceType::Of(ItemType::Function(Some(signature)), _) => convert_each(&value, |item| {
            let (name, arity) = match &item {
                Item::Function(function) if function.signature() == signature => return Ok(item),
                Item::Function(function) => (function.name().cloned(), function.arity()),
                Item::Map(_) | Item::Array(_) => (None, 1),
                _ => return Ok(item),
            };
            let wanted = signature.parameters.len();
            if arity != wanted {
                bail!(
                    XPTY0004,
                    "{} must be a function of {wanted} arguments, but takes {arity}",
                    role()
                );
            }
            Ok(coerced(name, signature, item).into())
        })?,
        _ => value,
    };
    if !expected.matches(&converted) {
        bail!(XPTY0004, "{} must be {expected}, but is {}", role(), converted.describe());
    }
    Ok(converted)
}

fn convert_each(value: &Sequence, convert: impl Fn(Item) -> Result<Item>) -> Result<Sequence> {
    match value.as_slice() {
        Some([item]) => convert(item.clone()).map(Into::into),
        _ => {
            let mut converted = SequenceBuilder::new();
            value.to_vec()?.into_iter().try_for_each(|item| converted.push(convert(item)?))?;
            Ok(converted.finish())
        }
    }
}

fn promote(value: Atomic, target: AtomicType) -> Result<Atomic> {
    use AtomicType::{AnyAtomic, Double, Float, Notation, QName, String, Untyped};
    match (&value, target) {
        (Atomic::Untyped(_), AnyAtomic | Untyped) | (Atomic::Double(_), _) => Ok(value),
        (Atomic::Untyped(_), QName | Notation) => {
            bail!(XPTY0117, "an untyped value cannot be converted to {target}")
        }
        (Atomic::Untyped(_), _) | (Atomic::AnyUri(_), String) => value.cast(target),
        (_, Float | Double) if value.is_numeric() => value.cast(target),
        _ => Ok(value),
    }
}

pub(crate) fn treat(value: Sequence, expected: &SequenceType) -> Result<Sequence> {
    if !expected.matches(&value) {
        bail!(XPDY0050, "cannot treat {} as {expected}", value.describe());
    }
    Ok(value)
}

/// Checks the declared type of a variable, for the whole value or for `each` item.
pub(crate) fn check(value: Sequence, expected: &SequenceType, each: bool) -> Result<Sequence> {
    // All integers of a range have one type.
    let count = if value.as_range().is_some() { 1 } else { value.len() };
    let wrong = if each {
        (0..count).map(|index| value.slice(index, 1)).find(|item| !expected.matches(item))
    } else {
        Some(value.clone()).filter(|value| !expected.matches(value))
    };
    match wrong {
        Some(wrong) => bail!(
            XPTY0004,
            "the variable is declared as {expected}, but is given {}",
            wrong.describe()
        ),
        None => Ok(value),
    }
}

pub(crate) fn cast(value: &Sequence, cast: &Cast) -> Result<Sequence> {
    let target = cast.target;
    let Some(value) = value.optional_atomic("the operand of a cast")? else {
        if cast.optional {
            return Ok(Sequence::empty());
        }
        bail!(XPTY0004, "an empty sequence cannot be cast to {target}; `{target}?` would allow it");
    };
    if !cast.list {
        let resolve = |prefix: &str| cast.namespaces.as_ref()?.get(prefix).cloned();
        return value.cast_with(target, &resolve).map(Into::into);
    }
    let (Atomic::Untyped(text) | Atomic::String(text, _)) = &value else {
        bail!(XPTY0004, "only a string can be cast to a list of {target}, not {}", value.type_of());
    };
    let tokens = text.split(is_xml_space).filter(|token| !token.is_empty());
    let items: Sequence =
        tokens.map(|token| Atomic::from(token).cast(target)).collect::<Result<_>>()?;
    if items.is_empty() {
        bail!(FORG0001, "a list of {target} needs at least one item");
    }
    Ok(items)
}

pub(crate) fn castable(value: &Sequence, target: &Cast) -> Result<Sequence> {
    Ok(cast(&value.atomized()?, target).is_ok().into())
}
