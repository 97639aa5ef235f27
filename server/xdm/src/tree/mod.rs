//! The node table: a tree as plain arrays indexed by pre-order number.

mod axis;
mod builder;
mod column;
mod image;
mod index;
mod node;
mod origin;
mod paths;
mod prefetch;
mod ranges;
mod row;
mod section;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};

use smallvec::SmallVec;

pub use axis::{AXES, Axis};
pub use builder::{CopyMode, NameNumber, TreeBuilder};
pub use column::{Column, ColumnReader, ColumnWriter, TextColumn};
use index::Indexes;
pub use node::Node;
pub use origin::{Corpus, Origin};
pub use paths::{PathId, PathSummary};
pub use prefetch::{PREFETCH_BATCH, prefetch};
use ranges::PackedRanges;
pub use ranges::RangeCursor;
pub use row::NameId;
use row::{RESPELLED, Row, value_at};
pub use section::{Section, SectionStore};

use crate::name::same_text;
use crate::{Memo, QName, Str};

/// A node's number in its tree. An element's attributes follow it directly, before its children.
pub type Pre = u32;

const NONE: u32 = u32::MAX;

/// Up to this many names, a scan is quicker than keeping a hash table.
const FEW_NAMES: usize = 24;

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

/// An immutable tree. Methods that take a [`Pre`] expect one of this tree.
#[derive(Debug)]
pub struct Tree {
    identity: Identity,
    document_uri: Option<Str>,
    base_uri: Option<Str>,
    rows: Column<Row>,
    /// The text nodes in a row, so that an element's string value is one slice.
    text: TextColumn,
    /// The values of all other leaves.
    values: TextColumn,
    /// Each expanded name once, with the prefix that it first had.
    names: Vec<QName>,
    sparse: Option<Box<Sparse>>,
    indexes: OnceLock<Box<Indexes>>,
    sections: Option<Arc<dyn SectionStore>>,
    memo: Memo,
}

/// What most constructed trees have none of. The columns are sorted by node.
#[derive(Debug, Default)]
struct Sparse {
    /// Names with another prefix than in [`Tree::names`].
    spellings: Vec<QName>,
    /// A node, and its place in `spellings`.
    respelled: Column<[u32; 2]>,
    /// `(prefix, uri)`. The URI is empty where the prefix is undeclared.
    bindings: Vec<(Str, Str)>,
    /// An element, and a place in `bindings`.
    declarations: Column<[u32; 2]>,
    /// A comment, processing instruction or namespace node, and where its value is.
    values: Column<[u32; 2]>,
    ids: Column<Pre>,
    idrefs: Column<Pre>,
    any_typed: Column<Pre>,
    source: PackedRanges,
    /// The outermost nodes of each external entity, with the entity's URI.
    entity_uris: Box<[(Pre, Str)]>,
}

/// The pairs that belong to some nodes, of a list that is sorted by node.
fn pairs_of(pairs: &[[u32; 2]], nodes: Range<Pre>) -> impl Iterator<Item = usize> + '_ {
    let from = pairs[pairs.partition_point(|pair| pair[0] < nodes.start)..].iter();
    from.take_while(move |pair| pair[0] < nodes.end).map(|pair| pair[1] as usize)
}

impl Tree {
    #[inline]
    pub fn identity(&self) -> Identity {
        self.identity
    }

    #[inline]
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

    /// The URI of the external entity of which this node is an outermost element or processing
    /// instruction. It takes the place of the parent's base URI.
    pub fn entity_uri(&self, pre: Pre) -> Option<&Str> {
        let uris = &self.sparse().entity_uris;
        Some(&uris[uris.binary_search_by_key(&pre, |(node, _)| *node).ok()?].1)
    }

    /// Indexes that other crates derive from this tree.
    #[inline]
    pub fn memo(&self) -> &Memo {
        &self.memo
    }

    #[inline]
    fn row(&self, pre: Pre) -> &Row {
        &self.rows[pre as usize]
    }

    #[inline]
    fn sparse(&self) -> &Sparse {
        static EMPTY: LazyLock<Sparse> = LazyLock::new(Sparse::default);
        self.sparse.as_deref().unwrap_or_else(|| &EMPTY)
    }

    #[inline]
    pub fn node_count(&self) -> u32 {
        self.rows.len() as u32
    }

    #[inline]
    pub fn kind(&self, pre: Pre) -> NodeKind {
        self.name_id(pre).kind()
    }

    /// The node's kind and expanded name, to compare with what [`Tree::find_name`] gives.
    #[inline]
    pub fn name_id(&self, pre: Pre) -> NameId {
        self.row(pre).name_id()
    }

    /// The distinct expanded names, by [`NameId::number`].
    #[inline]
    pub fn names(&self) -> &[QName] {
        &self.names
    }

    /// The name of an element or attribute, the target of a processing instruction, or the prefix
    /// of a namespace node.
    #[inline]
    pub fn name(&self, pre: Pre) -> Option<&QName> {
        let row = self.row(pre);
        if row.tag & RESPELLED != 0 {
            return self.spelling(pre);
        }
        self.names.get(row.name_id().number())
    }

    /// The name, if the node is an element.
    #[inline]
    pub fn element_name(&self, pre: Pre) -> Option<&QName> {
        if self.row(pre).is(NodeKind::Element) { self.name(pre) } else { None }
    }

    #[cold]
    fn spelling(&self, pre: Pre) -> Option<&QName> {
        let sparse = self.sparse();
        sparse.spellings.get(pairs_of(&sparse.respelled, pre..pre + 1).next()?)
    }

    #[inline]
    pub fn parent(&self, pre: Pre) -> Option<Pre> {
        Some(self.row(pre).parent).filter(|&parent| parent != NONE)
    }

    /// One past the last node below `pre`.
    #[inline]
    pub fn end(&self, pre: Pre) -> Pre {
        self.row(pre).end
    }

    #[inline]
    pub fn is_ancestor(&self, upper: Pre, lower: Pre) -> bool {
        upper < lower && lower < self.end(upper)
    }

    #[inline]
    pub fn attributes(&self, pre: Pre) -> Range<Pre> {
        let end = self.end(pre);
        pre + 1..(pre + 1..end).find(|&next| !self.row(next).is(NodeKind::Attribute)).unwrap_or(end)
    }

    #[inline]
    pub fn children(&self, pre: Pre) -> impl Iterator<Item = Pre> + '_ {
        self.siblings(self.attributes(pre).end..self.end(pre))
    }

    #[inline]
    fn siblings(&self, within: Range<Pre>) -> impl Iterator<Item = Pre> + '_ {
        let inside = move |pre: Pre| (pre < within.end).then_some(pre);
        std::iter::successors(inside(within.start), move |&pre| inside(self.end(pre)))
    }

    #[inline]
    pub fn ancestors(&self, pre: Pre) -> impl Iterator<Item = Pre> + '_ {
        std::iter::successors(self.parent(pre), |&pre| self.parent(pre))
    }

    pub fn attribute(&self, element: Pre, uri: &str, local: &str) -> Option<Pre> {
        self.attributes(element).find(|&pre| self.name(pre).is_some_and(|name| name.is(uri, local)))
    }

    /// All text nodes of the tree, joined.
    #[inline]
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The part of [`Tree::text`] that lies in the subtree of `pre`.
    #[inline]
    pub fn text_range(&self, pre: Pre) -> Range<usize> {
        let row = self.row(pre);
        if row.is(NodeKind::Attribute) {
            let at = self.rows.get(row.parent as usize).map_or(0, |owner| owner.start as usize);
            return at..at;
        }
        // No attribute follows a node that is not one, except as part of it.
        let next = self.rows.get(row.end as usize);
        row.start as usize..next.map_or(self.text.len(), |next| next.start as usize)
    }

    #[inline]
    pub fn string_value(&self, pre: Pre) -> &str {
        match self.kind(pre) {
            NodeKind::Document | NodeKind::Element | NodeKind::Text => {
                &self.text[self.text_range(pre)]
            }
            NodeKind::Attribute => value_at(&self.values, self.row(pre).start),
            _ => self.rare_value(pre),
        }
    }

    fn rare_value(&self, pre: Pre) -> &str {
        let start = pairs_of(&self.sparse().values, pre..pre + 1).next();
        start.map_or("", |start| value_at(&self.values, start as u32))
    }

    /// The node's bytes in the decoded text of its file. Offsets beyond that text stand for the
    /// files that it draws in, which only the store can tell apart.
    pub fn source_range(&self, pre: Pre) -> Option<Range<u32>> {
        self.next_source_range(pre, &mut RangeCursor::default())
    }

    /// The same, and quicker for nodes in document order. `cursor` must serve this tree alone.
    pub fn next_source_range(&self, pre: Pre, cursor: &mut RangeCursor) -> Option<Range<u32>> {
        self.sparse().source.get(pre, cursor)
    }

    /// The attributes of type ID, `xml:id` included, in document order.
    pub fn ids(&self) -> &[Pre] {
        &self.sparse().ids
    }

    /// The attributes of type IDREF or IDREFS, in document order.
    pub fn idrefs(&self) -> &[Pre] {
        &self.sparse().idrefs
    }

    /// Whether the element's type is `xs:anyType` rather than `xs:untyped`.
    pub fn is_any_typed(&self, pre: Pre) -> bool {
        self.sparse().any_typed.binary_search(&pre).is_ok()
    }

    /// The `(prefix, uri)` bindings in which an element differs from its parent.
    /// An empty URI undeclares the prefix.
    pub fn declarations(&self, element: Pre) -> impl Iterator<Item = (&Str, &Str)> {
        let Sparse { bindings, declarations, .. } = self.sparse();
        pairs_of(declarations, element..element + 1).map(|at| (&bindings[at].0, &bindings[at].1))
    }

    /// Whether any element of the tree binds a prefix or the default namespace.
    #[inline]
    pub fn has_declarations(&self) -> bool {
        self.sparse.as_ref().is_some_and(|sparse| !sparse.declarations.is_empty())
    }

    /// An element's `(prefix, uri)` bindings, innermost first, without the implicit `xml`.
    pub fn in_scope_namespaces(&self, element: Pre) -> Vec<(Str, Str)> {
        self.bindings_in_scope(element).into_iter().cloned().collect()
    }

    /// What [`Tree::in_scope_namespaces`] gives, borrowed.
    pub fn bindings_in_scope(&self, element: Pre) -> SmallVec<[&(Str, Str); 8]> {
        /// Up to this many declarations, testing each is quicker than visiting each ancestor.
        const FEW_DECLARATIONS: usize = 16;
        let mut found: SmallVec<[&(Str, Str); 8]> = SmallVec::new();
        let Some(sparse) = &self.sparse else { return found };
        let mut add = |at: usize| {
            let binding @ (prefix, _) = &sparse.bindings[at];
            if found.iter().all(|(seen, _)| !same_text(seen, prefix)) {
                found.push(binding);
            }
        };
        if sparse.declarations.len() <= FEW_DECLARATIONS {
            let by_owner = sparse.declarations.chunk_by(|[a, _], [b, _]| a == b);
            for &[owner, at] in by_owner.rev().flatten() {
                if owner <= element && element < self.end(owner) {
                    add(at as usize);
                }
            }
        } else {
            let outwards = std::iter::once(element).chain(self.ancestors(element));
            outwards.flat_map(|pre| pairs_of(&sparse.declarations, pre..pre + 1)).for_each(add);
        }
        found.retain(|(_, uri)| !uri.is_empty());
        found
    }

    /// Roughly the memory that the table takes.
    pub fn byte_size(&self) -> usize {
        let source = self.sparse.as_ref().map_or(0, |sparse| sparse.source.byte_size());
        size_of::<Tree>() + size_of_val(&*self.rows) + self.text.len() + self.values.len() + source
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
