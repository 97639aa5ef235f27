//! `fn:load-xquery-module`.

use xqlens_syntax::ast::Source;
use xqlens_xdm::{
    Atomic, AtomicType, Code, Item, ItemType, Map, Occurrence, QName, Result, Sequence,
    SequenceType, bail,
};

use super::options::Options;
use super::{Builtin, Call, Effects};
use crate::eval::Exports;
use crate::{CompileOptions, Inputs, Query};

pub(super) static FUNCTIONS: [Builtin; 1] = [Builtin::new(
    "fn:load-xquery-module($module-uri as xs:string, $options as map(*)) as map(*)",
    "The public variables and functions of a library module, found by the option \"location-hints\".",
    load,
)
.optional(1)
.with(Effects { clock: true, constructs: true, ..Effects::NONE })];

fn load(call: &mut Call) -> Result<Sequence> {
    let namespace = call.string(0).to_owned();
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
    let inputs = Inputs {
        context_item: options.get("context-item", &one_item)?.and_then(|item| item.get(0)),
        variables: by_name(&options, "variables")?,
        now: call.evaluator.inputs.now,
    };
    let query = compile(call, &namespace, &options)?;
    check_types(&query, &inputs)?;
    Ok(describe(call.evaluator.load(query, inputs, &namespace)?).into())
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

/// Compiles a query that only imports the module.
fn compile(call: &mut Call, namespace: &str, options: &Options) -> Result<Query> {
    let quoted = |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "&quot;"));
    let strings = SequenceType::Of(ItemType::Atomic(AtomicType::String), Occurrence::ZeroOrMore);
    let mut text = format!("import module {}", quoted(namespace));
    let hints = options.get("location-hints", &strings)?.unwrap_or_default();
    for (index, hint) in hints.iter().enumerate() {
        text += if index == 0 { " at " } else { ", " };
        text += &quoted(&hint.string_value()?);
    }
    // The base URI is declared, as a location it would make a module that loads itself look loaded.
    let base = call.context().base_uri.as_deref().map(quoted);
    let base = base.map(|uri| format!("declare base-uri {uri};")).unwrap_or_default();
    let source = Source { text: format!("{base} {text}; ()").into(), uri: None };
    let options = call.evaluator.query.options().to_vec();
    let options = CompileOptions {
        options,
        limits: call.evaluator.query.limits(),
        ..CompileOptions::default()
    };
    let mut query = Query::compile(source, call.evaluator.host, &options);
    query.procedures = call.evaluator.query.procedures.clone();
    call.evaluator.spend(query.program.modules.iter().map(|m| m.source.text.len()).sum())?;
    match query.program.errors.first() {
        None => Ok(query),
        Some(fault)
            if fault.is(Code::XQST0059) && fault.span().is_some_and(|at| at.module == 0) =>
        {
            bail!(FOQM0002, "{}", fault.message())
        }
        Some(fault) => bail!(FOQM0003, "the module \"{namespace}\" has the error {fault}"),
    }
}

/// What is given to a module is not converted.
fn check_types(query: &Query, inputs: &Inputs) -> Result<()> {
    for variable in &query.program.variables {
        if let Some((value, expected)) = inputs.value_of(variable).zip(variable.expected.as_ref())
            && !expected.matches(value)
        {
            bail!(FOQM0005, "${} must be {expected}, not {}", variable.name, value.describe());
        }
    }
    for expected in query.program.context_items.iter().map(|declared| &declared.expected) {
        if let Some(item) = inputs.context_item.as_ref().filter(|item| !expected.matches(item)) {
            bail!(FOQM0005, "the context item must be {expected}, not {}", item.describe());
        }
    }
    Ok(())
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
