//! OASIS XML catalogs, which map the identifiers of DTDs and entities to local files.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{collapse_whitespace, ns};

use super::XmlError;
use super::outside::ExternalId;
use super::shared::Derived;
use crate::access::is_missing;
use crate::decode::decode_xml;
use crate::location::line_and_column;
use crate::{Files, uri};

/// How an entry's key is compared with an identifier.
#[derive(Clone, Copy, PartialEq)]
enum Rule {
    System,
    RewriteSystem,
    SystemSuffix,
    Public,
    DelegateSystem,
    DelegatePublic,
    Next,
}

/// Each kind of entry: its element, its rule, and the attributes with its key and its target.
const KINDS: [(&str, Rule, &str, &str); 10] = [
    ("system", Rule::System, "systemId", "uri"),
    ("uri", Rule::System, "name", "uri"),
    ("rewriteSystem", Rule::RewriteSystem, "systemIdStartString", "rewritePrefix"),
    ("rewriteURI", Rule::RewriteSystem, "uriStartString", "rewritePrefix"),
    ("systemSuffix", Rule::SystemSuffix, "systemIdSuffix", "uri"),
    ("uriSuffix", Rule::SystemSuffix, "uriSuffix", "uri"),
    ("public", Rule::Public, "publicId", "uri"),
    ("delegateSystem", Rule::DelegateSystem, "systemIdStartString", "catalog"),
    ("delegatePublic", Rule::DelegatePublic, "publicIdStartString", "catalog"),
    ("nextCatalog", Rule::Next, "", "catalog"),
];

struct Entry {
    rule: Rule,
    key: String,
    /// An absolute URI.
    target: String,
}

pub(super) struct Catalogs<'a> {
    paths: &'a [PathBuf],
    entries: FxHashMap<PathBuf, Rc<[Entry]>>,
}

impl<'a> Catalogs<'a> {
    pub fn new(paths: &'a [PathBuf]) -> Catalogs<'a> {
        Catalogs { paths, entries: FxHashMap::default() }
    }

    /// The URI that the first catalog to know the identifier gives for it.
    pub fn resolve(
        &mut self,
        id: &ExternalId,
        files: &dyn Files,
    ) -> Result<Option<String>, String> {
        let system = id.system.as_str();
        let public = collapse_whitespace(id.public.as_deref().unwrap_or_default());
        let mut pending: Vec<PathBuf> = self.paths.iter().rev().cloned().collect();
        let mut seen = FxHashSet::default();
        while let Some(path) = pending.pop() {
            if !seen.insert(path.clone()) {
                continue;
            }
            let entries = self.load(&path, files)?;
            let matching = entries.iter().filter(|Entry { rule, key, .. }| match rule {
                Rule::System => system == key,
                Rule::RewriteSystem | Rule::DelegateSystem => system.starts_with(key),
                Rule::SystemSuffix => system.ends_with(key),
                Rule::Public => *public == *key,
                Rule::DelegatePublic => public.starts_with(key),
                Rule::Next => true,
            });
            let mut matching: Vec<&Entry> = matching.collect();
            matching.sort_by_key(|entry| (entry.rule as u8, std::cmp::Reverse(entry.key.len())));
            match matching.first() {
                Some(Entry { rule: Rule::RewriteSystem, key, target }) => {
                    return Ok(Some(format!("{target}{}", &system[key.len()..])));
                }
                Some(Entry {
                    rule: Rule::System | Rule::SystemSuffix | Rule::Public,
                    target,
                    ..
                }) => {
                    return Ok(Some(target.clone()));
                }
                _ => pending
                    .extend(matching.iter().rev().filter_map(|next| uri::to_path(&next.target))),
            }
        }
        Ok(None)
    }

    fn load(&mut self, path: &Path, files: &dyn Files) -> Result<Rc<[Entry]>, String> {
        thread_local!(static PARSED: RefCell<Derived<[Entry]>> = RefCell::default());
        if let Some(entries) = self.entries.get(path) {
            return Ok(entries.clone());
        }
        let entries: Rc<[Entry]> = match files.bytes(path) {
            Ok(bytes) => PARSED.with_borrow_mut(|known| {
                known.get(path, &bytes, || parse(path, &bytes).map(Rc::from))
            })?,
            Err(error) if is_missing(&error) && !self.paths.iter().any(|named| named == path) => {
                Rc::new([])
            }
            Err(error) => return Err(format!("the catalog {}", error.message())),
        };
        self.entries.insert(path.to_owned(), entries.clone());
        Ok(entries)
    }
}

fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Entry>, String> {
    let fail =
        |place: &str, cause: &str| format!("in the catalog {}:{place}: {cause}", path.display());
    let text = decode_xml(bytes).map_err(|error| fail(&error.place, &error.cause))?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&text, options).map_err(|error| {
        let error = XmlError::of_parser(&error, &text);
        fail(&line_and_column(&text, error.offset), &error.cause)
    })?;
    let base = uri::from_path(path);
    Ok(document.descendants().filter_map(|node| entry(node, &base)).collect())
}

fn entry(node: Node, base: &str) -> Option<Entry> {
    let &(_, rule, key, target) = KINDS.iter().find(|kind| kind.0 == node.tag_name().name())?;
    let key =
        if rule == Rule::Next { "" } else { node.attribute(key).filter(|key| !key.is_empty())? };
    // An entry lies in a catalog, or in a group in a catalog.
    let bases: Vec<&str> =
        node.ancestors().take(3).filter_map(|node| node.attribute((ns::XML, "base"))).collect();
    let mut references = bases.into_iter().rev().chain([node.attribute(target)?]);
    let target =
        references.try_fold(base.to_owned(), |base, next| uri::resolve(next, Some(&base)).ok())?;
    Some(Entry { rule, key: collapse_whitespace(key).to_string(), target })
}
