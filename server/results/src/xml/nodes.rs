//! Writes a node. Elements are indented only where white space means nothing: not in running text,
//! and not under `xml:space="preserve"`.

use xqlens_xdm::{Node, NodeKind, Pre, QName, Str, Tree, ns};

use super::Token;
use super::lines::Lines;
use crate::reading::{Role, is_running_text};
use crate::text::{has_child_elements, is_blank};

/// How the children of an element are laid out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// Each on a line of its own.
    Indented,
    /// As they stand, but a line that the source begins gets this view's indentation.
    Running,
    Exact,
}

struct Open {
    pre: Pre,
    layout: Layout,
    first_line: usize,
    /// The depth of its tags.
    depth: usize,
    /// How many declarations were in force outside it.
    declared: usize,
}

struct Writer<'w> {
    tree: &'w Tree,
    /// The namespaces of the whole page.
    common: &'w mut Vec<(Str, Str)>,
    /// The declarations that open elements have written, outermost first.
    declared: Vec<(Str, Str)>,
    lines: &'w mut Lines,
}

pub(super) fn write(node: &Node, depth: usize, common: &mut Vec<(Str, Str)>, lines: &mut Lines) {
    let mut writer = Writer { tree: node.tree(), common, declared: Vec::new(), lines };
    if node.kind() != NodeKind::Document {
        return writer.subtree(node.pre(), depth);
    }
    let is_shown = |child: &Node| child.kind() != NodeKind::Text || !is_blank(child.string_value());
    for (index, child) in node.children().filter(is_shown).enumerate() {
        if writer.lines.is_full() {
            break;
        }
        if index > 0 {
            writer.lines.new_line(depth);
        }
        writer.subtree(child.pre(), depth);
    }
}

impl Writer<'_> {
    fn subtree(&mut self, top: Pre, top_depth: usize) {
        let tree = self.tree;
        let mut open: Vec<Open> = Vec::new();
        let mut pre = top;
        while pre < tree.end(top) && !self.lines.is_full() {
            let around = open.last().map(|parent| parent.layout);
            let depth = open.last().map_or(top_depth, |parent| parent.depth + 1);
            let kind = tree.kind(pre);
            let is_spacing = kind == NodeKind::Text && is_blank(tree.string_value(pre));
            if around == Some(Layout::Indented) && !is_spacing {
                self.lines.new_line(depth);
            }
            match (kind, around) {
                (NodeKind::Element, _) => {
                    open.extend(self.start_tag(pre, around, depth));
                    pre = tree.attributes(pre).end - 1;
                }
                (NodeKind::Text, Some(Layout::Indented)) if is_spacing => {}
                (NodeKind::Text, Some(Layout::Running)) => self.running_text(pre, depth),
                _ => self.leaf(pre),
            }
            pre += 1;
            while let Some(element) = open.pop_if(|element| tree.end(element.pre) <= pre) {
                self.end_tag(&element);
            }
        }
        open.iter().for_each(|element| self.lines.fold(element.first_line));
    }

    /// `None` if the element is empty.
    fn start_tag(&mut self, pre: Pre, around: Option<Layout>, depth: usize) -> Option<Open> {
        let tree = self.tree;
        let first_line = self.lines.number();
        let declared = self.declared.len();
        self.lines.push(Token::Punctuation, "<");
        self.name(Token::Tag, pre);
        tree.name(pre).inspect(|name| self.declare(name));
        for attribute in tree.attributes(pre) {
            let name = tree.name(attribute).filter(|name| !name.prefix().is_empty());
            name.inspect(|name| self.declare(name));
            self.lines.push(Token::Text, " ");
            self.leaf(attribute);
        }
        if tree.children(pre).next().is_none() {
            self.lines.push(Token::Punctuation, "/>");
            self.declared.truncate(declared);
            return None;
        }
        self.lines.push(Token::Punctuation, ">");
        let space = |pre| Some(tree.string_value(tree.attribute(pre, ns::XML, "space")?));
        let space = match around {
            Some(_) => space(pre),
            None => std::iter::once(pre).chain(tree.ancestors(pre)).find_map(space),
        };
        let is_exact = around == Some(Layout::Exact)
            || space == Some("preserve")
            || Role::of(tree, pre) == Role::Verbatim
            || !has_child_elements(tree, pre);
        let layout = match around {
            _ if is_exact => Layout::Exact,
            Some(Layout::Running) => Layout::Running,
            _ if is_running_text(tree, pre) => Layout::Running,
            _ => Layout::Indented,
        };
        Some(Open { pre, layout, first_line, depth, declared })
    }

    fn end_tag(&mut self, element: &Open) {
        if element.layout == Layout::Indented {
            self.lines.new_line(element.depth);
        }
        self.lines.push(Token::Punctuation, "</");
        self.name(Token::Tag, element.pre);
        self.lines.push(Token::Punctuation, ">");
        self.lines.fold(element.first_line);
        self.declared.truncate(element.declared);
    }

    /// Writes a declaration if the name's prefix means something else so far.
    fn declare(&mut self, name: &QName) {
        if name.prefix() == "xml" {
            return;
        }
        let binding = || (name.prefix().into(), name.uri().into());
        let mut known = self.declared.iter().rev().chain(self.common.iter());
        match known.find(|(prefix, _)| prefix == name.prefix()) {
            None => self.common.push(binding()),
            Some((_, uri)) if uri == name.uri() => {}
            Some(_) => {
                self.declared.push(binding());
                self.lines.push(Token::Text, " ");
                self.declaration(name.prefix(), name.uri());
            }
        }
    }

    fn declaration(&mut self, prefix: &str, uri: &str) {
        self.lines.push(Token::Attribute, if prefix.is_empty() { "xmlns" } else { "xmlns:" });
        self.lines.push(Token::Attribute, prefix);
        self.attribute_value(uri);
    }

    fn name(&mut self, token: Token, pre: Pre) {
        self.tree.name(pre).inspect(|name| self.lines.push(token, &name.to_string()));
    }

    fn attribute_value(&mut self, value: &str) {
        self.lines.push(Token::Punctuation, "=");
        self.lines.push(Token::Value, "\"");
        self.lines.push_escaped(Token::Value, value, |c| match c {
            '"' => Some("&quot;"),
            '\n' => Some("&#xA;"),
            '\t' => Some("&#x9;"),
            _ => in_text(c),
        });
        self.lines.push(Token::Value, "\"");
    }

    fn running_text(&mut self, pre: Pre, depth: usize) {
        let tree = self.tree;
        let is_last = tree.parent(pre).is_some_and(|parent| tree.end(parent) == pre + 1);
        let mut rest = tree.string_value(pre);
        while let Some((line, after)) = rest.split_once('\n')
            && !self.lines.is_full()
        {
            self.lines.push_escaped(Token::Text, line, in_text);
            rest = after.trim_ascii_start();
            self.lines.new_line(if is_last && rest.is_empty() { depth - 1 } else { depth });
        }
        self.lines.push_escaped(Token::Text, rest, in_text);
    }

    fn leaf(&mut self, pre: Pre) {
        let tree = self.tree;
        let value = tree.string_value(pre);
        let first_line = self.lines.number();
        match tree.kind(pre) {
            NodeKind::Attribute => {
                self.name(Token::Attribute, pre);
                self.attribute_value(value);
            }
            NodeKind::Namespace => {
                self.declaration(tree.name(pre).map_or("", QName::local), value);
            }
            NodeKind::Comment => {
                ["<!--", value, "-->"].iter().for_each(|it| self.lines.push(Token::Comment, it));
                self.lines.fold(first_line);
            }
            NodeKind::ProcessingInstruction => {
                let target = tree.name(pre).map_or("", QName::local);
                let space = if value.is_empty() { "" } else { " " };
                let parts = ["<?", target, space, value, "?>"];
                parts.iter().for_each(|part| self.lines.push(Token::Instruction, part));
            }
            _ => self.lines.push_escaped(Token::Text, value, in_text),
        }
    }
}

fn in_text(c: char) -> Option<&'static str> {
    match c {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        '\r' => Some("&#xD;"),
        _ => None,
    }
}
