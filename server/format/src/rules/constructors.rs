//! Direct constructors and string constructors, in which most white space counts.

use xqlens_syntax::Node;

use super::{Rules, brackets};
use crate::piece::{Gap, Indent, Overflow, Piece, Setting};
use crate::source::{is_blank_text, is_characters};

impl<'t> Rules<'_, 't> {
    pub(super) fn element(&mut self, children: &[Node<'t>], setting: Setting) {
        let [start, content @ .., end] = children else {
            return children.iter().for_each(|tag| self.put_in(*tag, setting));
        };
        let content: Vec<Node> = content.iter().copied().filter(|n| !is_blank_text(*n)).collect();
        // Mixed content has boundary space too, but moving only some of its lines would garble it.
        let is_fixed =
            self.source.preserves_boundary_space || content.iter().copied().any(is_characters);
        let is_snug = match content[..] {
            [] => true,
            [only] => only.kind() == "enclosed_expr" && !self.source.breaks_before(only),
            _ => false,
        };
        self.group_as(brackets::group_in(setting), |rules| {
            rules.put_in(*start, setting);
            if is_fixed {
                rules.text(&children[1..children.len() - 1]);
            } else if is_snug {
                content.iter().for_each(|only| rules.put_in(*only, setting));
            } else {
                let line = Gap::LINE.spaced(false);
                for (index, &part) in content.iter().enumerate() {
                    rules.gap(rules.kept(if index == 0 { line.opening() } else { line }, part));
                    rules.put(part);
                }
                rules.gap(line.closing());
            }
            rules.put(*end);
        });
    }

    /// Parts between which nothing may be added or taken away.
    pub(super) fn text(&mut self, parts: &[Node<'t>]) {
        parts.iter().for_each(|part| self.put_in(*part, Setting::Text));
    }

    pub(super) fn tag(&mut self, tag: Node<'t>, children: &[Node<'t>], setting: Setting) {
        // The grammar lets these two mistakes pass. Mending them would change the result.
        let has_comment = |node: Node| self.source.gap_before(node).contains("(:");
        let is_malformed = |node: &Node| match node.kind() {
            "direct_attribute" => {
                self.source.gap_before(*node).is_empty() || node.children().any(has_comment)
            }
            _ => has_comment(*node),
        };
        if children.iter().skip(1).any(is_malformed) {
            return self.pieces.push(Piece::Verbatim(tag));
        }
        // Deeper than the content, where there is any.
        let indent = Indent::Levels(if tag.kind() == "start_tag" { 2 } else { 1 });
        self.group(|rules| {
            for (index, &child) in children.iter().enumerate() {
                if child.kind() == "direct_attribute" {
                    let may_wrap = setting != Setting::Text && index > 2;
                    let wrap = Gap::fitting(child, Overflow::Moves);
                    let gap = if may_wrap { wrap } else { Gap::SPACE };
                    rules.gap(rules.kept(gap.indent(indent), child));
                }
                rules.put(child);
            }
        });
    }
}
