//! Binary operators and paths. A line breaks before an operator, never after it.

use xqlens_syntax::Node;

use super::{Rules, brackets};
use crate::piece::{Gap, Indent, Overflow, Setting};

/// Whether all operators of such a chain break as soon as one does.
fn breaks_together(kind: &str) -> bool {
    matches!(kind, "or_expr" | "and_expr" | "otherwise_expr" | "arrow_expr" | "ft_or" | "ft_and")
}

pub fn is_chain(kind: &str) -> bool {
    breaks_together(kind)
        || matches!(
            kind,
            "comparison_expr"
                | "elvis_expr"
                | "concat_expr"
                | "range_expr"
                | "additive_expr"
                | "multiplicative_expr"
                | "union_expr"
                | "intersect_except_expr"
                | "simple_map_expr"
        )
}

impl<'t> Rules<'_, 't> {
    /// Operators of one precedence, which the tree nests to the left.
    pub(super) fn chain(&mut self, node: Node<'t>, setting: Setting) {
        let kind = node.kind();
        let nested = |link: &Node<'t>| Some(link.first_child()).filter(|left| left.kind() == kind);
        let links: Vec<Node> = std::iter::successors(Some(node), nested).collect();
        let is_pipeline = matches!(kind, "arrow_expr" | "simple_map_expr" | "comparison_expr");
        let indent = match setting {
            Setting::Alone if !is_pipeline => Indent::Hanging,
            _ => Indent::Levels(1),
        };
        self.group(|rules| {
            links.last().into_iter().for_each(|link| rules.put(link.first_child()));
            for link in links.iter().rev() {
                let children: Vec<Node> = link.children().collect();
                let [_, operator, right, arguments @ ..] = &children[..] else { continue };
                let is_small = right.kind().ends_with("_literal") && right.text().len() < 10;
                let gap = match kind {
                    "arrow_expr" if links.len() == 1 => Gap::fitting(*link, Overflow::MovesWhole),
                    _ if breaks_together(kind) => Gap::LINE,
                    "comparison_expr" | "range_expr" if is_small => Gap::SPACE,
                    _ if brackets::block_start(*right).is_some() && is_pipeline => {
                        Gap::fitting(*right, Overflow::Stays)
                    }
                    _ => Gap::fitting(*right, Overflow::MovesWhole),
                };
                rules.operator(gap.indent(indent), *operator, *right);
                for list in arguments {
                    rules.gap(Gap::TIGHT);
                    rules.put(*list);
                }
            }
        });
    }

    pub(super) fn path(&mut self, children: &[Node<'t>]) {
        self.group(|rules| {
            let mut rest = children;
            if let [slash, step, ..] = *children
                && matches!(slash.kind(), "/" | "//")
            {
                rules.put(slash);
                rules.gap(rules.kept(Gap::TIGHT, step));
                rest = &children[1..];
            }
            rest.iter().take(1).for_each(|step| rules.put(*step));
            for &[slash, step] in rest.get(1..).unwrap_or_default().as_chunks().0 {
                rules.operator(Gap::fitting(step, Overflow::MovesWhole).spaced(false), slash, step);
            }
        });
    }

    /// An operator and its right operand. A break on either side of it becomes `gap`.
    fn operator(&mut self, gap: Gap, operator: Node<'t>, right: Node<'t>) {
        let plain = Gap::SPACE.spaced(gap.spaced).indent(gap.indent);
        let before = match self.source.is_pinned(right) {
            true => plain,
            false => gap.forced(self.source.breaks_before(right)),
        };
        self.gap(self.kept(before, operator));
        self.put(operator);
        self.gap(plain);
        self.put_in(right, Setting::Listed);
    }
}
