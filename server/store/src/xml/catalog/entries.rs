//! Reads the entries of one catalog file.

use std::path::Path;
use std::rc::Rc;

use roxmltree::{Document, Node, ParsingOptions};
use xqlens_xdm::ns;

use super::identifier;
use crate::decode::decode_xml;
use crate::location::line_and_column;
use crate::uri;
use crate::xml::XmlError;

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// How an entry's key is compared with an identifier, in the order in which the rules are tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rule {
    System,
    RewriteSystem,
    SystemSuffix,
    DelegateSystem,
    Public,
    DelegatePublic,
    Next,
}

/// Each kind of entry: its element, its rule, and the attributes with its key and its target.
type Kind = (&'static str, Rule, &'static str, &'static str);

const KINDS: [Kind; 7] = [
    ("system", Rule::System, "systemId", "uri"),
    ("rewriteSystem", Rule::RewriteSystem, "systemIdStartString", "rewritePrefix"),
    ("systemSuffix", Rule::SystemSuffix, "systemIdSuffix", "uri"),
    ("delegateSystem", Rule::DelegateSystem, "systemIdStartString", "catalog"),
    ("public", Rule::Public, "publicId", "uri"),
    ("delegatePublic", Rule::DelegatePublic, "publicIdStartString", "catalog"),
    ("nextCatalog", Rule::Next, "", "catalog"),
];

const URI_KINDS: [Kind; 4] = [
    ("uri", Rule::System, "name", "uri"),
    ("rewriteURI", Rule::RewriteSystem, "uriStartString", "rewritePrefix"),
    ("uriSuffix", Rule::SystemSuffix, "uriSuffix", "uri"),
    ("delegateURI", Rule::DelegateSystem, "uriStartString", "catalog"),
];

pub(super) struct Entry {
    pub rule: Rule,
    /// Normalized.
    pub key: String,
    /// An absolute URI.
    pub target: String,
    /// Whether the standard leaves it out when there is a system identifier: it is meant for
    /// URIs, or it is for a public identifier and stands under `prefer="system"`.
    pub is_last_resort: bool,
}

/// What an element inherits from those around it.
#[derive(Clone)]
struct Scope {
    base: Rc<str>,
    prefers_system: bool,
}

impl Scope {
    fn inside(&self, element: Node) -> Scope {
        let base = element.attribute((ns::XML, "base"));
        let base = base.and_then(|base| uri::resolve(base, Some(&self.base)).ok());
        let prefer = element.attribute("prefer");
        Scope {
            base: base.map_or_else(|| self.base.clone(), Rc::from),
            prefers_system: prefer.map_or(self.prefers_system, |it| it.trim() == "system"),
        }
    }
}

/// The entries in the order of the file. An error starts with `line:column: `.
pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Entry>, String> {
    let text = decode_xml(bytes).map_err(|error| format!("{}: {}", error.place, error.cause))?;
    let fail = |offset, cause: &str| format!("{}: {cause}", line_and_column(&text, offset));
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&text, options).map_err(|error| {
        let error = XmlError::of_parser(&error, &text);
        fail(error.offset, &error.cause)
    })?;
    let root = document.root_element();
    // A catalog that has forgotten its namespace still means what it says.
    let is_own = |node: &Node| {
        let namespace = node.tag_name().namespace();
        node.is_element() && [Some(NAMESPACE), root.tag_name().namespace()].contains(&namespace)
    };
    let mut entries = Vec::new();
    let mut open = vec![(root, Scope { base: uri::from_path(path).into(), prefers_system: false })];
    while let Some((element, around)) = open.pop() {
        let scope = around.inside(element);
        if element == root || matches!(element.tag_name().name(), "catalog" | "group") {
            let children = element.children().rev().filter(is_own);
            open.extend(children.map(|child| (child, scope.clone())));
        } else {
            entries.extend(entry(element, &scope));
        }
    }
    Ok(entries)
}

fn entry(element: Node, scope: &Scope) -> Option<Entry> {
    let is_named = |kind: &&Kind| kind.0 == element.tag_name().name();
    let for_uris = URI_KINDS.iter().find(is_named);
    let &(_, rule, key, target) = for_uris.or_else(|| KINDS.iter().find(is_named))?;
    let is_public = matches!(rule, Rule::Public | Rule::DelegatePublic);
    let key = match rule {
        Rule::Next => String::new(),
        _ if is_public => identifier::public(element.attribute(key)?),
        _ => identifier::system(element.attribute(key)?),
    };
    if key.is_empty() && rule != Rule::Next {
        return None;
    }
    let target = uri::resolve(element.attribute(target)?.trim(), Some(&scope.base)).ok()?;
    let is_last_resort = for_uris.is_some() || is_public && scope.prefers_system;
    Some(Entry { rule, key, target, is_last_resort })
}
