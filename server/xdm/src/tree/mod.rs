//! The node table: a tree as columns indexed by pre-order number.

mod axis;
mod builder;
mod node;
mod origin;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

pub use axis::Axis;
pub use builder::{CopyMode, NameNumber, TreeBuilder};
pub use node::Node;
pub use origin::{Corpus, Origin};

use crate::{Memo, QName, Str};

/// A node's number in its tree. An element's attributes follow it directly, before its children.
pub type Pre = u32;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    /// Only ever the root of a tree: an element's namespaces are declarations, not nodes.
    Namespace,
}

/// What makes two trees the same tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Identity {
    /// A digest of the file's URI and content, so a file that is read again is the same document.
    Stored(u128),
    /// The `serial`th tree that evaluation number `epoch` built.
    Constructed { epoch: u64, serial: u64 },
}

#[derive(Clone, Debug)]
struct Declaration {
    element: Pre,
    prefix: Str,
    /// Empty where the prefix is undeclared.
    uri: Str,
}

/// An immutable tree. Methods that take a [`Pre`] expect one of this tree.
#[derive(Debug)]
pub struct Tree {
    identity: Identity,
    document_uri: Option<Str>,
    base_uri: Option<Str>,
    columns: Columns,
    elements_by_name: OnceLock<FxHashMap<QName, Vec<Pre>>>,
    memo: Memo,
}

#[derive(Debug, Default)]
struct Columns {
    kind: Vec<NodeKind>,
    name: Vec<u32>,
    parent: Vec<Pre>,
    /// One past the last node of the subtree.
    end: Vec<Pre>,
    /// The text nodes in a row, so that an element's string value is one slice.
    text: String,
    text_start: Vec<u32>,
    /// The values of attributes, comments and processing instructions in a row.
    values: String,
    value_start: Vec<u32>,
    /// Empty for a constructed tree.
    source: Vec<Range<u32>>,
    names: Vec<QName>,
    // The remaining lists are sparse, and sorted by node.
    declarations: Vec<Declaration>,
    ids: Vec<Pre>,
    idrefs: Vec<Pre>,
    any_typed: Vec<Pre>,
}

impl Tree {
    pub fn identity(&self) -> Identity {
        self.identity
    }

    pub fn is_stored(&self) -> bool {
        matches!(self.identity, Identity::Stored(_))
    }

    pub fn document_uri(&self) -> Option<&str> {
        self.document_uri.as_deref()
    }

    /// The base URI of the root, before any `xml:base`.
    pub fn base_uri(&self) -> Option<&str> {
        self.base_uri.as_deref()
    }

    /// Indexes that other crates derive from this tree.
    pub fn memo(&self) -> &Memo {
        &self.memo
    }

    pub fn node_count(&self) -> u32 {
        self.columns.kind.len() as u32
    }

    pub fn kind(&self, pre: Pre) -> NodeKind {
        self.columns.kind[pre as usize]
    }

    /// The name of an element or attribute, the target of a processing instruction, or the prefix
    /// of a namespace node.
    pub fn name(&self, pre: Pre) -> Option<&QName> {
        self.columns.names.get(self.columns.name[pre as usize] as usize)
    }

    pub fn parent(&self, pre: Pre) -> Option<Pre> {
        Some(self.columns.parent[pre as usize]).filter(|&parent| parent != NONE)
    }

    /// One past the last node below `pre`.
    pub fn end(&self, pre: Pre) -> Pre {
        self.columns.end[pre as usize]
    }

    pub fn is_ancestor(&self, upper: Pre, lower: Pre) -> bool {
        upper < lower && lower < self.end(upper)
    }

    pub fn attributes(&self, pre: Pre) -> Range<Pre> {
        let end = self.end(pre);
        pre + 1..(pre + 1..end).find(|&next| self.kind(next) != NodeKind::Attribute).unwrap_or(end)
    }

    pub fn children(&self, pre: Pre) -> impl Iterator<Item = Pre> + '_ {
        self.siblings(self.attributes(pre).end..self.end(pre))
    }

    fn siblings(&self, within: Range<Pre>) -> impl Iterator<Item = Pre> + '_ {
        let inside = move |pre: Pre| (pre < within.end).then_some(pre);
        std::iter::successors(inside(within.start), move |&pre| inside(self.end(pre)))
    }

    pub fn ancestors(&self, pre: Pre) -> impl Iterator<Item = Pre> + '_ {
        std::iter::successors(self.parent(pre), |&pre| self.parent(pre))
    }

    pub fn attribute(&self, element: Pre, uri: &str, local: &str) -> Option<Pre> {
        self.attributes(element).find(|&pre| self.name(pre).is_some_and(|name| name.is(uri, local)))
    }

    /// All text nodes of the tree, joined.
    pub fn text(&self) -> &str {
        &self.columns.text
    }

    /// The part of [`Tree::text`] that lies in the subtree of `pre`.
    pub fn text_range(&self, pre: Pre) -> Range<usize> {
        let starts = &self.columns.text_start;
        let end =
            starts.get(self.end(pre) as usize).map_or(self.columns.text.len(), |&end| end as usize);
        starts[pre as usize] as usize..end
    }

    pub fn string_value(&self, pre: Pre) -> &str {
        if matches!(self.kind(pre), NodeKind::Document | NodeKind::Element | NodeKind::Text) {
            return &self.columns.text[self.text_range(pre)];
        }
        let Columns { values, value_start, .. } = &self.columns;
        let end = value_start.get(pre as usize + 1).map_or(values.len(), |&end| end as usize);
        &values[value_start[pre as usize] as usize..end]
    }

    /// The node's bytes in the decoded text of its file.
    pub fn source_range(&self, pre: Pre) -> Option<Range<u32>> {
        self.columns.source.get(pre as usize).cloned()
    }

    /// The attributes of type ID, `xml:id` included, in document order.
    pub fn ids(&self) -> &[Pre] {
        &self.columns.ids
    }

    /// The attributes of type IDREF or IDREFS, in document order.
    pub fn idrefs(&self) -> &[Pre] {
        &self.columns.idrefs
    }

    /// Whether the element's type is `xs:anyType` rather than `xs:untyped`.
    pub fn is_any_typed(&self, pre: Pre) -> bool {
        self.columns.any_typed.binary_search(&pre).is_ok()
    }

    /// The `(prefix, uri)` bindings in which an element differs from its parent.
    /// An empty URI undeclares the prefix.
    pub fn declarations(&self, element: Pre) -> impl Iterator<Item = (&Str, &Str)> {
        let all = &self.columns.declarations;
        let own = all[all.partition_point(|declaration| declaration.element < element)..].iter();
        own.take_while(move |declaration| declaration.element == element)
            .map(|d| (&d.prefix, &d.uri))
    }

    /// An element's `(prefix, uri)` bindings, innermost first, without the implicit `xml`.
    pub fn in_scope_namespaces(&self, element: Pre) -> Vec<(Str, Str)> {
        let mut bindings: Vec<(Str, Str)> = Vec::new();
        if !self.columns.declarations.is_empty() {
            let outwards = std::iter::once(element).chain(self.ancestors(element));
            for (prefix, uri) in outwards.flat_map(|pre| self.declarations(pre)) {
                if bindings.iter().all(|(seen, _)| seen != prefix) {
                    bindings.push((prefix.clone(), uri.clone()));
                }
            }
            bindings.retain(|(_, uri)| !uri.is_empty());
        }
        bindings
    }

    /// The elements of one name, in document order.
    pub fn elements_named(&self, name: &QName) -> &[Pre] {
        let index = self.elements_by_name.get_or_init(|| {
            let mut lists: Vec<Vec<Pre>> = vec![Vec::new(); self.columns.names.len()];
            for pre in (0..self.node_count()).filter(|&pre| self.kind(pre) == NodeKind::Element) {
                lists[self.columns.name[pre as usize] as usize].push(pre);
            }
            let mut index: FxHashMap<QName, Vec<Pre>> = FxHashMap::default();
            for (name, list) in self.columns.names.iter().zip(lists) {
                // One expanded name may be written with several prefixes.
                let merged = index.entry(name.clone()).or_default();
                merged.extend(list);
                merged.sort();
            }
            index
        });
        index.get(name).map_or(&[], Vec::as_slice)
    }

    /// Roughly the memory that the columns take.
    pub fn byte_size(&self) -> usize {
        let columns = &self.columns;
        let per_node = columns.kind.len() * 21 + columns.source.len() * 8;
        size_of::<Tree>() + per_node + columns.text.len() + columns.values.len()
    }

    /// Stored documents come first, by URI; then constructed trees, as they were made.
    fn order(&self, other: &Tree) -> Ordering {
        if self.identity == other.identity {
            return Ordering::Equal;
        }
        let by_uri = if self.is_stored() && other.is_stored() {
            self.document_uri.cmp(&other.document_uri)
        } else {
            Ordering::Equal
        };
        by_uri.then(self.identity.cmp(&other.identity))
    }
}
