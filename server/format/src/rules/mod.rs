//! The style: which pieces each kind of node is made of.

mod brackets;
mod constructors;
mod operators;
mod words;

use xqlens_syntax::Node;

use crate::piece::{Gap, Group, Overflow, Piece, Setting};
use crate::source::Source;

pub struct Rules<'s, 't> {
    source: &'s Source<'t>,
    pieces: Vec<Piece<'t>>,
}

impl<'s, 't> Rules<'s, 't> {
    pub fn new(source: &'s Source<'t>) -> Rules<'s, 't> {
        Rules { source, pieces: Vec::new() }
    }

    /// The pieces made since the last call.
    pub fn take(&mut self) -> impl DoubleEndedIterator<Item = Piece<'t>> {
        self.pieces.drain(..)
    }

    pub fn module(&mut self) {
        let is_function = |node: Node| matches!(node.kind(), "function_decl" | "xext_decl");
        let mut previous = None;
        for part in self.source.syntax.root().children() {
            if part.kind() == ";" {
                self.gap(Gap::TIGHT);
            } else if let Some(previous) = previous.replace(part) {
                let line = Gap::LINE.flush().forced(true);
                // A run of bare functions is spaced as its author likes.
                let stands_apart = match (is_function(previous), is_function(part)) {
                    (true, true) => self.source.is_pinned(part) || !self.source.breaks_before(part),
                    (before, after) => before || after,
                };
                self.gap(if stands_apart { line.paragraph() } else { line });
            }
            self.put(part);
        }
    }

    /// Adds the pieces of a node that is no token.
    pub fn node(&mut self, node: Node<'t>, setting: Setting) {
        let children: Vec<Node> = node.children().collect();
        match node.kind() {
            "attribute_value" => self.pieces.push(Piece::Verbatim(node)),
            "direct_element" => self.element(&children, setting),
            "start_tag" | "empty_tag" | "end_tag" => self.tag(node, &children, setting),
            "string_constructor" => self.text(&children),
            "sequence_expr" => self.sequence(&children),
            "path_expr" => self.path(&children),
            "if_expr" => self.conditional(node),
            "function_decl" | "variable_decl" | "xext_decl" => self.declaration(node, &children),
            "argument_list" | "parameter_list" | "parenthesized_expr" | "enclosed_expr"
            | "predicate" | "square_array" | "ft_parenthesized" => {
                self.brackets(node, &children, setting);
            }
            "interpolation" if let [braced @ .., backtick] = &children[..] => {
                self.brackets(node, braced, setting);
                self.put(*backtick);
            }
            kind if operators::is_chain(kind) => self.chain(node, setting),
            // Its options line up with one another, wherever the first one stands.
            "ft_match_options" => self.words(node, &children),
            _ => self.group(|rules| rules.words(node, &children)),
        }
    }

    fn put(&mut self, node: Node<'t>) {
        self.put_in(node, Setting::Alone);
    }

    fn put_in(&mut self, node: Node<'t>, setting: Setting) {
        self.pieces.push(Piece::Node(node, setting));
    }

    fn gap(&mut self, gap: Gap) {
        self.pieces.push(Piece::Gap(gap));
    }

    fn group(&mut self, content: impl FnOnce(&mut Self)) {
        self.group_as(Group::default(), content);
    }

    fn group_as(&mut self, group: Group, content: impl FnOnce(&mut Self)) {
        self.pieces.push(Piece::Open(group));
        content(self);
        self.pieces.push(Piece::Close);
    }

    /// `gap`, which breaks if the author broke the line before `next`.
    fn kept(&self, gap: Gap, next: Node<'t>) -> Gap {
        gap.forced(gap.forced || self.source.breaks_before(next))
    }

    /// The gap between a word such as `return` or `:=` and its expression.
    fn before_value(&self, value: Node<'t>) -> Gap {
        let overflow = match value.kind() {
            // Their later lines line up with their first.
            "flwor_expr" | "if_expr" | "switch_expr" | "typeswitch_expr" | "try_expr"
            | "copy_modify_expr" | "direct_element" => Overflow::Moves,
            "quantified_expr" if value.has(",") => Overflow::Moves,
            kind if words::is_update(kind) => Overflow::Moves,
            _ if brackets::block_start(value).is_some() => Overflow::Stays,
            _ => Overflow::MovesWhole,
        };
        self.kept(Gap::fitting(value, overflow), value)
    }
}
