//! Brackets, and lists with commas.

use xqlens_syntax::Node;

use super::Rules;
use crate::piece::{Gap, Group, Indent, Overflow, Setting};
use crate::source::{is_token, line_breaks, range};

/// Brackets no wider than this are never worth three lines.
const SHORT: usize = 12;
/// The same within text, where a break gains little: the text around it cannot move.
const SHORT_IN_TEXT: usize = 60;
/// A list whose author filled a line further than this is filled anew, rather than left ragged.
const FULL_ROW: usize = 96;

pub fn group_in(setting: Setting) -> Group {
    let short = if setting == Setting::Text { SHORT_IN_TEXT } else { SHORT };
    Group { short, ..Group::default() }
}

/// The opening bracket of an expression that reads well as a block, from the end of a line on.
pub fn block_start(node: Node<'_>) -> Option<Node<'_>> {
    let brackets = match node.kind() {
        "parenthesized_expr" | "square_array" | "map_constructor" => node,
        "inline_function" | "curly_array" | "ordered_expr" => node.field("body"),
        kind if kind.starts_with("computed_") => node.field("body"),
        _ => return None,
    };
    brackets.parts().next()?;
    brackets.children().find(|child| matches!(child.kind(), "(" | "[" | "{"))
}

/// The opening bracket that may break in place of a call's own.
fn hugged<'t>(arguments: &[Node<'t>]) -> Option<Node<'t>> {
    match arguments {
        [only] if only.kind() == "function_call" => {
            let inner = only.field("arguments");
            inner.parts().next().map(|_| inner.first_child())
        }
        [others @ .., last] if others.iter().all(|other| block_start(*other).is_none()) => {
            block_start(*last)
        }
        _ => None,
    }
}

/// Whether several such items may share a line of a list that is broken.
fn is_plain(item: Node<'_>) -> bool {
    match item.kind() {
        "unary_expr" => is_token(item.field("operand")),
        kind => matches!(kind, "," | "variable") || kind.ends_with("_literal"),
    }
}

impl<'t> Rules<'_, 't> {
    /// `nodes` are children of `parent`, from an opening bracket to its closing one.
    pub(super) fn brackets(&mut self, parent: Node<'t>, nodes: &[Node<'t>], setting: Setting) {
        let hug = match nodes {
            [_, arguments @ .., _] if parent.kind() == "argument_list" => hugged(arguments),
            _ => None,
        };
        let group = Group { hug: hug.map(|bracket| range(bracket).end), ..group_in(setting) };
        self.group_as(group, |rules| rules.bracketed(parent, nodes));
    }

    /// Brackets that break with the group that is open.
    pub(super) fn bracketed(&mut self, parent: Node<'t>, nodes: &[Node<'t>]) {
        let [open, inside @ .., close] = nodes else { return };
        let items: Vec<Node> = match inside {
            [only] if only.kind() == "sequence_expr" => only.children().collect(),
            _ => inside.to_vec(),
        };
        let is_brace = close.kind() == "}";
        self.put(*open);
        if let Some(&first) = items.first() {
            let is_expanded = self.source.breaks_before(first);
            // An author who wraps a call or a signature has mostly just run out of room.
            let is_wrapped = !is_expanded
                && matches!(parent.kind(), "argument_list" | "parameter_list" | "annotation");
            let edge = Gap::LINE.spaced(is_brace);
            self.gap(edge.opening().forced(is_expanded));
            self.items(&items, Indent::Levels(1), |item| {
                !is_wrapped || matches!(item.kind(), "path_expr" | "filter_expr" | "axis_step")
            });
            self.gap(edge.closing());
        } else {
            let has_comment = self.source.gap_before(*close).contains("(:");
            self.gap(Gap::TIGHT.spaced(has_comment && is_brace).closing());
        }
        self.put(*close);
    }

    /// The comma operator outside brackets.
    pub(super) fn sequence(&mut self, items: &[Node<'t>]) {
        self.group(|rules| rules.items(items, Indent::Levels(0), |_| true));
    }

    /// Items and their commas, which break with the group that is open.
    pub(super) fn items(
        &mut self,
        nodes: &[Node<'t>],
        indent: Indent,
        keeps_break: impl Fn(Node<'t>) -> bool,
    ) {
        let fills = nodes.iter().all(|node| is_plain(*node));
        let refills = fills && self.has_overfull_row(nodes);
        let setting = if nodes.len() > 1 { Setting::Listed } else { Setting::Alone };
        nodes.iter().take(1).for_each(|first| self.put_in(*first, setting));
        for (&previous, &node) in nodes.iter().zip(nodes.iter().skip(1)) {
            let after_comma = previous.kind() == ",";
            let gap = if node.kind() == "," {
                Gap::TIGHT
            } else if after_comma && self.source.is_pinned(previous) {
                self.kept(Gap::SPACE, node)
            } else {
                let is_broken = self.source.breaks_before(node)
                    || after_comma && self.source.breaks_before(previous);
                let is_broken =
                    is_broken && (!refills || line_breaks(self.source.gap_before(node)) > 1);
                let shares_line = fills || !after_comma;
                let gap = if shares_line { Gap::fitting(node, Overflow::Moves) } else { Gap::LINE };
                gap.forced(is_broken && keeps_break(node))
            };
            self.gap(gap.indent(indent));
            self.put_in(node, setting);
        }
    }

    fn has_overfull_row(&self, nodes: &[Node<'t>]) -> bool {
        let width = |node: &Node| match node.kind() {
            "," => ", ".len(),
            _ => node.text().chars().filter(|c| !c.is_whitespace()).count(),
        };
        let mut rows = nodes.chunk_by(|_, next| !self.source.breaks_before(*next));
        rows.any(|row| row.len() > 2 && row.iter().map(width).sum::<usize>() > FULL_ROW)
    }
}
