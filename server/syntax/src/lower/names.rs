//! Expanding names, and the namespace bindings that they use.

use std::sync::Arc;

use xqlens_xdm::{
    Code, Collation, NameTest, QName, Str, collapse_whitespace, is_ncname, is_xml_space, ns,
};

use super::Lowerer;
use super::literals::inside;
use crate::extensions::MODULE_PREFIXES;
use crate::parse::Node;

pub const PREDECLARED: [(&str, &str); 11] = [
    ("xml", ns::XML),
    ("xs", ns::XS),
    ("xsi", ns::XSI),
    ("fn", ns::FN),
    ("local", ns::LOCAL),
    ("math", ns::MATH),
    ("map", ns::MAP),
    ("array", ns::ARRAY),
    ("err", ns::ERR),
    ("output", ns::OUTPUT),
    ("mf", ns::MF),
];

/// Where a query may declare no function and use no annotation of its own.
pub const RESERVED: [&str; 8] =
    [ns::XML, ns::XS, ns::XSI, ns::FN, ns::MATH, ns::XQUERY, ns::ARRAY, ns::MAP];

/// Unprefixed, these start other expressions.
pub const RESERVED_FUNCTION_NAMES: &str = "array attribute comment document-node element \
    empty-sequence function if item map namespace-node node processing-instruction \
    schema-attribute schema-element switch text typeswitch";

/// Replaces or adds the binding of `prefix`.
pub fn rebind(bindings: &mut Vec<(Str, Str)>, prefix: &str, uri: Str) {
    bindings.retain(|(bound, _)| bound != prefix);
    bindings.push((prefix.into(), uri));
}

impl Lowerer<'_> {
    /// An empty URI takes the binding away.
    pub(super) fn bind_prefix(&mut self, prefix: &str, uri: Str) {
        let bindings = Arc::make_mut(&mut self.context.namespaces.0);
        rebind(bindings, prefix, uri);
        bindings.retain(|(_, uri)| !uri.is_empty());
    }

    /// An unprefixed name is in the namespace `default`.
    pub(super) fn name_in(&mut self, node: Node<'_>, default: &str) -> Option<QName> {
        if node.is_invented() { None } else { self.expand_name(node, node.text(), default) }
    }

    pub(super) fn plain_name(&mut self, node: Node<'_>) -> Option<QName> {
        self.name_in(node, "")
    }

    /// The name of an element or a type.
    pub(super) fn element_name(&mut self, node: Node<'_>) -> Option<QName> {
        let default = self.context.namespaces.get("").cloned().unwrap_or_default();
        self.name_in(node, &default)
    }

    /// The name of an element if `is_element`, else that of an attribute.
    pub(super) fn node_name(&mut self, node: Node<'_>, is_element: bool) -> Option<QName> {
        if is_element { self.element_name(node) } else { self.plain_name(node) }
    }

    pub(super) fn function_name(&mut self, node: Node<'_>) -> Option<QName> {
        let text = node.text();
        if RESERVED_FUNCTION_NAMES.split(' ').any(|reserved| reserved == text) {
            let message = format!("`{text}` cannot name a function unless it has a prefix");
            return self.fail(node, Code::XPST0003, message);
        }
        self.name_in(node, &self.function_namespace.clone())
    }

    /// The name, if its prefix is not declared and is one of [`MODULE_PREFIXES`].
    pub(super) fn in_module(&self, text: &str) -> Option<QName> {
        let (prefix, local) = text.split_once(':')?;
        let (_, uri) = MODULE_PREFIXES.iter().find(|(known, _)| *known == prefix)?;
        match self.context.namespaces.get(prefix) {
            Some(_) => None,
            None => Some(QName::new(prefix, *uri, local)),
        }
    }

    /// The name of a function where it is used.
    pub(super) fn called_name(&mut self, node: Node<'_>) -> Option<QName> {
        let is_built_in = |name: &QName| !self.environment.builtin_arities(name).is_empty();
        self.in_module(node.text()).filter(is_built_in).or_else(|| self.function_name(node))
    }

    /// A test of a `catch` clause.
    pub(super) fn error_test(&mut self, node: Node<'_>) -> Option<NameTest> {
        match self.in_module(node.text()) {
            Some(name) if name.local() == "*" => Some(NameTest::Namespace(name.uri().into())),
            Some(name) => Some(NameTest::Name(name)),
            None => self.name_test(node, true),
        }
    }

    /// The name of a `variable` node.
    pub(super) fn variable_name(&mut self, variable: Node<'_>) -> Option<QName> {
        self.plain_name(variable.field("name"))
    }

    pub(super) fn ncname<'t>(&mut self, node: Node<'t>) -> Option<&'t str> {
        let text = node.text();
        if !is_ncname(text) {
            let message = format!("expected a name without a prefix, found `{text}`");
            return self.fail(node, Code::XPST0003, message);
        }
        (!node.is_invented()).then_some(text)
    }

    pub(super) fn name_test(&mut self, node: Node<'_>, is_element: bool) -> Option<NameTest> {
        let text = node.text();
        if text == "*" {
            Some(NameTest::Any)
        } else if let Some(local) = text.strip_prefix("*:") {
            Some(NameTest::Local(local.into()))
        } else if text.ends_with('*') {
            self.expand_name(node, text, "").map(|name| NameTest::Namespace(name.uri().into()))
        } else {
            self.node_name(node, is_element).map(NameTest::Name)
        }
    }

    /// No pragma is recognised, so only their names are checked.
    pub(super) fn check_pragmas(&mut self, parent: Node<'_>) {
        for pragma in parent.parts_of("pragma").filter(|pragma| !pragma.is_unfinished()) {
            let content = inside(pragma, "(#", "#)").trim_start_matches(is_xml_space);
            let braced = content.starts_with("Q{").then(|| content.find('}')).flatten();
            let (uri, rest) = content.split_at(braced.map_or(0, |brace| brace + 1));
            let name = rest.split(is_xml_space).next().unwrap_or_default();
            if QName::split_lexical(name)
                .is_some_and(|(prefix, _)| prefix.is_empty() || uri.is_empty())
            {
                if self.in_module(name).is_none() {
                    self.expand_name(pragma, &format!("{uri}{name}"), "");
                }
            } else {
                self.report(pragma, Code::XPST0003, "expected a name and then a space after `(#`");
            }
        }
    }

    fn expand_name(&mut self, node: Node<'_>, text: &str, default: &str) -> Option<QName> {
        if let Some((uri, local)) = QName::split_braced(text) {
            let offset = node.text().find("Q{").unwrap_or_default() + 2;
            let uri = collapse_whitespace(&self.expand(node, offset, uri, str::to_owned)?);
            if uri == ns::XMLNS {
                return self.fail(
                    node,
                    Code::XQST0070,
                    format!("no name may be in the namespace {uri}"),
                );
            }
            return Some(QName::new("", uri, local));
        }
        let Some((prefix, local)) = text.split_once(':') else {
            return Some(QName::new("", default, text));
        };
        match self.context.namespaces.get(prefix) {
            Some(uri) => Some(QName::new(prefix, uri.clone(), local)),
            None => {
                self.fail(node, Code::XPST0081, format!("the prefix `{prefix}` is not declared"))
            }
        }
    }

    /// Resolves against the base URI, as far as there is one.
    pub(super) fn absolute(&self, uri: Str) -> Str {
        let resolved = xqlens_store::uri::resolve(&uri, self.context.base_uri.as_deref());
        resolved.map_or(uri, Str::from)
    }

    /// The absolute URI of a supported collation; any other is the error `code`.
    pub(super) fn collation(&mut self, literal: Node<'_>, code: Code) -> Option<Str> {
        let uri = self.uri(literal)?;
        let uri = self.absolute(uri);
        match Collation::from_uri(&uri) {
            Ok(_) => Some(uri),
            Err(error) => self.fail(literal, code, error.message()),
        }
    }
}
