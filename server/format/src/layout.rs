//! The pieces of the whole tree as one row of tokens and comments, with the gap before each.

use std::ops::Range;

use crate::piece::{Break, Edge, Gap, Group, Indent, Piece};
use crate::rules::Rules;
use crate::source::{LINE_ENDS, Source, is_token, line_breaks, range};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Token,
    Comment,
    /// The text of a constructor, whose own indentation counts for what is nested in it.
    Text,
}

/// A token or a comment. The last one is empty, and stands for the end of the text.
pub struct Atom {
    pub range: Range<usize>,
    pub role: Role,
    /// The white space before it in the source.
    pub space: Range<usize>,
    pub gap: Gap,
    /// Whether the gap, if it breaks, holds a blank line.
    pub blank: bool,
    /// If so, what comes before the gap leaves no room for what follows. Text counts too: it
    /// cannot be wrapped, so there is no point in making room for it.
    pub may_end_line: bool,
    /// The index of the group that the gap belongs to.
    pub group: usize,
}

pub struct Layout<'t> {
    pub text: &'t str,
    pub atoms: Vec<Atom>,
    /// In the order of their starts, each with the indexes of its atoms.
    pub groups: Vec<(Group, Range<usize>)>,
}

impl<'t> Layout<'t> {
    /// Works from a stack of its own, so that any depth will do.
    pub fn of(source: &Source<'t>) -> Layout<'t> {
        let whole = (Group::default(), 0..0);
        let mut layout = Layout { text: source.text, atoms: Vec::new(), groups: vec![whole] };
        let mut rules = Rules::new(source);
        let mut pending = Vec::new();
        rules.module();
        pending.extend(rules.take().rev());
        let mut open = Vec::new();
        let mut gap = (Gap::TIGHT.flush().opening(), 0);
        let mut started = 1;
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Node(node, setting) if !is_token(node) => {
                    rules.node(node, setting);
                    pending.extend(rules.take().rev());
                }
                Piece::Node(node, _) | Piece::Verbatim(node) => {
                    let is_text = matches!(node.kind(), "element_text" | "string_text");
                    let role = if is_text { Role::Text } else { Role::Token };
                    layout.push(source, range(node), role, gap);
                    gap = (Gap::TIGHT, open.last().copied().unwrap_or_default());
                    for (_, atoms) in &mut layout.groups[started..] {
                        atoms.start = layout.atoms.len() - 1;
                    }
                    started = layout.groups.len();
                }
                Piece::Gap(next) => gap = (next, open.last().copied().unwrap_or_default()),
                Piece::Open(group) => {
                    open.push(layout.groups.len());
                    layout.groups.push((group, 0..0));
                }
                Piece::Close => {
                    layout.groups[open.pop().unwrap_or_default()].1.end = layout.atoms.len();
                }
            }
        }
        let end = source.text.len();
        layout.push(source, end..end, Role::Token, (Gap::LINE.flush().forced(true), 0));
        if let Some(last) = layout.atoms.last_mut() {
            (last.blank, last.gap.forced) = (false, true);
        }
        layout.groups[0].1.end = layout.atoms.len();
        layout
    }

    /// Adds a token and the comments before it. A comment never passes a token, and each line
    /// break next to one stays.
    fn push(&mut self, source: &Source, token: Range<usize>, role: Role, gap: (Gap, usize)) {
        let (gap, group) = gap;
        let previous = self.atoms.last().map(|atom| atom.range.clone());
        let between = previous.as_ref().map_or(source.start, |token| token.end)..token.start;
        let comments = source.comments(between.clone());
        let spaces = Source::spaces(between, &comments);
        let last = comments.len();
        let is_pinned = last > 0 && spaces.iter().any(|s| self.text[s.clone()].contains(LINE_ENDS));
        let previous = previous.map_or("", |token| &self.text[token]);
        let next = &self.text[token.clone()];
        // Within a line, a comment goes with what follows only where something has to follow.
        let leads = matches!(previous, "(" | "[" | "{" | "," | ":=" | "return" | "then" | "else");
        let breaking = if leads && gap.edge != Some(Edge::Closing) { 0 } else { last };

        // An xqDoc comment within a line of declarations is about the next, and gets its own line.
        let is_before_declaration = !is_pinned && matches!(next, "declare" | "module" | "import");
        let is_doc = |comment: &Range<usize>| self.text[comment.clone()].starts_with("(:~");
        let doc = comments.iter().position(is_doc).filter(|_| is_before_declaration && group == 0);

        let has_blank = |space: &Range<usize>| line_breaks(&self.text[space.clone()]) > 1;
        let mut wants_blank = gap.edge == Some(Edge::Paragraph) && !spaces.iter().any(has_blank);

        let atoms = comments.into_iter().map(|comment| (comment, Role::Comment));
        for (index, ((range, role), space)) in atoms.chain([(token, role)]).zip(spaces).enumerate()
        {
            let breaks = line_breaks(&self.text[space.clone()]);
            let mut own = gap;
            if last > 0 {
                own.spaced = gap.spaced
                    || !(index == 0 && matches!(previous, "(" | "[")
                        || index == last && matches!(next, ")" | "]" | "," | ";"));
            }
            if is_pinned || index != breaking {
                (own.breaks, own.forced) = (Break::Never, breaks > 0);
            }
            own.forced |= doc.is_some_and(|doc| index == doc || index == last);
            if gap.edge == Some(Edge::Closing) && index < last {
                own.indent = Indent::Levels(1);
            }
            let at_edge = match gap.edge {
                Some(Edge::Opening) => index == 0,
                Some(Edge::Closing) => index == last,
                _ => false,
            };
            let may_end_line =
                is_pinned || gap.forced || gap.breaks != Break::Never || role == Role::Text;
            let blank = breaks > 1 && !at_edge || own.forced && std::mem::take(&mut wants_blank);
            self.atoms.push(Atom { range, role, space, gap: own, blank, may_end_line, group });
        }
    }
}
