//! The JSON output method.

use rustc_hash::FxHashSet;

use super::nested::Notation;
use super::output::{Escaping, Output};
use super::{Parameters, serialize_polling};
use crate::{Atomic, Item, Map, Result, Sequence, bail};

pub(super) struct Json;

impl Notation for Json {
    const EMPTY: &str = "null";
    const MAP_START: &str = "{";
    const MAY_INDENT: bool = true;

    fn check_several(items: &Sequence) -> Result<()> {
        bail!(SERE0023, "JSON has no form for {}; use an array", items.describe())
    }

    fn check_map(map: &Map, output: &Output) -> Result<()> {
        // Strings that are distinct as keys are distinct as names.
        let all_strings = || map.entries().all(|(key, _)| key.as_str().is_some());
        if output.parameters.allow_duplicate_names || all_strings() {
            return Ok(());
        }
        check_names(map)
    }

    fn key(key: &Atomic, output: &mut Output) -> Result<()> {
        match key.as_str() {
            Some(text) => string(text, output),
            None => string(&key.to_str(), output),
        }
    }

    fn leaf(item: &Item, output: &mut Output) -> Result<()> {
        match item {
            Item::Atomic(value) => atomic(value, output),
            Item::Node(_) => {
                let method = output.parameters.json_node_output_method;
                let inner = Parameters { method, ..Parameters::default() };
                let text = serialize_polling(&item.clone().into(), &inner, &mut || output.tick())?;
                string(&text, output)
            }
            _ => bail!(SERE0021, "JSON has no form for a function"),
        }
    }
}

fn check_names(map: &Map) -> Result<()> {
    let mut names = FxHashSet::default();
    match map.entries().find(|(key, _)| !names.insert(key.to_str())) {
        Some((key, _)) => bail!(SERE0022, "two keys of a map have the JSON name \"{key}\""),
        None => Ok(()),
    }
}

fn atomic(value: &Atomic, output: &mut Output) -> Result<()> {
    if let Some(text) = value.as_str() {
        return string(text, output);
    }
    let text = value.to_str();
    if !value.is_numeric() && !matches!(value, Atomic::Boolean(_)) {
        return string(&text, output);
    }
    if matches!(text.as_str(), "NaN" | "INF" | "-INF") {
        bail!(SERE0020, "JSON has no form for the number {text}");
    }
    // Most readers of JSON expect a timestamp or a count to have no exponent.
    match value {
        Atomic::Double(number) if (1e6..1e18).contains(&number.abs()) => {
            output.push(&number.to_string())
        }
        _ => output.push(&text),
    }
    Ok(())
}

fn string(text: &str, output: &mut Output) -> Result<()> {
    output.quoted(text, Escaping::Json)
}
