//! The JSON output method.

use rustc_hash::FxHashSet;

use super::nested::{Notation, Task, bracketed};
use super::output::{Escaping, Output};
use super::{Parameters, serialize_polling};
use crate::{Atomic, Item, Map, Result, Sequence, bail};

pub(super) fn write(items: &Sequence, output: &mut Output) -> Result<()> {
    Notation { value, key: |key, output| string(&key.to_str(), output) }
        .write(items.clone(), output)
}

fn value(items: &Sequence, depth: usize, output: &mut Output) -> Result<Vec<Task>> {
    let parameters = output.parameters;
    match items.single() {
        None if items.is_empty() => output.push("null"),
        None => bail!(SERE0023, "JSON has no form for {}; use an array", items.describe()),
        Some(Item::Array(array)) => {
            let members = array.members().iter().map(|member| (None, member));
            return Ok(bracketed(["[", "]"], members, depth, parameters.indent));
        }
        Some(Item::Map(map)) => {
            if !parameters.allow_duplicate_names {
                check_names(map)?;
            }
            let entries = map.entries().map(|(key, value)| (Some(key), value));
            return Ok(bracketed(["{", "}"], entries, depth, parameters.indent));
        }
        Some(Item::Atomic(value)) => atomic(value, output)?,
        Some(Item::Node(_)) => {
            let method = parameters.json_node_output_method;
            let inner = Parameters { method, ..Parameters::default() };
            string(&serialize_polling(items, &inner, &mut || output.tick())?, output)?;
        }
        Some(Item::Function(_)) => bail!(SERE0021, "JSON has no form for a function"),
    }
    Ok(Vec::new())
}

fn check_names(map: &Map) -> Result<()> {
    let mut names = FxHashSet::default();
    match map.entries().find(|(key, _)| !names.insert(key.to_str())) {
        Some((key, _)) => bail!(SERE0022, "two keys of a map have the JSON name \"{key}\""),
        None => Ok(()),
    }
}

fn atomic(value: &Atomic, output: &mut Output) -> Result<()> {
    let text = value.to_str();
    if !value.is_numeric() && !matches!(value, Atomic::Boolean(_)) {
        return string(&text, output);
    }
    if matches!(text.as_str(), "NaN" | "INF" | "-INF") {
        bail!(SERE0020, "JSON has no form for the number {text}");
    }
    // Most readers of JSON expect a timestamp or a count to have no exponent.
    match value {
        Atomic::Double(number) if (1.0..1e18).contains(&number.abs()) => {
            output.push(&number.to_string())
        }
        _ => output.push(&text),
    }
    Ok(())
}

fn string(text: &str, output: &mut Output) -> Result<()> {
    output.quoted(text, Escaping::Json)
}
