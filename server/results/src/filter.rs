//! Finding a string in items, in any case and however their words are spaced.

use std::ops::Range;

use xqlens_store::id_of;
use xqlens_xdm::{Item, Node, NodeKind, Sequence, collapse_whitespace};

use crate::reading;
use crate::text::has_child_elements;

/// A filter looks at this many of the values in one item or cell.
const MAX_VALUES: usize = 2_000_000;

/// What a filter looks at, which is what the view shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Searched {
    #[default]
    Text,
    /// The text, names, attributes and comments.
    Markup,
    /// The cells of a table.
    Cells,
}

pub(crate) struct Filter {
    lowercase: String,
    searched: Searched,
    /// Whether it has no space, and no character beyond ASCII.
    is_ascii_word: bool,
    searches_ids: bool,
}

impl Filter {
    /// Any short string occurs in some of the hashes and names that IDs are made of. So without
    /// `in_ids`, they are searched only for what is clearly a part of one.
    pub fn new(wanted: &str, searched: Searched, in_ids: bool) -> Filter {
        Filter {
            lowercase: wanted.to_lowercase(),
            searched,
            is_ascii_word: wanted.bytes().all(|byte| byte.is_ascii_graphic()),
            searches_ids: in_ids || wanted.contains(['#', '~']),
        }
    }

    pub fn is_in_text(&self, text: &str) -> bool {
        if self.is_ascii_word {
            return find_ascii(text, &self.lowercase).is_some();
        }
        collapse_whitespace(text).to_lowercase().contains(&self.lowercase)
    }

    pub fn is_in_node(&self, node: &Node) -> bool {
        self.is_in_text(node.string_value())
            || self.is_across_tags(node)
            || self.is_in_markup(node)
            || (self.searches_ids && id_of(node).is_some_and(|id| self.is_in_text(&id)))
    }

    /// A reader sees a space between `<a>x</a><b>y</b>`, where the string value has none.
    fn is_across_tags(&self, node: &Node) -> bool {
        if !self.lowercase.contains(' ') || !has_child_elements(node.tree(), node.pre()) {
            return false;
        }
        let text = node.string_value().to_lowercase();
        self.lowercase.split(' ').all(|word| text.contains(word))
            && self.is_in_text(&reading::joined(node, usize::MAX, " "))
    }

    fn is_in_markup(&self, node: &Node) -> bool {
        let tree = node.tree();
        let is_in = |pre| {
            let has_own_value =
                !matches!(tree.kind(pre), NodeKind::Document | NodeKind::Element | NodeKind::Text);
            let is_in_name = tree.name(pre).is_some_and(|name| match name.prefix() {
                "" => self.is_in_text(name.local()),
                _ => self.is_in_text(&name.to_string()),
            });
            let is_in_pair = || {
                let name = tree.name(pre).map(ToString::to_string).unwrap_or_default();
                self.is_in_text(&format!("{name}=\"{}\"", tree.string_value(pre)))
            };
            is_in_name
                || (has_own_value && self.is_in_text(tree.string_value(pre)))
                || (has_own_value && self.lowercase.contains(['=', '"']) && is_in_pair())
        };
        match self.searched {
            Searched::Markup => (node.pre()..tree.end(node.pre())).any(is_in),
            // An author's ID is worth finding, and a cell shows the tag of an element with no text.
            Searched::Cells => tree.attributes(node.pre()).any(|pre| {
                let is_id = tree.name(pre).is_some_and(|name| name.local() == "id");
                (is_id || node.string_value().is_empty()) && self.is_in_text(tree.string_value(pre))
            }),
            Searched::Text => false,
        }
    }

    pub fn is_in_value(&self, value: &Sequence) -> bool {
        // Maps and arrays wait here, so that no depth of them can exhaust the stack.
        let mut waiting = Vec::new();
        let mut room = MAX_VALUES;
        let mut is_in = |value: &Sequence, waiting: &mut Vec<Item>| {
            let looked_at = value.len().min(room);
            room -= looked_at;
            value.iter().take(looked_at).any(|item| match &item {
                Item::Atomic(value) => match value.as_str() {
                    Some(text) => self.is_in_text(text),
                    None => self.is_in_text(&value.to_str()),
                },
                Item::Node(node) => self.is_in_node(node),
                Item::Function(function) => {
                    function.name().is_some_and(|name| self.is_in_text(&name.to_string()))
                }
                Item::Map(_) | Item::Array(_) => {
                    waiting.push(item);
                    false
                }
            })
        };
        let mut is_found = is_in(value, &mut waiting);
        while !is_found && let Some(container) = waiting.pop() {
            is_found = match container {
                Item::Map(map) => map.entries().any(|(key, value)| {
                    self.is_in_text(&key.to_str()) || is_in(value, &mut waiting)
                }),
                Item::Array(array) => array.members().iter().any(|it| is_in(it, &mut waiting)),
                _ => false,
            };
        }
        is_found
    }

    /// The bytes of each occurrence in a text. A space stands for any run of white space.
    pub fn occurrences<'t>(&'t self, text: &'t str) -> impl Iterator<Item = Range<usize>> + 't {
        let mut from = 0;
        std::iter::from_fn(move || {
            let rest = if self.lowercase.is_empty() { "" } else { &text[from..] };
            let (start, length) =
                rest.char_indices().find_map(|(at, _)| Some((at, self.length_at(&rest[at..])?)))?;
            from += start + length;
            Some(from - length..from)
        })
    }

    /// How long the occurrence is that a text starts with.
    fn length_at(&self, text: &str) -> Option<usize> {
        let mut wanted = self.lowercase.chars();
        let mut rest = text;
        while !wanted.as_str().is_empty() {
            let next = rest.chars().next()?;
            if next.is_ascii_whitespace() {
                rest = rest.trim_ascii_start();
                wanted.next().filter(|&c| c == ' ')?;
                continue;
            }
            rest = &rest[next.len_utf8()..];
            for lower in next.to_lowercase() {
                // Only the end of a word has the second form of sigma.
                wanted.next().filter(|&c| c == lower || (c, lower) == ('ς', 'σ'))?;
            }
        }
        Some(text.len() - rest.len())
    }
}

fn find_ascii(text: &str, lowercase: &str) -> Option<usize> {
    let Some(&first) = lowercase.as_bytes().first() else { return Some(0) };
    text.as_bytes().windows(lowercase.len()).position(|window| {
        window[0].to_ascii_lowercase() == first && window.eq_ignore_ascii_case(lowercase.as_bytes())
    })
}
