//! Builds the content of elements and documents: <https://www.w3.org/TR/xquery-31/#id-content>.
//!
//! One [`Content`] serves a whole tree. A constructor whose result would only be copied into another
//! adds itself here instead, so a recursive transform writes each node once, not once for each level.

use std::ops::Range;

use xqlens_xdm::{
    CopyMode, Item, MAX_ITEMS, Node, NodeKind, Pre, QName, Result, Str, TreeBuilder, bail,
};

#[derive(Default)]
pub(crate) struct Content {
    builder: TreeBuilder,
    /// Of the constructor whose content is being added.
    place: Place,
    /// Held back until the first child, because a later namespace may change a prefix.
    start_tag: Option<StartTag>,
    namespaces: Vec<(Str, Str)>,
    /// Each with its part of `values`.
    attributes: Vec<(QName, Range<usize>)>,
    values: String,
    after_atomic: bool,
    /// The number of nodes added so far.
    size: usize,
}

/// What is set aside while a child element is built.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    mode: CopyMode,
    in_document: bool,
    /// The innermost element that counts as a copy, or else the root.
    top: Pre,
}

struct StartTag {
    name: QName,
    /// How many of the namespaces come from declaration attributes.
    declared: usize,
    is_copy: bool,
}

impl Content {
    pub fn of_document(mode: CopyMode) -> Content {
        let mut content = Content::default();
        content.builder.start_document();
        content.place = Place { mode, in_document: true, top: 0 };
        content
    }

    pub fn finish(self) -> TreeBuilder {
        self.builder
    }

    /// Whether an element that is built here under `mode` is just what a copy of it would be.
    pub fn takes_copies_in_place(&self, mode: CopyMode) -> bool {
        mode == CopyMode::default() && self.place.mode == mode
    }

    /// Gives what [`Content::end_element`] needs.
    pub fn start_element(
        &mut self,
        name: QName,
        declarations: &[(Str, Str)],
        mode: CopyMode,
        is_copy: bool,
    ) -> Result<Place> {
        self.close_start_tag();
        self.grow(1)?;
        // A computed name may give a prefix another meaning than the constructors around it do.
        let agrees = |(prefix, uri): &&(Str, Str)| prefix != name.prefix() || uri == name.uri();
        self.namespaces.extend(declarations.iter().filter(agrees).cloned());
        self.start_tag = Some(StartTag { name, declared: self.namespaces.len(), is_copy });
        self.after_atomic = false;
        let inner = Place { mode, in_document: false, top: self.place.top };
        Ok(std::mem::replace(&mut self.place, inner))
    }

    pub fn end_element(&mut self, outer: Place) {
        self.close_start_tag();
        self.builder.end();
        self.place = outer;
        self.after_atomic = false;
    }

    /// Atomic values are joined by spaces only within one part of a constructor.
    pub fn start_part(&mut self) {
        self.after_atomic = false;
    }

    fn grow(&mut self, nodes: usize) -> Result<()> {
        self.size += nodes;
        if self.size > MAX_ITEMS {
            bail!(XPDY0130, "a constructor may copy at most {MAX_ITEMS} nodes");
        }
        Ok(())
    }

    #[inline]
    fn close_start_tag(&mut self) {
        if let Some(start_tag) = self.start_tag.take() {
            self.write_start_tag(start_tag);
        }
    }

    fn write_start_tag(&mut self, StartTag { mut name, is_copy, .. }: StartTag) {
        let namespaces = &self.namespaces;
        let clashes = |prefix: &str| {
            namespaces.iter().any(|(bound, uri)| bound == prefix && uri != name.uri())
        };
        if !name.uri().is_empty() && clashes(name.prefix()) {
            let mut prefixes = (0..u32::MAX).map(|number| format!("ns{number}"));
            let free = prefixes.find(|prefix| !clashes(prefix)).unwrap_or_default();
            name = QName::new(free, name.uri(), name.local());
        }
        let element = self.builder.start_element(&name);
        if self.place.mode.preserve_types {
            self.builder.mark_any_typed(element);
        }
        // A nested constructor is not a copy, so it inherits none of the bindings that its parent
        // has only for its own names.
        if is_copy {
            self.place.top = element;
        } else {
            self.builder.disinherit_within(self.place.top, namespaces);
        }
        for (prefix, uri) in self.namespaces.drain(..).filter(|(prefix, _)| prefix != name.prefix())
        {
            self.builder.declare(&prefix, &uri);
        }
        for (name, range) in self.attributes.drain(..) {
            self.builder.attribute(&name, &self.values[range]);
        }
        self.values.clear();
    }

    fn open_start_tag(&self, what: &str) -> Result<&StartTag> {
        match &self.start_tag {
            Some(start_tag) => Ok(start_tag),
            None if self.place.in_document => bail!(XPTY0004, "a document cannot hold {what}"),
            None => bail!(XQTY0024, "{what} must come before the element's other content"),
        }
    }

    pub fn attribute(&mut self, name: QName, value: &str) -> Result<()> {
        let start_tag = self.open_start_tag("an attribute")?;
        if self.attributes.iter().any(|(earlier, _)| *earlier == name) {
            bail!(XQDY0025, "<{}> is given the attribute {name} twice", start_tag.name);
        }
        let start = self.values.len();
        self.values.push_str(value);
        self.attributes.push((name, start..self.values.len()));
        self.after_atomic = false;
        Ok(())
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        let StartTag { name, declared, .. } = self.open_start_tag("a namespace")?;
        let namespaces = &self.namespaces;
        let clash = namespaces.iter().position(|(bound, other)| bound == prefix && other != uri);
        if clash.is_some_and(|index| index >= *declared || !namespaces[index].1.is_empty())
            || (prefix.is_empty() && name.uri().is_empty())
        {
            bail!(
                XQDY0102,
                "<{name}> cannot bind the prefix \"{prefix}\" to \"{uri}\": it has another meaning there"
            );
        }
        self.namespaces.push((prefix.into(), uri.into()));
        Ok(())
    }

    /// Adds what a text node holds.
    pub fn text_node(&mut self, text: &str) {
        self.after_atomic = false;
        self.text(text);
    }

    fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.close_start_tag();
            self.builder.text(text);
        }
    }

    /// Adds an item, and gives the work that it took. An array's members come separately.
    pub fn add(&mut self, item: &Item) -> Result<usize> {
        match item {
            Item::Atomic(value) => {
                if std::mem::replace(&mut self.after_atomic, true) {
                    self.text(" ");
                }
                match value.as_str() {
                    Some(text) => self.text(text),
                    None => self.text(&value.to_str()),
                }
                Ok(1 + value.as_str().map_or(0, str::len) / 64)
            }
            Item::Node(node) => self.add_node(node, node.pre()),
            Item::Array(_) => Ok(1),
            _ => bail!(XQTY0105, "{} cannot be the content of a node", item.describe()),
        }
    }

    /// Copies a node of the tree of `anchor`, and gives the work that it took.
    pub fn add_node(&mut self, anchor: &Node, pre: Pre) -> Result<usize> {
        let tree = anchor.tree();
        let copied = (tree.end(pre) - pre) as usize;
        let text = tree.string_value(pre);
        self.after_atomic = false;
        self.grow(copied)?;
        match (tree.kind(pre), tree.name(pre)) {
            (NodeKind::Attribute, Some(name)) => self.attribute(name.clone(), text)?,
            (NodeKind::Namespace, prefix) => {
                self.namespace(prefix.map_or("", QName::local), text)?
            }
            (NodeKind::Text, _) => self.text(text),
            (NodeKind::Document, _) if copied == 1 => {}
            _ => {
                self.close_start_tag();
                self.builder.copy(tree, pre, self.place.mode);
            }
        }
        Ok(copied + text.len() / 64)
    }
}
