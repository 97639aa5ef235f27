//! The linked tree that html5ever builds, and what building it may cost.
//!
//! The standard's algorithm searches the open elements for many tags, and opens formatting elements
//! again in each new paragraph. A small text can so take quadratic time or room. Both are counted,
//! and the text is refused when either is out of all proportion.

use std::borrow::Cow;
use std::cell::{Cell, Ref, RefCell};
use std::num::NonZero;
use std::ops::Range;

use html5ever::tendril::StrTendril;
use html5ever::tree_builder::{ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::{Attribute, LocalName, QualName, local_name, ns};

use super::Refusal;
use crate::memory;

/// Steps of the parser that each byte pays for.
const STEPS_PER_BYTE: usize = 200;
const FREE_STEPS: usize = 1_000_000;
/// The steps that it takes to compare two formatting elements, for each attribute.
const COMPARISON: usize = 20;
/// Bytes of elements and attributes that each byte pays for.
const GROWTH_PER_BYTE: usize = 8;
const FREE_GROWTH: usize = 10_000_000;
/// What an element or an attribute counts, beside its value.
const NODE_BYTES: usize = 16;

/// The parser asks only for the names of elements.
static NO_NAME: QualName = QualName { prefix: None, ns: ns!(), local: local_name!("") };

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Handle(NonZero<u32>);

pub(super) const DOCUMENT: Handle = Handle(NonZero::<u32>::MIN);

pub(super) enum Content {
    Document,
    Element(Element),
    Text(StrTendril),
    Comment(StrTendril),
}

pub(super) struct Element {
    pub name: QualName,
    pub attributes: Vec<Attribute>,
    /// Whether its range starts with its own start tag. The parser makes up others, such as `tbody`.
    pub is_written: bool,
    is_closed: bool,
    /// Whether it is MathML's `annotation-xml` with HTML inside.
    holds_html: bool,
}

pub(super) struct Node {
    pub content: Content,
    pub range: Range<u32>,
    pub parent: Option<Handle>,
    pub first_child: Option<Handle>,
    pub next: Option<Handle>,
    last_child: Option<Handle>,
    previous: Option<Handle>,
    /// As it was when the node was placed.
    depth: u32,
    /// The formatting elements around it and their attributes, as they were then.
    formatting: u32,
}

pub(super) struct Dom(Vec<Node>);

impl std::ops::Index<Handle> for Dom {
    type Output = Node;

    fn index(&self, handle: Handle) -> &Node {
        &self.0[handle.0.get() as usize - 1]
    }
}

impl std::ops::IndexMut<Handle> for Dom {
    fn index_mut(&mut self, handle: Handle) -> &mut Node {
        &mut self.0[handle.0.get() as usize - 1]
    }
}

impl Dom {
    fn add(&mut self, content: Content, range: Range<u32>) -> Handle {
        let handle = Handle(DOCUMENT.0.saturating_add(self.0.len() as u32));
        self.0.push(Node {
            content,
            range,
            parent: None,
            first_child: None,
            next: None,
            last_child: None,
            previous: None,
            depth: 0,
            formatting: 0,
        });
        handle
    }

    fn detach(&mut self, node: Handle) {
        let Some(parent) = self[node].parent.take() else { return };
        let previous = self[node].previous.take();
        let next = self[node].next.take();
        self.link(parent, previous, next);
    }

    /// Makes two children neighbours. `None` stands for the parent's start or end.
    fn link(&mut self, parent: Handle, left: Option<Handle>, right: Option<Handle>) {
        match left {
            Some(left) => self[left].next = right,
            None => self[parent].first_child = right,
        }
        match right {
            Some(right) => self[right].previous = left,
            None => self[parent].last_child = left,
        }
    }

    fn child_before(&self, parent: Handle, next: Option<Handle>) -> Option<Handle> {
        next.map_or(self[parent].last_child, |next| self[next].previous)
    }

    fn insert(&mut self, parent: Handle, node: Handle, next: Option<Handle>) {
        self.detach(node);
        self.link(parent, self.child_before(parent, next), Some(node));
        self.link(parent, Some(node), next);
        self[node].parent = Some(parent);
    }
}

pub(super) struct Sink {
    dom: RefCell<Dom>,
    /// The place of the latest tag, comment or DOCTYPE.
    markup: RefCell<Range<u32>>,
    /// The name of that tag, if it is a start tag and no text has come since.
    opened: RefCell<Option<LocalName>>,
    /// The place of the latest run of text. In a table it is added only when the next tag comes.
    text: RefCell<Range<u32>>,
    /// The node that was last added or closed.
    current: Cell<Handle>,
    steps_left: Cell<usize>,
    growth_left: Cell<usize>,
    most_nodes: usize,
    depth_limit: usize,
    is_too_deep: Cell<bool>,
}

impl Sink {
    pub fn new(length: usize, depth_limit: usize) -> Sink {
        let mut dom = Dom(Vec::new());
        dom.add(Content::Document, 0..length as u32);
        // Enough to reach the greatest depth once.
        let descent = depth_limit.saturating_pow(2).saturating_mul(3);
        let steps = length.saturating_mul(STEPS_PER_BYTE).saturating_add(FREE_STEPS);
        let growth = length.saturating_mul(GROWTH_PER_BYTE).saturating_add(FREE_GROWTH);
        Sink {
            dom: RefCell::new(dom),
            markup: RefCell::default(),
            opened: RefCell::default(),
            text: RefCell::default(),
            current: Cell::new(DOCUMENT),
            steps_left: Cell::new(steps.saturating_add(descent)),
            growth_left: Cell::new(growth),
            // The list doubles as it grows, and the node table needs room too.
            most_nodes: memory::ceiling().map_or(usize::MAX, |it| it / 4 / size_of::<Node>()),
            depth_limit,
            is_too_deep: Cell::new(false),
        }
    }

    pub fn into_dom(self) -> Dom {
        self.dom.into_inner()
    }

    pub fn spend(&self, steps: usize) {
        self.steps_left.update(|left| left.saturating_sub(steps));
    }

    /// Fails if the text up to `offset` has passed a limit.
    pub fn check(&self, offset: usize) -> Result<(), Refusal> {
        if self.is_too_deep.get() {
            Err(Refusal::too_deep(self.markup.borrow().start as usize, self.depth_limit))
        } else if self.steps_left.get() == 0 {
            let cause = "so many elements are left open, or have so many attributes, that this \
                HTML takes too long to parse; to allow more, raise `document-depth` under \
                [limits] in xqlens.toml";
            Err(Refusal { offset, cause: cause.into() })
        } else if self.growth_left.get() == 0 {
            let cause = "HTML's rules repeat the formatting elements that are left open here so \
                often that the document grows too large; close them";
            Err(Refusal { offset, cause: cause.into() })
        } else if self.dom.borrow().0.len() > self.most_nodes {
            let cause = "this HTML has more nodes than the limit on this process's memory allows";
            Err(Refusal { offset, cause: cause.into() })
        } else {
            Ok(())
        }
    }

    pub fn begin_markup(&self, range: Range<usize>, opened: Option<&LocalName>) {
        self.markup.replace(range.start as u32..range.end as u32);
        self.opened.replace(opened.cloned());
    }

    pub fn begin_text(&self, range: Range<usize>) {
        let mut text = self.text.borrow_mut();
        if text.end as usize != range.start {
            text.start = range.start as u32;
        }
        text.end = range.end as u32;
        self.begin_markup(range, None);
    }

    /// Lets the element that the latest end tag closes reach to the end of that tag.
    pub fn close(&self, name: &LocalName) {
        let dom = &mut *self.dom.borrow_mut();
        let mut next = Some(self.current.get());
        while let Some(handle) = next {
            self.spend(1);
            let node = &mut dom[handle];
            next = node.parent;
            if let Content::Element(element) = &mut node.content
                && !element.is_closed
                && element.name.local.eq_ignore_ascii_case(name)
            {
                element.is_closed = true;
                node.range.end = self.markup.borrow().end;
                return self.current.set(handle);
            }
        }
    }

    fn place(&self, parent: Handle, child: NodeOrText<Handle>, next: Option<Handle>) {
        let dom = &mut *self.dom.borrow_mut();
        let node = match child {
            NodeOrText::AppendNode(node) => node,
            NodeOrText::AppendText(text) => {
                let range = self.text.borrow().clone();
                if let Some(before) = dom.child_before(parent, next)
                    && let Node { content: Content::Text(known), range: own, .. } = &mut dom[before]
                {
                    known.push_tendril(&text);
                    own.end = own.end.max(range.end);
                    return;
                }
                dom.add(Content::Text(text), range)
            }
        };
        dom.insert(parent, node, next);
        self.current.set(node);
        let Content::Element(element) = &dom[node].content else { return };
        let mut formatting = dom[parent].formatting;
        if is_formatting(&element.name.local) {
            // The parser compares it with each one that is open, without asking the sink.
            let own = 1 + element.attributes.len();
            let open = formatting.min(dom[parent].depth) as usize;
            if element.is_written {
                self.spend((formatting as usize + own * open) * COMPARISON / 2);
            }
            formatting = formatting.saturating_add(own as u32);
        }
        dom[node].formatting = formatting;
        dom[node].depth = dom[parent].depth + 1;
        if dom[node].depth as usize > self.depth_limit {
            self.is_too_deep.set(true);
        }
    }
}

fn is_formatting(name: &str) -> bool {
    matches!(name, "a" | "b" | "i" | "s" | "u" | "em" | "tt" | "big" | "code" | "font" | "nobr")
        || matches!(name, "small" | "strike" | "strong")
}

impl TreeSink for Sink {
    type Handle = Handle;
    type Output = ();
    type ElemName<'a> = Ref<'a, QualName>;

    fn finish(self) {}

    fn parse_error(&self, _: Cow<'static, str>) {}

    fn set_quirks_mode(&self, _: QuirksMode) {}

    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}

    fn get_document(&self) -> Handle {
        DOCUMENT
    }

    fn elem_name<'a>(&'a self, target: &'a Handle) -> Ref<'a, QualName> {
        self.spend(1);
        Ref::map(self.dom.borrow(), |dom| match &dom[*target].content {
            Content::Element(element) => &element.name,
            _ => &NO_NAME,
        })
    }

    fn same_node(&self, one: &Handle, other: &Handle) -> bool {
        self.spend(1);
        one == other
    }

    fn create_element(
        &self,
        name: QualName,
        attributes: Vec<Attribute>,
        flags: ElementFlags,
    ) -> Handle {
        let bytes: usize = attributes.iter().map(|it| NODE_BYTES + it.value.len()).sum();
        self.growth_left.update(|left| left.saturating_sub(NODE_BYTES + bytes));
        let opened = self.opened.borrow();
        let is_written = opened.as_ref().is_some_and(|tag| tag.eq_ignore_ascii_case(&name.local));
        let Range { start, end } = *self.markup.borrow();
        let holds_html = flags.mathml_annotation_xml_integration_point;
        let element = Element { name, attributes, is_written, is_closed: false, holds_html };
        let range = start..if is_written { end } else { start };
        self.dom.borrow_mut().add(Content::Element(element), range)
    }

    fn create_comment(&self, text: StrTendril) -> Handle {
        self.dom.borrow_mut().add(Content::Comment(text), self.markup.borrow().clone())
    }

    /// Only an XML parser calls this. In HTML, `<?a?>` is a comment.
    fn create_pi(&self, _: StrTendril, data: StrTendril) -> Handle {
        self.create_comment(data)
    }

    fn append(&self, parent: &Handle, child: NodeOrText<Handle>) {
        self.place(*parent, child, None);
    }

    fn append_before_sibling(&self, sibling: &Handle, child: NodeOrText<Handle>) {
        let parent = self.dom.borrow()[*sibling].parent;
        if let Some(parent) = parent {
            self.place(parent, child, Some(*sibling));
        }
    }

    fn append_based_on_parent_node(
        &self,
        element: &Handle,
        previous: &Handle,
        child: NodeOrText<Handle>,
    ) {
        let has_parent = self.dom.borrow()[*element].parent.is_some();
        if has_parent {
            self.append_before_sibling(element, child);
        } else {
            self.append(previous, child);
        }
    }

    /// A template's content becomes its children, where a query can find it.
    fn get_template_contents(&self, template: &Handle) -> Handle {
        *template
    }

    fn allow_declarative_shadow_roots(&self, _: &Handle) -> bool {
        false
    }

    fn add_attrs_if_missing(&self, target: &Handle, attributes: Vec<Attribute>) {
        if let Content::Element(element) = &mut self.dom.borrow_mut()[*target].content {
            for attribute in attributes {
                self.spend(element.attributes.len());
                if element.attributes.iter().all(|known| known.name != attribute.name) {
                    element.attributes.push(attribute);
                }
            }
        }
    }

    fn remove_from_parent(&self, target: &Handle) {
        self.dom.borrow_mut().detach(*target);
    }

    fn reparent_children(&self, node: &Handle, parent: &Handle) {
        let dom = &mut *self.dom.borrow_mut();
        while let Some(child) = dom[*node].first_child {
            self.spend(1);
            dom.insert(*parent, child, None);
        }
    }

    fn is_mathml_annotation_xml_integration_point(&self, handle: &Handle) -> bool {
        matches!(&self.dom.borrow()[*handle].content, Content::Element(it) if it.holds_html)
    }
}
