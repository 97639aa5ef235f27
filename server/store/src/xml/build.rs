//! Copies roxmltree's tree into the node table, with prefixes, attribute types and source ranges.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;
use roxmltree::{Document, NodeType};
use rustc_hash::FxHashMap;
use xqlens_xdm::{NameNumber, Pre, QName, TreeBuilder};

use super::Fault;
use super::dtd::{AttributeType, Dtd};
use super::offsets::Offsets;

type Parsed<'a> = roxmltree::Node<'a, 'a>;

pub(super) struct Copier<'a> {
    text: &'a str,
    dtd: &'a Dtd,
    /// `None` for a tree that no file holds.
    offsets: Option<&'a Offsets>,
    builder: TreeBuilder,
    /// By lexical name, with the namespace that it last had.
    names: FxHashMap<&'a str, (&'a str, NameNumber)>,
    xmlns: memmem::Finder<'static>,
    /// Where "xmlns" next occurs; 0 before the first search.
    next_xmlns: usize,
}

impl<'a> Copier<'a> {
    /// Makes a document of the children of `top`. A fault's offset is one of the parsed text.
    pub fn copy(
        document: &'a Document<'a>,
        top: Parsed<'a>,
        dtd: &'a Dtd,
        offsets: Option<&'a Offsets>,
        depth_limit: usize,
    ) -> Result<TreeBuilder, Fault> {
        let (text, builder, names) =
            (document.input_text(), TreeBuilder::new(), FxHashMap::default());
        let mut copier = Copier {
            text,
            dtd,
            offsets,
            builder,
            names,
            xmlns: memmem::Finder::new("xmlns"),
            next_xmlns: 0,
        };
        let (nodes, text_bytes) = top.descendants().fold((0, 0), |(nodes, bytes), node| {
            let own = if node.is_text() { node.text().map_or(0, str::len) } else { 0 };
            (nodes + 1 + node.attributes().len(), bytes + own)
        });
        copier.builder.reserve(nodes, text_bytes);
        let root = copier.builder.start_document();
        if let Some(offsets) = offsets {
            copier.builder.set_source_range(root, 0..offsets.source_length());
        }
        let mut open = Vec::new();
        for node in top.descendants().skip(1) {
            let range = node.range();
            while open.pop_if(|end| *end <= range.start).is_some() {
                copier.builder.end();
            }
            if node.is_element() {
                if open.len() >= depth_limit {
                    return Err(Fault::too_deep(range.start, depth_limit));
                }
                open.push(range.end);
                copier.element(node);
            } else {
                copier.leaf(node);
            }
        }
        Ok(copier.builder)
    }

    fn element(&mut self, node: Parsed<'a>) {
        let (range, name) = (node.range(), node.tag_name());
        // The local name is a slice of the input, so its address shows where the prefix ends.
        let local_start = name.name().as_ptr().addr() - self.text.as_ptr().addr();
        let lexical = &self.text[range.start + 1..local_start + name.name().len()];
        let number = self.name(lexical, name.namespace());
        let pre = self.builder.start_parsed_element(number);
        if self.next_xmlns < range.end {
            self.declare_namespaces(node);
        }
        self.place(pre, range);
        let declared = self.dtd.attributes(lexical);
        for attribute in node.attributes() {
            let lexical = &self.text[attribute.range_qname()];
            let kind = match declared.iter().find(|declared| declared.name == lexical) {
                _ if lexical == "xml:id" => AttributeType::Id,
                Some(declared) => declared.kind,
                None => AttributeType::Text,
            };
            let number = self.name(lexical, attribute.namespace());
            let pre = self.builder.parsed_attribute(number, &kind.normalize(attribute.value()));
            match kind {
                AttributeType::Id => self.builder.mark_id(pre),
                AttributeType::IdRef => self.builder.mark_idref(pre),
                AttributeType::Text | AttributeType::Tokens => {}
            }
            self.place(pre, attribute.range());
        }
    }

    /// roxmltree lists all bindings in scope, an element's own first. Counting "xmlns" in the
    /// start tag bounds how many those are, and spares nearly every element the list.
    fn declare_namespaces(&mut self, node: Parsed<'a>) {
        let Range { start, end } = node.range();
        let end = node.first_child().map_or(end, |child| child.range().start);
        let mut own = 0;
        while self.next_xmlns < end {
            own += usize::from(self.next_xmlns > start);
            let from = self.next_xmlns + 1;
            let found = self.xmlns.find(&self.text.as_bytes()[from..]);
            self.next_xmlns = found.map_or(usize::MAX, |at| from + at);
        }
        for namespace in node.namespaces().take(own) {
            self.builder.declare(namespace.name().unwrap_or_default(), namespace.uri());
        }
    }

    fn leaf(&mut self, node: Parsed<'a>) {
        let mut range = node.range();
        let text = node.text().unwrap_or_default();
        let pre = match (node.node_type(), node.pi()) {
            (_, Some(pi)) => {
                let data = unix_lines(pi.value.unwrap_or_default());
                self.builder.processing_instruction(pi.target, &data)
            }
            (NodeType::Comment, _) => self.builder.comment(&unix_lines(text)),
            _ => {
                let Some(pre) = self.builder.text(text) else { return };
                if !matches!(self.text.as_bytes()[range.end..], [b'<', next, ..] if next != b'!') {
                    range.end = self.end_of_merged_text(node).unwrap_or(range.end);
                }
                pre
            }
        };
        self.place(pre, range);
    }

    /// roxmltree gives text that CDATA sections interrupt the range of its first piece.
    fn end_of_merged_text(&self, node: Parsed<'a>) -> Option<usize> {
        match node.next_sibling() {
            Some(next) => Some(next.range().start),
            None => self.text[..node.parent()?.range().end].rfind('<'),
        }
    }

    fn place(&mut self, pre: Pre, range: Range<usize>) {
        if let Some(offsets) = self.offsets {
            self.builder.set_source_range(pre, offsets.source_range(range));
        }
    }

    fn name(&mut self, lexical: &'a str, uri: Option<&'a str>) -> NameNumber {
        let uri = uri.unwrap_or_default();
        match self.names.get(lexical) {
            Some(&(known, number)) if std::ptr::eq(known, uri) || known == uri => number,
            _ => {
                let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
                let number = self.builder.intern(&QName::new(prefix, uri, local));
                self.names.insert(lexical, (uri, number));
                number
            }
        }
    }
}

/// roxmltree leaves the line ends of comments and processing instructions as they are.
fn unix_lines(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").into() } else { text.into() }
}
