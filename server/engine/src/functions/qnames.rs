//! Functions on QNames and on the namespaces of an element.
//! <https://www.w3.org/TR/xpath-functions-31/#QName-funcs>

use xqlens_xdm::{
    Atomic, AtomicType, QName, Result, Sequence, SequenceBuilder, Str, bail, error, is_xml_space,
    ns,
};

use super::nodes::any_uri;
use super::{Builtin, Call, Effects, declare};

declare! {
    QName: Builtin::new(
        "fn:QName($paramURI as xs:string?, $paramQName as xs:string) as xs:QName",
        "The name made of a namespace and `prefix:local` or `local`.",
        Effects::NONE,
        |call| {
            let (uri, (prefix, local)) = (call.string(0), split(call.string(1))?);
            if uri.is_empty() && !prefix.is_empty() {
                bail!(FOCA0002, "a name with the prefix \"{prefix}\" needs a namespace");
            }
            Ok(QName::new(prefix, uri, local).into())
        },
    ),
    ResolveQName: Builtin::new(
        "fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?",
        "The name that a string means inside an element.",
        Effects::NONE,
        resolve,
    ),
    PrefixFromQName: Builtin::new(
        "fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?",
        "The prefix of a name, if it has one.",
        Effects::NONE,
        |call| Ok(name(call).map(QName::prefix).filter(|p| !p.is_empty()).map(ncname).into()),
    ),
    LocalNameFromQName: Builtin::new(
        "fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?",
        "The local part of a name.",
        Effects::NONE,
        |call| Ok(name(call).map(QName::local).map(ncname).into()),
    ),
    NamespaceUriFromQName: Builtin::new(
        "fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?",
        "The namespace of a name.",
        Effects::NONE,
        |call| Ok(name(call).map(QName::uri).map(any_uri).into()),
    ),
    NamespaceUriForPrefix: Builtin::new(
        "fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?",
        "The namespace that a prefix has inside an element.",
        Effects::NONE,
        |call| Ok(namespace_for(call, call.string(0)).map(Atomic::AnyUri).into()),
    ),
    InScopePrefixes: Builtin::new(
        "fn:in-scope-prefixes($element as element()) as xs:string*",
        "The prefixes that are bound inside an element; \"\" for a default namespace.",
        Effects::NONE,
        in_scope_prefixes,
    ),
}

fn name<'c>(call: &'c Call) -> Option<&'c QName> {
    if let Atomic::QName(name) = call.atomic(0)? { Some(name) } else { None }
}

fn ncname(text: &str) -> Atomic {
    Atomic::String(text.into(), AtomicType::NcName)
}

fn split(lexical: &str) -> Result<(&str, &str)> {
    QName::split_lexical(lexical.trim_matches(is_xml_space))
        .ok_or_else(|| error!(FOCA0002, "\"{lexical}\" is not a valid name"))
}

fn in_scope_prefixes(call: &mut Call) -> Result<Sequence> {
    let Some(element) = call.node(0) else { return Ok(Sequence::empty()) };
    let bindings = element.tree().bindings_in_scope(element.pre());
    let mut prefixes = SequenceBuilder::with_capacity(bindings.len() + 1);
    for (prefix, _) in bindings {
        prefixes.push(prefix.clone().into())?;
    }
    prefixes.push("xml".into())?;
    Ok(prefixes.finish())
}

/// The namespace of a prefix in the element that is the second argument.
fn namespace_for(call: &Call, prefix: &str) -> Option<Str> {
    if prefix == "xml" {
        return Some(ns::XML.into());
    }
    let element = call.node(1)?;
    let bindings = element.tree().bindings_in_scope(element.pre());
    bindings.iter().find(|(bound, _)| bound == prefix).map(|(_, uri)| uri.clone())
}

fn resolve(call: &mut Call) -> Result<Sequence> {
    let Some(lexical) = call.optional_string(0) else { return Ok(Sequence::empty()) };
    let (prefix, local) = split(lexical)?;
    let uri = namespace_for(call, prefix).unwrap_or_default();
    if uri.is_empty() && !prefix.is_empty() {
        bail!(FONS0004, "the prefix \"{prefix}\" is not bound in this element");
    }
    Ok(QName::new(prefix, uri, local).into())
}
