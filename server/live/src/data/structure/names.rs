//! The prefixes with which a new query, and a description, write the names of some documents.

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{NodeKind, QName, Str, ns};

use crate::data::spelling::{customary_prefix, declaration};

/// Every query has these, so a document's use of one for another namespace is not followed.
const PREDECLARED: [&str; 8] = ["array", "err", "fn", "local", "map", "math", "mf", "xs"];

pub struct Namespace {
    /// Empty for the default element namespace.
    pub prefix: Str,
    pub uri: Str,
}

pub(super) struct Names {
    /// Empty if there is none.
    default: Str,
    /// By URI.
    prefixes: FxHashMap<Str, Str>,
    /// Those that need a declaration, sorted by prefix.
    pub namespaces: Vec<Namespace>,
}

impl Names {
    /// The namespace of `root` is the default, if it is that in the documents.
    pub fn new<'n>(
        root: Option<&QName>,
        all: impl Iterator<Item = (&'n QName, NodeKind)>,
    ) -> Names {
        let default =
            Str::from(root.filter(|root| is_in_default_namespace(root)).map_or("", QName::uri));
        let prefixes = FxHashMap::from_iter([(ns::XML.into(), "xml".into())]);
        let mut names = Names { default, prefixes, namespaces: Vec::new() };
        if !names.default.is_empty() {
            names.namespaces.push(Namespace { prefix: Str::new(), uri: names.default.clone() });
        }
        let mut taken = FxHashSet::from_iter(PREDECLARED.map(Str::from));
        // The last number that each prefix was given.
        let mut numbers: FxHashMap<&str, usize> = FxHashMap::default();
        for (name, kind) in all {
            if names.spell(name, kind).is_some() {
                continue;
            }
            let own = if name.prefix().is_empty() {
                customary_prefix(name.uri())
            } else {
                Some(name.prefix())
            };
            let stem = own.unwrap_or("ns");
            let mut prefix = Str::from(own.unwrap_or_default());
            while prefix.is_empty() || !taken.insert(prefix.clone()) {
                let number = numbers.entry(stem).or_default();
                *number += 1;
                prefix = format!("{stem}{number}").into();
            }
            names.prefixes.insert(name.uri().into(), prefix.clone());
            names.namespaces.push(Namespace { prefix, uri: name.uri().into() });
        }
        names.namespaces.sort_by(|a, b| a.prefix.cmp(&b.prefix));
        names
    }

    fn spell(&self, name: &QName, kind: NodeKind) -> Option<String> {
        let default = if kind == NodeKind::Element { &self.default } else { "" };
        match name.uri() {
            uri if uri == default => Some(name.local().to_owned()),
            "" => Some(format!("Q{{}}{}", name.local())),
            uri => Some(format!("{}:{}", self.prefixes.get(uri)?, name.local())),
        }
    }

    /// `sp` or `@who`
    pub fn step(&self, name: &QName, kind: NodeKind) -> String {
        let braced = || format!("Q{{{}}}{}", name.uri(), name.local());
        as_step(self.spell(name, kind).unwrap_or_else(braced), kind)
    }

    /// The declarations that a query with this body needs, or without one all of them, and an
    /// empty line.
    pub fn prolog(&self, body: Option<&str>) -> String {
        let is_needed = |it: &&Namespace| {
            it.prefix.is_empty()
                || body.is_none_or(|body| body.contains(&format!("{}:", it.prefix)))
        };
        let needed = self.namespaces.iter().filter(is_needed);
        let lines = String::from_iter(needed.map(|it| declaration(&it.prefix, &it.uri) + "\n"));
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
