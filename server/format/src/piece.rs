//! What the rules say about a node: its parts, the gaps between them, and which gaps break together.
//!
//! Formatting is idempotent because each choice asks whether a stretch has no forced break and
//! fits. A break that one run adds is forced in the next, but lies in no stretch that did fit.

use xqlens_syntax::Node;

use crate::source::range;

pub enum Piece<'t> {
    /// To be replaced by its own pieces.
    Node(Node<'t>, Setting),
    /// To be written as it is.
    Verbatim(Node<'t>),
    /// Before the next token. Without one, the token follows the last directly.
    Gap(Gap),
    /// Starts a group. Its gaps indent from the line on which it starts.
    Open(Group),
    Close,
}

/// Where a node stands.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Setting {
    #[default]
    Alone,
    /// Among items that commas separate.
    Listed,
    /// In the text of a constructor.
    Text,
}

#[derive(Clone, Copy, Default)]
pub struct Group {
    /// Up to this width it stays on one line, even if that line is too long.
    pub short: usize,
    /// The end of a bracket in its last item. If all up to there fits, only that bracket breaks.
    pub hug: Option<usize>,
    /// If it breaks, what starts on its first line indents as if that line had this much more.
    pub inset: Option<Indent>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Break {
    Never,
    /// When its group does not fit on one line.
    WithGroup,
    /// The same, unless the line holds only a closing bracket, as in `) else (`.
    UnlessClosed,
    /// When the text up to the offset `until` does not fit on the line.
    IfNeeded {
        until: usize,
        overflow: Overflow,
    },
}

/// What becomes of something that does not fit on the rest of the line.
#[derive(Clone, Copy, PartialEq)]
pub enum Overflow {
    /// It starts a line.
    Moves,
    /// It starts a line if it then fits, and otherwise breaks inside.
    MovesWhole,
    /// It breaks inside.
    Stays,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Indent {
    Levels(usize),
    /// One level, unless the group starts its line.
    Hanging,
    /// So many columns; one level, where tabs indent.
    Columns(usize),
}

#[derive(Clone, Copy)]
pub struct Gap {
    /// Whether it is a space or nothing, when it does not break.
    pub spaced: bool,
    pub breaks: Break,
    pub forced: bool,
    /// Of the line after it. Any gap can break, if it holds a comment.
    pub indent: Indent,
    pub edge: Option<Edge>,
}

/// A place where it is not for the author to say whether there is a blank line.
#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    /// Just inside a bracket, there is none.
    Opening,
    Closing,
    /// Next to a function's declaration, there is one.
    Paragraph,
}

impl Gap {
    pub const SPACE: Gap = Gap {
        spaced: true,
        breaks: Break::Never,
        forced: false,
        indent: Indent::Levels(1),
        edge: None,
    };
    pub const TIGHT: Gap = Gap::SPACE.spaced(false);
    pub const LINE: Gap = Gap { breaks: Break::WithGroup, ..Gap::SPACE };

    /// A space, or a break if `last` would not fit.
    pub fn fitting(last: Node<'_>, overflow: Overflow) -> Gap {
        Gap { breaks: Break::IfNeeded { until: range(last).end, overflow }, ..Gap::SPACE }
    }

    pub const fn spaced(self, spaced: bool) -> Gap {
        Gap { spaced, ..self }
    }

    pub fn forced(self, forced: bool) -> Gap {
        Gap { forced, ..self }
    }

    pub fn indent(self, indent: Indent) -> Gap {
        Gap { indent, ..self }
    }

    /// With no more indentation than its group.
    pub fn flush(self) -> Gap {
        self.indent(Indent::Levels(0))
    }

    pub fn paragraph(self) -> Gap {
        Gap { edge: Some(Edge::Paragraph), ..self }
    }

    pub fn opening(self) -> Gap {
        Gap { edge: Some(Edge::Opening), ..self }
    }

    pub fn closing(self) -> Gap {
        Gap { edge: Some(Edge::Closing), ..self.flush() }
    }
}
