//! Builds a node table from events, keeping its namespaces consistent.

mod copy;
mod names;

use std::ops::Range;

use smallvec::SmallVec;

pub use copy::CopyMode;
pub use names::NameNumber;
use names::Names;

use super::ranges::RangePacker;
use super::row::{RESPELLED, Row, push_value};
use super::{Identity, NONE, NameId, NodeKind, Pre, Sparse, Tree};
use crate::name::same_text;
use crate::{Code, Error, Memo, QName, Result, Str, ns};

/// Room for this much is made at once, so that a small tree allocates each array once.
const FIRST_ROWS: usize = 8;
const FIRST_BYTES: usize = 48;

/// A binding is shared with an equal one among this many before it.
const RECENT_BINDINGS: usize = 16;

/// The first event makes the root. An element's namespaces and attributes come before its children.
#[derive(Default)]
pub struct TreeBuilder {
    rows: Vec<Row>,
    text: String,
    values: String,
    names: Names,
    lists: Option<Box<Lists>>,
    /// The innermost open node. The others are its ancestors.
    open: Option<Pre>,
    /// The bindings of the open elements, outermost first.
    scope: SmallVec<[Declaration; 4]>,
    too_large: bool,
}

#[derive(Clone, Copy)]
struct Declaration {
    element: Pre,
    /// A place in [`Lists::bindings`].
    binding: u32,
}

/// A [`Sparse`] in the making.
#[derive(Default)]
struct Lists {
    respelled: Vec<[u32; 2]>,
    bindings: Vec<(Str, Str)>,
    declarations: Vec<[u32; 2]>,
    values: Vec<[u32; 2]>,
    ids: Vec<Pre>,
    idrefs: Vec<Pre>,
    any_typed: Vec<Pre>,
    source: RangePacker,
    entity_uris: Vec<(Pre, Str)>,
}

impl TreeBuilder {
    #[inline]
    pub fn new() -> TreeBuilder {
        TreeBuilder::default()
    }

    pub fn start_document(&mut self) -> Pre {
        let pre = self.push(NodeKind::Document, NameNumber::NONE, self.text.len());
        *self.open.insert(pre)
    }

    /// Opens an element, and binds its prefix.
    pub fn start_element(&mut self, name: &QName) -> Pre {
        let number = self.intern(name);
        let pre = self.start_parsed_element(number);
        let (prefix, uri) = name.binding();
        self.declare_shared(prefix, uri);
        pre
    }

    /// Makes room for about this many more nodes and bytes of text.
    pub fn reserve(&mut self, nodes: usize, text: usize) {
        self.rows.reserve(nodes);
        self.text.reserve(text);
    }

    #[inline]
    pub fn intern(&mut self, name: &QName) -> NameNumber {
        self.names.intern(name)
    }

    /// Opens an element whose prefix the caller binds, as a parser does.
    #[inline]
    pub fn start_parsed_element(&mut self, name: NameNumber) -> Pre {
        let pre = self.push(NodeKind::Element, name, self.text.len());
        *self.open.insert(pre)
    }

    /// Adds an attribute whose prefix is already bound. The caller marks `xml:id`.
    #[inline]
    pub fn parsed_attribute(&mut self, name: NameNumber, value: &str) -> Pre {
        let start = self.push_value(value);
        self.push(NodeKind::Attribute, name, start)
    }

    /// Closes the open element or document.
    #[inline]
    pub fn end(&mut self) {
        let Some(pre) = self.open else { return };
        let end = self.rows.len() as Pre;
        let row = &mut self.rows[pre as usize];
        row.end = end;
        self.open = Some(row.parent).filter(|&parent| parent != NONE);
        while self.scope.last().is_some_and(|last| last.element == pre) {
            self.scope.pop();
        }
    }

    fn binding(&self, declaration: Declaration) -> &(Str, Str) {
        let bindings = self.lists.as_ref().map_or(&[][..], |lists| &lists.bindings);
        &bindings[declaration.binding as usize]
    }

    /// The URI that `prefix` has on the open element; empty if none.
    #[inline]
    pub fn lookup(&self, prefix: &str) -> &str {
        let mut bindings = self.scope.iter().rev().map(|&declaration| self.binding(declaration));
        let binding = bindings.find(|(bound, _)| same_text(bound, prefix));
        binding.map_or(if prefix == "xml" { ns::XML } else { "" }, |(_, uri)| uri)
    }

    /// Binds a prefix on the open element. An empty URI undeclares it.
    #[inline]
    pub fn declare(&mut self, prefix: &str, uri: &str) {
        if !same_text(self.lookup(prefix), uri) {
            self.bind(prefix, uri, || (prefix.into(), uri.into()));
        }
    }

    /// Like [`TreeBuilder::declare`], but shares the strings instead of copying them.
    #[inline]
    pub fn declare_shared(&mut self, prefix: &Str, uri: &Str) {
        if !same_text(self.lookup(prefix), uri) {
            self.bind(prefix, uri, || (prefix.clone(), uri.clone()));
        }
    }

    fn bind(&mut self, prefix: &str, uri: &str, owned: impl FnOnce() -> (Str, Str)) {
        let Some(element) = self.open else { return };
        let Lists { bindings, declarations, .. } = &mut **self.lists.get_or_insert_default();
        let mut recent = (0..bindings.len()).rev().take(RECENT_BINDINGS);
        let known = recent
            .find(|&at| same_text(&bindings[at].0, prefix) && same_text(&bindings[at].1, uri));
        let at = known.unwrap_or_else(|| {
            bindings.push(owned());
            bindings.len() - 1
        });
        self.scope.push(Declaration { element, binding: at as u32 });
        let mut own = declarations.iter_mut().rev().take_while(|[owner, _]| *owner == element);
        match own.find(|[_, earlier]| bindings[*earlier as usize].0 == prefix) {
            Some([_, earlier]) => *earlier = at as u32,
            None => declarations.push([element, at as u32]),
        }
    }

    /// Hides from the open element the bindings that it has only from its ancestors, but for `keep`.
    pub fn disinherit(&mut self, keep: &[(Str, Str)]) {
        self.disinherit_within(0, keep);
    }

    /// The same for only those ancestors that are `top` or lie below it.
    pub fn disinherit_within(&mut self, top: Pre, keep: &[(Str, Str)]) {
        let Some(element) = self.open else { return };
        let first_of = |pre: Pre| self.scope.partition_point(|outer| outer.element < pre);
        let inherited = first_of(top)..first_of(element);
        if inherited.is_empty() {
            return;
        }
        let own = self.name_of(element).map(|name| Str::from(name.prefix()));
        for index in inherited {
            let (prefix, _) = self.binding(self.scope[index]).clone();
            if own.as_ref() != Some(&prefix) && keep.iter().all(|(kept, _)| *kept != prefix) {
                self.declare(&prefix, "");
            }
        }
    }

    /// Adds an attribute and binds its prefix, or another one if that is taken on this element.
    pub fn attribute(&mut self, name: &QName, value: &str) -> Pre {
        let number = match self.bind_attribute_prefix(name) {
            Some(renamed) => self.intern(&renamed),
            None => self.intern(name),
        };
        let pre = self.parsed_attribute(number, value);
        if name.is(ns::XML, "id") {
            self.mark_id(pre);
        }
        pre
    }

    fn bind_attribute_prefix(&mut self, name: &QName) -> Option<QName> {
        let (prefix, uri) = name.binding();
        if uri.is_empty() || (!prefix.is_empty() && same_text(self.lookup(prefix), uri)) {
            return None;
        }
        if !prefix.is_empty() && !self.is_taken(prefix) {
            self.declare_shared(prefix, uri);
            return None;
        }
        let fresh = (0..u32::MAX)
            .map(|number| format!("ns{number}"))
            .find(|prefix| ["", uri.as_str()].contains(&self.lookup(prefix)))?;
        self.declare(&fresh, uri);
        Some(QName::new(fresh, uri.clone(), name.local()))
    }

    /// Whether the open element binds `prefix` itself, or uses it in a name.
    fn is_taken(&self, prefix: &str) -> bool {
        let Some(element) = self.open else { return false };
        let mut names = (element..self.rows.len() as Pre).filter_map(|pre| self.name_of(pre));
        !self.lookup(prefix).is_empty()
            && (self
                .scope
                .iter()
                .any(|&own| own.element == element && self.binding(own).0 == prefix)
                || names.any(|name| name.prefix() == prefix))
    }

    /// Adds text, merged with text just before it. Empty text makes a node only as the root.
    #[inline]
    pub fn text(&mut self, text: &str) -> Option<Pre> {
        if text.is_empty() && self.open.is_some() {
            return None;
        }
        let pre = match self.rows.last() {
            Some(last) if last.is(NodeKind::Text) && Some(last.parent) == self.open => last.end - 1,
            _ => self.push(NodeKind::Text, NameNumber::NONE, self.text.len()),
        };
        self.push_text(text);
        Some(pre)
    }

    pub fn comment(&mut self, text: &str) -> Pre {
        self.push_rare(NodeKind::Comment, NameNumber::NONE, text)
    }

    pub fn processing_instruction(&mut self, target: &str, data: &str) -> Pre {
        let number = self.intern(&QName::plain(target));
        self.push_rare(NodeKind::ProcessingInstruction, number, data)
    }

    /// A namespace node, as the root.
    pub fn namespace_node(&mut self, prefix: &str, uri: &str) -> Pre {
        let number =
            if prefix.is_empty() { NameNumber::NONE } else { self.intern(&QName::plain(prefix)) };
        self.push_rare(NodeKind::Namespace, number, uri)
    }

    /// Gives the attribute just added the type ID.
    pub fn mark_id(&mut self, attribute: Pre) {
        let ids = &mut self.lists().ids;
        if ids.last() != Some(&attribute) {
            ids.push(attribute);
        }
    }

    /// Gives the attribute just added the type IDREF or IDREFS.
    pub fn mark_idref(&mut self, attribute: Pre) {
        self.lists().idrefs.push(attribute);
    }

    /// Gives the element just opened the type `xs:anyType`.
    pub fn mark_any_typed(&mut self, element: Pre) {
        self.lists().any_typed.push(element);
    }

    /// Gives the node just added its [`Tree::entity_uri`].
    pub fn set_entity_uri(&mut self, pre: Pre, uri: Str) {
        self.lists().entity_uris.push((pre, uri));
    }

    /// Takes least room when called once for each node, in document order.
    #[inline]
    pub fn set_source_range(&mut self, pre: Pre, range: Range<u32>) {
        self.lists().source.set(pre, range);
    }

    /// Closes what is open, and gives the tree.
    pub fn finish(
        mut self,
        identity: Identity,
        base_uri: Option<Str>,
        document_uri: Option<Str>,
    ) -> Result<Tree> {
        if self.rows.is_empty() {
            self.start_document();
        }
        while self.open.is_some() {
            self.end();
        }
        if self.too_large || self.rows.len() >= NONE as usize || self.names.is_full() {
            return Err(Error::new(Code::XPDY0130, "a tree may hold at most 4 GB of text"));
        }
        let TreeBuilder { mut rows, mut text, mut values, names, lists, .. } = self;
        let (mut names, spellings) = names.finish();
        if matches!(identity, Identity::Stored(_)) {
            rows.shrink_to_fit();
            text.shrink_to_fit();
            values.shrink_to_fit();
            names.shrink_to_fit();
        }
        let sparse = lists.map(|lists| {
            Box::new(Sparse {
                spellings,
                respelled: lists.respelled.into(),
                bindings: lists.bindings,
                declarations: lists.declarations.into(),
                values: lists.values.into(),
                ids: lists.ids.into(),
                idrefs: lists.idrefs.into(),
                any_typed: lists.any_typed.into(),
                source: lists.source.finish(),
                entity_uris: lists.entity_uris.into(),
            })
        });
        Ok(Tree {
            identity,
            document_uri,
            base_uri,
            rows: rows.into(),
            text: text.into(),
            values: values.into(),
            names,
            sparse,
            indexes: Default::default(),
            sections: None,
            memo: Memo::default(),
        })
    }

    #[inline]
    fn lists(&mut self) -> &mut Lists {
        self.lists.get_or_insert_default()
    }

    #[inline]
    fn push(&mut self, kind: NodeKind, name: NameNumber, start: usize) -> Pre {
        let pre = self.rows.len() as Pre;
        if pre == 0 && matches!(kind, NodeKind::Document | NodeKind::Element) {
            self.rows.reserve(FIRST_ROWS);
        }
        let tag = self.tag(pre, kind, name);
        let parent = self.open.unwrap_or(NONE);
        let end = pre.wrapping_add(1);
        self.rows.push(Row { tag, parent, end, start: start as u32 });
        pre
    }

    /// The tag for the row of `pre`. Notes its prefix, if the tag cannot tell that.
    #[inline]
    fn tag(&mut self, pre: Pre, kind: NodeKind, name: NameNumber) -> u32 {
        let tag = NameId::new(kind, name.number).0;
        if name.spelling == NONE {
            return tag;
        }
        self.lists().respelled.push([pre, name.spelling]);
        tag | RESPELLED
    }

    fn push_rare(&mut self, kind: NodeKind, name: NameNumber, value: &str) -> Pre {
        let start = self.push_value(value);
        let pre = self.push(kind, name, self.text.len());
        self.lists().values.push([pre, start as u32]);
        pre
    }

    #[inline]
    fn push_text(&mut self, text: &str) {
        if make_room(&mut self.text, text.len(), &mut self.too_large) {
            self.text.push_str(text);
        }
    }

    /// Gives where the value starts.
    #[inline]
    fn push_value(&mut self, value: &str) -> usize {
        let start = self.values.len();
        if make_room(&mut self.values, value.len() + 1, &mut self.too_large) {
            push_value(&mut self.values, value);
        }
        start
    }

    fn name_of(&self, pre: Pre) -> Option<&QName> {
        let row = self.rows[pre as usize];
        let respelled = self.lists.as_ref().map_or(&[][..], |lists| &lists.respelled);
        let spelling = super::pairs_of(respelled, pre..pre + 1).next();
        self.names.get(row.name_id().number(), spelling)
    }
}

/// Whether `length` more bytes may be added to `buffer`.
#[inline]
fn make_room(buffer: &mut String, length: usize, too_large: &mut bool) -> bool {
    *too_large |= buffer.len() + length >= NONE as usize;
    if buffer.capacity() == 0 && length > 0 && !*too_large {
        buffer.reserve(length.max(FIRST_BYTES));
    }
    !*too_large
}
