//! The marks of one node's tags, packed into two bytes.

use crate::text::Mark;

#[derive(Clone, Copy, Default)]
pub(crate) struct Edge(pub(super) u16);

impl Edge {
    const MARKS: [Mark; 12] = [
        Mark::None,
        Mark::Doubt,
        Mark::MaybeLine,
        Mark::Line,
        Mark::Join,
        Mark::Hyphen,
        Mark::Word,
        Mark::Stop,
        Mark::Paragraph,
        Mark::MaybeParagraph,
        Mark::Indent,
        Mark::Resume,
    ];
    const OPENERS: [Mark; 4] = [Mark::None, Mark::Fork, Mark::Else, Mark::NoteStart];
    const CLOSERS: [Mark; 4] = [Mark::None, Mark::Merge, Mark::MergeOrSkip, Mark::NoteEnd];
    const INLINE: u16 = 1 << 12;

    fn field(self, shift: u32, mask: u16, marks: &[Mark]) -> Mark {
        marks.get(usize::from(self.0 >> shift & mask)).copied().unwrap_or_default()
    }

    pub(super) fn new([start, end]: [Mark; 2]) -> Edge {
        // `MARKS` is in the order of the enum.
        Edge(start as u16 | (end as u16) << 4)
    }

    pub(super) fn inline(marks: [Mark; 2]) -> Edge {
        Edge(Edge::new(marks).0 | Edge::INLINE)
    }

    /// With one of the `OPENERS` or `CLOSERS`.
    pub(super) fn with(self, mark: Mark) -> Edge {
        let code = |marks: [Mark; 4]| marks.iter().position(|&it| it == mark).unwrap_or(0) as u16;
        Edge(self.0 | code(Edge::OPENERS) << 8 | code(Edge::CLOSERS) << 10)
    }

    /// What begins at the node: a note or a reading. It comes before [`Edge::start`].
    pub fn opener(self) -> Mark {
        self.field(8, 3, &Edge::OPENERS)
    }

    pub fn start(self) -> Mark {
        self.field(0, 15, &Edge::MARKS)
    }

    pub fn end(self) -> Mark {
        self.field(4, 15, &Edge::MARKS)
    }

    /// It comes after [`Edge::end`].
    pub fn closer(self) -> Mark {
        self.field(10, 3, &Edge::CLOSERS)
    }

    /// Whether the element is part of the text around it, and no unit of its own.
    pub fn is_inline(self) -> bool {
        self.0 & Edge::INLINE != 0
    }

    pub fn has_marks(self) -> bool {
        self.0 & !Edge::INLINE != 0
    }
}
