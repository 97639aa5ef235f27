//! The tree-sitter tree, copied into one array without its comments.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use tree_sitter::{Language, Parser};
use xqlens_xdm::{Code, Error, Result, Span, error};

use super::Draft;

/// How deep the syntax tree may be by default. An operator, a path step or a bracket each add a level.
pub const MAX_DEPTH: usize = xqlens_store::QueryLimits::DEFAULT.query_depth;

static LANGUAGE: LazyLock<Language> = LazyLock::new(|| tree_sitter_xquery_ext::LANGUAGE.into());

pub struct Syntax {
    /// The `module` of its nodes' spans.
    module: u32,
    draft: Arc<Draft>,
    /// In pre-order.
    entries: Arc<Vec<Entry>>,
}

struct Entry {
    kind: &'static str,
    field: &'static str,
    named: bool,
    range: Range<usize>,
    /// The index after the last descendant.
    next: usize,
}

/// Stands for a child that is not there, so that readers need no `unwrap`.
static ABSENT: Entry = Entry { kind: "", field: "", named: false, range: 0..0, next: 0 };

impl Syntax {
    pub fn empty(module: u32) -> Syntax {
        Syntax::new(Draft::new("", module), Vec::new())
    }

    fn new(draft: Draft, entries: Vec<Entry>) -> Syntax {
        Syntax { module: draft.module, draft: Arc::new(draft), entries: Arc::new(entries) }
    }

    /// The same tree under another module number.
    pub(super) fn as_module(&self, module: u32) -> Syntax {
        Syntax { module, draft: self.draft.clone(), entries: self.entries.clone() }
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span { module: self.module, ..self.draft.span(range) }
    }

    pub fn parse(draft: Draft, max_depth: usize) -> Result<Syntax> {
        thread_local! {
         /// Keeps its pools of memory from one keystroke to the next.
         static PARSER: RefCell<Parser> = RefCell::new(Parser::new());
        }
        let tree = PARSER.with_borrow_mut(|parser| {
            parser.set_language(&LANGUAGE).ok().and_then(|()| parser.parse(draft.text(), None))
        });
        let Some(tree) = tree.filter(|tree| !tree.root_node().has_error()) else {
            return Err(Error::new(Code::XPST0003, "the text is not a query"));
        };
        let mut entries: Vec<Entry> = Vec::new();
        // The open nodes, each with the depth of its children.
        let mut open: Vec<(usize, usize)> = Vec::new();
        let mut cursor = tree.walk();
        loop {
            let node = cursor.node();
            if !node.is_extra() {
                let kind = LANGUAGE.node_kind_for_id(node.kind_id()).unwrap_or_default();
                let field = cursor.field_id().and_then(|id| LANGUAGE.field_name_for_id(id.get()));
                // These are flat here, but nest in the resolved tree.
                let nests = matches!(kind, "path_expr" | "quantified_expr");
                let levels = if nests { node.named_child_count() } else { 1 };
                let depth = open.last().map_or(0, |(_, depth)| *depth) + levels;
                if depth > max_depth {
                    let error = error!(
                        XPDY0130,
                        "expressions nest over {max_depth} levels deep; to allow more, raise \
                         `query-depth` under [limits] in xqlens.toml"
                    );
                    return Err(error.at(draft.span(node.byte_range())));
                }
                let index = entries.len();
                entries.push(Entry {
                    kind,
                    field: field.unwrap_or_default(),
                    named: node.is_named(),
                    range: node.byte_range(),
                    next: index + 1,
                });
                if cursor.goto_first_child() {
                    open.push((index, depth));
                    continue;
                }
            }
            while !cursor.goto_next_sibling() {
                let Some((parent, _)) = open.pop() else { return Ok(Syntax::new(draft, entries)) };
                entries[parent].next = entries.len();
                cursor.goto_parent();
            }
        }
    }

    /// The whole text as repaired.
    pub fn text(&self) -> &str {
        self.draft.text()
    }

    pub fn root(&self) -> Node<'_> {
        Node { syntax: self, index: 0 }
    }

    /// The node that has this [`Node::index`].
    pub(crate) fn node(&self, index: usize) -> Node<'_> {
        Node { syntax: self, index }
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.entries.len()).map(|index| Node { syntax: self, index })
    }
}

#[derive(Clone, Copy)]
pub struct Node<'t> {
    syntax: &'t Syntax,
    index: usize,
}

impl<'t> Node<'t> {
    fn entry(self) -> &'t Entry {
        self.syntax.entries.get(self.index).unwrap_or(&ABSENT)
    }

    pub(crate) fn index(self) -> usize {
        self.index
    }

    fn or_absent(self, node: Option<Node<'t>>) -> Node<'t> {
        node.unwrap_or(Node { index: usize::MAX, ..self })
    }

    /// The name of the rule, or the text of a fixed token.
    pub fn kind(self) -> &'static str {
        self.entry().kind
    }

    /// Whether this is a keyword or a sign.
    pub fn is_fixed(self) -> bool {
        !self.entry().named
    }

    /// The text as repaired.
    pub fn text(self) -> &'t str {
        self.syntax.draft.text().get(self.entry().range.clone()).unwrap_or_default()
    }

    pub fn text_after(self) -> &'t str {
        self.syntax.draft.text().get(self.entry().range.end..).unwrap_or_default()
    }

    /// The text between this node and a later one.
    pub fn gap_before(self, later: Node<'t>) -> &'t str {
        let gap = self.entry().range.end..later.entry().range.start;
        self.syntax.draft.text().get(gap).unwrap_or_default()
    }

    /// The place in the original text.
    pub fn span(self) -> Span {
        self.syntax.span(self.entry().range.clone())
    }

    /// The place of some bytes of [`Self::text`].
    pub fn span_of(self, part: Range<usize>) -> Span {
        let start = self.entry().range.start;
        self.syntax.span(start + part.start..start + part.end)
    }

    /// Whether a repair supplied all of this node.
    pub fn is_invented(self) -> bool {
        self.span().range().is_empty()
    }

    /// Whether a repair supplied the end of this node.
    pub fn is_unfinished(self) -> bool {
        self.syntax.draft.is_invented(self.entry().range.end.saturating_sub(1))
    }

    /// Whether a repair supplied any of this node.
    pub fn is_repaired(self) -> bool {
        self.span().range().len() < self.entry().range.len()
    }

    /// Whether a repair joined two items of this list.
    pub fn has_invented_comma(self) -> bool {
        self.children().any(|child| child.kind() == "," && child.is_invented())
    }

    /// The children, tokens included.
    pub fn children(self) -> impl Iterator<Item = Node<'t>> + Clone {
        let end = self.entry().next;
        let at = move |index| (index < end).then_some(Node { index, ..self });
        std::iter::successors(at(self.index.saturating_add(1)), move |child| at(child.entry().next))
    }

    /// The children that are not fixed tokens.
    pub fn parts(self) -> impl Iterator<Item = Node<'t>> {
        self.children().filter(|child| child.entry().named)
    }

    pub fn parts_of(self, kind: &'static str) -> impl Iterator<Item = Node<'t>> {
        self.parts().filter(move |part| part.kind() == kind)
    }

    pub fn first_child(self) -> Node<'t> {
        self.or_absent(self.children().next())
    }

    pub fn first_part(self) -> Node<'t> {
        self.or_absent(self.parts().next())
    }

    pub fn fields(self, name: &'static str) -> impl Iterator<Item = Node<'t>> {
        self.children().filter(move |child| child.entry().field == name)
    }

    pub fn optional(self, name: &'static str) -> Option<Node<'t>> {
        self.fields(name).next()
    }

    /// A field that the grammar requires.
    pub fn field(self, name: &'static str) -> Node<'t> {
        self.or_absent(self.optional(name))
    }

    /// Whether the fixed token `word` is a child.
    pub fn has(self, word: &str) -> bool {
        self.children().any(|child| !child.entry().named && child.kind() == word)
    }
}
