//! Builds a node table from events, keeping its namespaces consistent.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::{Columns, Declaration, Identity, NONE, NodeKind, Pre, Tree};
use crate::{Error, Memo, QName, Result, Str, ns};

/// Below this many names, a scan is quicker than keeping a hash table.
const FEW_NAMES: usize = 8;

/// The modes of `declare copy-namespaces` and `declare construction`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CopyMode {
    pub preserve_namespaces: bool,
    pub inherit_namespaces: bool,
    pub preserve_types: bool,
}

impl Default for CopyMode {
    fn default() -> CopyMode {
        CopyMode { preserve_namespaces: true, inherit_namespaces: true, preserve_types: false }
    }
}

/// A name that one [`TreeBuilder`] has interned.
#[derive(Clone, Copy, Debug)]
pub struct NameNumber(u32);

/// The first event makes the root. An element's namespaces and attributes come before its children.
#[derive(Default)]
pub struct TreeBuilder {
    columns: Columns,
    name_numbers: FxHashMap<(Str, QName), u32>,
    /// The open nodes, each with the length of `scope` outside it.
    open: Vec<(Pre, usize)>,
    /// The bindings of the open elements, outermost first.
    scope: Vec<(Str, Str)>,
    too_large: bool,
}

impl TreeBuilder {
    pub fn new() -> TreeBuilder {
        TreeBuilder::default()
    }

    pub fn start_document(&mut self) -> Pre {
        let pre = self.push(NodeKind::Document, NONE, "");
        self.open.push((pre, self.scope.len()));
        pre
    }

    /// Opens an element, and binds its prefix.
    pub fn start_element(&mut self, name: &QName) -> Pre {
        let number = self.name_number(name);
        let pre = self.push(NodeKind::Element, number, "");
        self.open.push((pre, self.scope.len()));
        self.declare(name.prefix(), name.uri());
        pre
    }

    /// Makes room for a stored tree of about this many nodes and bytes of text.
    pub fn reserve(&mut self, nodes: usize, text: usize) {
        let columns = &mut self.columns;
        columns.kind.reserve(nodes);
        columns.source.reserve(nodes);
        columns.text.reserve(text);
        let Columns { name, parent, end, text_start, value_start, .. } = columns;
        for column in [name, parent, end, text_start, value_start] {
            column.reserve(nodes);
        }
    }

    pub fn intern(&mut self, name: &QName) -> NameNumber {
        NameNumber(self.name_number(name))
    }

    /// Opens an element whose prefix the caller binds, as a parser does.
    pub fn start_parsed_element(&mut self, name: NameNumber) -> Pre {
        let pre = self.push(NodeKind::Element, name.0, "");
        self.open.push((pre, self.scope.len()));
        pre
    }

    /// Adds an attribute whose prefix is already bound. The caller marks `xml:id`.
    pub fn parsed_attribute(&mut self, name: NameNumber, value: &str) -> Pre {
        self.push(NodeKind::Attribute, name.0, value)
    }

    /// Closes the open element or document.
    pub fn end(&mut self) {
        if let Some((pre, scope)) = self.open.pop() {
            self.columns.end[pre as usize] = self.columns.kind.len() as Pre;
            self.scope.truncate(scope);
        }
    }

    /// The URI that `prefix` has on the open element; empty if none.
    pub fn lookup(&self, prefix: &str) -> &str {
        let binding = self.scope.iter().rev().find(|(bound, _)| bound == prefix);
        binding.map_or(if prefix == "xml" { ns::XML } else { "" }, |(_, uri)| uri)
    }

    /// Binds a prefix on the open element. An empty URI undeclares it.
    pub fn declare(&mut self, prefix: &str, uri: &str) {
        let Some(&(element, _)) = self.open.last().filter(|_| self.lookup(prefix) != uri) else {
            return;
        };
        let (prefix, uri) = (Str::from(prefix), Str::from(uri));
        self.scope.push((prefix.clone(), uri.clone()));
        let own = self.columns.declarations.iter_mut().rev();
        match own.take_while(|d| d.element == element).find(|d| d.prefix == prefix) {
            Some(earlier) => earlier.uri = uri,
            None => self.columns.declarations.push(Declaration { element, prefix, uri }),
        }
    }

    /// Hides from the open element the bindings that it has only from its ancestors, but for `keep`.
    pub fn disinherit(&mut self, keep: &[(Str, Str)]) {
        let Some(&(element, outside)) = self.open.last() else { return };
        let own = self.name_of(element).map(|name| Str::from(name.prefix()));
        for index in 0..outside {
            let prefix = self.scope[index].0.clone();
            if own.as_ref() != Some(&prefix) && keep.iter().all(|(kept, _)| *kept != prefix) {
                self.declare(&prefix, "");
            }
        }
    }

    /// Adds an attribute and binds its prefix, or another one if that is taken on this element.
    pub fn attribute(&mut self, name: &QName, value: &str) -> Pre {
        let number = match self.bind_attribute_prefix(name) {
            Some(renamed) => self.name_number(&renamed),
            None => self.name_number(name),
        };
        let pre = self.push(NodeKind::Attribute, number, value);
        if name.is(ns::XML, "id") {
            self.mark_id(pre);
        }
        pre
    }

    fn bind_attribute_prefix(&mut self, name: &QName) -> Option<QName> {
        let (prefix, uri) = (name.prefix(), name.uri());
        if uri.is_empty() || (!prefix.is_empty() && self.lookup(prefix) == uri) {
            return None;
        }
        if !prefix.is_empty() && !self.is_taken(prefix) {
            self.declare(prefix, uri);
            return None;
        }
        let fresh = (0..u32::MAX)
            .map(|number| format!("ns{number}"))
            .find(|prefix| ["", uri].contains(&self.lookup(prefix)))?;
        self.declare(&fresh, uri);
        Some(QName::new(fresh, uri, name.local()))
    }

    /// Whether the open element binds `prefix` itself, or uses it in a name.
    fn is_taken(&self, prefix: &str) -> bool {
        let Some(&(element, outside)) = self.open.last() else { return false };
        let mut names =
            (element..self.columns.kind.len() as Pre).filter_map(|pre| self.name_of(pre));
        !self.lookup(prefix).is_empty()
            && (self.scope[outside..].iter().any(|(bound, _)| bound == prefix)
                || names.any(|name| name.prefix() == prefix))
    }

    /// Adds text, merged with text just before it. Empty text makes a node only as the root.
    pub fn text(&mut self, text: &str) -> Option<Pre> {
        let parent = self.open.last().map(|&(pre, _)| pre);
        if text.is_empty() && parent.is_some() {
            return None;
        }
        let columns = &self.columns;
        let merges = columns.kind.last() == Some(&NodeKind::Text)
            && columns.parent.last() == parent.as_ref();
        let pre = if merges {
            columns.kind.len() as Pre - 1
        } else {
            self.push(NodeKind::Text, NONE, "")
        };
        self.too_large |= self.columns.text.len() + text.len() >= NONE as usize;
        if !self.too_large {
            self.columns.text.push_str(text);
        }
        Some(pre)
    }

    pub fn comment(&mut self, text: &str) -> Pre {
        self.push(NodeKind::Comment, NONE, text)
    }

    pub fn processing_instruction(&mut self, target: &str, data: &str) -> Pre {
        let number = self.name_number(&QName::plain(target));
        self.push(NodeKind::ProcessingInstruction, number, data)
    }

    /// A namespace node, as the root.
    pub fn namespace_node(&mut self, prefix: &str, uri: &str) -> Pre {
        let number = if prefix.is_empty() { NONE } else { self.name_number(&QName::plain(prefix)) };
        self.push(NodeKind::Namespace, number, uri)
    }

    /// Gives the attribute just added the type ID.
    pub fn mark_id(&mut self, attribute: Pre) {
        if self.columns.ids.last() != Some(&attribute) {
            self.columns.ids.push(attribute);
        }
    }

    /// Gives the attribute just added the type IDREF or IDREFS.
    pub fn mark_idref(&mut self, attribute: Pre) {
        self.columns.idrefs.push(attribute);
    }

    /// Gives the element just opened the type `xs:anyType`.
    pub fn mark_any_typed(&mut self, element: Pre) {
        self.columns.any_typed.push(element);
    }

    pub fn set_source_range(&mut self, pre: Pre, range: Range<u32>) {
        if self.columns.source.len() == pre as usize {
            return self.columns.source.push(range);
        }
        self.columns.source.resize(self.columns.kind.len(), 0..0);
        self.columns.source[pre as usize] = range;
    }

    /// Copies a subtree below the open node. A document is replaced by its children.
    pub fn copy(&mut self, tree: &Tree, top: Pre, mode: CopyMode) {
        let mut ends: Vec<Pre> = Vec::new();
        for pre in top..tree.end(top) {
            while ends.pop_if(|end| *end <= pre).is_some() {
                self.end();
            }
            match (tree.kind(pre), tree.name(pre)) {
                (NodeKind::Element, Some(name)) => {
                    let copy = self.start_element(name);
                    self.copy_namespaces(tree, pre, ends.is_empty(), mode);
                    if mode.preserve_types && tree.is_any_typed(pre) {
                        self.mark_any_typed(copy);
                    }
                    ends.push(tree.end(pre));
                }
                (NodeKind::Attribute, Some(name)) => {
                    let copy = self.attribute(name, tree.string_value(pre));
                    if mode.preserve_types && tree.ids().binary_search(&pre).is_ok() {
                        self.mark_id(copy);
                    }
                    if mode.preserve_types && tree.idrefs().binary_search(&pre).is_ok() {
                        self.mark_idref(copy);
                    }
                }
                (NodeKind::Text, _) => _ = self.text(tree.string_value(pre)),
                (NodeKind::Comment, _) => _ = self.comment(tree.string_value(pre)),
                (NodeKind::ProcessingInstruction, Some(target)) => {
                    self.processing_instruction(target.local(), tree.string_value(pre));
                }
                _ => {}
            }
        }
        ends.iter().for_each(|_| self.end());
    }

    fn copy_namespaces(&mut self, tree: &Tree, element: Pre, outermost: bool, mode: CopyMode) {
        if !mode.inherit_namespaces && (outermost || !mode.preserve_namespaces) {
            self.disinherit(&[]);
        }
        if mode.preserve_namespaces && outermost {
            for (prefix, uri) in tree.in_scope_namespaces(element) {
                self.declare(&prefix, &uri);
            }
        } else if mode.preserve_namespaces {
            for (prefix, uri) in tree.declarations(element) {
                self.declare(prefix, uri);
            }
        }
    }

    /// Closes what is open, and gives the tree.
    pub fn finish(
        mut self,
        identity: Identity,
        base_uri: Option<Str>,
        document_uri: Option<Str>,
    ) -> Result<Tree> {
        while !self.open.is_empty() {
            self.end();
        }
        if self.too_large {
            return Err(Error::new("XPDY0130", "a tree may hold at most 4 GB of text"));
        }
        if self.columns.kind.is_empty() {
            self.start_document();
        }
        let columns = self.columns;
        Ok(Tree {
            identity,
            document_uri,
            base_uri,
            columns,
            elements_by_name: OnceLock::new(),
            memo: Memo::default(),
        })
    }

    fn push(&mut self, kind: NodeKind, name: u32, value: &str) -> Pre {
        let columns = &mut self.columns;
        let pre = columns.kind.len() as Pre;
        columns.kind.push(kind);
        columns.name.push(name);
        columns.parent.push(self.open.last().map_or(NONE, |&(parent, _)| parent));
        columns.end.push(pre + 1);
        columns.text_start.push(columns.text.len() as u32);
        columns.value_start.push(columns.values.len() as u32);
        self.too_large |= columns.values.len() + value.len() >= NONE as usize;
        if !self.too_large {
            columns.values.push_str(value);
        }
        pre
    }

    fn name_of(&self, pre: Pre) -> Option<&QName> {
        self.columns.names.get(self.columns.name[pre as usize] as usize)
    }

    fn name_number(&mut self, name: &QName) -> u32 {
        let names = &mut self.columns.names;
        let mut first = names.iter().take(FEW_NAMES);
        if let Some(number) =
            first.position(|known| known == name && known.prefix() == name.prefix())
        {
            return number as u32;
        }
        let next = names.len() as u32;
        let number = if names.len() < FEW_NAMES {
            next
        } else {
            *self.name_numbers.entry((name.prefix().into(), name.clone())).or_insert(next)
        };
        if number == next {
            names.push(name.clone());
        }
        number
    }
}
