//! Copies the linked tree into the node table, and changes what XML cannot hold.
//! <https://html.spec.whatwg.org/multipage/parsing.html#coercing-an-html-dom-into-an-infoset>

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use html5ever::{QualName, ns};
use rustc_hash::FxHashMap;
use xqlens_xdm::{QName, TreeBuilder, is_name_char, is_name_start, is_xml_char};

use super::dom::{Content, DOCUMENT, Dom, Element, Handle};
use super::{HtmlShape, Refusal, tag};

pub(super) fn copy(
    mut dom: Dom,
    text: &str,
    depth_limit: usize,
    shape: HtmlShape,
) -> Result<TreeBuilder, Refusal> {
    // An element without an end tag ends with its last child.
    let mut step = Some(Step::Enter(DOCUMENT));
    while let Some(now) = step {
        if let Step::Leave(node) = now
            && let Some(parent) = dom[node].parent
        {
            dom[parent].range.end = dom[parent].range.end.max(dom[node].range.end);
        }
        step = now.next(&dom);
    }

    let mut copier =
        Copier { builder: TreeBuilder::new(), text, shape, names: FxHashMap::default() };
    let mut depth = 0;
    for step in std::iter::successors(Some(Step::Enter(DOCUMENT)), |step| step.next(&dom)) {
        match step {
            Step::Enter(node) | Step::Leave(node) if is_left_out(&dom, node, shape) => {}
            Step::Enter(node) => {
                let node = &dom[node];
                depth += usize::from(matches!(node.content, Content::Element(_)));
                if depth > depth_limit {
                    return Err(Refusal::too_deep(node.range.start as usize, depth_limit));
                }
                copier.enter(&node.content, node.range.clone());
            }
            Step::Leave(node) if matches!(dom[node].content, Content::Element(_)) => {
                depth -= 1;
                copier.builder.end();
            }
            Step::Leave(_) => {}
        }
    }
    Ok(copier.builder)
}

/// What such an element holds takes its place.
fn is_left_out(dom: &Dom, node: Handle, shape: HtmlShape) -> bool {
    match &dom[node].content {
        Content::Comment(_) => !shape.comments,
        Content::Element(element) if !shape.implied_elements && !element.is_written => {
            match &*element.name.local {
                "tbody" | "colgroup" => true,
                "head" => dom[node].first_child.is_none(),
                _ => false,
            }
        }
        _ => false,
    }
}

/// A walk in document order that takes no stack.
#[derive(Clone, Copy)]
enum Step {
    Enter(Handle),
    Leave(Handle),
}

impl Step {
    fn next(self, dom: &Dom) -> Option<Step> {
        match self {
            Step::Enter(node) => Some(dom[node].first_child.map_or(Step::Leave(node), Step::Enter)),
            Step::Leave(node) => {
                dom[node].next.map(Step::Enter).or_else(|| dom[node].parent.map(Step::Leave))
            }
        }
    }
}

struct Copier<'t> {
    builder: TreeBuilder,
    text: &'t str,
    shape: HtmlShape,
    names: FxHashMap<QualName, QName>,
}

impl Copier<'_> {
    fn enter(&mut self, content: &Content, mut range: Range<u32>) {
        let pre = match content {
            Content::Document => self.builder.start_document(),
            Content::Element(element) => return self.element(element, range),
            Content::Text(text) => {
                // The parser drops the white space at the start of a file and of a `pre`.
                if !text.starts_with(|c: char| c.is_ascii_whitespace()) {
                    let source = self.text.get(range.start as usize..range.end as usize);
                    range.start = range.end - source.unwrap_or("").trim_ascii_start().len() as u32;
                }
                let Some(pre) = self.builder.text(&xml_text(text)) else { return };
                pre
            }
            Content::Comment(text) => {
                let text = xml_text(text).replace("--", "- -").replace("--", "- -");
                let end = if text.ends_with('-') { " " } else { "" };
                self.builder.comment(&(text + end))
            }
        };
        self.builder.set_source_range(pre, range);
    }

    fn element(&mut self, element: &Element, range: Range<u32>) {
        let has_namespaces = self.shape.namespaces;
        let xml_name = |name: &QualName| match xml_name(name) {
            name if has_namespaces || name.prefix() == "xml" || name.prefix() == "xlink" => name,
            name => QName::plain(name.local()),
        };
        let name = self.names.entry(element.name.clone()).or_insert_with_key(xml_name);
        let pre = self.builder.start_element(name);
        self.builder.set_source_range(pre, range.clone());
        let mut written = Vec::new();
        if element.is_written && !element.attributes.is_empty() {
            written.extend(tag::attributes(self.text, range.start as usize));
        }
        // They come in the order of the text, but for duplicates and those of a second `body` tag.
        let mut written = written.into_iter();
        for attribute in &element.attributes {
            let QualName { ns, local, .. } = &attribute.name;
            let place = written.find(|(name, _)| {
                let name =
                    if *ns == ns!() { name } else { name.rsplit(':').next().unwrap_or(name) };
                name.eq_ignore_ascii_case(local)
            });
            if *ns == ns!(xmlns) || &**local == "xmlns" || local.starts_with("xmlns:") {
                continue;
            }
            let name = self.names.entry(attribute.name.clone()).or_insert_with_key(xml_name);
            let pre = self.builder.attribute(name, &xml_text(&attribute.value));
            if name.is("", "id") {
                self.builder.mark_id(pre);
            }
            let place = place.map(|(_, place)| place.start as u32..place.end as u32);
            self.builder.set_source_range(pre, place.unwrap_or(range.clone()));
        }
    }
}

/// `o:p` becomes `oU00003Ap`. `xml:lang` keeps the meaning that it has in XML.
fn xml_name(name: &QualName) -> QName {
    if name.ns == ns!() && &*name.local == "xml:lang" {
        return QName::new("xml", xqlens_xdm::ns::XML, "lang");
    }
    let mut local = String::new();
    for c in name.local.chars() {
        let is_allowed = if local.is_empty() { is_name_start } else { is_name_char };
        if is_allowed(c) {
            local.push(c);
        } else {
            // Writing to a string cannot fail.
            let _ = write!(local, "U{:06X}", u32::from(c));
        }
    }
    QName::new(name.prefix.as_deref().unwrap_or(""), &*name.ns, local.as_str())
}

fn xml_text(text: &str) -> Cow<'_, str> {
    if text.chars().all(is_xml_char) {
        return text.into();
    }
    let allowed = |c| match c {
        '\x0C' => ' ',
        _ if is_xml_char(c) => c,
        _ => char::REPLACEMENT_CHARACTER,
    };
    text.chars().map(allowed).collect()
}
