//! `fn:load-xquery-module`.
//! <https://www.w3.org/TR/xpath-functions-31/#dynamic-loading>

use xqlens_xdm::{
    Atomic, AtomicType, Item, ItemType, Map, Occurrence, QName, Result, Sequence, SequenceType,
    bail,
};

use super::options::Options;
use super::{Builtin, Call, Effects, Exports, ModuleRequest, declare};

declare! {
    LoadXqueryModule: Builtin::new(
        "fn:load-xquery-module($module-uri as xs:string, $options as map(*)) as map(*)",
        "The public variables and functions of a library module, found by the option \"location-hints\".",
        Effects { clock: true, constructs: true, traces: true, calls: true, ..Effects::FILES },
        load,
    )
    .optional(1),
}

fn load(call: &mut Call) -> Result<Sequence> {
    let namespace = call.shared_string(0).unwrap_or_default();
    if namespace.is_empty() {
        bail!(FOQM0001, "a module's namespace cannot be empty");
    }
    let options = Options::of(call, 1);
    let version = options.get("xquery-version", &SequenceType::one(AtomicType::Decimal))?;
    if let Some(version) = version.and_then(|version| version.single()?.as_atomic()?.to_f64())
        && version > 3.1
    {
        bail!(FOQM0006, "xqlens implements XQuery 3.1, not {version}");
    }
    by_name(&options, "vendor-options")?;
    let one_item = SequenceType::Of(ItemType::Any, Occurrence::Optional);
    let context_item = options.get("context-item", &one_item)?.and_then(|item| item.get(0));
    let variables = by_name(&options, "variables")?;
    let strings = SequenceType::Of(ItemType::Atomic(AtomicType::String), Occurrence::ZeroOrMore);
    let hints = options.get("location-hints", &strings)?.unwrap_or_default();
    let request = ModuleRequest {
        namespace,
        location_hints: hints.iter().map(|hint| hint.string_value()).collect::<Result<_>>()?,
        base_uri: call.base_uri().cloned(),
        context_item,
        variables,
    };
    Ok(describe(call.context.load_module(request)?).into())
}

/// An option that is a map whose keys are names.
fn by_name(options: &Options, option: &str) -> Result<Vec<(QName, Sequence)>> {
    let Some(value) = options.get(option, &SequenceType::ANY)? else { return Ok(Vec::new()) };
    let entry = |(key, value): (&Atomic, &Sequence)| match key {
        Atomic::QName(name) => Some((name.clone(), value.clone())),
        _ => None,
    };
    match value.single() {
        Some(Item::Map(map)) if let Some(entries) = map.entries().map(entry).collect() => {
            Ok(entries)
        }
        _ => bail!(XPTY0004, "the option \"{option}\" must be a map whose keys are QNames"),
    }
}

fn describe(exports: Exports) -> Map {
    let variables = exports.variables.into_iter().map(|(name, value)| (name.into(), value));
    let mut functions = Map::new();
    for function in exports.functions {
        let Some(name) = function.name().cloned().map(Atomic::QName) else { continue };
        let mut arities = match functions.get(&name).and_then(Sequence::single) {
            Some(Item::Map(arities)) => arities.clone(),
            _ => Map::new(),
        };
        arities.insert(function.arity().into(), function.into());
        functions.insert(name, arities.into());
    }
    let entries = [("variables", variables.collect()), ("functions", functions)];
    entries.into_iter().map(|(key, map)| (key.into(), map.into())).collect()
}
