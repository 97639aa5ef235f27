//! Copies roxmltree's tree into the node table, with prefixes, attribute types and source ranges.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;
use roxmltree::NodeType;
use rustc_hash::FxHashMap;
use xqlens_xdm::{NameNumber, Pre, TreeBuilder, ns};

use super::disguise::Disguise;
use super::dtd::{AttributeLists, AttributeType};
use super::offsets::Offsets;
use super::pieces::Piece;
use super::{XmlError, shared};

type Parsed<'a> = roxmltree::Node<'a, 'a>;

/// How the parsed text relates to the document.
#[derive(Clone, Copy)]
pub(super) struct Preparation<'d> {
    pub declared: &'d AttributeLists,
    pub offsets: &'d Offsets,
    pub disguise: Disguise,
    /// False for a tree that no file holds.
    pub has_ranges: bool,
}

/// A document, of the pieces that have been added so far.
pub(super) struct Assembly<'d> {
    pub builder: TreeBuilder,
    prepared: Preparation<'d>,
    depth_limit: usize,
    open: Vec<Open>,
}

struct Open {
    pre: Pre,
    /// In the whole text.
    start: usize,
    /// In the latest piece.
    end: usize,
}

impl<'d> Assembly<'d> {
    pub fn new(prepared: Preparation<'d>, depth_limit: usize) -> Assembly<'d> {
        let mut builder = TreeBuilder::new();
        let root = builder.start_document();
        if prepared.has_ranges {
            builder.set_source_range(root, prepared.offsets.whole_file());
        }
        Assembly { builder, prepared, depth_limit, open: Vec::new() }
    }

    /// Adds what lies below `top` in the next piece. An error's offset is one of the whole text.
    pub fn add<'a>(&mut self, piece: &Piece, top: Parsed<'a>) -> Result<(), XmlError> {
        let mut copier = Copier {
            text: top.document().input_text(),
            shift: piece.offset.wrapping_sub(piece.body.start),
            prepared: self.prepared,
            builder: &mut self.builder,
            names: FxHashMap::default(),
            xmlns: memmem::Finder::new("xmlns"),
            next_xmlns: 0,
            misnamed: None,
        };
        let mut nodes = top.descendants().skip(1);
        for (open, again) in self.open.iter_mut().zip(nodes.by_ref().take(piece.reopened)) {
            open.end = again.range().end;
            if open.end <= piece.body.end {
                let range = open.start..open.end.wrapping_add(copier.shift);
                copier.place_in_whole(open.pre, range);
            }
        }
        for node in nodes {
            let range = node.range();
            while self.open.pop_if(|open| open.end <= range.start).is_some() {
                copier.builder.end();
            }
            let start = range.start.wrapping_add(copier.shift);
            let parent_start = self.open.last().map_or(0, |parent| parent.start);
            if node.is_element() {
                if self.open.len() >= self.depth_limit {
                    return Err(XmlError::too_deep(start, self.depth_limit));
                }
                let pre = copier.element(node);
                copier.note_entity(pre, start, parent_start);
                self.open.push(Open { pre, start, end: range.end });
                if let Some(cause) = copier.misnamed.take() {
                    return Err(XmlError::new(start, cause));
                }
            } else if let Some(pre) = copier.leaf(node)
                && node.is_pi()
            {
                copier.note_entity(pre, start, parent_start);
            }
        }
        while self.open.pop_if(|open| open.end <= piece.body.end).is_some() {
            copier.builder.end();
        }
        Ok(())
    }
}

struct Copier<'a, 'b> {
    text: &'a str,
    /// What turns an offset in `text` into one in the whole text.
    shift: usize,
    prepared: Preparation<'b>,
    builder: &'b mut TreeBuilder,
    /// By lexical name, with the namespace that it last had.
    names: FxHashMap<&'a str, (&'a str, NameNumber)>,
    xmlns: memmem::Finder<'static>,
    /// Where "xmlns" next occurs; 0 before the first search.
    next_xmlns: usize,
    /// A breach of the rules for namespaces in the latest element, which roxmltree lets pass.
    misnamed: Option<String>,
}

impl<'a> Copier<'a, '_> {
    fn element(&mut self, node: Parsed<'a>) -> Pre {
        let range = node.range();
        let name = node.tag_name();
        // The local name is a slice of the input, so its address shows where the prefix ends.
        let local_start = name.name().as_ptr().addr() - self.text.as_ptr().addr();
        let lexical = &self.text[range.start + 1..local_start + name.name().len()];
        let number = self.name(lexical, name.namespace());
        let pre = self.builder.start_parsed_element(number);
        if self.next_xmlns < range.end {
            self.declare_namespaces(node);
        }
        self.place(pre, range);
        let Preparation { declared, disguise, .. } = self.prepared;
        let declared = declared.get(&*disguise.name(lexical)).map_or(&[][..], Vec::as_slice);
        for attribute in node.attributes() {
            let lexical = &self.text[attribute.range_qname()];
            let kind = match declared.iter().find(|declared| declared.name == lexical) {
                _ if lexical == "xml:id" => AttributeType::Id,
                Some(declared) => declared.kind,
                None => AttributeType::Text,
            };
            let number = self.name(lexical, attribute.namespace());
            let value = disguise.text(attribute.value());
            let pre = self.builder.parsed_attribute(number, &kind.normalize(&value));
            match kind {
                AttributeType::Id => self.builder.mark_id(pre),
                AttributeType::IdRef => self.builder.mark_idref(pre),
                AttributeType::Text | AttributeType::Tokens => {}
            }
            self.place(pre, attribute.range());
        }
        pre
    }

    /// roxmltree lists all bindings in scope, an element's own first. Counting "xmlns" in the
    /// start tag bounds how many those are, and spares nearly every element the list.
    fn declare_namespaces(&mut self, node: Parsed<'a>) {
        let Range { start, end } = node.range();
        let end = node.first_child().map_or(end, |child| child.range().start);
        let mut own = 0;
        while self.next_xmlns < end {
            own += usize::from(self.next_xmlns > start);
            if self.next_xmlns > start && is_prefixed_attribute(self.text, start, self.next_xmlns) {
                let cause = "an attribute with a prefix and the local name xmlns is not supported";
                self.misnamed = Some(cause.to_owned());
            }
            let from = self.next_xmlns + 1;
            let found = self.xmlns.find(&self.text.as_bytes()[from..]);
            self.next_xmlns = found.map_or(usize::MAX, |at| from + at);
        }
        for namespace in node.namespaces().take(own) {
            if namespace.name() == Some("xmlns") {
                self.misnamed = Some("the prefix xmlns may not be declared".to_owned());
            }
            let uri = self.prepared.disguise.text(namespace.uri());
            self.builder.declare(namespace.name().unwrap_or_default(), &uri);
        }
    }

    /// Gives a node the URI of the external entity that holds it but not its parent.
    #[inline]
    fn note_entity(&mut self, pre: Pre, start: usize, parent_start: usize) {
        if let Some(entity) = self.prepared.offsets.innermost_entity(start)
            && parent_start < entity.parsed.start
        {
            self.builder.set_entity_uri(pre, entity.uri.clone());
        }
    }

    fn leaf(&mut self, node: Parsed<'a>) -> Option<Pre> {
        let mut range = node.range();
        let text = node.text().unwrap_or_default();
        let pre = match (node.node_type(), node.pi()) {
            (_, Some(pi)) => {
                let data = unix_lines(pi.value.unwrap_or_default());
                self.builder.processing_instruction(pi.target, &data)
            }
            (NodeType::Comment, _) => self.builder.comment(&unix_lines(text)),
            _ => {
                let pre = self.builder.text(&self.prepared.disguise.text(text))?;
                if !matches!(self.text.as_bytes()[range.end..], [b'<', next, ..] if next != b'!') {
                    range.end = self.end_of_merged_text(node).unwrap_or(range.end);
                }
                pre
            }
        };
        self.place(pre, range);
        Some(pre)
    }

    /// roxmltree gives text that CDATA sections interrupt the range of its first piece.
    fn end_of_merged_text(&self, node: Parsed<'a>) -> Option<usize> {
        match node.next_sibling() {
            Some(next) => Some(next.range().start),
            None => self.text[..node.parent()?.range().end].rfind('<'),
        }
    }

    fn place(&mut self, pre: Pre, range: Range<usize>) {
        self.place_in_whole(
            pre,
            range.start.wrapping_add(self.shift)..range.end.wrapping_add(self.shift),
        );
    }

    fn place_in_whole(&mut self, pre: Pre, range: Range<usize>) {
        if self.prepared.has_ranges {
            self.builder.set_source_range(pre, self.prepared.offsets.source_range(range));
        }
    }

    fn name(&mut self, lexical: &'a str, uri: Option<&'a str>) -> NameNumber {
        let uri = uri.unwrap_or_default();
        match self.names.get(lexical) {
            Some(&(known, number)) if std::ptr::eq(known, uri) || known == uri => number,
            _ => {
                match lexical.split_once(':') {
                    Some(("", _)) => {
                        self.misnamed = Some(format!("the name {lexical} starts with a colon"));
                    }
                    Some((prefix, _)) if uri.is_empty() => {
                        self.misnamed = Some(format!("the prefix {prefix} has an empty namespace"));
                    }
                    _ => {}
                }
                let disguise = self.prepared.disguise;
                let name = match disguise.name(lexical) {
                    Cow::Owned(revealed) => shared::name(&revealed, ns::XML),
                    Cow::Borrowed(_) => shared::name(lexical, &disguise.text(uri)),
                };
                let number = self.builder.intern(&name);
                self.names.insert(lexical, (uri, number));
                number
            }
        }
    }
}

/// Whether the "xmlns" at `at` is as in `p:xmlns="u"`, which roxmltree takes for a declaration.
fn is_prefixed_attribute(text: &str, tag: usize, at: usize) -> bool {
    let open_quote = |open: Option<char>, c| match open {
        None => matches!(c, '"' | '\'').then_some(c),
        Some(quote) => (c != quote).then_some(quote),
    };
    text[..at].ends_with(':')
        && text[at + "xmlns".len()..].trim_ascii_start().starts_with('=')
        && text[tag..at].chars().fold(None, open_quote).is_none()
}

/// roxmltree leaves the line ends of comments and processing instructions as they are.
fn unix_lines(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").into() } else { text.into() }
}
