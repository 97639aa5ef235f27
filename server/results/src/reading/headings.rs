//! The title of a node's document, and the headings above the node.

use xqlens_xdm::{Node, NodeKind, Pre, Tree};

use super::joined;
use super::roles::{Role, by_name, is_running_text};

/// A heading is sought among this many child elements.
const FIRST_CHILDREN: usize = 12;
/// A heading that stands between paragraphs is sought this many siblings back.
const SIBLINGS: usize = 5000;
const MAX_WRAPPERS: usize = 4;
const MAX_ANCESTORS: usize = 64;
const LENGTH: usize = 300;

#[derive(Clone, Debug, Default)]
pub struct Headings {
    pub title: Option<String>,
    /// Outermost first.
    pub headings: Vec<String>,
}

impl Headings {
    pub fn above(node: &Node) -> Headings {
        let tree = node.tree();
        let is_element = |&pre: &Pre| tree.kind(pre) == NodeKind::Element;
        let inner = match node.kind() {
            NodeKind::Document => tree.children(node.pre()).find(is_element).unwrap_or(node.pre()),
            _ => node.pre(),
        };
        let has_levels = tree.names().iter().any(|name| level_of(name.local()).is_some());
        let text = |pre| Some(joined(&node.at(pre), LENGTH, " ")).filter(|text| !text.is_empty());
        let mut found = Headings::default();
        // Only a heading of a lower level than this is still above the node.
        let mut level = by_name(tree, inner, level_of).unwrap_or(u8::MAX);
        let mut last_title = None;
        let outwards = std::iter::once(inner).chain(tree.ancestors(inner)).filter(is_element);
        for (distance, element) in outwards.enumerate() {
            let is_root = !tree.parent(element).as_ref().is_some_and(is_element);
            if distance >= MAX_ANCESTORS && !is_root {
                continue;
            }
            let title = title_in(tree, element, 0);
            // A corpus holds many documents, each with a header of its own.
            if is_root || title.is_some_and(|title| is_in_header(tree, element, title)) {
                found.title = title.and_then(text);
                break;
            }
            if element != inner {
                match title {
                    Some(title) if title == inner || tree.is_ancestor(title, inner) => {}
                    _ => {
                        // A figure has the title of its caption, and also its number.
                        if title.is_some() && title == last_title {
                            found.headings.pop();
                        }
                        let heading = heading_of(tree, element, title, text);
                        last_title = heading.as_ref().and(title);
                        found.headings.extend(heading);
                    }
                }
            }
            if has_levels {
                let before = std::iter::successors(Some(element), |&at| tree.previous_sibling(at));
                for sibling in before.skip(1).take(SIBLINGS) {
                    if let Some(own) = by_name(tree, sibling, level_of).filter(|&own| own < level) {
                        level = own;
                        found.headings.extend(text(sibling));
                    }
                }
            }
        }
        found.headings.reverse();
        found.headings.dedup();
        if found.headings.first() == found.title.as_ref() && found.title.is_some() {
            found.headings.remove(0);
        }
        found
    }
}

/// The level of a heading that stands between paragraphs, and is not the first child of a section.
fn level_of(name: &str) -> Option<u8> {
    match name.as_bytes() {
        [b'h' | b'H', digit @ b'1'..=b'6'] => Some(digit - b'0'),
        b"heading" | b"h" | b"bridgehead" => Some(7),
        _ => None,
    }
}

fn first_children(tree: &Tree, pre: Pre) -> impl Iterator<Item = Pre> + '_ {
    let children = tree.children(pre).take(FIRST_CHILDREN * 4);
    children.filter(|&child| tree.kind(child) == NodeKind::Element).take(FIRST_CHILDREN)
}

/// The element that holds the title of another: a child, or one within its metadata.
fn title_in(tree: &Tree, element: Pre, depth: usize) -> Option<Pre> {
    let is_html = by_name(tree, element, |name| name == "html");
    let title = first_children(tree, element).find_map(|child| {
        by_name(tree, child, |name| match name {
            "title" | "article-title" | "book-title" | "titleproper" | "unittitle" | "headline" => {
                Some(child)
            }
            "head" if !is_html => Some(child).filter(|_| depth == 0),
            "head" | "teiheader" | "filedesc" | "titlestmt" | "front" | "front-stub"
            | "article-meta" | "title-group" | "book-meta" | "book-part-meta"
            | "book-title-group" | "caption" | "info" | "bookinfo" | "articleinfo"
            | "chapterinfo" | "sectioninfo" | "eadheader" | "did" | "titleinfo" | "metadata"
            | "meta" | "header"
                if depth < MAX_WRAPPERS =>
            {
                title_in(tree, child, depth + 1)
            }
            _ => None,
        })
    });
    // In running text, a title is the name of a work.
    title.filter(|_| !is_running_text(tree, element))
}

/// Whether a title lies in the header of a document.
fn is_in_header(tree: &Tree, element: Pre, title: Pre) -> bool {
    let is_header = |pre| by_name(tree, pre, |name| matches!(name, "teiheader" | "article-meta"));
    tree.ancestors(title).take_while(|&pre| pre != element).any(is_header)
}

/// A section's title after its number; or else what its attributes call it, such as `scene 2`.
fn heading_of(
    tree: &Tree,
    element: Pre,
    title: Option<Pre>,
    text: impl Fn(Pre) -> Option<String>,
) -> Option<String> {
    if let Some((at, title)) = title.and_then(|at| Some((at, text(at)?))) {
        // A label after the title belongs to the content, as that of a song in a scene does.
        let is_label = |&child: &Pre| child < at && by_name(tree, child, |name| name == "label");
        let label = first_children(tree, element).find(is_label).and_then(&text);
        return Some(label.map_or(title.clone(), |label| format!("{label} {title}")));
    }
    let attribute = |name| Some(tree.string_value(tree.attribute(element, "", name)?));
    let is_division = by_name(tree, element, |name| name.starts_with("div"));
    match (attribute("title"), attribute("type"), attribute("n")) {
        (Some(title), ..) if Role::of(tree, element) != Role::Inline => {
            Some(crate::text::start(title, LENGTH).to_owned())
        }
        (_, Some(kind), Some(number)) if is_division => Some(format!("{kind} {number}")),
        _ => None,
    }
}
