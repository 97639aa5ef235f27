//! The names of constructed nodes, checked: <https://www.w3.org/TR/xquery-31/#id-computedConstructors>.

use xqlens_syntax::ast::Namespaces;
use xqlens_xdm::{
    Atomic, QName, Result, Sequence, Str, bail, collapse_whitespace, error, is_ncname, ns,
};

/// For an attribute whose name has a namespace and no prefix.
pub(crate) const MADE_UP_PREFIX: &str = "ns0";

/// The name that a value stands for. A prefix-less one is in the default namespace only `of_element`.
pub(crate) fn resolve(
    value: Option<Atomic>,
    namespaces: Option<&Namespaces>,
    of_element: bool,
) -> Result<QName> {
    let text = match value {
        Some(Atomic::QName(name)) => return Ok(name),
        Some(Atomic::String(text, _) | Atomic::Untyped(text)) => collapse_whitespace(&text),
        other => bail!(
            XPTY0004,
            "a node's name must be a string or a QName, not {}",
            Sequence::from(other).describe()
        ),
    };
    let bound = |prefix: &str| namespaces.and_then(|namespaces| namespaces.get(prefix)).cloned();
    let resolved = QName::from_braced(&text).or_else(|| {
        let (prefix, local) = QName::split_lexical(&text)?;
        let uri = match prefix {
            "" if of_element => bound("").unwrap_or_default(),
            "" => Str::new(),
            "xml" => ns::XML.into(),
            _ => bound(prefix)?,
        };
        Some(QName::new(prefix, uri, local))
    });
    resolved
        .ok_or_else(|| error!(XQDY0074, "\"{text}\" is not a name, or its prefix is not declared"))
}

pub(crate) fn of_element(name: QName) -> Result<QName> {
    if is_reserved(name.prefix(), name.uri()) {
        bail!(XQDY0096, "an element cannot be named {}", name.display_name());
    }
    Ok(name)
}

pub(crate) fn of_attribute(mut name: QName) -> Result<QName> {
    if name.prefix().is_empty() && !name.uri().is_empty() {
        let prefix = if name.uri() == ns::XML { "xml" } else { MADE_UP_PREFIX };
        name = QName::new(prefix, name.uri(), name.local());
    }
    if is_reserved(name.prefix(), name.uri()) || name.is("", "xmlns") {
        bail!(XQDY0044, "an attribute cannot be named {}", name.display_name());
    }
    Ok(name)
}

/// A target or a prefix.
fn bare_name(value: &Sequence, role: &str) -> Result<Option<Str>> {
    match value.optional_atomic(role)? {
        None => Ok(None),
        Some(Atomic::String(text, _) | Atomic::Untyped(text)) => {
            Ok(Some(collapse_whitespace(&text)))
        }
        Some(other) => bail!(XPTY0004, "{role} must be a string, not {}", other.type_of()),
    }
}

pub(crate) fn target(value: &Sequence) -> Result<Str> {
    match bare_name(value, "the target of a processing instruction")? {
        None => bail!(XPTY0004, "the target of a processing instruction is empty"),
        Some(target) if !is_ncname(&target) => {
            bail!(XQDY0041, "\"{target}\" is not a name without a colon")
        }
        Some(target) if target.eq_ignore_ascii_case("xml") => {
            bail!(XQDY0064, "the target \"{target}\" is reserved")
        }
        Some(target) => Ok(target),
    }
}

pub(crate) fn prefix(value: &Sequence) -> Result<Str> {
    let prefix = bare_name(value, "a prefix")?.unwrap_or_default();
    if !prefix.is_empty() && !is_ncname(&prefix) {
        bail!(XQDY0074, "\"{prefix}\" cannot be a prefix");
    }
    Ok(prefix)
}

/// The URI of a namespace node.
pub(crate) fn uri_for(prefix: &str, value: &Sequence) -> Result<Str> {
    let uri = match value.optional_atomic("a namespace URI")? {
        None => Str::new(),
        Some(uri) => match uri.as_str() {
            Some(text) => collapse_whitespace(text),
            None => bail!(XPTY0004, "a namespace URI cannot be {}", uri.type_of()),
        },
    };
    if uri.is_empty() || is_reserved(prefix, &uri) {
        bail!(XQDY0101, "the prefix \"{prefix}\" cannot be bound to \"{uri}\"");
    }
    Ok(uri)
}

/// Whether a binding breaks the rules for `xml` and `xmlns`.
fn is_reserved(prefix: &str, uri: &str) -> bool {
    prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML)
}
