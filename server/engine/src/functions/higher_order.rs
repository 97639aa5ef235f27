//! Functions that take or give functions.
//! <https://www.w3.org/TR/xpath-functions-31/#higher-order-functions>

use xqlens_xdm::{
    Atomic, Code, Error, Function, Item, QName, Result, Sequence, SequenceBuilder, SequenceType,
    bail,
};

use super::sequences::{check_holdable, pick};
use super::sorting::sorted_order;
use super::{Builtin, Call, Context, Effects, arrays, declare};
use crate::runtime::Coerced;
use crate::runtime::convert::coerce;

declare! {
    ForEach: Builtin::new(
        "fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*",
        "The results of a function for each item.",
        Effects::CALLS,
        |call| {
            let items = call.take(0);
            Action::of(call, 1)?.flat_map(each(&items).map(|item| [item]))
        },
    ),
    Filter: Builtin::new(
        "fn:filter($seq as item()*, $f as function(item()) as xs:boolean) as item()*",
        "The items for which a function is true.",
        Effects::CALLS,
        filter,
    ),
    FoldLeft: Builtin::new(
        "fn:fold-left($seq as item()*, $zero as item()*, $f as function(item()*, item()) as item()*) as item()*",
        "Combines the items from the first on: `f(f(zero, a), b)`.",
        Effects::CALLS,
        |call| {
            let items = call.take(0);
            let zero = call.take(1);
            Action::of(call, 2)?.fold_left(each(&items), zero)
        },
    ),
    FoldRight: Builtin::new(
        "fn:fold-right($seq as item()*, $zero as item()*, $f as function(item(), item()*) as item()*) as item()*",
        "Combines the items from the last on: `f(a, f(b, zero))`.",
        Effects::CALLS,
        |call| {
            let items = call.take(0);
            let zero = call.take(1);
            Action::of(call, 2)?.fold_right(each(&items), zero)
        },
    ),
    ForEachPair: Builtin::new(
        "fn:for-each-pair($seq1 as item()*, $seq2 as item()*, $action as function(item(), item()) as item()*) as item()*",
        "The results of a function for the items at each position of two sequences.",
        Effects::CALLS,
        |call| {
            let left = call.take(0);
            let right = call.take(1);
            Action::of(call, 2)?.flat_map(each(&left).zip(each(&right)).map(|(a, b)| [a, b]))
        },
    ),
    Sort: Builtin::new(
        "fn:sort($input as item()*, $collation as xs:string?, $key as function(item()) as xs:anyAtomicType*) as item()*",
        "The items in ascending order of their values, or of a key.",
        Effects::CALLS,
        |call| {
            let items = call.take(0);
            check_holdable(&items)?;
            let order = sorted_order(call, each(&items))?;
            pick(call.context, &items, &order)
        },
    )
    .optional(2),
    Apply: Builtin::new(
        "fn:apply($function as function(*), $array as array(*)) as item()*",
        "Calls a function with the members of an array as its arguments.",
        Effects::CALLS,
        apply,
    ),
    FunctionLookup: Builtin::new(
        "fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?",
        "The function that has a name and a number of arguments, if there is one.",
        Effects::ALL,
        lookup,
    ),
    FunctionName: Builtin::new(
        "fn:function-name($func as function(*)) as xs:QName?",
        "The name of a function, unless it is anonymous.",
        Effects::NONE,
        |call| match call.item(0) {
            Some(Item::Function(function)) => Ok(function.name().cloned().into()),
            _ => Ok(Sequence::empty()),
        },
    ),
    FunctionArity: Builtin::new(
        "fn:function-arity($func as function(*)) as xs:integer",
        "The number of arguments that a function takes.",
        Effects::NONE,
        |call| Ok(arity(call).into()),
    ),
    Transform: Builtin::new(
        "fn:transform($options as map(*)) as map(*)",
        "Not supported: xqlens has no XSLT processor.",
        Effects::RAISES,
        |_| bail!(FOXT0004, "xqlens has no XSLT processor"),
    ),
}

/// A function that was passed as an argument. Each call of it counts as work.
pub(super) struct Action<'e> {
    context: &'e mut dyn Context,
    function: Item,
    /// The item that function coercion put around `function`, if that limits the type of the result.
    wrapper: Option<Function>,
}

impl<'e> Action<'e> {
    pub(super) fn of(call: &'e mut Call, index: usize) -> Result<Action<'e>> {
        let function = function(call, index)?;
        // A built-in passes arguments of the types that it declares, so they need no conversion.
        if let Item::Function(outer) = &function
            && let Some(Coerced(inner)) = outer.body()
        {
            let is_typed = outer.signature().result != SequenceType::ANY;
            let wrapper = if is_typed { Some(outer.clone()) } else { None };
            return Ok(Action { context: call.context, function: inner.clone(), wrapper });
        }
        Ok(Action { context: call.context, function, wrapper: None })
    }

    #[inline]
    pub(super) fn call<const N: usize>(
        &mut self,
        mut arguments: [Sequence; N],
    ) -> Result<Sequence> {
        let result = self.context.call(&self.function, &mut arguments)?;
        match &self.wrapper {
            Some(wrapper) if !wrapper.signature().result.matches(&result) => {
                let name = || wrapper.name().map_or("the function".to_owned(), QName::display_name);
                coerce(result, &wrapper.signature().result, &|| format!("the result of {}", name()))
            }
            _ => Ok(result),
        }
    }

    pub(super) fn holds(&mut self, argument: Sequence) -> Result<bool> {
        self.call([argument])?.effective_boolean()
    }

    /// The results for each list of arguments, in a row.
    pub(super) fn flat_map<const N: usize>(
        mut self,
        calls: impl Iterator<Item = [Sequence; N]>,
    ) -> Result<Sequence> {
        let mut results = SequenceBuilder::new();
        for arguments in calls {
            let result = self.call(arguments)?;
            match result.into_item() {
                Ok(item) => results.push(item)?,
                Err(items) => self.context.append(&mut results, items)?,
            }
        }
        Ok(results.finish())
    }

    pub(super) fn fold_left(
        mut self,
        mut values: impl Iterator<Item = Sequence>,
        zero: Sequence,
    ) -> Result<Sequence> {
        values.try_fold(zero, |total, value| self.call([total, value]))
    }

    pub(super) fn fold_right(
        mut self,
        values: impl DoubleEndedIterator<Item = Sequence>,
        zero: Sequence,
    ) -> Result<Sequence> {
        values.rev().try_fold(zero, |total, value| self.call([value, total]))
    }
}

fn function(call: &Call, index: usize) -> Result<Item> {
    call.item(index).cloned().ok_or_else(|| Error::new(Code::XPTY0004, "expected one function"))
}

/// Each item with its score.
fn each(items: &Sequence) -> impl DoubleEndedIterator<Item = Sequence> {
    (0..items.len()).map(|index| items.slice(index, 1))
}

fn filter(call: &mut Call) -> Result<Sequence> {
    let items = call.take(0);
    let mut test = Action::of(call, 1)?;
    let mut kept = SequenceBuilder::new();
    for item in each(&items) {
        if test.holds(item.clone())? {
            kept.append(item)?;
        }
    }
    Ok(kept.finish())
}

/// Maps and arrays are functions of one argument.
fn arity(call: &Call) -> usize {
    if let Some(Item::Function(function)) = call.item(0) { function.arity() } else { 1 }
}

fn apply(call: &mut Call) -> Result<Sequence> {
    let arity = arity(call);
    let array = arrays::take(call, 1);
    if arity != array.len() {
        bail!(FOAP0001, "the function takes {arity} arguments, but is given {}", array.len());
    }
    let function = function(call, 0)?;
    call.context.call(&function, &mut arrays::members(&array).collect::<Vec<_>>())
}

fn lookup(call: &mut Call) -> Result<Sequence> {
    let arity = call.atomic(1).and_then(|arity| usize::try_from(arity.as_i64()?).ok());
    let (Some(Atomic::QName(name)), Some(arity)) = (call.atomic(0), arity) else {
        return Ok(Sequence::empty());
    };
    let name = name.clone();
    Ok(call.context.lookup_function(&name, arity, call.site)?.into())
}
