//! The adaptive output method, which has a form for every item.

use super::nested::{self, Notation};
use super::normalize::{check_count, normalize};
use super::output::{Escaping, Output};
use super::{Method, markup};
use crate::{Atomic, Function, Item, Map, Node, NodeKind, Result, Sequence, ns};

const PREFIXES: [(&str, &str); 5] =
    [("fn", ns::FN), ("math", ns::MATH), ("map", ns::MAP), ("array", ns::ARRAY), ("xs", ns::XS)];

pub(super) fn write(items: &Sequence, output: &mut Output) -> Result<()> {
    check_count(items)?;
    let separator = output.parameters.item_separator.as_deref().unwrap_or("\n");
    for (index, item) in items.iter().enumerate() {
        output.push(if index > 0 { separator } else { "" });
        nested::write::<Adaptive>(&item.into(), output)?;
    }
    Ok(())
}

struct Adaptive;

impl Notation for Adaptive {
    const EMPTY: &str = "()";
    const MAP_START: &str = "map{";
    const MAY_INDENT: bool = false;

    fn check_several(items: &Sequence) -> Result<()> {
        check_count(items)
    }

    fn check_map(_: &Map, _: &Output) -> Result<()> {
        Ok(())
    }

    fn key(key: &Atomic, output: &mut Output) -> Result<()> {
        atomic(key, output)
    }

    fn leaf(item: &Item, output: &mut Output) -> Result<()> {
        match item {
            Item::Atomic(value) => atomic(value, output)?,
            Item::Node(item) => node(item, output)?,
            Item::Function(item) => output.push(&function(item)),
            Item::Map(_) | Item::Array(_) => {}
        }
        Ok(())
    }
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
