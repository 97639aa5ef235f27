//! The adaptive output method, which has a form for every item.

use super::nested::{Notation, Task, bracketed};
use super::normalize::{check_count, normalize};
use super::output::{Escaping, Output};
use super::{Method, markup};
use crate::{Atomic, Function, Item, Node, NodeKind, Result, Sequence, ns};

const PREFIXES: [(&str, &str); 5] =
    [("fn", ns::FN), ("math", ns::MATH), ("map", ns::MAP), ("array", ns::ARRAY), ("xs", ns::XS)];

/// The depth that marks the rest of a sequence whose parenthesis is already open.
const REST: usize = usize::MAX;

pub(super) fn write(items: &Sequence, output: &mut Output) -> Result<()> {
    check_count(items)?;
    let separator = output.parameters.item_separator.as_deref().unwrap_or("\n");
    for (index, item) in items.iter().enumerate() {
        output.push(if index > 0 { separator } else { "" });
        Notation { value, key: atomic }.write(item.into(), output)?;
    }
    Ok(())
}

fn value(items: &Sequence, depth: usize, output: &mut Output) -> Result<Vec<Task>> {
    match items.single().filter(|_| depth != REST) {
        None if items.is_empty() => output.push(if depth == REST { ")" } else { "()" }),
        None => {
            check_count(items)?;
            output.push(if depth == REST { "," } else { "(" });
            let (first, rest) = (items.slice(0, 1), items.slice(1, usize::MAX));
            return Ok(vec![Task::Value(first, 0), Task::Value(rest, REST)]);
        }
        Some(Item::Array(array)) => {
            let members = array.members().iter().map(|member| (None, member));
            return Ok(bracketed(["[", "]"], members, depth, false));
        }
        Some(Item::Map(map)) => {
            let entries = map.entries().map(|(key, value)| (Some(key), value));
            return Ok(bracketed(["map{", "}"], entries, depth, false));
        }
        Some(Item::Atomic(value)) => atomic(value, output)?,
        Some(Item::Node(item)) => node(item, output)?,
        Some(Item::Function(item)) => output.push(&function(item)),
    }
    Ok(Vec::new())
}

fn node(node: &Node, output: &mut Output) -> Result<()> {
    let name = match (node.kind(), node.name()) {
        (NodeKind::Attribute, Some(name)) => name.to_string(),
        (NodeKind::Namespace, Some(prefix)) => format!("xmlns:{prefix}"),
        (NodeKind::Namespace, None) => "xmlns".to_owned(),
        _ => return markup::write(&normalize(&node.clone().into(), output)?, Method::Xml, output),
    };
    output.push_all([&name, "="]);
    output.quoted(node.string_value(), Escaping::XmlAttribute)
}

fn atomic(value: &Atomic, output: &mut Output) -> Result<()> {
    if let Some(text) = value.as_str() {
        return output.quoted(text, Escaping::Quotes);
    }
    match value {
        Atomic::Boolean(_) => output.push_all([&value.to_str(), "()"]),
        Atomic::Double(number) if number.is_finite() => {
            let text = format!("{number:e}");
            output.push(&if text.contains('.') { text } else { text.replace('e', ".0e") });
        }
        Atomic::Double(_) | Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) => {
            output.push(&value.to_str());
        }
        Atomic::QName(name) => output.push_all(["Q{", name.uri(), "}", name.local()]),
        _ => {
            output.push_all(["xs:", value.type_of().primitive().local_name(), "("]);
            output.quoted(&value.to_str(), Escaping::Quotes)?;
            output.push(")");
        }
    }
    Ok(())
}

fn function(function: &Function) -> String {
    let arity = function.arity();
    let Some(name) = function.name() else { return format!("(anonymous-function)#{arity}") };
    match PREFIXES.iter().find(|(_, uri)| *uri == name.uri()) {
        Some((prefix, _)) => format!("{prefix}:{}#{arity}", name.local()),
        None => format!("Q{{{}}}{}#{arity}", name.uri(), name.local()),
    }
}
