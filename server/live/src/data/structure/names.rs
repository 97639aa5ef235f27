//! The prefixes with which a new query, and a description, write the names of some documents.

use xqlens_xdm::{NodeKind, QName, Str, ns};

use crate::data::spelling::{Speller, customary_prefix};

/// Every query has these, so a document's use of one for another namespace is not followed.
const PREDECLARED: [&str; 8] = ["array", "err", "fn", "local", "map", "math", "mf", "xs"];

pub struct Namespace {
    /// Empty for the default element namespace.
    pub prefix: Str,
    pub uri: Str,
    declaration: String,
}

pub(super) struct Names {
    speller: Speller,
    /// Sorted by prefix.
    pub namespaces: Vec<Namespace>,
}

impl Names {
    /// The namespace of `root` is the default, if it is that in the documents.
    pub fn new<'n>(
        root: Option<&QName>,
        all: impl Iterator<Item = (&'n QName, NodeKind)>,
    ) -> Names {
        let mut names = Names { speller: Speller::default(), namespaces: Vec::new() };
        names.speller.bind("xml", ns::XML);
        if let Some(root) = root.filter(|root| is_in_default_namespace(root)) {
            names.bind("", root.uri());
        }
        for (name, kind) in all {
            if names.speller.spell(name, kind).is_none() {
                names.bind(&names.free_prefix(name), name.uri());
            }
        }
        names.namespaces.sort_by(|a, b| a.prefix.cmp(&b.prefix));
        names
    }

    fn bind(&mut self, prefix: &str, uri: &str) {
        let declaration = self.speller.bind(prefix, uri);
        self.namespaces.push(Namespace { prefix: prefix.into(), uri: uri.into(), declaration });
    }

    fn free_prefix(&self, name: &QName) -> String {
        let own = if name.prefix().is_empty() {
            customary_prefix(name.uri())
        } else {
            Some(name.prefix())
        };
        let numbered = (1..).map(|number| format!("{}{number}", own.unwrap_or("ns")));
        let is_free = |prefix: &String| {
            !PREDECLARED.contains(&prefix.as_str()) && self.speller.uri_of(prefix).is_none()
        };
        own.map(str::to_owned).into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }

    /// `sp` or `@who`
    pub fn step(&self, name: &QName, kind: NodeKind) -> String {
        let braced = || format!("Q{{{}}}{}", name.uri(), name.local());
        as_step(self.speller.spell(name, kind).unwrap_or_else(braced), kind)
    }

    /// The declarations that a query with this body needs, or without one all of them, and an
    /// empty line.
    pub fn prolog(&self, body: Option<&str>) -> String {
        let is_needed = |it: &&Namespace| {
            it.prefix.is_empty()
                || body.is_none_or(|body| body.contains(&format!("{}:", it.prefix)))
        };
        let needed = self.namespaces.iter().filter(is_needed);
        let lines = String::from_iter(needed.flat_map(|it| [it.declaration.as_str(), "\n"]));
        if lines.is_empty() { lines } else { lines + "\n" }
    }
}

pub(super) fn is_in_default_namespace(name: &QName) -> bool {
    name.prefix().is_empty() && !name.uri().is_empty()
}

pub(super) fn is_id(name: &QName) -> bool {
    name.local().eq_ignore_ascii_case("id")
}

pub(super) fn as_step(name: String, kind: NodeKind) -> String {
    if kind == NodeKind::Attribute { format!("@{name}") } else { name }
}

/// What is compared with a value that `normalize-space` gave.
pub(super) fn compared(path: &str, is_padded: bool) -> String {
    match path {
        _ if !is_padded => path.to_owned(),
        "." => "normalize-space()".to_owned(),
        _ => format!("{path}/normalize-space()"),
    }
}
